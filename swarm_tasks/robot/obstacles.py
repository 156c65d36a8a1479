"""Sorting what a robot senses into what may move and what stands still."""

import cmath
import math
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.robot.body import Pose, Surroundings
from swarm_tasks.robot.counts import stale_after
from swarm_tasks.robot.floor import floor_of
from swarm_tasks.robot.plane import NOTHING, Discs, Places, as_places
from swarm_tasks.robot.safety import WAITING, Safety
from swarm_tasks.scenario.model import Scenario

_MATCHED = 24  # hits that are tried against the walls
_SHIFTS = np.array([0, -1, 1, -2, 2, -3, 3, -4, 4]) / 4  # the least first, to win a tie


class Obstacles(NamedTuple):
    #: All but the floor's walls, where they are on the floor: for planning.
    placed: Discs
    #: For the safety layer, which takes a scan as seen from the present pose.
    moving: Discs
    standing: Discs


class _Scan(NamedTuple):
    points: Array  # as they were given
    placed: Discs
    loose: Discs  # these two are relative to the robot
    on_walls: Places


class Sorter:
    """`overhang` is how far in metres another robot reaches beyond what a scan sees of it."""

    def __init__(self, scenario: Scenario, safety: Safety, overhang: float) -> None:
        if not 0 <= overhang < math.inf:
            raise InputError(f"overhang must be 0 m or more, not {overhang}")
        self._robot, self._safety, self._overhang = scenario.robot, safety, overhang
        self._floor = floor_of(scenario)
        #: A robot that hears nothing halts by then, for want of counts.
        self._halted_after = stale_after(scenario.control.latency)
        self._scan: _Scan | None = None

    def sort(self, now: float, pose: Pose, surroundings: Surroundings) -> Obstacles:
        moving, standing = self._robots(surroundings)
        placed = moving.joined(standing)
        if not len(surroundings.points):
            return Obstacles(placed, moving, standing)
        if not self._scan or self._scan.points is not surroundings.points:
            self._scan = self._sorted_scan(now, surroundings)
        _, hits, loose, on_walls = self._scan
        if surroundings.scanned_from:
            place, heading = complex(pose.x, pose.y), cmath.rect(1, pose.yaw)
            loose = Discs(place + heading * loose.centres, loose.radii)
            on_walls = place + heading * on_walls
        return Obstacles(placed.joined(hits), moving.joined(loose), standing.with_points(on_walls))

    def bodies(self, place: complex, surroundings: Surroundings) -> list[complex]:
        """The likely centres of the other robots. Call `sort` first."""
        centres: list[complex] = as_places(surroundings.robots).tolist()
        if not self._scan or not len(surroundings.points):
            return centres
        # A run of hits is one thing, and a robot's centre lies behind the nearest.
        radius, nearest, last = self._robot.radius, [], math.inf + 0j
        for hit in self._scan.placed.centres.tolist():
            if abs(hit - last) > radius:
                nearest.append(hit - place)
            elif abs(hit - place) < abs(nearest[-1]):
                nearest[-1] = hit - place
            last = hit
        if len(nearest) > 1 and abs(last - self._scan.placed.centres[0]) <= radius:
            nearest[0] = min(nearest[0], nearest.pop(), key=abs)  # where the scan's ends meet
        depth = max(radius - self._overhang, 0.0)
        return centres + [place + hit + cmath.rect(depth, cmath.phase(hit)) for hit in nearest]

    def _robots(self, surroundings: Surroundings) -> tuple[Discs, Discs]:
        """One whose pose is overdue may be anywhere that it could have driven to."""
        if not len(surroundings.robots):
            return NOTHING, NOTHING
        robot, safety = self._robot, self._safety
        robots = Discs(
            as_places(surroundings.robots), np.full(len(surroundings.robots), robot.radius)
        )
        if not safety.overdue(longest := max(surroundings.silences, default=0.0)):
            return robots, NOTHING
        robots.radii[:] += [robot.max_speed * safety.overdue(age) for age in surroundings.silences]
        if longest <= self._halted_after:
            return robots, NOTHING
        halted = np.array(surroundings.silences) > self._halted_after
        strayed = safety.stopping_distance(robot.max_speed, self._halted_after)
        robots.radii[halted] = robot.radius + strayed * ~np.array(surroundings.parked)[halted]
        return robots.only(~halted), robots.only(halted)

    def _sorted_scan(self, now: float, surroundings: Surroundings) -> _Scan:
        hits, origin = as_places(surroundings.points), surroundings.scanned_from
        local, near = hits, np.ones(len(hits), dtype=bool)
        if origin:
            place, heading = complex(origin.x, origin.y), cmath.rect(1, origin.yaw)
            local = (hits - place) * heading.conjugate()
            hits = self._matched(now, place, heading, local)
            near = abs(local) < self._safety.reach + self._floor.spacing.reach
        loose = self._floor.whole.off_walls(hits)
        radii = np.full(np.count_nonzero(loose), self._overhang)
        placed, relative = Discs(hits[loose], radii), Discs(local[loose], radii)
        return _Scan(surroundings.points, placed, relative, local[near & ~loose])

    def _matched(self, now: float, place: complex, heading: complex, local: Places) -> Places:
        """The hits on the floor. Scan and pose differ in age, so try the poses before and after."""
        delay = self._safety.delay
        way, _, turned = self._safety.reckoning.since(now, delay)
        if (abs(way) + 3 * abs(turned)) * WAITING > 0.7 * self._robot.radius:
            some = local[:: max(len(local) // _MATCHED, 1)]
            shifts = WAITING * _SHIFTS
            places, headings = (
                place + heading * way * shifts,
                heading * np.exp(1j * turned * shifts),
            )
            scores = self._floor.whole.on_walls(places[:, None] + headings[:, None] * some).sum(1)
            # Where the outline is no wall, the only hits to match would be robots.
            if scores[best := scores.argmax()] > len(some) / 3:
                place, heading = places[best], headings[best]
        return place + heading * local
