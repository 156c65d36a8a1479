"""What a live view draws at one instant, from heartbeats and poses that come when they come."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.state import DUTY_CODES, State
from swarm_tasks.scenario import Scenario
from swarm_tasks.topics import Heartbeat, name_order

STATES: tuple[str, ...] = tuple(State)

_NOWHERE = Pose(math.nan, math.nan, math.nan)
_LONGEST_GLIDE = 1.0  # s
_SLACK = 1.2  # a glide outlasts the usual wait, so that a pose a little late causes no stutter


class Frame(NamedTuple):
    """The robots, in a steady order. A pose that is not known is NaN, and no region is −1."""

    layout: Layout  # the same object until the scenario changes
    names: list[str]
    poses: Array
    regions: IntArray
    states: list[int]
    duties: list[int]


@dataclass(frozen=True)
class _Glide:
    start: Pose
    end: Pose
    began: float
    lasts: float

    def at(self, now: float) -> Pose:
        if now >= self.began + self.lasts or math.isnan(self.start.x):
            return self.end
        share = (now - self.began) / self.lasts
        (x, y, yaw), end = self.start, self.end
        turn = math.remainder(end.yaw - yaw, math.tau)
        return Pose(x + share * (end.x - x), y + share * (end.y - y), yaw + share * turn)

    def towards(self, pose: Pose, now: float) -> _Glide:
        return _Glide(self.at(now), pose, now, min(_SLACK * (now - self.began), _LONGEST_GLIDE))


class Scene:
    """A large swarm sends two poses a second, so each robot glides to its latest one.

    A robot that has no pose is given a seat in its region.
    """

    def __init__(self) -> None:
        self._layout: Layout | None = None
        self._glides: dict[str, _Glide] = {}

    def frame(
        self,
        now: float,
        scenario: Scenario,
        robots: Sequence[Heartbeat],
        news: Mapping[str, tuple[float, Pose]],
    ) -> Frame:
        """`news` has the poses heard since the last frame, by robot, with their times."""
        if self._layout is None or self._layout.scenario is not scenario:
            self._layout = Layout(scenario)
        robots = sorted(robots, key=lambda robot: name_order(robot.name))
        regions = np.array([scenario.index.get(r.region, -1) for r in robots], dtype=np.int64)
        seats = self._layout.seats(regions).tolist()
        glides = {}
        for robot, seat in zip(robots, seats, strict=True):
            glide = self._glides.get(robot.name) or _Glide(_NOWHERE, _NOWHERE, -math.inf, 0.0)
            if robot.pose_topic is None or not scenario.polygons:
                if list(glide.end[:2]) != seat:
                    glide = glide.towards(Pose(seat[0], seat[1], math.nan), now)
            elif robot.name in news:
                heard, pose = news[robot.name]
                glide = glide.towards(Pose(*robot.origin).compose(pose), heard)
            glides[robot.name] = glide
        self._glides = glides
        return Frame(
            self._layout,
            [robot.name for robot in robots],
            np.array([glides[robot.name].at(now) for robot in robots]).reshape(-1, 3),
            regions,
            [STATES.index(robot.state) if robot.state in STATES else 0 for robot in robots],
            [DUTY_CODES.get(robot.duty, 0) for robot in robots],
        )
