"""Sorting what a robot senses into what may move and what stands still."""

import cmath
import math
from functools import cached_property
from itertools import repeat

import numpy as np

from swarm_tasks.errors import InputError
from swarm_tasks.robot.area import Area
from swarm_tasks.robot.body import Pose, Surroundings
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.plane import NOTHING, Discs, Places, as_places, frame, seen_from
from swarm_tasks.robot.safety import WAITING, Safety
from swarm_tasks.robot.sector import Thing
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.topics import stale_after

_MATCHED = 16  # hits that are tried against the walls
_SHIFTS = WAITING * np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4  # the least first, to win a tie


class Scan:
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
            self._local = seen_from(self._origin, self._hits)
        self._near: tuple[float, list[Thing], list[Thing]] | None = None

    @cached_property
    def loose(self) -> Discs:
        """The hits that are no walls, where they are on the floor."""
        hits = self._on_floor[self._is_loose]
        return Discs(hits, np.full(len(hits), self._overhang))

    def near(self, pose: Pose, moving: float, standing: float) -> tuple[list[Thing], list[Thing]]:
        """The hits that are no walls and those that are, each within that distance.

        A scan is taken as it was seen, so an error of the pose does not move them.
        """
        if self._near and self._origin and moving <= self._near[0]:
            return self._near[1:]
        local = self._local if self._origin else seen_from(pose, self._hits)
        loose: list[Thing] = []
        walls: list[Thing] = []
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
        doubt = WAITING * (way + 3 * ground.spacing.pitch * abs(turned)) / ground.spacing.radius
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


class Obstacles:
    """What one robot senses. Call `update` first.

    `overhang` is how far in metres another robot reaches beyond what a scan sees of it.
    """

    def __init__(self, scenario: Scenario, safety: Safety, overhang: float) -> None:
        if not 0 <= overhang < math.inf:
            raise InputError(f"overhang must be 0 m or more, not {overhang}")
        self._robot, self._safety, self._overhang = scenario.robot, safety, overhang
        self._ground = floor_of(scenario).whole
        #: A robot that hears nothing halts by then, for want of counts.
        self._halted_after = stale_after(scenario.control.latency)
        self._scan: Scan | None = None
        #: Each robot that has been heard: its centre, its radius, and whether it has halted.
        self._robots: list[tuple[complex, float, bool]] = []

    def update(self, surroundings: Surroundings) -> None:
        safety, robot = self._safety, self._robot
        if not len(surroundings.points):
            self._scan = None
        elif not self._scan or self._scan.points is not surroundings.points:
            motion = safety.reckoning.since(safety.delay)
            self._scan = Scan(surroundings, self._ground, motion, self._overhang)
        centres = as_places(surroundings.robots).tolist() if len(surroundings.robots) else ()
        self._robots = robots = [(centre, robot.radius, False) for centre in centres]
        # One whose pose is overdue may be anywhere that it could have driven to.
        for k, silence in enumerate(surroundings.silences):
            if silence > self._halted_after:
                strayed = safety.stopping_distance(robot.max_speed, self._halted_after)
                robots[k] = centres[k], robot.radius + strayed * (not surroundings.parked[k]), True
            elif overdue := safety.overdue(silence):
                robots[k] = centres[k], robot.radius + robot.max_speed * overdue, False

    def placed(self) -> Discs:
        """All but the floor's walls, where they are on the floor."""
        hits = self._scan.loose if self._scan else NOTHING
        if not self._robots:
            return hits
        centres, radii, _ = zip(*self._robots, strict=True)
        return hits.joined(Discs(np.array(centres), np.array(radii)))

    def near(self, pose: Pose, age: float) -> tuple[list[Thing], list[Thing]]:
        """For the safety layer: what may move, and what stands still."""
        far, close = self._safety.horizons(age)
        moving, standing = self._scan.near(pose, far, close) if self._scan else ([], [])
        if self._robots:
            place, turn = frame(pose)
            moving, standing = moving.copy(), standing.copy()
            for centre, radius, halted in self._robots:
                if abs(centre - place) - radius < far:
                    (standing if halted else moving).append(((centre - place) * turn, radius))
        return moving, standing

    def bodies(self, place: complex) -> list[complex]:
        """The likely centres of the other robots, as seen from `place`."""
        centres = [centre for centre, _, _ in self._robots]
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
        return centres + [place + hit + cmath.rect(depth, cmath.phase(hit)) for hit in nearest]
