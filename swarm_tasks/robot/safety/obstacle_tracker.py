"""Merging scan hits and the poses of neighbours into moving and stationary obstacles.

A neighbour is *silent* while its next pose is overdue. It may then be anywhere that it could have
driven to since its last received pose.

A robot whose body is unknown, as that of any robot in a scan is, counts as the `worst_case_body`.
"""

import cmath
import math
from collections.abc import Sequence
from itertools import chain, repeat, zip_longest
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Points, as_points
from swarm_tasks.errors import InputError
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.plane import NO_DISCS, Discs, frame_transform, to_local_frame
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.safety.safety_layer import (
    SAFETY_TUNING,
    LocalObstacles,
    SafetyLayer,
    stopping_distance,
)
from swarm_tasks.robot.safety.scan_hits import ScanHits
from swarm_tasks.robot.safety.scan_memory import ScanMemory
from swarm_tasks.robot.safety.stopping_sector import Disc
from swarm_tasks.scenario.model import Robot, Scenario
from swarm_tasks.topics import stale_after

_SCANNER_RADIUS = 0.035  # m: the turret of a TurtleBot3's LDS, or of a TurtleBot 4's RPLIDAR


def default_overhang(radius: float) -> float:
    """Returns how much of a robot's radius a scan misses if it hits only the scanner, in m."""
    return max(radius - _SCANNER_RADIUS, 0.0)


def worst_case_body(scenario: Scenario) -> Robot:
    """Returns a body with the fleet's largest radius, highest speeds and weakest brakes."""
    bodies = [kind.robot for kind in scenario.fleet]
    return Robot(
        max(body.radius for body in bodies),
        max(body.max_speed for body in bodies),
        max(body.max_turn for body in bodies),
        min(body.max_acceleration for body in bodies),
    )


def _clusters(hits: list[complex], max_gap: float) -> list[list[complex]]:
    """Returns each run of consecutive hits that are at most `max_gap` m apart.

    `hits` are relative to the robot, in the order of the scan's rays.
    """
    clusters: list[list[complex]] = []
    previous = complex(math.inf)
    for hit in hits:
        if abs(hit - previous) > max_gap:
            clusters.append([])
        clusters[-1].append(hit)
        previous = hit
    if len(clusters) > 1 and abs(previous - hits[0]) <= max_gap:  # one spans the scan's ends
        clusters[0] = clusters.pop() + clusters[0]
    return clusters


class _Neighbour(NamedTuple):
    """A robot that is known from the poses which it publishes."""

    #: The last position received.
    centre: complex
    body: Robot
    #: How far the robot may have driven since that position, in m.
    uncertainty: float = 0.0
    #: Whether the robot has been silent for so long that it must have halted.
    halted: bool = False

    @property
    def keep_out_radius(self) -> float:
        """The radius in m round `centre` within which the robot's whole body lies."""
        return self.body.radius + self.uncertainty


