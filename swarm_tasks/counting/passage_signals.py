"""Giving robots their turns in passages that are wide enough for only one, as traffic lights do.

See "Passages for one robot" in docs/motion.md.
"""

from collections.abc import Container, Iterable, Mapping
from dataclasses import dataclass

from swarm_tasks.counting.interlock import new_order_id
from swarm_tasks.link.base import Endpoints
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Heartbeat, PassageAnswers, PassageRequest


@dataclass(frozen=True)
class _Tuning:
    #: A robot may join a convoy ahead of an oncoming robot that asked at most this much earlier, in
    #: s. A longer time gives longer convoys and fewer changes of direction, and longer waits.
    convoy_time: float = 20.0


_TUNING = _Tuning()


class PassageSignal:
    """The robots that hold one passage, and the queue of those that wait for it."""

    def __init__(self) -> None:
        #: The robots that may drive, by name.
        self.holders: dict[str, PassageRequest] = {}
        #: The robots that wait, by name, in the order in which they asked.
        self.queue: dict[str, PassageRequest] = {}
        #: The time of each robot's request, by name.
        self._asked: dict[str, float] = {}

    def update(self, now: float, requests: Mapping[str, PassageRequest]) -> None:
        """Takes the current request of each robot. A robot without one gives up its turn."""

        def kept(known: dict[str, PassageRequest]) -> dict[str, PassageRequest]:
            current = {name: requests[name] for name in known if name in requests}
            return {name: new for name, new in current.items() if new.key == known[name].key}

        self.holders, self.queue = kept(self.holders), kept(self.queue)
        self._asked = {name: self._asked[name] for name in (*self.holders, *self.queue)}
        for name in sorted(requests.keys() - self.holders.keys() - self.queue.keys()):
            self.queue[name], self._asked[name] = requests[name], now
        # Robots that are in the passage come first, because no other robot can pass them.
        for name in sorted(self.queue, key=lambda name: not self.queue[name].inside):
            if self._may_go(name):
                self._grant(name)

    def _grant(self, name: str) -> None:
        """Gives a robot its turn. The oncoming holders return to the head of the queue."""
        request = self.queue.pop(name)
        oncoming = {k: held for k, held in self.holders.items() if not request.agrees_with(held)}
        self.queue = oncoming | self.queue
        self.holders = {k: held for k, held in self.holders.items() if k not in oncoming}
        self.holders[name] = request

    def _may_go(self, name: str) -> bool:
        request = self.queue[name]
        oncoming = [held for held in self.holders.values() if not request.agrees_with(held)]
        if request.inside:
            return not any(held.inside for held in oncoming)
        too_early = self._asked[name] - _TUNING.convoy_time
        return not oncoming and not any(
            self._asked[other] < too_early and not request.agrees_with(waiting)
            for other, waiting in self.queue.items()
        )


class PassageSignals:
    """The part of the counter that answers the robots' requests for passages.

    It needs no floor, because each request names its passage. A region's `passages` topic is
    created with the first request for it.
    """

    def __init__(self, runtime: Runtime, simulated: bool = False) -> None:
        link, channels = runtime.link, runtime.channels
        self._publishers = Endpoints(lambda region: link.publisher(channels.passages(region)))
        self._id = "" if simulated else new_order_id()  # a simulation's messages must repeat
        #: The signal of each passage in use, by its region and its name.
        self._signals: dict[tuple[str, str], PassageSignal] = {}

    def publish(
        self,
        now: float,
        robots: Iterable[Heartbeat],
        active: Container[str],
        served: Container[str],
    ) -> None:
        """Answers the requests for the passages of the `served` regions.

        `active` holds the names of the robots whose heartbeats still arrive. Any other robot loses
        its turn.
        """
        requests: dict[tuple[str, str], dict[str, PassageRequest]] = {}
        for robot in robots:
            if (request := robot.passage) and request.region in served and robot.name in active:
                requests.setdefault((request.region, request.passage), {})[robot.name] = request
        self._signals = {key: self._signals.get(key) or PassageSignal() for key in requests}
        turns = {region: PassageAnswers({}, {}, self._id) for region, _ in requests}
        for key, signal in self._signals.items():
            signal.update(now, requests[key])
            go, wait = turns[key[0]].go, turns[key[0]].wait
            go |= {name: request.key for name, request in signal.holders.items()}
            wait |= {name: request.key for name, request in signal.queue.items()}
        self._publishers.sync([name for name in (*self._publishers, *turns) if name in served])
        for region, message in turns.items():
            self._publishers[region].publish(message)
