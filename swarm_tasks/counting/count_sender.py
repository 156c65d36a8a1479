"""Sending the regions' counts: exactly, or with the loss, delay and noise of a simulation."""

import collections
from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from swarm_tasks.control.imperfect_counts import ImperfectCounts
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.link.base import Publisher
from swarm_tasks.link.clock import NEVER
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import WARN, Health

#: The publisher of one topic for each region, by the region's name.
RegionPublishers = Mapping[str, Publisher[Any]]


class CountSender:
    """Publishes each region's values at once, and as they are."""

    def start_round(
        self, counts: collections.Counter[str], regions: Collection[str]
    ) -> collections.Counter[str]:
        """Returns the counts to publish for `regions` in this round, given the true `counts`."""
        return counts

    def send(self, publishers: RegionPublishers, region: str, value: object) -> None:
        """Publishes a region's count or its relayed values."""
        publishers[region].publish(value)


class ImperfectCountSender(CountSender):
    """Loses, delays and disturbs what is published, so that a bag shows what the robots got."""

    def __init__(self, runtime: Runtime, imperfections: ImperfectCounts, seed: int | None) -> None:
        self._clock = clock = runtime.clock
        self._imperfections = imperfections
        self._random = np.random.default_rng(seed)
        self._lost: set[str] = set()
        #: The delayed messages, oldest first, each with the time at which it is due.
        self._queue: collections.deque[tuple[float, RegionPublishers, str, object]] = (
            collections.deque()
        )
        self._delivery_job = clock.every(NEVER, self._deliver)
        self._health_publisher = runtime.link.publisher(runtime.channels.health)
        fault = FaultCode.IMPERFECT_COUNTS.fault(detail=imperfections.describe())
        self._warning = Health("counter", WARN, fault)

    def start_round(
        self, counts: collections.Counter[str], regions: Collection[str]
    ) -> collections.Counter[str]:
        self._health_publisher.publish(self._warning)  # so that `status` and the bag say so
        lost, noise = self._imperfections.draw_round(self._random, (len(regions),))
        self._lost = {region for region, is_lost in zip(regions, lost, strict=True) if is_lost}
        errors = zip(regions, noise, strict=True)
        return collections.Counter({name: max(counts[name] + int(e), 0) for name, e in errors})

    def send(self, publishers: RegionPublishers, region: str, value: object) -> None:
        if region in self._lost:
            return
        if not self._imperfections.delay:
            super().send(publishers, region, value)
            return
        due = self._clock.now() + self._imperfections.delay
        if not self._queue:
            self._delivery_job.reschedule(due)
        self._queue.append((due, publishers, region, value))

    def _deliver(self) -> None:
        if not self._queue:  # a reset of simulated time runs every job
            return
        # The job may run a rounding error before its time, and its message is due all the same.
        until = max(self._clock.now(), self._queue[0][0])
        while self._queue and self._queue[0][0] <= until:
            _, publishers, region, value = self._queue.popleft()
            if region in publishers:  # a new policy may have closed the publisher
                super().send(publishers, region, value)
        if self._queue:
            self._delivery_job.reschedule(self._queue[0][0])
