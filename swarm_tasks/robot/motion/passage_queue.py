"""Taking a passage for one in order, without a word.

A robot waits beside the mouth for any that comes the other way inside. One end has the right of
way, and a robot at the other end also waits for those that are about to enter. Robots that go the
same way follow each other.
"""

import cmath
import math
from collections import deque

from swarm_tasks.arrays import Places
from swarm_tasks.floor.area import Area

# In pitches:
_APPROACH = 2.5  # before its mouth, from which a robot heeds the order
_INSIDE = 0.5  # from it, within which a robot counts as in it
_LEAD = 1.0  # that a robot without the right of way needs over one from the other end
_BACK, _ASIDE = 1.0, 0.7  # from the mouth and from the axis, at which it waits

_WATCH = 0.7  # s in which a robot that drives shows which way it is going
_LONGEST_WAIT = 10.0  # s for a robot that stands in it, which may never leave


class PassageQueue:
    """The `points` of one robot's lane that lie in it, and the unit step that leads `inward`."""

    def __init__(self, area: Area, points: Places, inward: complex) -> None:
        self._area, self._points, self._inward = area, points, inward
        self._mouth = complex(points[0])
        # One end has it, by the compass. The slant keeps clear of a square floor's axes.
        self._right_of_way = ((points[-1] + inward - points[0]) * cmath.rect(1, 0.4)).real > 0
        self._seen: deque[tuple[float, list[complex]]] = deque()
        self._aside = False  # whether it is making room
        self._standing_since = math.inf  # another robot, in the passage

    def wait_at(self, now: float, place: complex, others: list[complex]) -> complex | None:
        """Where a robot that is not in it yet should wait; None if it may drive on."""
        pitch, seen = self._area.spacing.parking_spacing, self._seen
        own = abs(place - self._mouth) / pitch
        if own > _APPROACH + _LEAD:
            return None
        seen.append((now, others))
        while len(seen) > 1 and seen[1][0] <= now - _WATCH:
            seen.popleft()
        coming = standing = False
        for other in others if own < _APPROACH else ():
            away, beyond = self._away(other), self._local(other).real > 0
            if not beyond:  # one that has just come out needs room to leave
                coming |= self._aside and away < min(own, _BACK) and self._nearing(other) < 0
            elif away < own + _LEAD and (nearing := self._nearing(other)) >= 0:
                coming |= nearing > 0 and (away < _INSIDE or not self._right_of_way)
                standing |= nearing == 0 and away < _INSIDE
        if coming or not standing or now < self._standing_since:
            self._standing_since = now
        standing &= now - self._standing_since < _LONGEST_WAIT
        self._aside = coming or (standing and self._aside)
        if not self._aside:
            return place if standing and now - self._standing_since > _WATCH else None
        local = self._local(place) / pitch
        aside = local.imag if abs(local.imag) > _ASIDE else -_ASIDE
        spot = self._mouth + complex(min(local.real, -_BACK), aside) * pitch * self._inward
        return self._area.nearest(spot)

    def _nearing(self, other: complex) -> int:
        """1 if that robot drives towards this mouth, −1 if away, 0 if it stands or is new."""
        spacing = self._area.spacing
        before = min(self._seen[0][1], key=lambda seen: abs(seen - other), default=other)
        nearer = abs(before - self._mouth) - abs(other - self._mouth)
        if (
            abs(before - other) > 1.5 * spacing.parking_spacing
            or abs(nearer) < 0.6 * spacing.radius
        ):
            return 0
        # One that has just crossed the mouth may be nearer to it, and yet going away.
        crossed = self._local(before).real * self._local(other).real < 0
        return -1 if crossed or nearer < 0 else 1

    def _away(self, place: complex) -> float:
        return float(abs(self._points - place).min()) / self._area.spacing.parking_spacing

    def _local(self, place: complex) -> complex:
        return (place - self._mouth) * self._inward.conjugate()
