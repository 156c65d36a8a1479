"""The ground that a robot may cover until it stands, and how far the things around let it reach.

Places are in the robot's own frame, in which 1 is ahead and i is to the left. So few things are
near a robot that plain loops are quicker than arrays.
"""

import cmath
import math
from collections.abc import Sequence

#: A centre and a radius.
Disc = tuple[complex, float]


class StoppingSector:
    """Between the headings `right` and `left`, for a centre that stays `keep` from any surface."""

    def __init__(self, right: float, left: float, keep: float) -> None:
        self._keep = keep
        self._to_middle = cmath.rect(1, -(left + right) / 2)
        self._to_edge = cmath.rect(1, -min((left - right) / 2, math.pi))

    def sees(self, place: complex) -> tuple[float, float]:
        """How far ahead and aside a place is from the nearest heading. Behind counts as abeam."""
        place = self._from_edge(place)
        if place.imag <= 0:
            return abs(place), 0.0
        return (place.real, place.imag) if place.real > 0 else (0.0, abs(place))

    def leads_away(self, centre: complex, radius: float) -> bool:
        """Whether a disc lies wholly behind the robot, at every one of the headings."""
        centre = self._from_edge(centre)
        return centre.imag > 0 and centre.real <= -radius

    def _from_edge(self, place: complex) -> complex:
        """A place as seen along the nearer edge, with the sector on the side of −i."""
        place *= self._to_middle
        return (place if place.imag > 0 else place.conjugate()) * self._to_edge

    def shared_room(self, things: Sequence[Disc], most: float, creep: float) -> float:
        """How far it can drive, up to `most`, if each of these may drive as far.

        Away from one it can always drive `creep`.
        """
        for centre, radius in things:
            keep = self._keep + radius
            if abs(centre) - keep < 2 * most:
                ahead, aside = self.sees(centre)
                room = aside - keep
                if not ahead:
                    room = max(room, creep)
                elif ahead > room:  # the sector's end is nearer to it than its side
                    room = (ahead * ahead + room * (aside + keep)) / (2 * (ahead + keep))
                if room < most:
                    most = max(room, 0.0)
        return most

    def free_length(
        self, things: Sequence[Disc], pad: float = 0.0, behind_too: bool = False
    ) -> float:
        """The length at which the sector first comes too near to one of these things.

        Each is `pad` larger. One that is behind counts only if `behind_too`.
        """
        length, own = math.inf, self._keep + pad
        for centre, radius in things:
            ahead, aside = self.sees(centre)
            if aside < own + radius and (ahead or behind_too):
                length = min(length, ahead - math.sqrt((own + radius) ** 2 - aside * aside))
        return length
