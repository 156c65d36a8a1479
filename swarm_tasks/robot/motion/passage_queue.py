"""Taking turns at a passage that is only wide enough for one robot, without any communication.

A robot waits beside the entrance while an oncoming robot is inside the passage. One end has the
right of way, and a robot at the other end also waits for oncoming robots that are about to enter.
Robots that drive in the same direction follow each other.
"""

import cmath
import math
from collections import deque
from dataclasses import dataclass
from enum import Enum, auto

from swarm_tasks.arrays import Points
from swarm_tasks.floor.area import Area


@dataclass(frozen=True)
class _Tuning:
    """Distances are in parking spacings unless stated."""

    #: A robot takes turns from this distance to the entrance, which leaves room to move aside.
    approach_distance: float = 2.5
    #: Another robot within this distance of the passage's centre line counts as inside the passage.
    #: With much more, robots that wait beside the entrance could count too.
    inside_distance: float = 0.5
    #: A robot without the right of way enters first only if it is nearer to the passage than an
    #: oncoming robot by this much. With no lead, both robots could decide to enter.
    required_lead: float = 1.0
    #: A robot waits this far before the entrance, and this far to the side of the passage's axis,
    #: so that an oncoming robot has room to leave.
    waiting_setback: float = 1.0
    waiting_offset: float = 0.7
    #: An angle in rad. A robot has the right of way if its direction through the passage, in the
    #: floor's frame, is within 90° of minus this angle. The slant avoids a tie in passages that are
    #: parallel to the x or y axis.
    right_of_way_angle: float = 0.4
    #: The time over which another robot's direction is observed, in s. In a shorter time, a robot
    #: would not move far enough to tell its direction from noise.
    observation_time: float = 0.7
    #: A robot whose distance to the entrance changed by less than this in that time counts as
    #: stationary, in robot radii. The threshold absorbs noise.
    min_movement: float = 0.6
    #: Two observed positions that are farther apart than this belong to different robots. With
    #: more, a robot that has just appeared would be mistaken for another robot that has moved.
    max_match_distance: float = 1.5
    #: The longest wait for a robot that is stationary in the passage, in s. Such a robot may
    #: never leave, and the recoveries start only when the wait is over.
    stationary_timeout: float = 10.0


_TUNING = _Tuning()


class _Motion(Enum):
    """How another robot moves relative to the entrance."""

    APPROACHING = auto()
    #: The robot has hardly moved, or has only just been detected.
    STATIONARY = auto()
    RECEDING = auto()


class PassageQueue:
    """One robot's view of whose turn it is at one passage.

    `points` are the points of the robot's lane that lie in the passage, from the entrance on.
    `inward` is the unit vector that leads into the passage.
    """

    def __init__(self, area: Area, points: Points, inward: complex) -> None:
        self._area = area
        self._parking_spacing = area.spacing.parking_spacing
        self._points = points
        self._inward = inward
        self._entrance = complex(points[0])
        direction = points[-1] + inward - points[0]
        self._has_right_of_way = (direction * cmath.rect(1, _TUNING.right_of_way_angle)).real > 0
        #: The recent times and the other robots' positions at each, the oldest first.
        self._observations: deque[tuple[float, list[complex]]] = deque()
        self._is_making_room = False
        #: The time since which another robot has been stationary in the passage.
        self._blocked_since = math.inf

    def update(self, now: float, position: complex, others: list[complex]) -> complex | None:
        """Records the positions of the other robots, before this robot has entered the passage.

        Returns the position at which this robot should wait, or None if it may drive on.
        """
        own_distance = abs(position - self._entrance) / self._parking_spacing
        if own_distance > _TUNING.approach_distance + _TUNING.required_lead:
            return None
        self._record(now, others)
        must_yield = is_blocked = False
        if own_distance < _TUNING.approach_distance:
            must_yield, is_blocked = self._assess_traffic(own_distance, others)
        if must_yield or not is_blocked or now < self._blocked_since:
            self._blocked_since = now
        blocked_for = now - self._blocked_since
        is_blocked = is_blocked and blocked_for < _TUNING.stationary_timeout
        self._is_making_room = must_yield or (is_blocked and self._is_making_room)
        if self._is_making_room:
            return self._position_beside_entrance(position)
        return position if is_blocked and blocked_for > _TUNING.observation_time else None

    def _record(self, now: float, others: list[complex]) -> None:
        observations = self._observations
        observations.append((now, others))
        while len(observations) > 1 and observations[1][0] <= now - _TUNING.observation_time:
            observations.popleft()

    def _assess_traffic(self, own_distance: float, others: list[complex]) -> tuple[bool, bool]:
        """Returns whether to yield to a moving robot, and whether a stationary robot is inside."""
        must_yield = is_blocked = False
        for other in others:
            distance = self._distance_to_passage(other)
            if self._to_entrance_frame(other).real <= 0:
                # A robot that has just come out of the passage needs room to leave.
                is_close = distance < min(own_distance, _TUNING.waiting_setback)
                if self._is_making_room and is_close and self._motion(other) is _Motion.RECEDING:
                    must_yield = True
            elif distance < own_distance + _TUNING.required_lead:
                motion, is_inside = self._motion(other), distance < _TUNING.inside_distance
                if motion is _Motion.APPROACHING and (is_inside or not self._has_right_of_way):
                    must_yield = True
                elif motion is _Motion.STATIONARY and is_inside:
                    is_blocked = True
        return must_yield, is_blocked

    def _position_beside_entrance(self, position: complex) -> complex:
        """Returns a waiting position on the right, unless the robot is already to one side."""
        local = self._to_entrance_frame(position) / self._parking_spacing
        along = min(local.real, -_TUNING.waiting_setback)
        aside = local.imag if abs(local.imag) > _TUNING.waiting_offset else -_TUNING.waiting_offset
        offset = complex(along, aside) * self._parking_spacing * self._inward
        return self._area.nearest_free(self._entrance + offset)

    def _motion(self, other: complex) -> _Motion:
        """Compares another robot's position with the nearest position in the oldest observation."""
        _, earlier_positions = self._observations[0]
        earlier = min(earlier_positions, key=lambda seen: abs(seen - other), default=other)
        approach = abs(earlier - self._entrance) - abs(other - self._entrance)
        is_new = abs(earlier - other) > _TUNING.max_match_distance * self._parking_spacing
        if is_new or abs(approach) < _TUNING.min_movement * self._area.spacing.radius:
            return _Motion.STATIONARY
        # A robot that has just crossed the entrance may be nearer to it, and yet be driving away.
        crossed = self._to_entrance_frame(earlier).real * self._to_entrance_frame(other).real < 0
        return _Motion.RECEDING if crossed or approach < 0 else _Motion.APPROACHING

    def _distance_to_passage(self, position: complex) -> float:
        """Returns the distance to the passage's nearest lane point, in parking spacings."""
        return float(abs(self._points - position).min()) / self._parking_spacing

    def _to_entrance_frame(self, position: complex) -> complex:
        """Returns the position relative to the entrance, with the real axis pointing inward."""
        return (position - self._entrance) * self._inward.conjugate()
