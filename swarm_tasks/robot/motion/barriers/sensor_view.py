"""Testing whether a robot's sensors show a place to be occupied or free."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, Points, as_points
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.plane import normalize_angles, to_local_frame
from swarm_tasks.robot.datatypes import Pose, Surroundings


@dataclass(frozen=True)
class _Tuning:
    #: A ray within this angle of a place may have passed through it, in rad. It exceeds the angle
    #: between two rays of common scanners.
    bearing_error: float = math.radians(4)
    #: Only this share of the scanner's range is relied on, because distant hits are often missed.
    range_share: float = 0.9


_TUNING = _Tuning()


class SensorView:
    """The `surroundings` of a robot at `pose`, whose bearings may be wrong by `turn` rad."""

    def __init__(
        self, floor: Floor, pose: Pose, surroundings: Surroundings, turn: float = 0.0
    ) -> None:
        self._floor = floor
        self._surroundings = surroundings
        self._pose = surroundings.scanned_from or pose
        self.position = complex(self._pose.x, self._pose.y)
        self._hits = as_points(surroundings.points)
        self._robots = as_points(surroundings.robots)
        widest = floor.spacing.widest_radius
        self._radii = np.array(
            [body.radius if body else widest for body in surroundings.bodies] or widest
        )
        self._turn = turn
        #: How far from its remembered place an obstacle may appear, in m.
        self.tolerance = floor.spacing.radius + floor.spacing.safety_margin

    def shows_occupied(self, places: Points, radius: float) -> np.ndarray:
        """Returns whether a hit or a neighbour lies on the disc of `radius` m at each place."""
        hits = self._hits[self._floor.whole.off_walls(self._hits)]
        return _is_near(places, hits, radius + self.tolerance) | self._is_on_robot(places)

    def shows_free(self, places: Points, from_poses: bool = False) -> np.ndarray:
        """Returns whether each place is certainly free.

        `from_poses` is whether the places are known from poses that robots have published. Without
        a scan, only such a place can be found free.
        """
        no_robot = ~self._is_on_robot(places)
        if self._surroundings.scanned_from:
            return no_robot & self._scan_passes(places)
        region = self._floor.nearest_region(self._pose.x, self._pose.y)
        if not from_poses or region is None:
            return np.zeros(len(places), dtype=bool)
        pose_range = self._floor.pose_exchange_range(region, self.position)
        return no_robot & (abs(places - self.position) < pose_range)

    def _is_on_robot(self, places: Points) -> np.ndarray:
        return _is_near(places, self._robots, self._radii + self.tolerance)

    def _scan_passes(self, places: Points) -> np.ndarray:
        """Returns whether every ray that may cross each place reaches beyond it."""
        to_places, to_hits = places - self.position, self._hits - self.position
        distances = abs(to_places)
        spread = np.maximum(np.arctan2(self.tolerance / 2, distances), _TUNING.bearing_error)
        angles = abs(normalize_angles(np.angle(to_places)[:, None] - np.angle(to_hits)))
        ends_early = abs(to_hits) < distances[:, None] + self.tolerance
        passes = ~(ends_early & (angles < spread[:, None] + self._turn)).any(axis=1)
        passes &= ~_is_near(places, self._hits, self.tolerance / 2)
        passes &= distances + self.tolerance < _TUNING.range_share * self._surroundings.scan_range
        if scan := self._surroundings.partial_scan:
            passes &= scan.reaches(to_local_frame(self._pose, places), 0.0, _TUNING.bearing_error)
        return passes


def _is_near(places: Points, points: Points, distance: Array | float) -> np.ndarray:
    return np.asarray((abs(places[:, None] - points) < distance).any(axis=1))
