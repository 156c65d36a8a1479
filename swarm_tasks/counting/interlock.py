"""Deciding from stops and starts whether the swarm may move. docs/safety.md gives the reasoning.

Each `swarm-tasks stop` has an id, and a `swarm-tasks start` lifts stops by naming their ids. It
names only the stops that were typed before it, which it finds from their ages. So a late or
repeated start order cannot undo a later stop. Each process advances the ages by its own clock, so
no two clocks need agree.

A start without an age counts from its arrival instead. The design node's start service lifts the
stops that the node knows of. A `true` flag can lift the stops that arrived over `flag_holdoff`
seconds before it.

A "flag" is a message on the enabled topic. It has neither an id nor an age. To "lift" a stop is to
end it. A "real" process is one that runs without the parameter `simulated`.
"""

import math
import secrets
from collections import deque
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import Orders


@dataclass(frozen=True)
class _Tuning:
    #: The most stops that a process keeps in force. It bounds the size of messages.
    max_stops: int = 8
    #: The most lifted stops that a process lists in a message. It bounds the size of messages.
    max_lifted_published: int = 16
    #: The most ids of lifted stops, and of starts, that a process remembers. It is far above
    #: `max_lifted_published`, so that the ids in a late message are not taken for new ones.
    max_ids_remembered: int = 4096
    #: A stop's age grows no further than this, in s, so that its messages stop changing.
    max_age: float = 600.0
    #: A start must be typed this long after a stop to lift it, in s. In a tie, the stop wins.
    tie_margin: float = 0.1
    #: For this long after a stop arrives, in s, a `true` flag does not lift the stop, because the
    #: flag may be an earlier message that was delayed.
    flag_holdoff: float = 2.0
    #: A real process assumes that a simulation is still running for this long after the
    #: simulation's last message, in s. It must exceed the period at which the simulation's counter
    #: publishes orders.
    simulation_timeout: float = 5.0


_TUNING = _Tuning()


def new_order_id() -> str:
    """Returns a random id for a stop or a start."""
    return secrets.token_hex(4)


class Stops:
    """The stops that one process knows to be in force, and those that it knows to be lifted.

    The object is true while any stop is in force. `clock` returns steady time in s.
    """

    def __init__(self, clock: Callable[[], float]) -> None:
        self._clock = clock
        #: For the id of each stop in force, the latest time at which it can have been typed.
        self.typed: dict[str, float] = {}
        self._first_received: dict[str, float] = {}
        self._lifted: dict[str, None] = {}  # an ordered set, oldest first

    def __bool__(self) -> bool:
        return bool(self.typed)

    @property
    def lifted(self) -> tuple[str, ...]:
        """The ids of the most recently lifted stops, to be published to other processes."""
        return tuple(islice(reversed(self._lifted), _TUNING.max_lifted_published))[::-1]

    def ages(self, resolution: float = 0.1) -> dict[str, float]:
        """Returns a lower bound on each stop's age, rounded down to `resolution`, in s."""
        now = self._clock()
        ages = {}
        for stop_id, typed in self.typed.items():
            age = min(max(now - typed, 0.0), _TUNING.max_age)
            ages[stop_id] = round(math.floor(age / resolution) * resolution, 3)
        return ages

    def add(self, ages: Mapping[str, float]) -> bool:
        """Puts stops in force, unless they have been lifted. Returns whether any of them is new.

        `ages` maps each id to an age in s. A delayed message makes a stop look later than it was,
        and never earlier.
        """
        now = self._clock()
        known_before = set(self.typed)
        self.refresh_lifted(ages)
        for stop_id, age in ages.items():
            if stop_id not in self._lifted:
                self.typed[stop_id] = min(self.typed.get(stop_id, math.inf), now - age)
                self._first_received.setdefault(stop_id, now)
        # Dropping the oldest is safe: a start that is later than the rest is later than these too.
        for stop_id in sorted(self.typed, key=self.typed.__getitem__)[: -_TUNING.max_stops]:
            del self.typed[stop_id], self._first_received[stop_id]
        return not known_before.issuperset(self.typed)

    def lift(self, stops: Iterable[str]) -> None:
        """Lifts the stops with these ids, including any that have not arrived yet."""
        for stop_id in stops:
            self._lifted.setdefault(stop_id)
            self.typed.pop(stop_id, None)
            self._first_received.pop(stop_id, None)
        while len(self._lifted) > _TUNING.max_ids_remembered:
            del self._lifted[next(iter(self._lifted))]

    def refresh_lifted(self, stops: Iterable[str]) -> None:
        """Puts back into `lifted` any of these ids that were lifted too long ago to be listed.

        Call it with the stops that another process still holds. The next message then informs that
        process that they have been lifted.
        """
        for stop_id in stops:
            if stop_id in self._lifted and stop_id not in self.lifted:
                self._lifted[stop_id] = self._lifted.pop(stop_id)

    def merge(self, orders: Orders) -> bool:
        """Applies the lifted stops and the stops in `orders`. Returns whether a stop is new."""
        self.lift(orders.lifted)
        return bool(orders.stops) and self.add(orders.stops)

    def typed_before(self, moment: float) -> list[str]:
        """Returns the stops that a start may lift if it was typed at `moment` or later."""
        return [
            stop_id for stop_id, typed in self.typed.items() if typed + _TUNING.tie_margin < moment
        ]

    def liftable_by_flag(self) -> list[str]:
        """Returns the stops that arrived long enough ago for a `true` flag to lift them."""
        now = self._clock()
        return [
            stop_id
            for stop_id, received in self._first_received.items()
            if now - received > _TUNING.flag_holdoff
        ]


