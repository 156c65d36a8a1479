"""Samples a run at the times of the frames, for the report's player and for the GIF."""

import base64
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_tasks.analysis.history import ABSENT, HALTED, History
from swarm_tasks.analysis.run import Run
from swarm_tasks.analysis.stops import is_stopped
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.drawing.barriers import Barrier, blockage_barrier, closure_barrier
from swarm_tasks.drawing.layout import Layout

# assets/player.js decodes the data with the same three constants.
_NO_POSITION = 0xFFFF  # a coordinate is a 16-bit integer
_YAW_STEPS = 255  # in a full turn
_STATE_COUNT = 4  # one byte holds state + _STATE_COUNT × duty
_BYTES_PER_ROBOT_OR_REGION = 8  # in one frame
_BYTES_PER_FRAME = 5  # for its time, and for whether the swarm is stopped
_ROUNDING_ERROR = 1e-9  # s; an event's time may exceed a whole ms by this much


@dataclass(frozen=True)
class _Tuning:
    #: The time between two frames, in s. The player interpolates, so more frames add little.
    frame_period: float = 0.25
    #: The most frames, and the most bytes of all frames, to which base64 adds a third. They bound
    #: the size of report.html: a long or large run gets fewer frames per second.
    max_frames: int = 3000
    max_bytes: int = 3_500_000
    #: The most frames for events, as a share of all. The others keep the motion smooth.
    max_event_share: float = 0.5
    #: A robot that reports a stop or a start within this time, in s, is shown to obey at once, so
    #: that the frame of the order shows its effect. A slower robot is shown to be late.
    reaction_time: float = 0.5


_TUNING = _Tuning()


def timed_barriers(run: Run, layout: Layout) -> list[tuple[float, float, Barrier]]:
    """Returns the start, the end and the shape of each closed area and each blockage of a run."""
    access = run.access
    return [
        *((start, end, closure_barrier(layout, record)) for start, end, record in access.closures),
        *((start, end, blockage_barrier(record)) for start, end, record in access.blockages),
    ]


def _after_reactions(run: Run, robot: History, times: Array) -> Array:
    """Returns `times`, with any between a stop or a start and the robot's reaction moved to it."""
    is_halted = robot.states == HALTED
    changes = np.flatnonzero(np.diff(is_halted)) + 1
    times = np.array(times, dtype=float)
    for order_time, enabled in run.enabled:
        reactions = robot.times[changes[is_halted[changes] != enabled]]
        reaction = reactions[reactions >= order_time].min(initial=math.inf)
        if reaction <= order_time + _TUNING.reaction_time:
            times[(order_time <= times) & (times < reaction)] = reaction
    return times


class Replay:
    """The state of a run at each of `times`, ready for drawing.

    `regions`, `kinds`, `states` and `duties` have the shape (times, robots), `poses` has (times,
    robots, 3), `counts` and `target` have (times, regions), and `stopped` has (times,). In a mixed
    fleet, `counts` has only the robots that fill a place. A robot without poses is drawn at a fixed
    spot in its chosen region. The pose of an absent robot is NaN.
    """

    def __init__(self, run: Run, times: Array) -> None:
        self.layout = Layout(run.scenario)
        self.times = times
        self.barriers = timed_barriers(run, self.layout)
        self.stopped = is_stopped(run.stops, times)
        self.regions = run.decisions(times)
        self.kinds = np.column_stack([robot.kind_at(times) for robot in run.robots])
        self.states = np.column_stack(
            [robot.state_at(_after_reactions(run, robot, times)) for robot in run.robots]
        )
        self.duties = np.column_stack([robot.duty_at(times) for robot in run.robots])
        self.poses = run.poses(times)
        if not run.has_positions:
            self.poses[:] = np.nan
        #: For each robot, whether it is drawn at a fixed spot.
        self.without_poses = np.isnan(self.poses[0, :, 0])
        spots = self.layout.placeholder_positions(self.regions[:, self.without_poses])
        self.poses[:, self.without_poses, :2] = spots
        self.poses[self.states == ABSENT] = np.nan
        by_decision, by_position = run.kind_counts_at(times)
        self.target, _, filled = run.filling_at(times, by_decision, by_position)
        self.counts = filled if run.scenario.kinds else by_position.sum(axis=2)


def _to_base64(values: Array | IntArray, dtype: str) -> str:
    return base64.b64encode(np.rint(values).astype(dtype).tobytes()).decode()


def frame_time(time: float) -> float:
    """Returns the time of the frame that shows a moment, which is rounded up to a whole ms."""
    return math.ceil((time - _ROUNDING_ERROR) * 1000) / 1000


def _max_frames(run: Run) -> float:
    frame_bytes = _BYTES_PER_ROBOT_OR_REGION * (len(run.robots) + len(run.scenario.regions))
    frame_bytes += len(run.robots) if run.scenario.kinds else 0
    return min(_TUNING.max_frames, _TUNING.max_bytes / (frame_bytes + _BYTES_PER_FRAME))


def max_moments(run: Run) -> int:
    """Returns how many `moments` the replay of a run has room for."""
    return int(_TUNING.max_event_share * _max_frames(run))


def player_data(run: Run, moments: Sequence[float] = ()) -> dict[str, Any]:
    """Returns the JSON data that assets/player.js plays, with its arrays in base64.

    The frames are evenly spaced, and each of `moments`, in s, has a frame of its own as well. A
    coordinate in m is `corner` + `unit` × the stored integer.
    """
    spaced = int(max(2, min(run.end / _TUNING.frame_period + 1, _max_frames(run) - len(moments))))
    wanted = np.clip([*np.linspace(0, run.end, spaced), *moments], 0, run.end)
    times = np.unique([frame_time(time) for time in wanted])
    replay = Replay(run, times + 2 * _ROUNDING_ERROR)
    extent = 3 * replay.layout.span  # a robot may leave the floor on either side
    corner = replay.layout.low - extent / 3
    positions = ((replay.poses[..., :2] - corner) / extent).clip(0, 1) * (_NO_POSITION - 1)
    yaws = np.nan_to_num(replay.poses[..., 2]) / (2 * np.pi) % 1 * _YAW_STEPS
    return {
        "layout": replay.layout.to_dict(),
        "robots": [robot.name for robot in run.robots],
        "without_poses": np.flatnonzero(replay.without_poses).tolist(),
        "barriers": [
            barrier._asdict()
            | {"start": frame_time(start), "end": frame_time(end) if end < math.inf else None}
            for start, end, barrier in replay.barriers
        ],
        "duration": times[-1],
        "frames": len(times),
        "milliseconds": _to_base64(1000 * times, "<u4"),
        "stopped": _to_base64(replay.stopped, "u1"),
        "corner": corner.tolist(),
        "unit": extent / (_NO_POSITION - 1),
        "positions": _to_base64(np.nan_to_num(positions, nan=_NO_POSITION), "<u2"),
        "yaws": _to_base64(yaws, "u1"),
        "regions": _to_base64(replay.regions, "<i2"),
        "kinds": _to_base64(replay.kinds, "i1") if run.scenario.kinds else "",
        "states": _to_base64(replay.states + _STATE_COUNT * replay.duties, "u1"),
        "counts": _to_base64(replay.counts, "<u4"),
        "target": _to_base64(replay.target, "<u4"),
    }
