"""A robot's recorded poses over time, in the swarm's shared frame."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray


@dataclass(frozen=True)
class TrackTuning:
    """The threshold that separates driving from pose noise."""

    #: The least change of position that counts as driving, in m. With a smaller value, the noise
    #: in a parked robot's pose would add to its distance.
    deadband: float = 0.01


TRACK_TUNING = TrackTuning()


def latest_index(sample_times: Array, query_times: Array) -> IntArray:
    """Returns the index of the last sample at or before each query time, or 0 if there is none."""
    return np.maximum(np.searchsorted(sample_times, query_times, side="right") - 1, 0)


@dataclass(frozen=True)
class Track:
    """One robot's recorded poses."""

    #: When the recorder received each pose, in s from the run's start.
    times: Array
    #: The stamp in each pose's header, in s on the robot's clock.
    stamps: Array
    #: Rows of x and y in m, and yaw in rad.
    poses: Array

    @property
    def positions(self) -> np.ndarray:
        """The positions as complex numbers x + iy."""
        return self.poses[:, 0] + 1j * self.poses[:, 1]

    def at(self, times: Array) -> Array:
        """Returns interpolated poses, shape (times, 3). The first and the last pose are held."""
        columns = (self.poses[:, 0], self.poses[:, 1], np.unwrap(self.poses[:, 2]))
        x, y, yaw = (np.interp(times, self.times, column) for column in columns)
        return np.column_stack([x, y, (yaw + np.pi) % (2 * np.pi) - np.pi])

    def odometer(self, times: Array) -> Array:
        """Returns the distance driven from the first pose up to each of `times`, in m."""
        positions = self.positions
        deadband = TRACK_TUNING.deadband
        moved = np.flatnonzero(np.diff(positions)) + 1
        steps = np.zeros(len(positions))
        last_counted = complex(positions[0])
        for index, position in zip(moved.tolist(), positions[moved].tolist(), strict=True):
            step = abs(position - last_counted)
            if step >= deadband:
                steps[index] = step
                last_counted = position
        return np.interp(times, self.times, np.cumsum(steps))
