"""Remembering what a scan has hit, for as long as later scans do not show that place."""

import numpy as np

from swarm_tasks.arrays import Places
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.plane import frame_transform, to_local_frame
from swarm_tasks.robot.datatypes import Pose, ScanCoverage

#: Pitches beyond the blind range for which a hit is kept: a robot plans round what is this near.
_KEPT_WITHIN = 4.0


class ScanMemory:
    """The hits that have passed into a scanner's blind range, or out of its field of view.

    Time alone never clears a hit, since a table's leg stays where it is.
    """

    def __init__(self, ground: Area) -> None:
        self._ground, self._spacing = ground, ground.spacing
        #: On the floor.
        self.hits: Places = np.zeros(0, dtype=complex)

    def add(self, hits: Places) -> None:
        """One hit is kept in each square of a quarter of the margin, which bounds their number."""
        hits = np.concatenate((self.hits, hits))
        _, first = np.unique(np.round(hits * 4 / self._spacing.safety_margin), return_index=True)
        self.hits = hits[np.sort(first)]

    def clear(self) -> None:
        self.hits = self.hits[:0]

    def update(self, scan: ScanCoverage, pose: Pose, way: float, turn: float) -> None:
        """Forget the hits whose places `scan` shows, and those that the robot has left behind.

        The scan was taken within `way` m and `turn` rad of `pose`.
        """
        local, spacing = to_local_frame(pose, self.hits), self._spacing
        near = abs(local) < scan.blind_range + _KEPT_WITHIN * spacing.parking_spacing
        shown = scan.reaches(local[near], way + spacing.safety_margin / 2, turn)
        self.hits = self.hits[near][~shown]
        self._add_too_near(scan, pose)

    def _add_too_near(self, scan: ScanCoverage, pose: Pose) -> None:
        """Put a hit just off the body for each ray of −inf that no wall or earlier hit explains."""
        place, turn = frame_transform(pose)
        starts, ends = (place + points / turn for points in scan.too_near())
        if not len(starts):
            return
        lengths = abs(ends - starts)
        local = (self.hits[:, None] - starts) * lengths / (ends - starts)
        on_ray = abs(local - np.clip(local.real, 0, lengths)) < self._spacing.safety_margin
        self.add(starts[self._ground.off_walls(ends) & ~on_ray.any(axis=0)])