class ObstacleTracker:
    """The obstacles round one robot, from its scans and its neighbours' poses.

    Call `update` before reading the obstacles. `overhang` is how far another robot's body extends
    beyond the part that a scan detects, in m. If it is None, it follows from the widest radius.
    """

    def __init__(
        self, scenario: Scenario, floor: Floor, safety: SafetyLayer, overhang: float | None
    ) -> None:
        #: The body that is assumed for a robot that has not stated its own.
        self.unknown_body = worst_case_body(scenario)
        if overhang is None:
            overhang = default_overhang(self.unknown_body.radius)
        if not 0 <= overhang < math.inf:
            raise InputError(f"overhang must be 0 m or more, not {overhang}")
        self._robot = scenario.robot
        self._safety = safety
        #: The radius in m that each scan hit off the walls is given.
        self.overhang = overhang
        self._ground = floor.whole
        self._stale_after = stale_after(scenario.control.latency)
        #: The time after which a robot that has lost its link commands a stop, in s.
        self.halt_time = self._stale_after
        # `delay` covers the age of the last pose, the wait for the next, and the stop's transport.
        # One more wait covers a pose that was lost just before the link failed.
        self._halt_margin = (1 + SAFETY_TUNING.measurement_wait_share) * safety.delay
        self._scan: ScanHits | None = None
        self._scan_is_complete = False
        self._memory = ScanMemory(self._ground)
        self._neighbours: list[_Neighbour] = []

    @property
    def apparent_radius(self) -> float:
        """The radius in m that a robot seems to have if a scan shows only its scanner."""
        return self.overhang + _SCANNER_RADIUS

    def update(self, surroundings: Surroundings) -> None:
        """Takes in the latest scan and the neighbours' latest poses."""
        self._update_scan(surroundings)
        self.halt_time = self._stale_after + surroundings.halt_delay
        # The longest time in s from a silent robot's last received position until it brakes.
        driving_time = self.halt_time + self._safety.period + self._halt_margin
        centres = as_points(surroundings.robots).tolist() if len(surroundings.robots) else ()
        self._neighbours = neighbours = [
            _Neighbour(centre, body or self.unknown_body)
            for centre, body in zip_longest(centres, surroundings.bodies)
        ]
        # A neighbour whose pose is overdue may be anywhere that it could have driven to. That also
        # holds for a parked neighbour, which may have set out just as its link failed.
        for k, silence in enumerate(surroundings.pose_ages):
            body = neighbours[k].body
            if silence > self.halt_time:
                reach = stopping_distance(body.max_speed, driving_time, body.max_acceleration)
                neighbours[k] = _Neighbour(centres[k], body, reach, halted=True)
            elif overdue := self._safety.overdue(silence):
                neighbours[k] = _Neighbour(centres[k], body, body.max_speed * overdue)

    def in_floor_frame(self) -> Discs:
        """Returns all obstacles except the floor's walls, in the floor's frame."""
        discs = self._scan.off_walls if self._scan else NO_DISCS
        if len(remembered := self._memory.hits):
            discs = discs.joined(Discs(remembered, np.full(len(remembered), self.overhang)))
        if not self._neighbours:
            return discs
        centres = np.array([neighbour.centre for neighbour in self._neighbours])
        radii = np.array([neighbour.keep_out_radius for neighbour in self._neighbours])
        return discs.joined(Discs(centres, radii))

    def in_robot_frame(self, pose: Pose, age: float) -> tuple[list[Disc], list[Disc]]:
        """Returns the moving and the stationary discs of `local_obstacles`."""
        local = self.local_obstacles(pose, age)
        return [*local.moving, *chain(*local.by_braking.values())], list(local.stationary)

    def local_obstacles(self, pose: Pose, age: float) -> LocalObstacles:
        """Returns the robots and the scan hits that can slow the robot, in its frame.

        `age` is the time in s since the oldest measurement arrived.
        """
        moving_range, stationary_range = self._safety.influence_distances(age)
        moving: list[Disc] = []
        stationary: list[Disc] = []
        if self._scan:
            moving, stationary = self._scan.in_robot_frame(pose, moving_range, stationary_range)
        if len(self._memory.hits):
            local = to_local_frame(pose, self._memory.hits)
            remembered = local[abs(local) < moving_range + self.overhang]
            moving = [*moving, *zip(remembered.tolist(), repeat(self.overhang))]
        by_braking: dict[float, list[Disc]] = {}
        if self._neighbours:
            origin, rotation = frame_transform(pose)
            moving, stationary = moving.copy(), stationary.copy()
            for centre, body, uncertainty, halted in self._neighbours:
                radius = body.radius + uncertainty
                if abs(centre - origin) - radius < moving_range:
                    discs = stationary if halted else moving
                    if not halted and body.max_acceleration != self.unknown_body.max_acceleration:
                        discs = by_braking.setdefault(body.max_acceleration, [])
                    discs.append(((centre - origin) * rotation, radius))
        unlocated = self.unlocated(pose)
        return LocalObstacles(
            moving, stationary, age=age, unlocated=unlocated, by_braking=by_braking
        )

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
        """Returns the centres of the `likely_robots`."""
        return [centre for centre, _ in self.likely_robots(position)]

    def likely_robots(self, position: complex) -> list[Disc]:
        """Returns the likely centres and radii of the other robots, for a scanner at `position`.

        The neighbours' published positions come first. Each cluster of scan hits, and each
        remembered hit, adds a robot behind it unless a known robot is already there. Only the
        steering relies on these estimates. The safety layer keeps clear of the hits themselves.
        """
        spacing = self._ground.spacing
        robots = [(neighbour.centre, neighbour.body.radius) for neighbour in self._neighbours]

        def robot_behind(hits: Sequence[complex]) -> Disc:
            radius = spacing.radius_of_width(abs(hits[-1] - hits[0]) + 2 * self.overhang)
            hit, depth = min(hits, key=abs), max(radius - self.overhang, 0.0)
            return position + hit + cmath.rect(depth, cmath.phase(hit)), radius

        def is_new(centre: complex, radius: float) -> bool:
            """Returns whether a robot there would overlap no known robot."""
            return all(abs(centre - known) >= radius + other for known, other in robots)

        hits = (self._scan.off_walls.centres - position).tolist() if self._scan else []
        scanned = map(robot_behind, _clusters(hits, spacing.radius))
        if spacing.has_one_size:
            robots += [robot for robot in scanned if is_new(*robot)]
            candidates = []
        else:  # the sparse hits on the flanks of a wide robot must not count as narrow robots
            candidates = sorted(scanned, key=lambda robot: -robot[1])
        remembered = sorted((self._memory.hits - position).tolist(), key=abs)
        for robot in (*candidates, *(robot_behind([hit]) for hit in remembered)):
            if is_new(*robot):
                robots.append(robot)
        return robots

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
        self._scan = ScanHits(surroundings, self._ground, (distance, rotation), self.overhang)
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
        radii = np.array([neighbour.body.radius for neighbour in self._neighbours])
        is_off_body = abs(hits[:, None] - centres) > radii + self._ground.spacing.planning_clearance
        return hits[is_off_body.all(axis=1)]

    def _possibly_touching(self, position: complex) -> list[_Neighbour]:
        """Returns the silent neighbours that could touch a robot at `position` undetected."""
        if self._scan_is_complete:
            return []
        return [
            robot
            for robot in self._neighbours
            if robot.uncertainty
            and abs(robot.centre - position) < robot.keep_out_radius + self._robot.radius
        ]
