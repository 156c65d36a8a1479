"""Remembering a scan's hits for as long as later scans do not cover their positions."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.plane import frame_transform, to_local_frame
from swarm_tasks.robot.datatypes import Pose, ScanCoverage


@dataclass(frozen=True)
class _Tuning:
    #: A hit is forgotten once it is this far beyond the scanner's blind range, in parking spacings.
    #: With less, a robot would forget obstacles that it still has to plan round.
    retention_range: float = 4.0
    #: One hit is kept in each cell of a grid with this many cells to a safety margin. The grid
    #: bounds the number of hits, and a coarser grid would use up more of the margin.
    cells_per_margin: int = 4


_TUNING = _Tuning()


class ScanMemory:
    """The hits that have passed into a scanner's blind range, or out of its field of view.

    The blind range is the distance within which the scanner cannot measure.

    Hits never expire with time, because an obstacle such as a table leg stays where it is.
    """

    def __init__(self, ground: Area) -> None:
        self._ground = ground
        self._spacing = ground.spacing
        #: The remembered hits, in the floor's frame.
        self.hits: Points = np.zeros(0, dtype=complex)

    def add(self, hits: Points) -> None:
        """Remembers each hit whose grid cell is still empty."""
        hits = np.concatenate((self.hits, hits))
        cells = np.round(hits * _TUNING.cells_per_margin / self._spacing.safety_margin)
        _, first_in_cell = np.unique(cells, return_index=True)
        self.hits = hits[np.sort(first_in_cell)]

    def clear(self) -> None:
        self.hits = self.hits[:0]

    def update(
        self, scan: ScanCoverage, pose: Pose, position_error: float, heading_error: float
    ) -> None:
        """Forgets the hits that `scan` covers or that are far away, and adds its too-near readings.

        A scanner reports −inf for an obstacle that is too near to measure.

        The scan was taken within `position_error` m and `heading_error` rad of `pose`.
        """
        spacing = self._spacing
        local = to_local_frame(pose, self.hits)
        is_near = abs(local) < scan.blind_range + _TUNING.retention_range * spacing.parking_spacing
        distance_error = position_error + spacing.safety_margin / 2
        is_covered = scan.reaches(local[is_near], distance_error, heading_error)
        self.hits = self.hits[is_near][~is_covered]
        self._add_too_near(scan, pose)

    def _add_too_near(self, scan: ScanCoverage, pose: Pose) -> None:
        """Adds a hit just outside the body for each −inf ray that no wall or known hit explains."""
        origin, rotation = frame_transform(pose)
        starts, ends = (origin + points / rotation for points in scan.too_near())
        if not len(starts):
            return
        lengths = abs(ends - starts)
        in_ray_frame = (self.hits[:, None] - starts) * lengths / (ends - starts)
        distances_to_ray = abs(in_ray_frame - np.clip(in_ray_frame.real, 0, lengths))
        has_known_hit = (distances_to_ray < self._spacing.safety_margin).any(axis=0)
        self.add(starts[self._ground.off_walls(ends) & ~has_known_hit])
