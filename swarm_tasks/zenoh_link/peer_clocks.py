"""Probing the clocks of the processes whose messages arrive, to tell how late a message is."""

import math
from dataclasses import dataclass

import zenoh

from swarm_tasks.zenoh_link.queries import Query
from swarm_tasks.zenoh_link.transit_time import TransitTime
from swarm_tasks.zenoh_link.wire import Peer, key_of


@dataclass(frozen=True)
class _Tuning:
    #: The longest time between two probes of a sender, in s. Drift adds 12 ms to the bound by then.
    probe_period: float = 60.0
    #: A sender is probed sooner if the bound for one of its messages exceeds this, in s, because
    #: the last probe may have been slow.
    loose_bound: float = 0.1
    #: The time from the first probe of a sender to the earliest second one, in s. It doubles with
    #: each probe, so that a slow network is not probed all the time.
    first_interval: float = 0.25
    #: While a sender has answered no probe, the interval grows only to this, in s.
    max_unanswered_interval: float = 1.0
    #: While a sender's messages are discarded as late, it grows only to this, in s. Otherwise a few
    #: slow probes would hide a healthy robot for a minute.
    max_late_interval: float = 2.0
    #: The most probes between two updates to senders that have answered before. When a router
    #: stalls, every sender seems late, and probing them all at once would stall it again.
    max_repeated_probes: int = 2
    #: The longest wait for an answer, in s.
    timeout: float = 3.0
    #: A sender is forgotten after this long without a message, in s.
    forget_after: float = 300.0


_TUNING = _Tuning()


class _Sender:
    def __init__(self) -> None:
        self.transit_time = TransitTime()
        self.last_probe_time = -math.inf
        self.last_message_time = -math.inf
        self.interval = _TUNING.first_interval / 2


class PeerClocks:
    """The `TransitTime` of each sender. Every link answers probes under `topic`.

    The link discards a message that may have taken longer than `max_transit_time` s.
    """

    def __init__(self, topic: str, max_transit_time: float) -> None:
        self._topic = topic
        self._max_transit_time = max_transit_time
        self._repeated_probes = 0
        self._senders: dict[Peer, _Sender] = {}
        #: Each open probe, with the time at which it was sent.
        self._probes: list[tuple[float, Query]] = []
        self._next_cleanup_time = -math.inf

    def transit_time(
        self, now: float, session: zenoh.Session | None, peer: Peer, stamp: float
    ) -> float:
        """Returns the most time that a message has taken, and probes its sender if that is due.

        The result is infinite until the sender has answered a probe.
        """
        if not (sender := self._senders.get(peer)):
            sender = self._senders[peer] = _Sender()
        sender.last_message_time = now
        bound = sender.transit_time.bound(now, stamp)
        interval = sender.interval if bound > _TUNING.loose_bound else _TUNING.probe_period
        is_known = sender.transit_time.is_known
        if bound > self._max_transit_time:
            longest = _TUNING.max_late_interval if is_known else _TUNING.max_unanswered_interval
            interval = min(interval, longest)
        may_probe = not is_known or self._repeated_probes < _TUNING.max_repeated_probes
        if session and may_probe and now - sender.last_probe_time >= interval:
            self._repeated_probes += is_known
            sender.last_probe_time = now
            sender.interval = min(2 * min(sender.interval, interval), _TUNING.probe_period)
            query = Query(session, key_of(self._topic, peer.sender), _TUNING.timeout)
            self._probes.append((now, query))
        return bound

    def update(self, now: float) -> None:
        """Takes the answers that have arrived."""
        self._repeated_probes = 0
        for asked, query in self._probes:
            for answer in query.take():
                if sender := self._senders.get(answer.peer):
                    sender.transit_time.on_answer(asked, answer.header.time)
        self._probes = [(asked, query) for asked, query in self._probes if not query.ended]
        if now >= self._next_cleanup_time:
            self._next_cleanup_time = now + _TUNING.forget_after
            oldest = now - _TUNING.forget_after
            senders = self._senders.items()
            self._senders = {peer: s for peer, s in senders if s.last_message_time > oldest}
