"""The ground that a robot may cover until it stops, and how far obstacles let that ground extend.

Positions are complex numbers in the robot's frame, in which 1 is ahead and i is to the left. So few
obstacles are near a robot that plain loops are faster than arrays.
"""

import cmath
import math
from collections.abc import Sequence

#: An obstacle's centre and radius, in m.
Disc = tuple[complex, float]


class StoppingSector:
    """The directions in which a robot may drive before it stops, as a sector round its centre.

    The sector spans the headings from `right` to `left`, in rad anticlockwise from straight ahead.
    It has no fixed length (radius). The methods compute how long it can be while it stays
    `clearance` m away from the surface of every obstacle.
    """

    def __init__(self, right: float, left: float, clearance: float) -> None:
        self._clearance = clearance
        self._rotation_to_bisector = cmath.rect(1, -(left + right) / 2)
        self._rotation_to_side = cmath.rect(1, -min((left - right) / 2, math.pi))

    def offsets(self, position: complex) -> tuple[float, float]:
        """Returns how far `position` lies ahead and aside, along the sector's nearest heading.

        A position behind the robot counts as being directly beside it, at the same distance.
        """
        local = self._to_side_frame(position)
        if local.imag <= 0:
            return abs(local), 0.0
        return (local.real, local.imag) if local.real > 0 else (0.0, abs(local))

    def leads_away(self, centre: complex, radius: float) -> bool:
        """Returns whether a disc lies entirely behind the robot, at every heading in the sector."""
        local = self._to_side_frame(centre)
        return local.imag > 0 and local.real <= -radius

    def shared_room(self, obstacles: Sequence[Disc], limit: float, creep: float) -> float:
        """Returns how far the robot can drive, up to `limit` m, if each obstacle moves as far.

        The robot can always drive `creep` m away from an obstacle that is behind it.
        """
        for centre, radius in obstacles:
            clearance = self._clearance + radius
            if abs(centre) - clearance < 2 * limit:
                ahead, aside = self.offsets(centre)
                room = aside - clearance
                if not ahead:
                    room = max(room, creep)
                elif ahead > room:  # the obstacle is nearer to the sector's end than to its side
                    room = (ahead * ahead + room * (aside + clearance)) / (2 * (ahead + clearance))
                if room < limit:
                    limit = max(room, 0.0)
        return limit

    def free_length(
        self, obstacles: Sequence[Disc], padding: float = 0.0, include_behind: bool = False
    ) -> float:
        """Returns the length in m at which the sector first comes too near to an obstacle.

        Each obstacle's radius is enlarged by `padding` m. Obstacles behind the robot count only if
        `include_behind` is true.
        """
        length, clearance = math.inf, self._clearance + padding
        for centre, radius in obstacles:
            ahead, aside = self.offsets(centre)
            if aside < clearance + radius and (ahead or include_behind):
                length = min(length, ahead - math.sqrt((clearance + radius) ** 2 - aside * aside))
        return length

    def _to_side_frame(self, position: complex) -> complex:
        """Returns `position` in a frame whose real axis is the nearer side of the sector.

        The frame is mirrored if necessary, so that the sector lies on the negative imaginary side.
        """
        position *= self._rotation_to_bisector
        return (position if position.imag > 0 else position.conjugate()) * self._rotation_to_side
