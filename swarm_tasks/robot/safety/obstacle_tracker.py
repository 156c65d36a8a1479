"""Merging scan hits and the poses of neighbours into moving and stationary obstacles.

A neighbour is *silent* while its next pose is overdue. It may then be anywhere that it could have
driven to since its last received pose.
"""

import cmath
import math
from itertools import repeat
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Points, as_points
from swarm_tasks.errors import InputError
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.plane import NO_DISCS, Discs, frame_transform, to_local_frame
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.safety.safety_layer import SAFETY_TUNING, SafetyLayer
from swarm_tasks.robot.safety.scan_hits import ScanHits
from swarm_tasks.robot.safety.scan_memory import ScanMemory
from swarm_tasks.robot.safety.stopping_sector import Disc
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import stale_after

_SCANNER_RADIUS = 0.035  # m: the turret of a TurtleBot3's LDS, or of a TurtleBot 4's RPLIDAR


def default_overhang(radius: float) -> float:
    """Returns how much of a robot's radius a scan misses if it hits only the scanner, in m."""
    return max(radius - _SCANNER_RADIUS, 0.0)


def _nearest_of_each_cluster(hits: list[complex], max_gap: float) -> list[complex]:
    """Returns the nearest hit of each run of consecutive hits that are at most `max_gap` m apart.

    `hits` are relative to the robot, in the order of the scan's rays.
    """
    nearest: list[complex] = []
    previous = complex(math.inf)
    for hit in hits:
        if abs(hit - previous) > max_gap:
            nearest.append(hit)
        elif abs(hit) < abs(nearest[-1]):
            nearest[-1] = hit
        previous = hit
    if len(nearest) > 1 and abs(previous - hits[0]) <= max_gap:  # one cluster spans the scan's ends
        nearest[0] = min(nearest[0], nearest.pop(), key=abs)
    return nearest


class _Neighbour(NamedTuple):
    """A robot that is known from the poses which it publishes."""

    #: The last position received.
    centre: complex
    #: How far the robot may have driven since that position, in m.
    uncertainty: float = 0.0
    #: Whether the robot has been silent for so long that it must have halted.
    halted: bool = False


