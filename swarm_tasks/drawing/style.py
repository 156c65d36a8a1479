"""The matplotlib style, and saving figures."""

import io
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
from cycler import cycler
from matplotlib.figure import Figure

from swarm_tasks.drawing.colours import GREY, GRID, INK, SERIES
from swarm_tasks.errors import InputError
from swarm_tasks.files import make_output_folder

KINDS = ("png", "svg", "pdf")

_RC: dict[Any, Any] = {
    "figure.figsize": (7.0, 3.8),
    "figure.constrained_layout.use": True,
    "font.size": 9.5,
    "text.color": INK,
    "axes.edgecolor": GREY,
    "axes.labelcolor": INK,
    "axes.titlelocation": "left",
    "axes.titlesize": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "axes.prop_cycle": cycler(color=SERIES),
    "axes.axisbelow": True,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays text: searchable, editable, in any script
    "svg.hashsalt": "swarm_tasks",  # the same figure gives the same file
}


def plain(name: str, limit: int = 24) -> str:
    """A user's name as a matplotlib label: short, on one line, and never read as mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return (text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    """The matplotlib style. Make a `Figure` inside it, or decorate a function that does."""
    with matplotlib.rc_context(_RC), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")  # a name in another script
        yield


def render(figure: Figure, kind: str = "svg") -> bytes:
    """The figure as the content of an `svg`, `pdf` or `png` file, with no date in it."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
    if kind not in undated:
        raise InputError(f"a figure is saved as svg, pdf or png, not as {kind!r}")
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=kind, metadata=undated[kind])
    return content.getvalue()


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write the figure in the format that the path's suffix names."""
    Path(path).write_bytes(render(figure, Path(path).suffix[1:].lower()))


def save_figures(folder: str | Path, figures: Mapping[str, Figure], kind: str) -> list[Path]:
    """Write each figure as NAME.`kind`, overwriting nothing."""
    contents = {f"{name}.{kind}": render(figure, kind) for name, figure in figures.items()}
    folder = make_output_folder(folder, contents)
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in contents]
