"""Distinguishes robots that really joined or left from robots that only the recorder missed.

The recorder may discover a robot late, or miss its heartbeats for a while. The swarm size that the
counter publishes is independent evidence, because it changes only if the swarm has changed.
"""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.analysis.track import latest_index
from swarm_tasks.arrays import Array, IntArray


@dataclass(frozen=True)
class PresenceTuning:
    """The tolerance for the recorder's timing."""

    #: How far apart the recorder may receive two messages that were sent together, in s. With a
    #: smaller value, a delayed first heartbeat would be mistaken for a robot that joins.
    max_skew: float = 2.0


PRESENCE_TUNING = PresenceTuning()


class PublishedSizes:
    """The swarm sizes that the counter published, at `times` in s from the run's start."""

    def __init__(self, times: Array, sizes: IntArray) -> None:
        self._times = times
        self._sizes = sizes

    def found_late(self, first_heartbeats: dict[str, float], begin: float) -> set[str]:
        """Returns the robots that the counter knew at `begin`, but the recorder found only later.

        `first_heartbeats` has the time of the first recorded heartbeat of each robot in a region.
        The size shows only how many robots the recorder missed. Robots whose first heartbeat
        coincides with a rise of the size are probably new, so they are chosen last.
        """
        times, sizes = self._times, self._sizes
        max_skew = PRESENCE_TUNING.max_skew
        if not len(times) or times[0] > begin + max_skew:
            return set()
        late = {name: time for name, time in first_heartbeats.items() if time > begin}
        size_at_begin = sizes[latest_index(times, np.array([begin]))[0]]
        missed = size_at_begin - (len(first_heartbeats) - len(late))
        rise_times = times[1:][np.diff(sizes) > 0]
        rise_times = rise_times[rise_times > begin]

        def probably_new(name: str) -> bool:
            return bool((abs(rise_times - late[name]) <= max_skew).any())

        candidates = sorted(late, key=lambda name: (probably_new(name), late[name]))
        return set(candidates[: max(missed, 0)])

    def never_dropped(self, start: float, timeout: float, end: float) -> bool:
        """Returns whether the counter kept a robot that has no heartbeat from `start` to `end`.

        The size must not have dropped in that interval, and must have been published after the
        time `timeout`, at which the counter would have removed a silent robot.
        """
        limits = [start, timeout, end + PRESENCE_TUNING.max_skew]
        first, overdue, last = np.searchsorted(self._times, limits, "right")
        return bool(
            first and last > overdue and (np.diff(self._sizes[first - 1 : last]) >= 0).all()
        )