class ObstacleTracker:
    """The obstacles round one robot, from its scans and its neighbours' poses.

    Call `update` before reading the obstacles. `overhang` is how far another robot's body extends
    beyond the part that a scan detects, in m. If it is None, it is derived from the robot's radius.
    """

    def __init__(
        self, scenario: Scenario, floor: Floor, safety: SafetyLayer, overhang: float | None
    ) -> None:
        if overhang is None:
            overhang = default_overhang(scenario.robot.radius)
        if not 0 <= overhang < math.inf:
            raise InputError(f"overhang must be 0 m or more, not {overhang}")
        self._robot = scenario.robot
        self._safety = safety
        self._overhang = overhang
        self._ground = floor.whole
        #: The time after which a robot that has lost its link commands a stop, in s.
        self.halt_time = stale_after(scenario.control.latency)
        # `delay` covers the age of the last pose, the wait for the next, and the stop's transport.
        # One more wait covers a pose that was lost just before the link failed.
        delays = 1 + SAFETY_TUNING.measurement_wait_share
        driving_time = self.halt_time + safety.period + delays * safety.delay
        #: The farthest that a silent robot gets from its last received position, in m.
        self._max_uncertainty = safety.stopping_distance(self._robot.max_speed, driving_time)
        self._scan: ScanHits | None = None
        self._scan_is_complete = False
        self._memory = ScanMemory(self._ground)
        self._neighbours: list[_Neighbour] = []

    def update(self, surroundings: Surroundings) -> None:
        """Takes in the latest scan and the neighbours' latest poses."""
        self._update_scan(surroundings)
        centres = as_points(surroundings.robots).tolist() if len(surroundings.robots) else ()
        self._neighbours = neighbours = [_Neighbour(centre) for centre in centres]
        # A neighbour whose pose is overdue may be anywhere that it could have driven to. That also
        # holds for a parked neighbour, which may have set out just as its link failed.
        for k, silence in enumerate(surroundings.pose_ages):
            if silence > self.halt_time:
                neighbours[k] = _Neighbour(centres[k], self._max_uncertainty, halted=True)
            elif overdue := self._safety.overdue(silence):
                neighbours[k] = _Neighbour(centres[k], self._robot.max_speed * overdue)

    def in_floor_frame(self) -> Discs:
        """Returns all obstacles except the floor's walls, in the floor's frame."""
        discs = self._scan.off_walls if self._scan else NO_DISCS
        if len(remembered := self._memory.hits):
            discs = discs.joined(Discs(remembered, np.full(len(remembered), self._overhang)))
        if not self._neighbours:
            return discs
        centres, uncertainties, _ = zip(*self._neighbours, strict=True)
        return discs.joined(Discs(np.array(centres), self._robot.radius + np.array(uncertainties)))

    def in_robot_frame(self, pose: Pose, age: float) -> tuple[list[Disc], list[Disc]]:
        """Returns the moving and the stationary obstacles that can slow the robot, in its frame.

        `age` is the time in s since the oldest measurement arrived.
        """
        moving_range, stationary_range = self._safety.influence_distances(age)
        moving: list[Disc] = []
        stationary: list[Disc] = []
        if self._scan:
            moving, stationary = self._scan.in_robot_frame(pose, moving_range, stationary_range)
        if len(self._memory.hits):
            local = to_local_frame(pose, self._memory.hits)
            remembered = local[abs(local) < moving_range + self._overhang]
            moving = [*moving, *zip(remembered.tolist(), repeat(self._overhang))]
        if self._neighbours:
            origin, rotation = frame_transform(pose)
            moving, stationary = moving.copy(), stationary.copy()
            for centre, uncertainty, halted in self._neighbours:
                radius = self._robot.radius + uncertainty
                if abs(centre - origin) - radius < moving_range:
                    discs = stationary if halted else moving
                    discs.append(((centre - origin) * rotation, radius))
        return moving, stationary

    def unlocated(self, pose: Pose) -> list[Disc]:
        """Returns a disc for each silent neighbour that could be touching the robot.

        Each disc is in the robot's frame, and contains all possible centres of the neighbour. The
        list is empty while the scan is complete, because the scan would show such a neighbour.
        """
        origin, rotation = frame_transform(pose)
        return [
            ((neighbour.centre - origin) * rotation, neighbour.uncertainty)
            for neighbour in self._possibly_touching(origin)
        ]

    def escape_heading(self, position: complex) -> float | None:
        """Returns the heading that leads off the ground where a halted, silent robot may be.

        Returns None if `position` is not on any such ground.
        """
        centres = [robot.centre for robot in self._possibly_touching(position) if robot.halted]
        return cmath.phase(position - sum(centres) / len(centres)) if centres else None

    def robot_centres(self, position: complex) -> list[complex]:
        """Returns the likely centres of the other robots, for a scanner at `position`.

        The neighbours' published positions come first. Each cluster of scan hits, and each
        remembered hit, adds a centre behind it unless a known robot is already there.
        """
        radius = self._robot.radius
        depth = max(radius - self._overhang, 0.0)
        centres = [neighbour.centre for neighbour in self._neighbours]

        def centre_behind(hit: complex) -> complex:
            return position + hit + cmath.rect(depth, cmath.phase(hit))

        def is_new(centre: complex) -> bool:
            """Returns whether `centre` is at least a robot's diameter from every known centre."""
            return all(abs(centre - known) >= 2 * radius for known in centres)

        hits = (self._scan.off_walls.centres - position).tolist() if self._scan else []
        scanned = map(centre_behind, _nearest_of_each_cluster(hits, radius))
        centres += [centre for centre in scanned if is_new(centre)]
        for centre in map(centre_behind, sorted((self._memory.hits - position).tolist(), key=abs)):
            if is_new(centre):
                centres.append(centre)
        return centres

    def _update_scan(self, surroundings: Surroundings) -> None:
        previous, partial_scan = self._scan, surroundings.partial_scan
        if previous and previous.points is surroundings.points:
            return
        if previous and (partial_scan or surroundings.blind):
            self._memory.add(self._without_neighbours(previous.off_walls.centres))
        self._scan = None
        self._scan_is_complete = False
        if not len(surroundings.points):
            return
        distance, rotation = self._safety.dead_reckoning.recent_motion(self._safety.delay)
        self._scan = ScanHits(surroundings, self._ground, (distance, rotation), self._overhang)
        self._scan_is_complete = not partial_scan
        if partial_scan and (pose := surroundings.scanned_from):
            share = SAFETY_TUNING.measurement_wait_share
            self._memory.update(partial_scan, pose, share * distance, share * abs(rotation))
        else:
            self._memory.clear()

    def _without_neighbours(self, hits: Points) -> Points:
        """Returns the hits that do not lie on a robot whose pose has been received."""
        if not self._neighbours:
            return hits
        centres = np.array([neighbour.centre for neighbour in self._neighbours])
        distances = abs(hits[:, None] - centres).min(axis=1)
        return hits[distances > self._ground.spacing.min_wall_distance]

    def _possibly_touching(self, position: complex) -> list[_Neighbour]:
        """Returns the silent neighbours that could touch a robot at `position` undetected."""
        if self._scan_is_complete:
            return []
        diameter = 2 * self._robot.radius
        return [
            robot
            for robot in self._neighbours
            if robot.uncertainty and abs(robot.centre - position) < robot.uncertainty + diameter
        ]
