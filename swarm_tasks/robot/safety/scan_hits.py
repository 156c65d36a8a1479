"""Classifying the hits of one scan as walls or as obstacles that may move."""

import cmath
from dataclasses import dataclass
from functools import cached_property
from itertools import repeat

import numpy as np

from swarm_tasks.arrays import Points, as_points
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.plane import Discs, to_local_frame
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING
from swarm_tasks.robot.safety.stopping_sector import Disc


@dataclass(frozen=True)
class _Tuning:
    """The numbers for aligning a scan with the walls, when the scan and the pose differ in age."""

    #: The range at which the displacement of a hit is estimated, in parking spacings. A turn
    #: displaces far hits most, but only hits near the robot affect its motion.
    reference_range: float = 3.0
    #: A scan is aligned only if its hits may be displaced by this much, in robot radii. A smaller
    #: displacement still leaves a wall's hits within the tolerance of `Area.off_walls`.
    min_displacement: float = 0.7
    #: Above this displacement, in robot radii, time shifts are tried in steps of half the size,
    #: because the coarse steps could miss the walls.
    fine_search_displacement: float = 3.0
    #: The largest number of hits that are compared with the walls. More cost CPU time.
    max_sample_size: int = 16
    #: An alignment is used only if more than one in this many sampled hits lies on a wall. Where
    #: the floor's outline is not a physical wall, the few hits that match would be robots.
    max_samples_per_match: int = 3


_TUNING = _Tuning()

#: The time shifts between scan and pose that are tried, as shares of the safety layer's `delay`.
#: The smallest come first, so that they win a tie.
_FINE_SHIFTS = SAFETY_TUNING.measurement_wait_share * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4
_COARSE_SHIFTS = 2 * _FINE_SHIFTS[:5]


class ScanHits:
    """The hits of one scan. Hits on the floor's outline are walls, and any other may be a robot.

    `motion` is the robot's distance in m and rotation in rad over the safety layer's last `delay`.
    `overhang` is the radius in m that is given to each hit off the walls. Results are computed on
    first use.
    """

    def __init__(
        self, surroundings: Surroundings, ground: Area, motion: tuple[float, float], overhang: float
    ) -> None:
        self.points = surroundings.points
        self._scan_pose = surroundings.scanned_from
        self._ground = ground
        self._motion = motion
        self._overhang = overhang
        self._hits = as_points(self.points)
        self._local_hits = self._hits
        if self._scan_pose:
            self._local_hits = to_local_frame(self._scan_pose, self._hits)
        #: The last result of `in_robot_frame`, and the `moving_range` for which it was computed.
        self._cached_discs: tuple[list[Disc], list[Disc]] | None = None
        self._cached_range = 0.0

    @cached_property
    def off_walls(self) -> Discs:
        """The hits that are not walls, in the floor's frame."""
        hits = self._aligned_hits[self._is_off_walls]
        return Discs(hits, np.full(len(hits), self._overhang))

    def in_robot_frame(
        self, pose: Pose, moving_range: float, wall_range: float
    ) -> tuple[list[Disc], list[Disc]]:
        """Returns the hits off the walls within `moving_range` m, and wall hits in `wall_range` m.

        The hits are returned as the scanner measured them, so a pose error does not move them.
        `pose` is used only if the pose of the scan is unknown. Do not modify the lists.
        """
        if self._cached_discs and self._scan_pose and moving_range <= self._cached_range:
            return self._cached_discs
        local = self._local_hits if self._scan_pose else to_local_frame(pose, self._hits)
        moving: list[Disc] = []
        walls: list[Disc] = []
        distances = abs(local)
        if distances.min() < moving_range + self._overhang:
            is_off_walls = self._is_off_walls
            near = local[is_off_walls & (distances < moving_range + self._overhang)]
            moving += zip(near.tolist(), repeat(self._overhang))
            walls += zip(local[~is_off_walls & (distances < wall_range)].tolist(), repeat(0.0))
        self._cached_discs = moving, walls
        self._cached_range = moving_range
        return moving, walls

    @cached_property
    def _is_off_walls(self) -> np.ndarray:
        return self._ground.off_walls(self._aligned_hits)

    @cached_property
    def _aligned_hits(self) -> Points:
        """The hits in the floor's frame, corrected for the difference in age of scan and pose.

        The robot's poses slightly earlier and later are tried, and the pose that puts the most
        hits on the walls is used.
        """
        distance, rotation = self._motion
        spacing = self._ground.spacing
        swing = _TUNING.reference_range * spacing.parking_spacing * abs(rotation)
        displacement = SAFETY_TUNING.measurement_wait_share * (distance + swing)
        displacement /= spacing.narrowest_radius
        if not self._scan_pose or displacement < _TUNING.min_displacement:
            return self._hits
        shifts = _FINE_SHIFTS if displacement > _TUNING.fine_search_displacement else _COARSE_SHIFTS
        heading = cmath.rect(1, self._scan_pose.yaw)
        positions = complex(self._scan_pose.x, self._scan_pose.y) + heading * distance * shifts
        headings = heading * np.exp(1j * rotation * shifts)
        sample = self._local_hits[:: len(self._local_hits) // _TUNING.max_sample_size + 1]
        is_on_walls = self._ground.on_walls(positions[:, None] + headings[:, None] * sample)
        matches = is_on_walls.sum(axis=1).tolist()
        best = matches.index(max(matches))
        if _TUNING.max_samples_per_match * matches[best] <= len(sample):
            return self._hits
        return positions[best] + headings[best] * self._local_hits