class Interlock:
    """One process's record of whether the swarm may move.

    The swarm may move if `last_flag` is True and none of the `stops` is in force. A process that is
    not `simulated` accepts no start while it receives messages from a simulation's station.
    """

    def __init__(self, runtime: Runtime, simulated: bool) -> None:
        self.stops = Stops(runtime.steady_time)
        #: The last flag on the enabled topic, or True after a start order. It is None if there has
        #: been neither, or if a simulation has cancelled the start.
        self.last_flag: bool | None = None
        self._now = runtime.clock.now
        self._simulated = simulated
        self._applied_start_ids: deque[str] = deque(maxlen=_TUNING.max_ids_remembered)
        self._last_start_time = -math.inf
        self._last_simulation_time = -math.inf

    @property
    def stopped(self) -> bool:
        """Whether a stop is in force or the last flag was `false`."""
        return self.last_flag is False or bool(self.stops)

    @property
    def simulation_detected(self) -> bool:
        """Whether this is a real process that has recently received a simulation's message."""
        return self._now() - self._last_simulation_time <= _TUNING.simulation_timeout

    def filter_out_simulated(self, simulated: bool) -> bool:
        """Records a station's message, and returns whether to ignore the message.

        `simulated` is whether the message comes from a simulation. A real process ignores such a
        message. It also cancels its last start if that start is so recent that it may have been the
        simulation's, or if this is not the only recent message from the simulation.
        """
        if self._simulated or not simulated:
            return False
        now = self._now()
        started_recently = now - self._last_start_time <= _TUNING.simulation_timeout
        if self.last_flag and (self.simulation_detected or started_recently):
            self.last_flag = None
        self._last_simulation_time = now
        return True

    def on_enabled(self, enabled: bool) -> None:
        """Applies a flag. A real process ignores `true` while a simulation is running."""
        if not enabled:
            self.last_flag = False
        elif not self.simulation_detected:
            self._record_start()

    def adopt_flag(self, stopped: bool) -> None:
        """Takes another counter's word on whether the last flag was `false`. It lifts no stop."""
        if stopped or self.last_flag is False:
            self.last_flag = False if stopped else None

    def on_orders(self, orders: Orders) -> bool:
        """Applies the stops in `orders`, and returns whether one of them is new.

        A real process lifts no stop while a simulation is running.
        """
        return (
            self.stops.add(orders.stops) if self.simulation_detected else self.stops.merge(orders)
        )

    def apply_start(self, orders: Orders) -> bool:
        """Applies the start in `orders`, if any, and returns whether the start took effect.

        A start takes effect only once, and not while a stop is in force or a simulation is running.
        """
        if not orders.start or self.stops or self.simulation_detected:
            return False
        if orders.start in self._applied_start_ids:
            return False
        self._applied_start_ids.append(orders.start)
        self._record_start()
        return True

    def _record_start(self) -> None:
        self.last_flag = True
        self._last_start_time = self._now()
