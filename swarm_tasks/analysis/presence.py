"""Which robots really came and went. A recorder may find one late, or lose it for a while.

The counter is a second witness: the size that it publishes changes only if the swarm has.
"""

import numpy as np

from swarm_tasks.analysis.track import latest
from swarm_tasks.arrays import Array, IntArray

#: How long after one message the recorder may hear another that was sent at the same time, in s.
GRACE = 2.0


class Sizes:
    """The swarm's size as the counter published it, at `times` in s from the run's start."""

    def __init__(self, times: Array, sizes: IntArray) -> None:
        self._times, self._sizes = times, sizes

    def found_late(self, first_heard: dict[str, float], begin: float) -> set[str]:
        """Of the robots first heard in a region after `begin`, those that were counted by then."""
        times, sizes = self._times, self._sizes
        if not len(times) or times[0] > begin + GRACE:
            return set()
        late = {name: time for name, time in first_heard.items() if time > begin}
        unheard = sizes[latest(times, np.array([begin]))[0]] - (len(first_heard) - len(late))
        rises = times[1:][np.diff(sizes) > 0]

        def likely_new(name: str) -> tuple[bool, float]:
            return bool((abs(rises[rises > begin] - late[name]) <= GRACE).any()), late[name]

        return set(sorted(late, key=likely_new)[: max(unheard, 0)])

    def held(self, start: float, lost: float, end: float) -> bool:
        """Whether it stayed up through a silence from `start` to `end`, and spoke after `lost`."""
        first, overdue, last = np.searchsorted(self._times, [start, lost, end + GRACE], "right")
        return bool(
            first and last > overdue and (np.diff(self._sizes[first - 1 : last]) >= 0).all()
        )
