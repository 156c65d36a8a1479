"""Turns irregularly arriving heartbeats and poses into smooth frames for the live views."""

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

#: The agents' states. A frame gives a robot's state as an index into this tuple.
STATES: tuple[str, ...] = tuple(State)

_UNKNOWN_POSE = Pose(math.nan, math.nan, math.nan)


@dataclass(frozen=True)
class _Tuning:
    """How long a robot takes to move to its latest pose on the screen."""

    #: The duration as a multiple of the interval between the last two poses. It exceeds 1, so that
    #: a slightly late pose causes no stutter.
    duration_factor: float = 1.2
    #: The longest duration in s, so that the picture does not lag after a long gap between poses.
    max_duration: float = 1.0


_TUNING = _Tuning()


class Frame(NamedTuple):
    """The state of all robots at one instant. The robots are sorted by name."""

    #: This remains the same object until the scenario changes.
    layout: Layout
    names: list[str]
    #: A row of x, y and yaw for each robot, with NaN for unknown values.
    poses: Array
    #: The index of each robot's region, or −1 for none.
    regions: IntArray
    #: Each robot's index into `STATES`.
    states: list[int]
    #: Each robot's value in `DUTY_CODES`.
    duties: list[int]
    #: The index of each robot's kind in the scenario's `kinds`, or −1 for none.
    kinds: list[int]


@dataclass(frozen=True)
class _Interpolation:
    """A linear motion between two poses. Times are in s."""

    start: Pose
    end: Pose
    start_time: float
    duration: float

    def pose_at(self, now: float) -> Pose:
        if now >= self.start_time + self.duration or math.isnan(self.start.x):
            return self.end
        fraction = (now - self.start_time) / self.duration
        start, end = self.start, self.end
        turn = math.remainder(end.yaw - start.yaw, math.tau)
        return Pose(
            start.x + fraction * (end.x - start.x),
            start.y + fraction * (end.y - start.y),
            start.yaw + fraction * turn,
        )

    def towards(self, pose: Pose, now: float) -> _Interpolation:
        """Returns the motion that continues from the pose at `now` to a new `pose`."""
        duration = min(_TUNING.duration_factor * (now - self.start_time), _TUNING.max_duration)
        return _Interpolation(self.pose_at(now), pose, now, duration)


_NO_POSE_YET = _Interpolation(_UNKNOWN_POSE, _UNKNOWN_POSE, -math.inf, 0.0)


class Scene:
    """A source of frames in which each robot moves smoothly to its latest pose.

    Poses are interpolated because the robots of a large swarm publish only two a second. A robot
    that has no pose source is drawn at a fixed position in its region.
    """

    def __init__(self) -> None:
        self._layout: Layout | None = None
        self._motions: dict[str, _Interpolation] = {}

    def next_frame(
        self,
        now: float,
        scenario: Scenario,
        robots: Sequence[Heartbeat],
        new_poses: Mapping[str, tuple[float, Pose]],
    ) -> Frame:
        """Advances the scene to the time `now` in s, and returns the frame to draw.

        `new_poses` holds the poses received since the last frame as (time, pose), by robot name.
        """
        if self._layout is None or self._layout.scenario is not scenario:
            self._layout = Layout(scenario)
        robots = sorted(robots, key=lambda robot: name_order(robot.name))
        regions = np.array([scenario.index.get(r.region, -1) for r in robots], dtype=np.int64)
        placeholders = self._layout.placeholder_positions(regions).tolist()
        motions = {}
        for robot, (x, y) in zip(robots, placeholders, strict=True):
            motion = self._motions.get(robot.name, _NO_POSE_YET)
            if robot.pose_topic is None or not scenario.polygons:
                if (motion.end.x, motion.end.y) != (x, y):
                    motion = motion.towards(Pose(x, y, math.nan), now)
            elif robot.name in new_poses:
                receive_time, pose = new_poses[robot.name]
                motion = motion.towards(Pose(*robot.origin).compose(pose), receive_time)
            motions[robot.name] = motion
        self._motions = motions
        return Frame(
            self._layout,
            [robot.name for robot in robots],
            np.array([motions[robot.name].pose_at(now) for robot in robots]).reshape(-1, 3),
            regions,
            [STATES.index(robot.state) if robot.state in STATES else 0 for robot in robots],
            [DUTY_CODES.get(robot.duty, 0) for robot in robots],
            [scenario.kind_index.get(robot.kind, -1) for robot in robots],
        )
