"""The rates that each kind of robot should have used, under `relay` with kinds or priorities."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from swarm_tasks.analysis.metrics.steps import occupancy, sample
from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.analysis.track import latest_index
from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.mixed_relay import Census, MixedRelay
from swarm_tasks.control.laws.region_values import RegionValues
from swarm_tasks.robot.deciding.local_counts import CountSnapshot, rates_out
from swarm_tasks.topics import RegionBlockages

#: The times at which a topic's message changed, and the message that holds from each time on.
_Messages = tuple[Array, Sequence[Any]]
_NO_BLOCKAGES = np.array([-np.inf]), [RegionBlockages()]


class KindRates:
    """The rates of one stretch, computed as an agent does from the messages that it receives.

    If the bag lacks a relay topic, the values of all regions are computed from the heartbeats, as a
    single counter would have computed them.
    """

    def __init__(self, run: Run, stretch: Stretch, law: MixedRelay) -> None:
        self._stretch = stretch
        self._law = law
        regions = law.scenario.regions
        relayed = [messages for region in regions if (messages := run.relayed(region))]
        self._values = relayed if len(relayed) == len(regions) else self._recomputed_values(run)
        self._blockages = [run.blockages(region) or _NO_BLOCKAGES for region in regions]
        self._sizes = run.times, run.sizes
        self._rates_by_region = [self._rates_out_of(region) for region in range(len(regions))]
        #: The times at which any rate may change.
        self.changes = np.concatenate([times for times, _ in self._rates_by_region])

    def at(self, kind: int, times: Array) -> tuple[Array, Array]:
        """Returns c_e in 1/s, shape (times, edges), for a parked robot and for a travelling one."""
        sources = self._law.scenario.sources
        rates = np.zeros((len(times), 2, len(sources)))
        for region, (changes, table) in enumerate(self._rates_by_region):
            rates[..., sources == region] = table[latest_index(changes, times), kind]
        return rates[:, 0], rates[:, 1]

    def _changes(self, times: Sequence[Array]) -> Array:
        """Returns the stretch's start, and each of these times that lies within the stretch."""
        start, end = self._stretch.start, self._stretch.end
        return np.unique(np.concatenate([[start], *times]).clip(start, end))

    def _rates_out_of(self, region: int) -> tuple[Array, Array]:
        """Returns when a region's rates change, and the rates, shape (times, kinds, 2, its edges).

        Of each two rows, the first is for a parked robot and the second for a travelling one.
        """
        law, scenario = self._law, self._law.scenario
        needed = law.needs(region)
        inputs = [self._blockages[region], *(self._values[each] for each in needed)]
        times = self._changes([changes for changes, _ in inputs])
        columns = (
            [messages[index] for index in latest_index(changes, times).tolist()]
            for changes, messages in inputs
        )
        sizes = self._sizes[1][latest_index(self._sizes[0], times)].tolist()
        rates = np.zeros((len(times), len(scenario.fleet), 2, (scenario.sources == region).sum()))
        names, own = [scenario.regions[each] for each in needed], needed.index(region)
        for row, (size, blockages, *values) in enumerate(zip(sizes, *columns, strict=True)):
            # Just after a retarget, the values may still have the form of the previous policy.
            if not all(map(law.accepts, values)):
                continue
            received = tuple(sorted(zip(names, values, strict=True)))
            for index, kind in enumerate(scenario.fleet):
                if law.has_surplus(region, values[own], size, index):
                    closed = frozenset(blockages.closed_to(kind.name))
                    snapshot = CountSnapshot(received, size, closed=closed or None)
                    rates[row, index] = [
                        rates_out(self._stretch.policy, names[own], snapshot, travelling, index)
                        for travelling in (False, True)
                    ]
        return times, rates

    def _recomputed_values(self, run: Run) -> list[tuple[Array, list[RegionValues]]]:
        """Returns each region's values over time, from the heartbeats."""
        law = self._law
        conditions = (
            lambda robot: True,
            lambda robot: robot.duties > 0,
            lambda robot: robot.on_the_way & (robot.duties == 0),
        )
        kinds = range(len(law.scenario.fleet))
        functions = [occupancy(run, condition, kind) for condition in conditions for kind in kinds]
        times = self._changes([times for by_region in functions for times, _ in by_region])
        tables = np.stack([sample(by_region, times) for by_region in functions], axis=-1)
        logs: list[tuple[list[float], list[RegionValues]]] = [([], []) for _ in functions[0]]
        for time, table in zip(times.tolist(), tables.astype(np.int64), strict=True):
            census = Census(*np.split(table, len(conditions), axis=1))
            quotas = law.places.quotas(census.robots, census.held)
            for region, new in law.region_values(census, quotas, int(census.robots.sum())).items():
                changes, values = logs[region]
                if values[-1:] != [new]:
                    changes.append(time)
                    values.append(new)
        return [(np.array(changes), values) for changes, values in logs]
