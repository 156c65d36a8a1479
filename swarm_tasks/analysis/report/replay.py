"""Samples a run at evenly spaced times, for the report's player and for the GIF."""

import base64
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from swarm_tasks.analysis.history import ABSENT
from swarm_tasks.analysis.run import Run
from swarm_tasks.analysis.track import latest_index
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.drawing.barriers import Barrier, blockage_barrier, closure_barrier
from swarm_tasks.drawing.layout import Layout

# assets/player.js decodes the data with the same three constants.
_NO_POSITION = 0xFFFF  # a coordinate is a 16-bit integer
_YAW_STEPS = 255  # in a full turn
_STATE_COUNT = 4  # one byte holds state + _STATE_COUNT × duty
_BYTES_PER_ROBOT_OR_REGION = 8  # in one frame


@dataclass(frozen=True)
class _Tuning:
    #: The time between two frames, in s. The player interpolates, so more frames add little.
    frame_period: float = 0.25
    #: The most frames, and the most bytes of all frames, to which base64 adds a third. They bound
    #: the size of report.html: a long or large run gets fewer frames per second.
    max_frames: int = 3000
    max_bytes: int = 3_500_000


_TUNING = _Tuning()


def timed_barriers(run: Run, layout: Layout) -> list[tuple[float, float, Barrier]]:
    """Returns the start, the end and the shape of each closed area and each blockage of a run."""
    access = run.access
    return [
        *((start, end, closure_barrier(layout, record)) for start, end, record in access.closures),
        *((start, end, blockage_barrier(record)) for start, end, record in access.blockages),
    ]


class Replay:
    """The state of a run at each of `times`, ready for drawing.

    `regions`, `states` and `duties` have the shape (times, robots), `poses` has (times, robots, 3),
    and `counts` and `target` have (times, regions). A robot without poses is drawn at a fixed spot
    in its chosen region. The pose of an absent robot is NaN.
    """

    def __init__(self, run: Run, times: Array) -> None:
        self.layout = Layout(run.scenario)
        self.times = times
        self.barriers = timed_barriers(run, self.layout)
        self.regions = run.decisions(times)
        self.states = np.column_stack([robot.state_at(times) for robot in run.robots])
        self.duties = np.column_stack([robot.duty_at(times) for robot in run.robots])
        self.poses = run.poses(times)
        if not run.has_positions:
            self.poses[:] = np.nan
        #: For each robot, whether it is drawn at a fixed spot.
        self.without_poses = np.isnan(self.poses[0, :, 0])
        spots = self.layout.placeholder_positions(self.regions[:, self.without_poses])
        self.poses[:, self.without_poses, :2] = spots
        self.poses[self.states == ABSENT] = np.nan
        rows = latest_index(run.times, times)
        self.counts = run.counts_by_position[rows]
        self.target = run.target[rows]


def _to_base64(values: Array | IntArray, dtype: str) -> str:
    return base64.b64encode(np.rint(values).astype(dtype).tobytes()).decode()


def player_data(run: Run) -> dict[str, Any]:
    """Returns the JSON data that assets/player.js plays, with its arrays in base64.

    A coordinate in m is `corner` + `unit` × the stored integer.
    """
    frame_bytes = _BYTES_PER_ROBOT_OR_REGION * (len(run.robots) + len(run.scenario.regions))
    max_frames = min(_TUNING.max_frames, _TUNING.max_bytes / frame_bytes)
    frames = int(max(2, min(run.end / _TUNING.frame_period + 1, max_frames)))
    replay = Replay(run, np.linspace(0, run.end, frames))
    extent = 3 * replay.layout.span  # a robot may leave the floor on either side
    corner = replay.layout.low - extent / 3
    positions = ((replay.poses[..., :2] - corner) / extent).clip(0, 1) * (_NO_POSITION - 1)
    yaws = np.nan_to_num(replay.poses[..., 2]) / (2 * np.pi) % 1 * _YAW_STEPS
    return {
        "layout": replay.layout.to_dict(),
        "robots": [robot.name for robot in run.robots],
        "without_poses": np.flatnonzero(replay.without_poses).tolist(),
        "barriers": [
            barrier._asdict() | {"start": start, "end": end if end < math.inf else None}
            for start, end, barrier in replay.barriers
        ],
        "duration": run.end,
        "frames": frames,
        "corner": corner.tolist(),
        "unit": extent / (_NO_POSITION - 1),
        "positions": _to_base64(np.nan_to_num(positions, nan=_NO_POSITION), "<u2"),
        "yaws": _to_base64(yaws, "u1"),
        "regions": _to_base64(replay.regions, "<i2"),
        "states": _to_base64(replay.states + _STATE_COUNT * replay.duties, "u1"),
        "counts": _to_base64(replay.counts, "<u4"),
        "target": _to_base64(replay.target, "<u4"),
    }
