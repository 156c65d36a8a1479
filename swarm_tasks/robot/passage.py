"""Taking a passage for one in order: whoever is nearest to it goes first, and the rest wait aside.

Every robot sees the same distances, so they agree on the order without a word.
"""

import cmath
import math

from swarm_tasks.robot.area import Area
from swarm_tasks.robot.plane import Places

_APPROACH = 2.5  # pitches before its mouth from which a robot heeds the order
_BACK, _ASIDE = 1.0, 0.7  # pitches from the mouth and from the axis at which it waits
_TIE = 0.25  # pitches of head start for one side, so that noise does not decide
_WATCH = 0.8  # s in which a robot that drives shows which way it is going
_STANDING = 4.0  # s after which one that does not move is taken to be parked


class Passage:
    """The `points` of one robot's lane that lie in it, and the unit step that leads `inward`."""

    def __init__(self, area: Area, points: Places, inward: complex) -> None:
        self._area, self._points, self._inward = area, points, inward
        self._mouth = complex(points[0])
        # Robots at its two ends see opposite signs. The slant keeps clear of square floors' axes.
        self._tie = math.copysign(
            _TIE, ((points[-1] + inward - points[0]) * cmath.rect(1, 0.4)).real
        )
        #: When the robot that goes first was last seen to move, where, and whether it went in.
        self._leader = -math.inf, complex(math.inf), False

    def wait_at(self, now: float, place: complex, others: list[complex]) -> complex | None:
        """Where a robot that is not in it yet should wait; None if it may drive on."""
        spacing, mouth = self._area.spacing, self._mouth
        own = abs(place - mouth)
        if own > _APPROACH * spacing.pitch:
            return None
        earlier = []
        for other in others:
            away = float(abs(self._points - other).min())
            beyond = abs(other - mouth) > away or self._local(other).real > 0
            if away < own + beyond * self._tie * spacing.pitch:
                earlier.append((max(away, spacing.pitch / 3), abs(other - place), other, beyond))
        if not earlier:
            return None
        *_, leader, beyond = min(earlier, key=lambda entry: entry[:2])
        since, before, leaving = self._leader
        if abs(leader - before) > spacing.radius and now - since >= _WATCH:
            same = abs(leader - before) < 2 * spacing.pitch
            leaving = same and abs(leader - place) > abs(before - place)
            self._leader = since, _, _ = now, leader, leaving
        if (leaving and beyond) or now - since > _STANDING:
            return None
        local = self._local(place) / spacing.pitch
        aside = local.imag if abs(local.imag) > _ASIDE else -_ASIDE
        spot = mouth + complex(min(local.real, -_BACK), aside) * spacing.pitch * self._inward
        return self._area.nearest(spot)

    def _local(self, place: complex) -> complex:
        return (place - self._mouth) * self._inward.conjugate()
