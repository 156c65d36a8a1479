"""The passages of a fleet whose robots differ in size.

All kinds must name a passage and its mouths alike, so a passage is ground that is narrow for the
widest kind that can get there. Narrower robots may still be able to pass each other in it. Two
robots need as much width as two robots of their mean radius, which decides who must take turns.
"""

from functools import cache, lru_cache

import shapely

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.narrow_passages import Crossing, NarrowPassages, take_turns_width
from swarm_tasks.floor.passage import Passage, passages_between, wide_ground
from swarm_tasks.floor.reach import FleetReach
from swarm_tasks.geometry.ground import mitre_buffer
from swarm_tasks.geometry.spacing import Spacing


@lru_cache(maxsize=4)
def _shared_passages(reach: FleetReach) -> tuple[Passage, ...]:
    """Returns the passages, for which each kind judges the ground that no wider kind can reach."""
    remaining, wide = reach.ground, []
    for radius in reversed(reach.radii):
        spacing = Spacing.of(radius, reach.radii)
        wide.append(wide_ground(remaining, take_turns_width(spacing) / 2))
        # The margin keeps slivers from remaining along the walls.
        body = spacing.min_wall_distance + spacing.safety_margin
        remaining -= mitre_buffer(reach.of(radius).travelled, body)
    return passages_between(reach.ground, shapely.union_all(wide), with_dead_ends=True)


class MixedPassages(NarrowPassages):
    """The passages of a fleet with this `reach`, as the robot of `area` uses them."""

    def __init__(self, area: Area, reach: FleetReach) -> None:
        super().__init__(area, _shared_passages(reach))
        self._reach = reach
        self._radii_at = cache(self._find_radii_at)
        self._passages_for = cache(self._find_passages_for)

    def prepare(self, apparent_radius: float) -> None:
        for passage in self.passages:
            for radius in self._radii_at(passage, None):
                self._paired_with(radius, apparent_radius)

    def unit_at(self, passage: Passage, mouth: int | None = None) -> float:
        return Spacing.of(self._radii_at(passage, mouth)[-1]).parking_spacing

    def crossings(self, path: Points, apparent_radius: float = 0.0) -> list[Crossing]:
        """Returns where a path leads through passages in which some robot could not pass."""
        tight_parts = cache(
            lambda radius: self._paired_with(radius, apparent_radius).crossings(path)
        )
        crossings = []
        for crossing in self._all_crossings(path):
            passes = 0.0
            for radius in self._radii_at(crossing.passage, None):
                if any(_overlap(crossing, part) for part in tight_parts(radius)):
                    crossings.append(crossing._replace(passes=passes))
                    break
                passes = radius
        return sorted(crossings, key=lambda crossing: -crossing.remaining_at_entry)

    def _find_radii_at(self, passage: Passage, mouth: int | None) -> list[float]:
        """Returns the radii of the robots that can get into a passage, or to one of its mouths."""
        shape = passage.shape if mouth is None else passage.mouth_shapes[mouth]
        return self._reach.radii_at(shape)

    def _paired_with(self, other_radius: float, apparent_radius: float) -> NarrowPassages:
        """Returns the passages that are narrow for this robot and another one together."""
        smaller, larger = sorted((self._spacing.radius, other_radius))
        # The larger robot keeps clear of the size that the smaller one seems to have.
        smaller = min(max(smaller, apparent_radius), self._spacing.widest_radius)
        return self._passages_for((smaller + larger) / 2)

    def _find_passages_for(self, radius: float) -> NarrowPassages:
        area = self._area
        return NarrowPassages(Area(area.shape, Spacing.of(radius, self._reach.radii), area.free))


def _overlap(first: Crossing, second: Crossing) -> bool:
    """Returns whether two crossings of one path have a stretch of it in common."""
    start = min(first.remaining_at_entry, second.remaining_at_entry)
    return start > max(first.remaining_at_exit, second.remaining_at_exit)
