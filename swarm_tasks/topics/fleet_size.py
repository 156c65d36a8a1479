"""The size of a fleet with standby robots, of which a counter must hear more than half."""

from __future__ import annotations

import re
from typing import NamedTuple

_TEXT = re.compile(r"([0-9]{1,9}):([1-9][0-9]{0,8})")
_MAX_GENERATION = 10**9 - 1


class FleetSize(NamedTuple):
    """The text of this value is its two fields with a colon between them, as in `0:12`.

    Of two values the greater holds, so robots and counters can merge them in any order.
    """

    #: How often the operator has had a counter go on without most of the fleet.
    generation: int
    #: The number of robots that have been counted since, including those that have gone.
    robots: int

    def __str__(self) -> str:
        return f"{self.generation}:{self.robots}"

    def next_generation(self, robots: int) -> FleetSize:
        return FleetSize(min(self.generation + 1, _MAX_GENERATION), robots)

    @classmethod
    def read(cls, text: object) -> FleetSize | None:
        """Returns None for anything but the text of a fleet's size."""
        match = _TEXT.fullmatch(text) if isinstance(text, str) else None
        return cls(int(match[1]), int(match[2])) if match else None
