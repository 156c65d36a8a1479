"""The replay as an animated GIF."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from swarm_tasks.analysis.history import TRAVELLING
from swarm_tasks.analysis.report.replay import Replay
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.charts import draw_floor
from swarm_tasks.drawing.colours import GREY, GROUND, INK
from swarm_tasks.drawing.style import plain, styled

_FRAMES = 100
_FRAME_MS, _FIRST_MS, _LAST_MS = 80, 700, 2000
_LONG_SIDE, _CAPTION, _DPI = 480, 28, 72  # at 72 dots an inch, a point is a pixel
_LABEL: dict[str, Any] = {
    "ha": "center",
    "va": "top",
    "fontsize": 12,
    "zorder": 4,
    "bbox": {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0},
}


@styled()
def _frames(replay: Replay) -> list[Image.Image]:
    layout = replay.layout
    low, high = layout.low - 0.01 * layout.span, layout.high + 0.01 * layout.span
    width, height = high - low
    scale = min(1.5 * _LONG_SIDE / width, _LONG_SIDE / height)
    size = np.array([max(width * scale, 200), height * scale + _CAPTION]).round()
    figure = Figure(figsize=tuple(size / _DPI), dpi=_DPI)
    figure.set_layout_engine("none")
    canvas = FigureCanvasAgg(figure)
    axes = figure.add_axes((0, 0, 1, 1 - _CAPTION / size[1]))
    draw_floor(axes, layout)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    colours = to_rgba_array([*layout.colours, GREY])
    dots = axes.scatter([], [], (2 * max(layout.robot_radius * scale, 2.4)) ** 2, lw=1.3, zorder=3)
    caption = figure.text(0.015, 1 - 0.55 * _CAPTION / size[1], "", va="center", fontsize=14)
    labels = {
        region: axes.text(x, y + 0.93 * room, "", **_LABEL)
        for region, ((x, y), room) in enumerate(zip(layout.centres, layout.radii, strict=True))
        if room * scale >= 35
    }
    images = []
    for frame, time in enumerate(replay.times):
        edges = colours[replay.regions[frame]]
        moving = (replay.states[frame] == TRAVELLING)[:, None]
        dots.set(
            offsets=replay.poses[frame, :, :2],
            edgecolor=edges,
            facecolor=np.where(moving, 1, edges),
        )
        caption.set_text(f"{time:.0f} s" if replay.times[-1] > 20 else f"{time:.1f} s")
        for region, label in labels.items():
            count = f"{replay.counts[frame, region]} / {replay.target[frame, region]}"
            label.set_text(f"{plain(layout.scenario.regions[region], 10)}: {count}")
        canvas.draw()
        images.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return images


def _palette(colours: Iterable[str]) -> Image.Image:
    """Each colour, its floor's tint, and the shades between them that smooth the edges."""
    strengths = np.array([0, 1 - GROUND, 0.3, 0.45, 0.6, 0.8, 1])[:, None, None]
    shades = 1 - strengths * (1 - to_rgba_array(sorted({*colours, GREY, INK}))[:, :3])
    palette = Image.new("P", (1, 1))
    palette.putpalette(
        np.unique(np.rint(255 * shades).reshape(-1, 3), axis=0).astype("u1").tobytes()
    )
    return palette


def save_gif(run: Run, path: Path) -> None:
    replay = Replay(run, np.linspace(0, run.end, _FRAMES))
    images = _frames(replay)
    # With one palette and no dithering, what stands still costs nothing after the first frame.
    palette = _palette(replay.layout.colours)
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    durations = [_FIRST_MS, *[_FRAME_MS] * (_FRAMES - 2), _LAST_MS]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
