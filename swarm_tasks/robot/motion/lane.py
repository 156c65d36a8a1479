"""The line that a robot drives along: a smoothed route that clears the walls and keeps right."""

import bisect
import cmath
from dataclasses import dataclass

import numpy as np

from swarm_tasks.arrays import Array, Points
from swarm_tasks.floor.area import Area
from swarm_tasks.floor.narrow_passages import take_turns_width
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.robot.motion.passage_queue import PassageQueue
from swarm_tasks.scenario.model import Robot

_ANGLE_EPSILON = 1e-9  # rad


@dataclass(frozen=True)
class _Tuning:
    """Distances and widths are in parking spacings.

    In a mixed fleet, distances along the lane are in those of the narrowest kind, because a wide
    robot must thread doors that leave it hardly any room.
    """

    #: The distance between two points of a lane. With a larger step, a lane could miss a door.
    point_spacing: float = 0.3
    #: A very long lane gets a larger step instead of more points, which bounds its CPU time.
    max_points: int = 400
    #: The number of iterations of the elastic band. Each costs CPU time, and moves a point by at
    #: most a third of `point_spacing` away from a wall.
    band_iterations: int = 10
    #: The walls' push fades out over this distance from each end of the lane, because the ends
    #: are fixed.
    end_taper: float = 2.0
    #: A wall farther away than this is taken to be at this distance. It must exceed
    #: `keep_right_width`, so that open floor never counts as a corridor.
    max_wall_distance: float = 4.0
    #: Within this many points of a segment that comes too near to a wall, the lane is the route
    #: itself. Farther away, the lane blends back into the elastic band.
    route_fallback_points: float = 1.5

    #: The distance that a lane keeps from a wall if the floor is wide enough. It leaves space to
    #: swerve.
    wall_clearance: float = 0.65
    #: In a corridor narrower than this, robots keep right so that oncoming robots can pass.
    keep_right_width: float = 3.5
    #: In a corridor narrower than this, robots drive in single file, with no room to overtake.
    single_file_width: float = 1.85
    #: The share of a corridor's width that a robot leaves on its left for oncoming robots. It
    #: exceeds a half, so that the two directions have separate lanes.
    left_share: float = 0.64
    #: A lane that makes room for a wide robot keeps this much more than the planning clearance from
    #: the wall, in safety margins. With less, a rough wall would touch the lane's free space.
    tight_wall_gap: float = 0.5

    #: The highest turn rate that is planned for a bend, in rad/s. It is below the steering's
    #: limit, so that the robot can still correct its heading.
    bend_turn_rate: float = 1.3
    #: The share of the robot's own highest turn rate that a bend may use, for the same reason.
    bend_turn_share: float = 0.7
    #: The share of the robot's hardest braking that is planned before a bend. The rest is a
    #: reserve for a late pose.
    braking_share: float = 0.7

    #: The lane may bend by this angle before the lookahead point, in rad. With a larger angle the
    #: robot would cut corners.
    max_lookahead_bend: float = 0.75
    #: The bounds of the distance to the lookahead point. A nearer point makes the heading
    #: oscillate, and a farther point makes the robot return to its lane slowly.
    min_lookahead: float = 0.5
    max_lookahead: float = 1.4
    #: In a mixed fleet, a wall in the way shortens the lookahead to no fewer points than this. The
    #: very next point may lie beside the robot.
    min_lookahead_points: int = 2


_TUNING = _Tuning()


def _resample(path: Points, step: float) -> Points:
    """Returns evenly spaced points along `path`, about `step` m apart."""
    arc_lengths = np.concatenate(([0.0], abs(np.diff(path)).cumsum()))
    count = min(int(arc_lengths[-1] / step) + 2, _TUNING.max_points)
    return np.interp(np.linspace(0, arc_lengths[-1], count), arc_lengths, path)


def _smooth_in_place(points: Points) -> None:
    """Replaces each inner point by the mean of itself and its two neighbours."""
    points[1:-1] += (points[:-2] + points[2:] - 2 * points[1:-1]) / 3


def _desired_clearances(widths: Array, taper: Array, spacing: Spacing) -> tuple[Array, Array]:
    """Returns the distances in m to keep from the left and right walls, at each floor width."""
    parking_spacing = spacing.parking_spacing
    # A robot drives in the middle only where not even the narrowest robot could come past it.
    is_narrow = widths < take_turns_width(spacing.paired_with(spacing.narrowest_radius))
    left_share: Array | float = _TUNING.left_share
    if not spacing.has_one_size:
        # Wide robots can pass only if each keeps its body and its clearance to its own half.
        least = spacing.min_wall_distance + _TUNING.tight_wall_gap * spacing.safety_margin
        own_half = np.maximum(widths / 2 - spacing.min_wall_distance, least)
        left_share = np.maximum(left_share, 1 - own_half / widths)
    right = np.where(is_narrow, widths / 2, (1 - left_share) * widths)
    right = np.minimum(right, _TUNING.wall_clearance * parking_spacing)
    is_corridor = widths < _TUNING.keep_right_width * parking_spacing
    left = np.minimum(widths - right, left_share * widths * taper) * is_corridor
    return np.maximum(left, right), right


