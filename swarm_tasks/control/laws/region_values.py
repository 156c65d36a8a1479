"""The values that a region publishes under the law `relay`."""

import math
from typing import NamedTuple


class RelayValues(NamedTuple):
    """The values that a region publishes for the adjacent regions, and for the robots there.

    The robots in the region itself read the same values.
    """

    #: The region's head count.
    robots: int
    #: How many of the counted robots are still travelling to the region, and are free to decide.
    on_the_way: int = 0
    #: The distance along the edges to the nearest vacancy, in m; inf if no vacancy is known.
    distance: float = math.inf
    #: The held robots above target, summed over the region's subtree; see `Relay.held_surplus`.
    held_surplus: int = 0

    @property
    def kinds(self) -> tuple["KindValues", ...]:
        """The values of each kind, of which there are none."""
        return ()

    @property
    def message_data(self) -> tuple[float, ...]:
        """The data array of the relay message. A held surplus of 0 is omitted."""
        return self if self.held_surplus else self[:3]


class KindValues(NamedTuple):
    """A region's values for one kind of robot."""

    robots: int
    #: How many of the robots cannot be sent away.
    held: int = 0
    #: How many of the other robots are still travelling to the region.
    on_the_way: int = 0
    #: How many of the robots should leave, if they can get nearer to a vacancy.
    surplus: int = 0
    #: How far robots must drive, if one more of this kind were here, until one more place is
    #: filled; inf if no way is known. It is in m, but a slow kind's metres count for more.
    distance: float = math.inf
    #: Whether the fleet has a spare for a robot here that needs a charge; see `Places.slack`. It is
    #: 0 unless the scenario lets such a robot wait for a spare.
    slack: int = 0


class MixedRelayValues(NamedTuple):
    """The values that a region publishes if the scenario has kinds or priorities."""

    #: The number of places that the region is to fill.
    quota: int
    #: How many of those places the counted robots fill.
    filled: int
    #: How many of those places are filled by robots that have arrived.
    staffed: int
    #: The values of each kind, in the order of `Scenario.fleet`.
    kinds: tuple[KindValues, ...]

    @property
    def robots(self) -> int:
        return sum(kind.robots for kind in self.kinds)

    @property
    def on_the_way(self) -> int:
        return sum(kind.on_the_way for kind in self.kinds)

    @property
    def distance(self) -> float:
        """Always inf, so that an agent which has refused the policy sees no vacancy, and stays."""
        return math.inf

    @property
    def held_surplus(self) -> int:
        """Always 0, because the quotas allow for held robots."""
        return 0

    @property
    def message_data(self) -> tuple[float, ...]:
        """The data array of the relay message, which begins as that of `RelayValues` does."""
        plain = self.robots, self.on_the_way, self.distance, self.held_surplus
        by_kind = (number for kind in self.kinds for number in kind)
        return (*plain, len(self.kinds), self.quota, self.filled, self.staffed, *by_kind)


RegionValues = RelayValues | MixedRelayValues
