"""Passages: the narrow doorways and corridors of a floor."""

from dataclasses import dataclass
from functools import cached_property
from itertools import combinations

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.geometry.ground import mitre_buffer, point_in, polygons_of

_EPSILON = 1e-4  # m: makes shapes that share an outline overlap in spite of rounding


@dataclass(frozen=True)
class Passage:
    """Narrow ground that connects wide ground to wide ground: a doorway or a corridor.

    Passages follow from the walls alone, whereas a `Door` follows from the regions' borders.
    """

    #: The narrow ground.
    shape: shapely.Polygon
    #: The thin strips in which the passage opens onto wide ground.
    mouths: BaseGeometry

    @property
    def position(self) -> complex:
        """A point inside the passage, which is its centre if the passage is a rectangle."""
        return point_in(self.shape)

    @cached_property
    def name(self) -> str:
        """A name that every robot derives alike: the passage's centroid, to the decimetre."""
        centroid = self.shape.centroid
        return f"{centroid.x + _EPSILON:.1f},{centroid.y + _EPSILON:.1f}"

    @cached_property
    def mouth_shapes(self) -> list[BaseGeometry]:
        """The parts of `mouths`, sorted by position."""
        parts = polygons_of(self.mouths)
        return sorted(parts, key=lambda part: np.round(part.centroid.coords[0], 2).tolist())

    def opening(self, mouth: int) -> tuple[complex, complex]:
        """Returns the middle of the mouth with this index, and the unit vector that leads out."""
        return self._openings[mouth]

    @cached_property
    def _openings(self) -> list[tuple[complex, complex]]:
        return [self._opening_of(shape) for shape in self.mouth_shapes]

    def _opening_of(self, shape: BaseGeometry) -> tuple[complex, complex]:
        middle = complex(*shapely.shortest_line(shape, shape.centroid).coords[0])
        near = shapely.Point(middle.real, middle.imag).buffer(shape.length / 8) & self.shape
        return middle, complex(np.exp(1j * np.angle(middle - complex(*near.centroid.coords[0]))))

    def contains(self, position: complex) -> bool:
        return bool(shapely.intersects_xy(self.shape, position.real, position.imag))

    def mouth_at(self, position: complex) -> int | None:
        """Returns the index of the mouth on which a position lies, or None."""
        point = shapely.Point(position.real, position.imag)
        on_mouth = shapely.dwithin(self.mouth_shapes, point, _EPSILON)
        return int(on_mouth.argmax()) if on_mouth.any() else None

    @cached_property
    def width(self) -> float:
        """The narrowest gap between two of the passage's walls, in m. A mere sliver has 0."""
        outline_without_mouths = self.shape.boundary - self.mouths.buffer(_EPSILON)
        walls = shapely.get_parts(shapely.line_merge(outline_without_mouths))
        return min((float(a.distance(b)) for a, b in combinations(walls, 2)), default=0.0)


def find_passages(
    ground: BaseGeometry, max_half_width: float, with_dead_ends: bool = False
) -> tuple[Passage, ...]:
    """Returns the passages of `ground` that are narrower than twice `max_half_width`, in m.

    Narrow ground with only one mouth is a dead end, which counts only `with_dead_ends`.
    """
    return passages_between(ground, wide_ground(ground, max_half_width), with_dead_ends)


def wide_ground(ground: BaseGeometry, min_half_width: float) -> BaseGeometry:
    """Returns the part of `ground` that is at least twice `min_half_width` wide, in m."""
    return mitre_buffer(ground, -min_half_width, min_half_width + _EPSILON)


def passages_between(
    ground: BaseGeometry, wide: BaseGeometry, with_dead_ends: bool
) -> tuple[Passage, ...]:
    """Returns the passages that remain of `ground` without its `wide` part."""
    narrow = shapely.get_parts(ground - wide)
    mouths = shapely.buffer(narrow, _EPSILON) & wide
    connecting = ~shapely.is_empty(mouths) & (
        with_dead_ends | (shapely.get_num_geometries(mouths) > 1)
    )
    return tuple(map(Passage, narrow[connecting], mouths[connecting]))
