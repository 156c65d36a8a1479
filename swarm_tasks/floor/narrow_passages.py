"""The passages in which robots cannot pass each other, and where a route crosses them."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np
import shapely

from swarm_tasks.arrays import Points, as_points, as_xy
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.passage import Passage, find_passages
from swarm_tasks.geometry.spacing import Spacing


@dataclass(frozen=True)
class PassageTuning:
    """Distances are in parking spacings."""

    #: In a passage narrower than this, two robots cannot pass at speed, so they take turns.
    take_turns_width: float = 1.4
    #: The wider kinds of a mixed fleet pass slowly down to this width, which leaves a little more
    #: than the planning clearance. With more, they would close corridors to all narrower kinds.
    slow_passing_width: float = 1.0
    #: A passage is long if a route stays in it for this distance. Robots cannot then settle by
    #: sight who goes first, and backing out takes long.
    long_passage: float = 2.0
    #: The distances from a mouth at which robots may wait. Nearer, they would block the exit.
    waiting_distances: tuple[float, ...] = (1.3, 1.8, 2.3, 2.8, 3.3, 4.0, 4.7, 5.4)
    #: The number of directions from the mouth in which waiting spots lie.
    waiting_directions: int = 32
    #: The least distance from a waiting spot to any narrow passage.
    min_passage_distance: float = 1.0
    #: The cost of a waiting spot straight ahead of the mouth, and the sideways distance at which
    #: that cost has fallen to zero. Oncoming robots leave along that line.
    exit_lane_cost: float = 8.0
    exit_lane_width: float = 1.2
    #: The cost of each unit of distance from a wall, up to one unit. At a wall a robot is least in
    #: the way.
    open_floor_cost: float = 3.0
    #: The cost of a waiting spot on the left of an arriving robot, where oncoming robots drive.
    left_side_cost: float = 1.0


PASSAGE_TUNING = PassageTuning()


def take_turns_width(spacing: Spacing) -> float:
    """Returns the width in m below which two robots that keep this spacing take turns."""
    narrowest = Spacing.of(spacing.narrowest_radius)
    return max(
        PASSAGE_TUNING.take_turns_width * narrowest.parking_spacing,
        PASSAGE_TUNING.slow_passing_width * spacing.parking_spacing,
    )


class Crossing(NamedTuple):
    """The part of a route that lies in one passage."""

    passage: Passage
    #: The indices of the mouths by which the route enters and leaves. None stands for a route that
    #: begins or ends inside.
    entry: int | None
    exit: int | None
    #: The length in m of the route that remains at the beginning and at the end of this part.
    remaining_at_entry: float
    remaining_at_exit: float
    #: The radius in m of the widest oncoming robot that can pass on this part, or 0 if none can.
    passes: float = 0.0

    @property
    def length(self) -> float:
        return self.remaining_at_entry - self.remaining_at_exit


class NarrowPassages:
    """The narrow doors, corridors and dead ends of `area`, whichever regions they belong to.

    By default, the `passages` are those that are narrow for two of the area's robots.
    """

    def __init__(self, area: Area, passages: Iterable[Passage] | None = None) -> None:
        self._area = area
        self._spacing = area.spacing
        if passages is None:
            half_width = take_turns_width(area.spacing) / 2
            passages = find_passages(area.shape, half_width, with_dead_ends=True)
        self.passages = [each for each in passages if area.free.intersects(each.shape)]
        self._tree = shapely.STRtree([passage.shape for passage in self.passages])
        self.waiting_spots = cache(self._find_waiting_spots)

    def prepare(self, apparent_radius: float) -> None:
        """Computes in advance whatever `crossings` would need too long for in a control step."""

    def unit_at(self, passage: Passage, mouth: int | None = None) -> float:
        """Returns the parking spacing in m by which robots keep clear of a passage or its mouth."""
        return self._spacing.parking_spacing

    def is_long(self, crossing: Crossing) -> bool:
        return crossing.length >= PASSAGE_TUNING.long_passage * self._spacing.parking_spacing

    def crossings(self, path: Points, apparent_radius: float = 0.0) -> list[Crossing]:
        """Returns where a path leads through passages that need turns by agreement, in order.

        These are the long passages, and the doors that are too narrow for two robots.
        `apparent_radius` is the least radius in m that another robot is given if a scan shows it.
        It matters only to a fleet of several sizes.
        """
        crossings = filter(self._needs_agreement, self._all_crossings(path))
        return sorted(crossings, key=lambda crossing: -crossing.remaining_at_entry)

    def _needs_agreement(self, crossing: Crossing) -> bool:
        spacing, passage = self._spacing, crossing.passage
        two_robots = 2 * spacing.min_wall_distance + 2 * spacing.radius + spacing.planning_clearance
        is_narrow = len(passage.mouth_shapes) > 1 and passage.width < two_robots
        return is_narrow or self.is_long(crossing)

    def _all_crossings(self, path: Points) -> Iterator[Crossing]:
        """Yields where a path leads into, out of or through any passage."""
        if not self.passages or (path == path[0]).all():
            return
        line = shapely.LineString(as_xy(path))
        for index in self._tree.query(line, "intersects").tolist():
            passage = self.passages[index]
            inside = as_points(shapely.get_coordinates(line & passage.shape))
            along = shapely.line_locate_point(line, shapely.points(as_xy(inside)))
            first, last = int(along.argmin()), int(along.argmax())
            crossing = Crossing(
                passage,
                passage.mouth_at(inside[first]),
                passage.mouth_at(inside[last]),
                line.length - along[first],
                line.length - along[last],
            )
            if crossing.entry != crossing.exit:
                yield crossing

    def _find_waiting_spots(self, passage: Passage, mouth: int) -> tuple[Points, np.ndarray]:
        """Returns the spots at which robots may wait outside a mouth, and the cost of each.

        The unit of cost is a parking spacing of driving.
        """
        area, tuning, unit = self._area, PASSAGE_TUNING, self.unit_at(passage, mouth)
        middle, outward = passage.opening(mouth)
        angles = np.linspace(0, math.tau, tuning.waiting_directions, endpoint=False)
        local = np.outer(tuning.waiting_distances, np.exp(1j * angles)).ravel()
        spots = middle + unit * outward * local
        usable = area.in_free_space(spots)
        lookout = area.nearest_free(middle + outward * unit * tuning.take_turns_width / 2)
        usable[usable] = area.legs_are_clear(lookout, spots[usable])
        points = shapely.points(as_xy(spots))
        usable[self._tree.query(points, "dwithin", tuning.min_passage_distance * unit)[0]] = False
        local, spots = local[usable], spots[usable]
        in_exit_lane = np.maximum(1 - abs(local.imag) / tuning.exit_lane_width, 0)
        to_wall = shapely.distance(area.outline, points[usable]) / unit
        return spots, (
            abs(local)
            + tuning.exit_lane_cost * in_exit_lane
            + tuning.open_floor_cost * np.minimum(to_wall, 1)
            + tuning.left_side_cost * (local.imag < 0)
        )
