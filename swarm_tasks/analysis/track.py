"""Where a robot was: its track in the shared frame."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, IntArray

#: A robot has to get this far, in m, before it adds to its distance: noise is not driving.
DEADBAND = 0.01


def latest(times: Array, at: Array) -> IntArray:
    """For each of `at`, the index of the last of `times` that is not later; 0 before the first."""
    return np.maximum(np.searchsorted(times, at, side="right") - 1, 0)


@dataclass(frozen=True)
class Track:
    """A robot's poses (x, y, yaw), their times of receipt, and their headers' stamps."""

    times: Array
    stamps: Array
    poses: Array

    def at(self, times: Array) -> Array:
        """The poses between samples, shape (times, 3). Before and after them the robot stands."""
        columns = (self.poses[:, 0], self.poses[:, 1], np.unwrap(self.poses[:, 2]))
        x, y, yaw = (np.interp(times, self.times, column) for column in columns)
        return np.column_stack([x, y, (yaw + np.pi) % (2 * np.pi) - np.pi])

    def odometer(self, times: Array) -> Array:
        """The metres driven from the first pose up to each of `times`."""
        points = self.poses[:, 0] + 1j * self.poses[:, 1]
        moved = np.flatnonzero(np.diff(points)) + 1
        steps, anchor = np.zeros(len(points)), complex(points[0])
        for index, point in zip(moved.tolist(), points[moved].tolist(), strict=True):
            if (step := abs(point - anchor)) >= DEADBAND:
                steps[index], anchor = step, point
        return np.interp(times, self.times, np.cumsum(steps))