def _elastic_band(area: Area, points: Points) -> tuple[Points, Array]:
    """Treats the points as an elastic band, which contracts while the walls push it sideways.

    Returns the new points, and the floor's width in m at each point except the two ends.
    """
    parking_spacing = area.spacing.parking_spacing
    max_distance = _TUNING.max_wall_distance * parking_spacing
    max_push = _TUNING.point_spacing * parking_spacing / 3
    points = points.copy()
    nearby_walls = area.wall_indices_along(points[1:-1])
    starts, directions, lengths = (values[nearby_walls] for values in area.walls)
    arc_lengths = abs(np.diff(points)).cumsum()
    to_nearer_end = np.minimum(arc_lengths[:-1], arc_lengths[-1] - arc_lengths[:-1])
    taper = np.minimum(to_nearer_end / (_TUNING.end_taper * parking_spacing), 1.0)
    for _ in range(_TUNING.band_iterations):
        _smooth_in_place(points)
        leftward = 1j * np.exp(1j * np.angle(points[2:] - points[:-2]))
        in_wall_frame = (points[1:-1, None] - starts) * directions.conj()
        to_wall = np.minimum(np.maximum(in_wall_frame.real, 0), lengths) - in_wall_frame
        distances = abs(to_wall)
        lateral = (to_wall * directions * leftward[:, None].conj()).real
        # A wall within 30° of straight ahead or behind counts as being on neither side.
        on_left = np.where(lateral > distances / 2, distances, np.inf)
        on_right = np.where(lateral < -distances / 2, distances, np.inf)
        left = on_left.min(axis=1, initial=max_distance)
        right = on_right.min(axis=1, initial=max_distance)
        widths = left + right
        desired_left, desired_right = _desired_clearances(widths, taper, area.spacing)
        push = np.maximum(desired_right - right, 0) - np.maximum(desired_left - left, 0)
        points[1:-1] += leftward * np.clip(push, -max_push, max_push) * taper**0.5
    _smooth_in_place(points)
    _smooth_in_place(points)
    return points, widths


def _keep_clear_of_walls(area: Area, band: Points, route: Points) -> Points:
    """Returns the band, blended back into the route wherever it comes too near to a wall."""
    # The first points are exempt, because a robot may start nearer to a wall than a plan allows.
    first_free = int(area.in_free_space(band).argmax())
    (blocked,) = (~area.legs_are_clear(band[first_free:-1], band[first_free + 1 :])).nonzero()
    if not len(blocked):
        return band
    blocked_middles = first_free + blocked + 0.5
    points_from_blocked = abs(np.arange(len(route))[:, None] - blocked_middles).min(axis=1)
    band_weights = (points_from_blocked - _TUNING.route_fallback_points) * _TUNING.point_spacing
    blended = route + np.clip(band_weights, 0, 1) * (band - route)
    is_on_route = blended == route
    is_clear = area.legs_are_clear(blended[:-1], blended[1:]) | (is_on_route[:-1] & is_on_route[1:])
    return blended if is_clear[first_free:].all() else route


def _speed_profile(robot: Robot, arc_lengths: Array, bends: Array) -> Array:
    """Returns the highest speed at each point from which the robot can slow for every bend."""
    turn_rate = min(_TUNING.bend_turn_rate, robot.max_turn * _TUNING.bend_turn_share)
    speeds = turn_rate * arc_lengths[-1] / len(arc_lengths) / np.maximum(bends, _ANGLE_EPSILON)
    speeds = np.minimum(speeds, robot.max_speed)
    # Braking at a keeps v² + 2as constant, so a running minimum from the end gives the limit.
    braking = 2 * _TUNING.braking_share * robot.max_acceleration * arc_lengths
    return np.sqrt(np.minimum.accumulate((speeds**2 + braking)[::-1])[::-1] - braking)


def _find_passages(area: Area, points: Points, widths: Array) -> dict[int, PassageQueue]:
    """Returns a queue for each passage where robots take turns, by the index of its entrance."""
    is_narrow = widths < take_turns_width(area.spacing)
    bounds = np.flatnonzero(np.diff(is_narrow)).reshape(-1, 2) + 1
    passages = {}
    for entrance, end in bounds.tolist():
        inward = cmath.rect(1, cmath.phase(points[entrance + 1] - points[entrance - 1]))
        passages[entrance] = PassageQueue(area, points[entrance:end], inward)
    return passages


