"""Sorting what a robot senses into what may move and what stands still."""

import cmath
import math
from functools import cached_property
from itertools import repeat
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Places, as_places
from swarm_tasks.errors import InputError
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.plane import NO_DISCS, Discs, frame_transform, to_local_frame
from swarm_tasks.robot.datatypes import Pose, Surroundings
from swarm_tasks.robot.safety.safety_layer import WAITING, SafetyLayer
from swarm_tasks.robot.safety.scan_memory import ScanMemory
from swarm_tasks.robot.safety.stopping_sector import Disc
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import stale_after

_MATCHED = 16  # hits that are tried against the walls
_SHIFTS = WAITING * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4  # the least first, to win a tie
_SCANNER_RADIUS = 0.035  # m: the turret of a TurtleBot3's LDS, or of a TurtleBot 4's RPLIDAR


def default_overhang(radius: float) -> float:
    """How much of a robot a scan misses if it meets only that robot's scanner, in m."""
    return max(radius - _SCANNER_RADIUS, 0.0)


class _Neighbour(NamedTuple):
    centre: complex  # where it was last heard
    strayed: float = 0.0  # m from there that it may have driven unheard
    halted: bool = False


class ScanHits:
    """One scan's hits. Those on the floor's outline are walls, and any other may be a robot.

    `motion` is the robot's way and turn in the last `delay`. Each part is worked out on demand.
    """

    def __init__(
        self, surroundings: Surroundings, ground: Area, motion: tuple[float, float], overhang: float
    ) -> None:
        self.points, self._origin = surroundings.points, surroundings.scanned_from
        self._ground, self._motion, self._overhang = ground, motion, overhang
        self._local = self._hits = as_places(self.points)
        if self._origin:
            self._local = to_local_frame(self._origin, self._hits)
        self._near: tuple[float, list[Disc], list[Disc]] | None = None

    @cached_property
    def loose(self) -> Discs:
        """The hits that are no walls, where they are on the floor."""
        hits = self._on_floor[self._is_loose]
        return Discs(hits, np.full(len(hits), self._overhang))

    def near(self, pose: Pose, moving: float, standing: float) -> tuple[list[Disc], list[Disc]]:
        """The hits that are no walls and those that are, each within that distance.

        A scan is taken as it was seen, so an error of the pose does not move them.
        """
        if self._near and self._origin and moving <= self._near[0]:
            return self._near[1:]
        local = self._local if self._origin else to_local_frame(pose, self._hits)
        loose: list[Disc] = []
        walls: list[Disc] = []
        self._near = moving, loose, walls
        distances = abs(local)
        if distances.min() < moving + self._overhang:
            is_loose = self._is_loose
            near = local[is_loose & (distances < moving + self._overhang)]
            loose += zip(near.tolist(), repeat(self._overhang))
            walls += zip(local[~is_loose & (distances < standing)].tolist(), repeat(0.0))
        return loose, walls

    @cached_property
    def _is_loose(self) -> np.ndarray:
        return self._ground.off_walls(self._on_floor)

    @cached_property
    def _on_floor(self) -> Places:
        """Scan and pose differ in age, so it tries the poses a little before and after."""
        (way, turned), ground = self._motion, self._ground
        doubt = (
            WAITING
            * (way + 3 * ground.spacing.parking_spacing * abs(turned))
            / ground.spacing.radius
        )
        if not self._origin or doubt < 0.7:
            return self._hits
        place, heading = complex(*self._origin[:2]), cmath.rect(1, self._origin.yaw)
        shifts = _SHIFTS if doubt > 3 else 2 * _SHIFTS[:5]
        places, headings = place + heading * way * shifts, heading * np.exp(1j * turned * shifts)
        some = self._local[:: len(self._local) // _MATCHED + 1]
        scores = ground.on_walls(places[:, None] + headings[:, None] * some).sum(axis=1).tolist()
        best = scores.index(max(scores))
        # Where the outline is no wall, the only hits to match would be robots.
        return (
            places[best] + headings[best] * self._local
            if 3 * scores[best] > len(some)
            else self._hits
        )


class ObstacleTracker:
    """What one robot senses. Call `update` first.

    `overhang` is how far in metres another robot reaches beyond what a scan sees of it. With
    None it follows the radius.
    """

    def __init__(
        self, scenario: Scenario, floor: Floor, safety: SafetyLayer, overhang: float | None
    ) -> None:
        if overhang is None:
            overhang = default_overhang(scenario.robot.radius)
        if not 0 <= overhang < math.inf:
            raise InputError(f"overhang must be 0 m or more, not {overhang}")
        self._robot, self._safety, self._overhang = scenario.robot, safety, overhang
        self._ground = floor.whole
        #: The seconds after which a robot that is cut off tells its wheels to stop.
        self.halt_time = stale_after(scenario.control.latency)
        # `delay` covers the age of its last pose, the wait for the next, and the stop's way. One
        # more wait covers a pose that was lost just before the link was.
        driving = self.halt_time + safety.period + (1 + WAITING) * safety.delay
        self._allowance = safety.stopping_distance(self._robot.max_speed, driving)
        self._scan: ScanHits | None = None
        self._sees_all_round = False
        self._memory = ScanMemory(self._ground)
        self._robots: list[_Neighbour] = []

    def update(self, surroundings: Surroundings) -> None:
        self._update_scan(surroundings)
        centres = as_places(surroundings.robots).tolist() if len(surroundings.robots) else ()
        self._robots = robots = [_Neighbour(centre) for centre in centres]
        # One whose pose is overdue may be anywhere that it could have driven to. That holds for
        # a parked one too, which may have set out just as it fell silent.
        for k, silence in enumerate(surroundings.silences):
            if silence > self.halt_time:
                robots[k] = _Neighbour(centres[k], self._allowance, halted=True)
            elif overdue := self._safety.overdue(silence):
                robots[k] = _Neighbour(centres[k], self._robot.max_speed * overdue)

    def _update_scan(self, surroundings: Surroundings) -> None:
        last, partial, safety = self._scan, surroundings.partial_scan, self._safety
        if last and last.points is surroundings.points:
            return
        if last and (partial or surroundings.blind):
            self._memory.add(self._off_robots(last.loose.centres))
        self._scan, self._sees_all_round = None, False
        if not len(surroundings.points):
            return
        way, turned = motion = safety.dead_reckoning.since(safety.delay)
        self._scan = ScanHits(surroundings, self._ground, motion, self._overhang)
        self._sees_all_round = not partial
        if partial and (pose := surroundings.scanned_from):
            self._memory.update(partial, pose, WAITING * way, WAITING * abs(turned))
        else:
            self._memory.clear()

    def _off_robots(self, places: Places) -> Places:
        """Those of the places that are on no robot that it has heard."""
        if not self._robots:
            return places
        centres = np.array([robot.centre for robot in self._robots])
        return places[
            abs(places[:, None] - centres).min(axis=1) > self._ground.spacing.min_wall_distance
        ]

    def placed(self) -> Discs:
        """All but the floor's walls, where they are on the floor."""
        discs = self._scan.loose if self._scan else NO_DISCS
        if len(remembered := self._memory.hits):
            discs = discs.joined(Discs(remembered, np.full(len(remembered), self._overhang)))
        if not self._robots:
            return discs
        centres, strayed, _ = zip(*self._robots, strict=True)
        return discs.joined(Discs(np.array(centres), self._robot.radius + np.array(strayed)))

    def near(self, pose: Pose, age: float) -> tuple[list[Disc], list[Disc]]:
        """For the safety layer: what may move, and what stands still."""
        far, close = self._safety.influence_distances(age)
        moving, standing = self._scan.near(pose, far, close) if self._scan else ([], [])
        if len(self._memory.hits):
            local = to_local_frame(pose, self._memory.hits)
            near = local[abs(local) < far + self._overhang]
            moving = [*moving, *zip(near.tolist(), repeat(self._overhang))]
        if self._robots:
            place, turn = frame_transform(pose)
            moving, standing = moving.copy(), standing.copy()
            for centre, strayed, halted in self._robots:
                if abs(centre - place) - (radius := self._robot.radius + strayed) < far:
                    (standing if halted else moving).append(((centre - place) * turn, radius))
        return moving, standing

    def unlocated(self, pose: Pose) -> list[Disc]:
        """For the safety layer: where the silent robots may be that could be touching this one."""
        place, turn = frame_transform(pose)
        return [((r.centre - place) * turn, r.strayed) for r in self._enclosing(place)]

    def escape_heading(self, place: complex) -> float | None:
        """The heading that leaves the ground on which a halted robot may stand, if it is on any."""
        centres = [robot.centre for robot in self._enclosing(place) if robot.halted]
        return cmath.phase(place - sum(centres) / len(centres)) if centres else None

    def _enclosing(self, place: complex) -> list[_Neighbour]:
        touching = 2 * self._robot.radius
        return [
            robot
            for robot in (() if self._sees_all_round else self._robots)
            if robot.strayed and abs(robot.centre - place) < robot.strayed + touching
        ]

    def robot_centres(self, place: complex) -> list[complex]:
        """The likely centres of the other robots, as seen from `place`."""
        centres = [robot.centre for robot in self._robots]
        hits = (self._scan.loose.centres - place).tolist() if self._scan else []
        # A run of hits is one thing, and a robot's centre lies behind the nearest.
        radius, nearest, last = self._robot.radius, [], complex(math.inf)
        for hit in hits:
            if abs(hit - last) > radius:
                nearest.append(hit)
            elif abs(hit) < abs(nearest[-1]):
                nearest[-1] = hit
            last = hit
        if len(nearest) > 1 and abs(last - hits[0]) <= radius:
            nearest[0] = min(nearest[0], nearest.pop(), key=abs)  # where the scan's ends meet
        depth = max(radius - self._overhang, 0.0)

        def behind(hit: complex) -> complex:
            return place + hit + cmath.rect(depth, cmath.phase(hit))

        def is_new(centre: complex) -> bool:
            """A robot that is known in two ways counts once: no two are within a diameter."""
            return all(abs(centre - known) >= 2 * radius for known in centres)

        centres += list(filter(is_new, map(behind, nearest)))
        for centre in map(behind, sorted((self._memory.hits - place).tolist(), key=abs)):
            if is_new(centre):
                centres.append(centre)
        return centres
