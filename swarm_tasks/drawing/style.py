"""The shared matplotlib style, and functions that save figures in that style."""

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

FIGURE_FORMATS = ("png", "svg", "pdf")

_RC_PARAMS: dict[Any, Any] = {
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
    "svg.fonttype": "none",  # keeps text searchable and editable, in any writing system
    "svg.hashsalt": "swarm_tasks",  # the same figure gives the same file
}


def safe_label(name: str, limit: int = 24) -> str:
    """Returns a user-supplied name as a one-line label that matplotlib will not parse as maths.

    A name of more than `limit` characters is cut short with an ellipsis.
    """
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return (text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    """Applies the shared style to new figures, as a context manager or as a decorator."""
    with matplotlib.rc_context(_RC_PARAMS), warnings.catch_warnings():
        # A region's name may use characters that the font lacks.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def render(figure: Figure, kind: str = "svg") -> bytes:
    """Returns the figure as an `svg`, `pdf` or `png` file, undated so that it is reproducible."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}, "png": {}}
    if kind not in undated:
        raise InputError(f"a figure is saved as svg, pdf or png, not as {kind!r}")
    content = io.BytesIO()
    with styled():
        figure.savefig(content, format=kind, metadata=undated[kind])
    return content.getvalue()


def save_figure(figure: Figure, path: str | Path) -> None:
    """Writes the figure in the format that the path's suffix names."""
    Path(path).write_bytes(render(figure, Path(path).suffix[1:].lower()))


def save_figures(folder: str | Path, figures: Mapping[str, Figure], kind: str) -> list[Path]:
    """Writes each figure as NAME.`kind` and returns the paths. An existing file is an error."""
    contents = {f"{name}.{kind}": render(figure, kind) for name, figure in figures.items()}
    folder = make_output_folder(folder, contents)
    for name, content in contents.items():
        (folder / name).write_bytes(content)
    return [folder / name for name in contents]
