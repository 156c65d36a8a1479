"""A sketch is the part of a scenario that is drawn in the browser editor: zones and obstacles."""

import math
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.geometry.polygons import Outline
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import read_integer, short_repr, strip_spaces
from swarm_tasks.scenario.stored import require_exact_keys


class Shape(NamedTuple):
    """A zone or an obstacle. Only a zone has a `name` and a `target`, which is a head count."""

    polygon: Outline
    #: The shape's index among the file's zones or obstacles, or None for a newly drawn shape.
    origin: int | None
    name: str = ""
    target: int = 0


class Sketch(NamedTuple):
    """The zones and obstacles that the editor shows."""

    zones: list[Shape]
    obstacles: list[Shape]

    def to_dict(self) -> dict[str, Any]:
        """Returns the JSON form that is exchanged with the browser."""
        return {key: [s._asdict() for s in shapes] for key, shapes in self._asdict().items()}

    @classmethod
    def from_dict(cls, data: Any) -> "Sketch":
        """Returns the sketch in the form of `to_dict`. Raises InputError for any other data."""
        try:
            parts = require_exact_keys(data, cls._fields, "sketch")
            zones = [_read_shape(**shape) for shape in parts["zones"]]
            obstacles = [_read_shape(**shape) for shape in parts["obstacles"]]
        except (TypeError, OverflowError) as error:
            raise InputError(f"sketch: malformed: {error}") from None
        return cls(zones, obstacles)


def _read_shape(polygon: Any, origin: Any, name: Any, target: Any) -> Shape:
    corners = tuple(tuple(corner) for corner in polygon)
    if not all(len(corner) == 2 and all(map(math.isfinite, corner)) for corner in corners):
        raise TypeError("a corner must be a finite x and y")
    if not isinstance(name, str) or not isinstance(origin, int | None):
        raise TypeError("a name must be text, and an origin a number")
    count = read_integer(target, f"the target of {short_repr(name)}", 0, limits.ROBOTS)
    return Shape(corners, origin, strip_spaces(name), count)
