"""Obstacles that are not on the map, and that appear and disappear at stated times."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely

from swarm_tasks.arrays import Array, Points, as_points, as_xy
from swarm_tasks.errors import InputError
from swarm_tasks.floor.floor import Floor
from swarm_tasks.geometry.polygons import Outline, outline
from swarm_tasks.geometry.walls import Walls, walls_around
from swarm_tasks.inputs import values
from swarm_tasks.simulation.robot_models import RobotModels

#: How a flag, a launch argument or a parameter describes one obstacle.
OBSTACLE_SYNTAX = "X,Y X,Y [X,Y ...] [from T] [until T]"
_DESCRIPTION = re.compile(
    r"(?P<corners>[^ ,]+,[^ ,]+( [^ ,]+,[^ ,]+)*)"
    r"( from (?P<appears>\S+))?( until (?P<disappears>\S+))?",
    re.IGNORECASE,
)


@dataclass(frozen=True)
class _Tuning:
    #: An obstacle does not appear on the ground that a robot would cover in this time, in s, and
    #: while it then brakes. The time exceeds the safety layer's default delay, so that a contact
    #: is always the robot's fault.
    reaction_time: float = 1.0


_TUNING = _Tuning()


@dataclass(frozen=True)
class UnmappedObstacle:
    """A shut door, a cart or a person in a simulated world. Robots know of it only by their scans.

    An obstacle that is due where a robot stands, or could no longer stop, waits until the place is
    free. Raises InputError if the polygon or the times are invalid.

    Args:
        polygon: the corners (x, y) in m. Two corners are the opposite corners of a rectangle.
        appears: the time in s from the start of the swarm at which the obstacle appears.
        disappears: the time at which it disappears. By default it stays.
    """

    polygon: Sequence[Sequence[float]]
    appears: float = 0.0
    disappears: float = math.inf

    def __post_init__(self) -> None:
        label = "an obstacle"
        object.__setattr__(self, "polygon", _read_polygon(self.polygon, label))
        appears, disappears = _read_times(self.appears, self.disappears, label)
        object.__setattr__(self, "appears", appears)
        object.__setattr__(self, "disappears", disappears)

    def __str__(self) -> str:
        centre = self.shape.centroid
        return f"the obstacle at ({centre.x:g}, {centre.y:g})"

    @cached_property
    def shape(self) -> shapely.Polygon:
        return shapely.Polygon(self.polygon)

    @cached_property
    def walls(self) -> Walls:
        """The sides of the polygon, each with the outside on its left."""
        return walls_around(self.shape)

    def is_due(self, time: float) -> bool:
        """Returns whether the obstacle should be present at `time` s from the start."""
        return self.appears <= time < self.disappears

    def require_on(self, floor: Floor, label: str = "obstacles") -> None:
        """Raises InputError if the obstacle covers none of the floor."""
        if not (self.shape & floor.whole.shape).area:
            left, bottom, right, top = floor.whole.shape.bounds
            raise InputError(
                f"{label}: {self} is off the floor or inside a wall; "
                f"the floor lies between ({left:g}, {bottom:g}) and ({right:g}, {top:g})"
            )


def _read_polygon(polygon: object, label: str) -> Outline:
    """Returns the outline of a simple polygon, or of the rectangle between two corners."""
    if isinstance(polygon, str) or not isinstance(polygon, Iterable):
        raise InputError(f"{label}: expected a list of corners, got {values.short_repr(polygon)}")
    corners = [values.read_numbers(corner, label) for corner in polygon]
    if len(corners) < 2 or any(len(corner) != 2 for corner in corners):
        raise InputError(f"{label}: expected two or more corners, each with an x and a y")
    points = [(x, y) for x, y in corners]
    if len(points) == 2:
        (x0, y0), (x1, y1) = points
        if x0 == x1 or y0 == y1:
            raise InputError(f"{label}: the opposite corners of a rectangle must differ in x and y")
        points = [(x0, y0), (x1, y0), (x1, y1), (x0, y1)]
    return outline(points, label)


def _read_times(appears: object, disappears: object, label: str) -> tuple[float, float]:
    start = values.read_amount(appears, label, "a time in s")
    end = (
        math.inf if disappears == math.inf else values.read_amount(disappears, label, "a time in s")
    )
    if end <= start:
        raise InputError(
            f"{label}: it must disappear after it appears at {start:g} s, not at {end:g} s"
        )
    return start, end


def read_obstacles(text: str, floor: Floor, label: str = "obstacles") -> list[UnmappedObstacle]:
    """Returns the obstacles on `floor` that `text` describes, or raises InputError.

    Each description follows `OBSTACLE_SYNTAX`, and semicolons separate them.
    """
    obstacles = []
    for description in filter(None, map(values.strip_quotes, values.strip_quotes(text).split(";"))):
        place = f"{label}: {values.short_repr(description)}"
        words = re.sub(r" ?, ?", ",", " ".join(description.split()))
        if not (match := _DESCRIPTION.fullmatch(words)):
            raise InputError(f"{place}: expected {OBSTACLE_SYNTAX}, as in '4,1 4.2,2 until 60'")
        obstacle = UnmappedObstacle(
            _read_polygon([corner.split(",") for corner in match["corners"].split()], place),
            *_read_times(match["appears"] or 0, match["disappears"] or math.inf, place),
        )
        obstacle.require_on(floor, label)
        obstacles.append(obstacle)
    return obstacles


def last_change(obstacles: Iterable[UnmappedObstacle]) -> float:
    """Returns the latest time in s at which an obstacle is due to appear or disappear, or 0."""
    times = (time for each in obstacles for time in (each.appears, each.disappears))
    return max(filter(math.isfinite, times), default=0.0)


class ObstacleSchedule:
    """A world's obstacles, and the rule for which of them are present. Iterating gives them all."""

    def __init__(self, floor: Floor, models: RobotModels) -> None:
        self._floor = floor
        self._models = models
        #: How near to each robot's centre an obstacle may appear, in m.
        self._clearances = models.radius + models.safety_margin
        self._obstacles: list[UnmappedObstacle] = []

    def __iter__(self) -> Iterator[UnmappedObstacle]:
        return iter(self._obstacles)

    def __len__(self) -> int:
        return len(self._obstacles)

    def add(self, obstacle: UnmappedObstacle) -> None:
        """Adds an obstacle, unless an equal one is there. Raises InputError if it is invalid."""
        if not isinstance(obstacle, UnmappedObstacle):
            got = values.short_repr(obstacle)
            raise InputError(f"obstacles: expected an UnmappedObstacle, got {got}")
        obstacle.require_on(self._floor)
        if obstacle not in self._obstacles:
            self._obstacles.append(obstacle)

    def remove(self, obstacle: UnmappedObstacle) -> None:
        """Removes an obstacle. Raises InputError if it was not added."""
        if obstacle not in self._obstacles:
            raise InputError(f"obstacles: {obstacle} is not in this world")
        self._obstacles.remove(obstacle)

    def due(self, time: float) -> list[UnmappedObstacle]:
        """Returns the obstacles that should be present. A time before the start counts as 0."""
        time = round(max(time, 0.0), 6)  # a sum of steps has rounding errors
        return [obstacle for obstacle in self._obstacles if obstacle.is_due(time)]

    def present(
        self, time: float, before: Sequence[UnmappedObstacle], poses: Array, speeds: Array
    ) -> tuple[UnmappedObstacle, ...]:
        """Returns the due obstacles that were present `before`, or whose place is free.

        `poses` and `speeds` (m/s) cover all robots.
        """
        return tuple(
            obstacle
            for obstacle in self.due(time)
            if obstacle in before or self._is_free(obstacle, poses, speeds)
        )

    def _is_free(self, obstacle: UnmappedObstacle, poses: Array, speeds: Array) -> bool:
        starts = as_points(poses[:, :2])
        stopping_times = _TUNING.reaction_time + abs(speeds) / (2 * self._models.max_acceleration)
        ends = starts + speeds * stopping_times * np.exp(1j * poses[:, 2])
        return not robots_near(obstacle, starts, ends, self._clearances)


def robots_near(
    obstacle: UnmappedObstacle, starts: Points, ends: Points, within: Array
) -> list[int]:
    """Returns the robots whose straight paths from `starts` to `ends` come `within` m of it.

    Each of the three arrays has one entry for each robot.
    """
    left, bottom, right, top = obstacle.shape.bounds
    reach = within + abs(ends - starts)
    x, y = starts.real, starts.imag
    in_box = (x > left - reach) & (x < right + reach) & (y > bottom - reach) & (y < top + reach)
    (robots,) = in_box.nonzero()
    if not len(robots):
        return []
    paths = shapely.linestrings(as_xy(np.column_stack((starts[robots], ends[robots]))))
    return list(robots[shapely.distance(obstacle.shape, paths) < within[robots]].tolist())
