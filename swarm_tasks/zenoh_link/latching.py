"""Latched messages over Zenoh, which itself keeps no message for a later subscriber.

A latching publisher answers queries with its last message, and regularly announces that message's
number. A subscriber queries when it starts, and whenever it lacks an announced message. That also
repairs a loss, a restart of either side and a split network. Zenoh's own `AdvancedSubscriber` is
not stable yet, and holds later messages back while it recovers one, which could delay a stop.
"""

import math
from dataclasses import dataclass

import zenoh

from swarm_tasks.zenoh_link.queries import Query
from swarm_tasks.zenoh_link.wire import Kind, Message, Peer


@dataclass(frozen=True)
class LatchTuning:
    #: The time between two announcements, in s. A missed message arrives up to this much later.
    announcement_period: float = 1.0
    #: A publisher counts as gone after this long without a message or an announcement, in s.
    publisher_timeout: float = 4.0
    #: The longest wait for the replies to a query, in s. A large policy must get through in it.
    query_timeout: float = 30.0
    #: A query is repeated after this long if announcements still name a missing message, in s.
    query_patience: float = 3.0
    #: The most publishers that a subscription remembers. Each restart counts as a new one.
    max_publishers: int = 1000


LATCH_TUNING = LatchTuning()


class LatchedReceiver:
    """The part of a latched subscription to `key` that gets each message once, and in order."""

    def __init__(self, key: str) -> None:
        self._key = key
        #: The number of the last message from each publisher.
        self._sequences: dict[Peer, int] = {}
        self._queries: list[Query] = []
        self._last_query_time = -math.inf
        self._last_heard = -math.inf

    def has_publishers(self, now: float) -> bool:
        return now - self._last_heard <= LATCH_TUNING.publisher_timeout

    def query(self, now: float, session: zenoh.Session) -> None:
        """Asks every publisher for its last message. `take_replies` returns the replies."""
        self._last_query_time = now
        # Replies have the priority of their query, and a policy must not hold up the orders.
        timeout, priority = LATCH_TUNING.query_timeout, zenoh.Priority.DATA_LOW
        self._queries.append(Query(session, self._key, timeout, priority))

    def take_replies(self) -> list[Message]:
        if not self._queries:
            return []
        replies = [reply for query in self._queries for reply in query.take()]
        self._queries = [query for query in self._queries if not query.ended]
        return replies

    def accept(self, now: float, session: zenoh.Session | None, message: Message) -> bool:
        """Returns whether to deliver the message. Queries if it announces one that is missing."""
        peer, header, _ = message
        if header.kind is Kind.VOLATILE:
            return False
        self._last_heard = now
        if header.sequence <= self._sequences.get(peer, 0):
            return False
        if header.kind is Kind.ANNOUNCEMENT:
            is_overdue = now - self._last_query_time > LATCH_TUNING.query_patience
            if session and (is_overdue or not self._queries):
                self.query(now, session)
            return False
        self._sequences.pop(peer, None)
        self._sequences[peer] = header.sequence
        if len(self._sequences) > LATCH_TUNING.max_publishers:
            del self._sequences[next(iter(self._sequences))]
        return True