class Lane:
    """A smooth line from `start` along the waypoints of `route`, and the robot's progress on it.

    Call `advance` as the robot drives.
    """

    def __init__(self, robot: Robot, area: Area, start: complex, route: list[complex]) -> None:
        self._parking_spacing = Spacing.of(robot.radius).parking_spacing
        #: The unit of the distances along the lane, in m.
        self._unit = Spacing.of(area.spacing.narrowest_radius).parking_spacing
        self._area = area
        #: The index of the lookahead point for each point that the robot has reached.
        self._lookahead_indices: dict[int, int] = {}
        self._take_turns_width = take_turns_width(area.spacing)
        path = np.array([start, *(route or [start])])
        points = _resample(path, _TUNING.point_spacing * self._unit)
        widths = np.full(len(points), np.inf)
        if len(points) > 3:
            band, widths[1:-1] = _elastic_band(area, points)
            points = _keep_clear_of_walls(area, band, points)
        self.points = points
        steps = np.diff(points)
        arc_lengths = np.concatenate(([0.0], abs(steps).cumsum()))
        bends = np.concatenate(([0.0], abs(np.angle(steps[1:] * steps[:-1].conj())), [0.0]))
        # Each control step reads single elements, which is faster from lists than from arrays.
        self._points: list[complex] = points.tolist()
        self._arc_lengths: list[float] = arc_lengths.tolist()
        self._cumulative_bends: list[float] = bends.cumsum().tolist()
        self._speed_limits: list[float] = _speed_profile(robot, arc_lengths, bends).tolist()
        self._widths: list[float] = widths.tolist()
        self._passages = _find_passages(area, points, widths)
        #: The index of the point that the robot has reached.
        self._index = 0

    def advance(self, position: complex) -> None:
        """Moves on to the point nearest to `position`. The progress never goes backwards."""
        points, k = self._points, self._index
        while k + 1 < len(points) and abs(points[k + 1] - position) <= abs(points[k] - position):
            k += 1
        self._index = k

    @property
    def speed_limit(self) -> float:
        """The highest speed from which the robot can slow down for the bends ahead, in m/s."""
        return self._speed_limits[min(self._index + 1, len(self._speed_limits) - 1)]

    @property
    def is_single_file(self) -> bool:
        """Whether the floor here, or just ahead, has room for only one robot in each direction."""
        points_per_spacing = round(1 / _TUNING.point_spacing)
        narrowest = min(self._widths[self._index : self._index + points_per_spacing + 1])
        return (
            self._take_turns_width <= narrowest < _TUNING.single_file_width * self._parking_spacing
        )

    def next_passage(self) -> PassageQueue | None:
        """Returns the queue of the next narrow passage that the robot has not entered yet."""
        return next((self._passages[k] for k in self._passages if k > self._index), None)

    def points_ahead(self) -> Points:
        """Returns the lane from the point that the robot has reached to the end."""
        return self.points[self._index :]

    def deviation(self, position: complex) -> float:
        """Returns the approximate distance from `position` to the lane, in m."""
        return abs(self._points[self._index] - position)

    def remaining_distance(self, position: complex) -> float:
        """Returns the distance from `position` along the lane to its end, in m."""
        k = min(self._index + 1, len(self._points) - 1)
        return abs(self._points[k] - position) + self._arc_lengths[-1] - self._arc_lengths[k]

    def lookahead_point(self) -> complex:
        """Returns the point to head for, which is farther ahead where the lane is straighter."""
        k = self._index
        if k not in self._lookahead_indices:
            self._lookahead_indices[k] = self._find_lookahead_index(k)
        return self._points[self._lookahead_indices[k]]

    def _find_lookahead_index(self, k: int) -> int:
        lengths, bends, spacing = self._arc_lengths, self._cumulative_bends, self._unit
        nearest = bisect.bisect(lengths, lengths[k] + _TUNING.min_lookahead * spacing, k)
        farthest = bisect.bisect(lengths, lengths[k] + _TUNING.max_lookahead * spacing, k)
        at_bend = bisect.bisect(bends, bends[k] + _TUNING.max_lookahead_bend, k)
        index = min(max(min(at_bend, farthest), nearest), len(lengths) - 1)
        if self._area.spacing.has_one_size or index <= k + _TUNING.min_lookahead_points:
            return index
        # A wide robot that cut the corner of a door would come to a stop at the jamb.
        is_clear = self._area.legs_are_clear(self._points[k], self.points[k + 1 : index + 1])
        in_sight = max(int(is_clear.argmin()), _TUNING.min_lookahead_points)
        return index if is_clear.all() else k + in_sight
