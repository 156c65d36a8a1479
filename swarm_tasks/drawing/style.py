"""One look for every picture: colour-blind-safe region colours, and the matplotlib style.

The colours need no matplotlib, so nodes may use them.
"""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_tasks.errors import InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

    from swarm_tasks.scenario.model import Scenario

#: From Okabe and Ito's set, without the yellow that vanishes on white.
SERIES = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#D55E00")
#: Paul Tol's "muted" set: the most colours that stay apart for every common colour deficiency.
MUTED = (
    *("#332288", "#88CCEE", "#44AA99", "#117733", "#999933"),
    *("#DDCC77", "#CC6677", "#882255", "#AA4499"),
)
#: Up to this many regions each have a colour of their own, and fit on one pair of axes.
DISTINCT = len(MUTED)

INK = "#1F2933"
GREY = "#7B8794"
GRID = "#E4E7EB"
#: Colour maps: for an amount, and for a shortfall (orange) or surplus (purple).
SEQUENTIAL = "cividis"
DIVERGING = "PuOr"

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
    "axes.axisbelow": True,
    "grid.color": GRID,
    "grid.linewidth": 0.6,
    "xtick.color": GREY,
    "ytick.color": GREY,
    "xtick.labelcolor": INK,
    "ytick.labelcolor": INK,
    "lines.linewidth": 1.5,
    "legend.frameon": False,
    "image.cmap": SEQUENTIAL,
    "savefig.dpi": 150,
    "pdf.fonttype": 42,  # publishers refuse Type 3 fonts
    "svg.fonttype": "none",  # text stays text: searchable, editable, in any script
    "svg.hashsalt": "swarm_tasks",  # the same figure gives the same file
}


def region_colours(scenario: Scenario) -> tuple[str, ...]:
    """A `#RRGGBB` for each region.

    No eye tells a hundred colours apart. Beyond `DISTINCT` regions the colours repeat as on a map,
    differing between adjacent regions, and a picture must name its regions by label or position.
    """
    count = len(scenario.regions)
    if count <= DISTINCT:
        return (SERIES if count <= len(SERIES) else MUTED)[:count]
    neighbours: list[set[int]] = [set() for _ in range(count)]
    for a, b in zip(scenario.sources.tolist(), scenario.destinations.tolist(), strict=True):
        neighbours[max(a, b)].add(min(a, b))
    chosen: list[int] = []
    for region, earlier in enumerate(neighbours):
        taken = [chosen[other] for other in earlier]
        # Steps of four put colours that are far apart in the set next to each other.
        chosen.append(
            min(((4 * (region + k)) % DISTINCT for k in range(DISTINCT)), key=taken.count)
        )
    return tuple(MUTED[k] for k in chosen)


def plain(name: str, limit: int = 24) -> str:
    """A user's name as a matplotlib label: short, on one line, and never read as mathematics."""
    text = "".join(letter if letter.isprintable() else " " for letter in name)
    return (text if len(text) <= limit else text[: limit - 1] + "…").replace("$", r"\$")


@contextmanager
def styled() -> Iterator[None]:
    """The matplotlib style. Make a `matplotlib.figure.Figure` inside it; pyplot is not needed."""
    import matplotlib
    from cycler import cycler

    settings = {**_RC, "axes.prop_cycle": cycler(color=SERIES)}
    with matplotlib.rc_context(settings), warnings.catch_warnings():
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
