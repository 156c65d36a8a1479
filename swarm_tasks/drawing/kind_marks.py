"""The shapes that tell the kinds of a mixed fleet apart, on pages, in figures and in RViz.

Colour already shows a robot's region, so its kind is shown by its outline. A mark does not turn
with the robot, since several marks differ only in their orientation.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from swarm_tasks.arrays import Array, Points, as_xy

if TYPE_CHECKING:
    from matplotlib.path import Path


class KindMark(NamedTuple):
    """The shape with which the robots of one kind are drawn."""

    #: What a reader would call the shape, such as `triangle`.
    name: str
    #: The corners, anticlockwise and with y up, shape (corners, 2). They lie within the unit
    #: circle, which stands for the robot's body. The whole outline is visible from the origin.
    outline: Array

    def marker(self) -> Path:
        """Returns the shape as a matplotlib marker. The marker's size is the body's diameter."""
        from matplotlib.path import Path

        closed = Path(np.vstack([self.outline, self.outline[:1]]), closed=True)
        # Matplotlib scales a marker by its largest coordinate. A point on the unit circle, which
        # draws nothing, gives all marks the same scale.
        return Path.make_compound_path(closed, Path([(1.0, 0.0)], [Path.MOVETO]))


def _star(tips: int, inner_radius: float | None = None) -> Points:
    """Returns a regular polygon with a tip at the top, or a star if it has an `inner_radius`."""
    radii = np.tile([1.0] if inner_radius is None else [1.0, inner_radius], tips)
    return 1j * radii * np.exp(2j * np.pi * np.arange(len(radii)) / len(radii))


def _with_turns(part: list[complex], copies: int) -> Points:
    """Returns an outline that repeats `part` at equal angles around the origin."""
    return np.outer(np.exp(2j * np.pi * np.arange(copies) / copies), part).ravel()


_TRIANGLE = _star(3)
_HOURGLASS = _with_turns([0.2, 0.7 + 0.7j, -0.7 + 0.7j], 2)
_BAR = _with_turns([0.9 - 0.42j, 0.9 + 0.42j], 2)
_DOME = 0.92 * np.cos(np.linspace(0, np.pi, 13)) + 1j * (np.sin(np.linspace(0, np.pi, 13)) - 0.38)

#: The mark of each kind, in the order of the scenario's kinds. The clearest shapes come first.
KIND_MARKS = tuple(
    KindMark(name, as_xy(corners))
    for name, corners in {
        "disc": _star(32),
        "triangle": _TRIANGLE,
        "square": _with_turns([0.7 + 0.7j], 4),
        "star": _star(5, 0.48),
        "diamond": _with_turns([0.72, 1j], 2),
        "plus": _with_turns([0.94 - 0.32j, 0.94 + 0.32j, 0.32 + 0.32j], 4),
        "hourglass": _HOURGLASS,
        "dome": _DOME,
        "downward triangle": -_TRIANGLE,
        "bow tie": 1j * _HOURGLASS,
        "wide bar": _BAR,
        "tall bar": 1j * _BAR,
        "bowl": -_DOME,
        "letter Y": -1j * _with_turns([0.95 - 0.3j, 0.95 + 0.3j, 0.173 + 0.3j], 3),
        "leftward triangle": 1j * _TRIANGLE,
        "rightward triangle": -1j * _TRIANGLE,
    }.items()
)


def kind_mark(kind: int) -> KindMark:
    """Returns the mark of the kind with this index. The marks repeat if there are more kinds."""
    return KIND_MARKS[kind % len(KIND_MARKS)]
