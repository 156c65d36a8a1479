"""Passages: the narrow doorways and corridors of a floor."""

from dataclasses import dataclass
from itertools import combinations

import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.geometry.ground import mitre_buffer, point_in

_EPSILON = 1e-4  # m: makes shapes that share an outline overlap in spite of rounding


@dataclass(frozen=True)
class Passage:
    """Narrow ground that connects wide ground to wide ground: a doorway or a corridor.

    Passages follow from the walls alone, whereas a `Door` follows from the regions' borders.
    """

    #: The narrow ground.
    shape: shapely.Polygon
    #: The two or more thin strips in which the passage opens onto wide ground.
    mouths: BaseGeometry

    @property
    def position(self) -> complex:
        """A point inside the passage, which is its centre if the passage is a rectangle."""
        return point_in(self.shape)

    @property
    def width(self) -> float:
        """The narrowest gap between two of the passage's walls, in m. A mere sliver has 0."""
        outline_without_mouths = self.shape.boundary - self.mouths.buffer(_EPSILON)
        walls = shapely.get_parts(shapely.line_merge(outline_without_mouths))
        return min((float(a.distance(b)) for a, b in combinations(walls, 2)), default=0.0)


def find_passages(ground: BaseGeometry, max_half_width: float) -> tuple[Passage, ...]:
    """Returns the passages of `ground` that are narrower than twice `max_half_width`, in m.

    Narrow ground with only one mouth is a dead end, and so is not a passage.
    """
    wide = mitre_buffer(ground, -max_half_width, max_half_width + _EPSILON)
    narrow = shapely.get_parts(ground - wide)
    mouths = shapely.buffer(narrow, _EPSILON) & wide
    connecting = shapely.get_num_geometries(mouths) > 1
    return tuple(map(Passage, narrow[connecting], mouths[connecting]))
