"""The robots at evenly spaced times, for the report's player and the GIF."""

import base64
from typing import Any

import numpy as np

from swarm_tasks.analysis.history import ABSENT
from swarm_tasks.analysis.run import Run
from swarm_tasks.analysis.track import latest
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.drawing.layout import Layout

_STEP = 0.25  # s between the player's frames, which it interpolates
_MAX_FRAMES = 3000
_MAX_BYTES = 3_500_000  # of frames in a report; base64 adds a third
_NONE = 0xFFFF
_STATES = 4  # a robot's state and its duty share a byte


class Replay:
    """`poses`, `regions` and `states` are (times, robots); `counts` and `target` (times, regions).

    A robot with no pose sits in the region that it decided on. One that is gone has NaN.
    """

    def __init__(self, run: Run, times: Array) -> None:
        self.layout, self.times = Layout(run.scenario), times
        self.regions = run.decisions(times)
        self.states = np.column_stack([robot.state_at(times) for robot in run.robots])
        self.duties = np.column_stack([robot.duty_at(times) for robot in run.robots])
        self.poses = run.poses(times)
        if not run.located:
            self.poses[:] = np.nan
        self.seated = np.isnan(self.poses[0, :, 0])
        self.poses[:, self.seated, :2] = self.layout.seats(self.regions[:, self.seated])
        self.poses[self.states == ABSENT] = np.nan
        rows = latest(run.times, times)
        self.counts, self.target = run.placed[rows], run.target[rows]


def _packed(values: Array | IntArray, kind: str) -> str:
    return base64.b64encode(np.rint(values).astype(kind).tobytes()).decode()


def player_data(run: Run) -> dict[str, Any]:
    """What assets/player.js plays. A long run gets fewer frames a second, so the size is capped."""
    frame_bytes = 8 * (len(run.robots) + len(run.scenario.regions))
    frames = int(max(2, min(run.end / _STEP + 1, _MAX_FRAMES, _MAX_BYTES / frame_bytes)))
    replay = Replay(run, np.linspace(0, run.end, frames))
    extent = 3 * replay.layout.span  # a robot may stray off the floor
    corner = replay.layout.low - extent / 3
    places = ((replay.poses[..., :2] - corner) / extent).clip(0, 1) * (_NONE - 1)
    turns = np.nan_to_num(replay.poses[..., 2]) / (2 * np.pi) % 1 * 255
    return {
        "layout": replay.layout.to_dict(),
        "robots": [robot.name for robot in run.robots],
        "seated": np.flatnonzero(replay.seated).tolist(),
        "duration": run.end,
        "frames": frames,
        "corner": corner.tolist(),
        "unit": extent / (_NONE - 1),
        "places": _packed(np.nan_to_num(places, nan=_NONE), "<u2"),
        "turns": _packed(turns, "u1"),
        "regions": _packed(replay.regions, "<i2"),
        "states": _packed(replay.states + _STATES * replay.duties, "u1"),
        "counts": _packed(replay.counts, "<u4"),
        "target": _packed(replay.target, "<u4"),
    }
