"""Renders a run's replay as an animated GIF."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from PIL import Image

from swarm_tasks.analysis.history import TRAVELLING
from swarm_tasks.analysis.report.fleet_figures import RobotMarks, kind_legend
from swarm_tasks.analysis.report.replay import Replay
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.charts import draw_barrier, draw_floor
from swarm_tasks.drawing.colours import BARRIER, GREY, GROUND_WHITENESS, INK
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import safe_label, styled

_DPI = 72  # so that a point is one pixel
_LABEL_STYLE: dict[str, Any] = {
    "ha": "center",
    "va": "top",
    "fontsize": 12,
    "zorder": 4,
    "bbox": {"boxstyle": "round,pad=0.2", "facecolor": "white", "linewidth": 0},
}


@dataclass(frozen=True)
class _Tuning:
    #: The number of frames, whatever the run's duration. The file grows with this number.
    frames: int = 100
    #: How long a frame is shown, in ms. The first and the last stay long enough to be read.
    frame_ms: int = 80
    first_frame_ms: int = 700
    last_frame_ms: int = 2000
    #: The largest width and height of the floor in the image, in pixels. The file grows with them.
    max_width: int = 720
    max_height: int = 480
    #: The least width of the image and the height of the caption, in pixels, so the time fits.
    min_width: int = 200
    caption_height: int = 28
    #: The width and the height of each kind's entry in the legend below the floor, in pixels.
    legend_entry: tuple[int, int] = (150, 22)
    #: The least radius of a robot, in pixels, so that robots stay visible on a large floor.
    min_robot_radius: float = 2.4
    #: The same in a mixed fleet, whose shapes could otherwise not be told apart.
    min_mark_radius: float = 4.0
    #: A region with a smaller radius than this, in pixels, gets no label, because none would fit.
    min_labelled_radius: int = 35


_TUNING = _Tuning()


class _RobotDots:
    """The robots of a fleet without kinds on a floor, as discs. `scale` is in pixels per m."""

    def __init__(self, axes: Axes, layout: Layout, scale: float) -> None:
        self._colours = to_rgba_array([*layout.colours, GREY])
        diameter = 2 * max(layout.robot_radius * scale, _TUNING.min_robot_radius)
        self._dots = axes.scatter([], [], diameter**2, lw=1.3, zorder=3)

    def show(self, replay: Replay, frame: int) -> None:
        """Shows one frame, in which a travelling robot is hollow."""
        outlines = self._colours[replay.regions[frame]]
        travelling = (replay.states[frame] == TRAVELLING)[:, None]
        self._dots.set(
            offsets=replay.poses[frame, :, :2],
            edgecolor=outlines,
            facecolor=np.where(travelling, 1, outlines),
        )


@styled()
def _draw_frames(replay: Replay) -> list[Image.Image]:
    layout = replay.layout
    low, high = layout.low - 0.01 * layout.span, layout.high + 0.01 * layout.span
    width, height = high - low
    scale = min(_TUNING.max_width / width, _TUNING.max_height / height)  # pixels per m
    caption_height = _TUNING.caption_height
    image_width = max(width * scale, _TUNING.min_width)
    legend = kind_legend(layout.scenario)
    entry_width, entry_height = _TUNING.legend_entry
    legend_columns = int(image_width // entry_width)
    legend_height = entry_height * math.ceil(len(legend) / legend_columns)
    size = np.array([image_width, height * scale + caption_height + legend_height]).round()
    figure = Figure(figsize=tuple(size / _DPI), dpi=_DPI)
    figure.set_layout_engine("none")
    canvas = FigureCanvasAgg(figure)
    bottom = legend_height / size[1]
    axes = figure.add_axes((0, bottom, 1, 1 - caption_height / size[1] - bottom))
    if legend:
        placement: dict[str, Any] = {"loc": "lower center", "borderaxespad": 0, "handletextpad": 0}
        figure.legend(legend.values(), legend, ncol=legend_columns, fontsize=12, **placement)
    draw_floor(axes, layout)
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]))
    axes.set_axis_off()
    robots = (
        RobotMarks(axes, layout, _TUNING.min_mark_radius / scale)
        if legend
        else _RobotDots(axes, layout, scale)
    )
    caption = figure.text(0.015, 1 - 0.55 * caption_height / size[1], "", va="center", fontsize=14)
    labels = {
        region: axes.text(x, y + 0.93 * radius, "", **_LABEL_STYLE)
        for region, ((x, y), radius) in enumerate(zip(layout.centres, layout.radii, strict=True))
        if radius * scale >= _TUNING.min_labelled_radius
    }
    barrier_artists = [
        (start, end, artist)
        for start, end, barrier in replay.barriers
        for artist in draw_barrier(axes, barrier, _LABEL_STYLE["fontsize"])
    ]
    images = []
    for frame, time in enumerate(replay.times):
        robots.show(replay, frame)
        clock = f"{time:.0f} s" if replay.times[-1] > 20 else f"{time:.1f} s"
        caption.set_text(f"{clock}, stopped" if replay.stopped[frame] else clock)
        for region, label in labels.items():
            count = f"{replay.counts[frame, region]} / {replay.target[frame, region]}"
            label.set_text(f"{safe_label(layout.scenario.regions[region], 10)}: {count}")
        for start, end, artist in barrier_artists:
            artist.set_visible(start <= time < end)
        canvas.draw()
        images.append(Image.fromarray(np.array(canvas.buffer_rgba())[..., :3]))
    return images


def _palette(colours: Iterable[str]) -> Image.Image:
    """Returns a palette with each colour, its tint on the floor, and shades for anti-aliasing."""
    strengths = np.array([0, 1 - GROUND_WHITENESS, 0.3, 0.45, 0.6, 0.8, 1])[:, None, None]
    shades = 1 - strengths * (1 - to_rgba_array(sorted({*colours, GREY, INK}))[:, :3])
    palette = Image.new("P", (1, 1))
    palette.putpalette(
        np.unique(np.rint(255 * shades).reshape(-1, 3), axis=0).astype("u1").tobytes()
    )
    return palette


def save_gif(run: Run, path: Path) -> None:
    """Writes the replay of the whole run to `path`, as a GIF that loops."""
    replay = Replay(run, np.linspace(0, run.end, _TUNING.frames))
    images = _draw_frames(replay)
    # With one palette and no dithering, unchanged pixels take no space after the first frame.
    palette = _palette([*replay.layout.colours, *([BARRIER] if replay.barriers else [])])
    first, *rest = (image.quantize(palette=palette, dither=Image.Dither.NONE) for image in images)
    middle = [_TUNING.frame_ms] * (_TUNING.frames - 2)
    durations = [_TUNING.first_frame_ms, *middle, _TUNING.last_frame_ms]
    first.save(path, "GIF", save_all=True, append_images=rest, duration=durations, loop=0)
