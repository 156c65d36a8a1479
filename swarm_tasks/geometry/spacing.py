"""The distances that a robot keeps from walls and from other robots.

Other modules use two of these distances as units, so that their tuning scales with the robot: a
"safety margin" is `Spacing.safety_margin`, and a "parking spacing" is `Spacing.parking_spacing`.
"""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    #: The part of the safety margin that does not depend on the robot's size, in m. It absorbs
    #: sensor noise, which is no smaller on a small robot.
    base_margin: float = 0.02
    #: The part of the safety margin that grows with the robot, as a share of the radius. A larger
    #: margin tolerates more noise, but needs wider doors.
    margin_per_radius: float = 0.25
    #: The planning clearance, in safety margins. It exceeds 1, so that the safety layer seldom has
    #: to act.
    clearance_per_margin: float = 1.4
    #: The extra gap between parked robots, in safety margins. Each of two neighbours may park one
    #: margin off its spot.
    parking_slack: float = 3


_TUNING = _Tuning()


@dataclass(frozen=True)
class Spacing:
    """All distances that follow from a robot's radius, in m. `Spacing.of` computes them."""

    radius: float
    #: The gap in m that the safety layer keeps around the body, to absorb sensor noise.
    safety_margin: float
    #: The gap in m that routes keep around the body. It exceeds the safety margin, so that the
    #: safety layer seldom has to act.
    planning_clearance: float
    #: The largest distance in m between a parked robot's centre and its spot.
    parking_tolerance: float
    #: The distance in m between parked robots' centres that lets a third robot pass between them.
    parking_spacing: float
    #: The radii in m that the robots of the fleet have, in ascending order. They include `radius`.
    fleet_radii: tuple[float, ...]

    @classmethod
    def of(cls, radius: float, other_radii: Iterable[float] = ()) -> Spacing:
        """Returns the distances for a robot of `radius` m, among robots with the `other_radii`."""
        margin = _TUNING.base_margin + _TUNING.margin_per_radius * radius
        clearance = _TUNING.clearance_per_margin * margin
        return cls(
            radius=radius,
            safety_margin=margin,
            planning_clearance=clearance,
            parking_tolerance=margin,
            parking_spacing=2 * (2 * radius + clearance) + _TUNING.parking_slack * margin,
            fleet_radii=tuple(sorted({radius, *other_radii})),
        )

    @classmethod
    def max_radius_for_gap(cls, width: float) -> float:
        """Returns the largest robot radius in m for which a route fits through a `width` m gap."""
        at_zero_radius = cls.of(0).min_wall_distance
        slope = cls.of(1).min_wall_distance - at_zero_radius
        return (width / 2 - at_zero_radius) / slope

    @property
    def min_wall_distance(self) -> float:
        """The least distance in m that a plan keeps between a robot's centre and any surface."""
        return self.radius + self.planning_clearance

    @property
    def narrowest_radius(self) -> float:
        return self.fleet_radii[0]

    @property
    def widest_radius(self) -> float:
        return self.fleet_radii[-1]

    @property
    def has_one_size(self) -> bool:
        """Whether all robots of the fleet have the same radius."""
        return len(self.fleet_radii) == 1

    def parking_spacing_for(self, passing_radius: float) -> float:
        """Returns the `parking_spacing` that lets a robot of `passing_radius` m pass, in m."""
        extra = Spacing.of(passing_radius).min_wall_distance - self.min_wall_distance
        return self.parking_spacing + 2 * extra

    def radius_of_width(self, width: float) -> float:
        """Returns the radius of the narrowest robot of the fleet that can measure `width` m across.

        A scan misses a robot's very edges, and its noise may add a little.
        """
        least = (width - _TUNING.base_margin) / 2
        return next((radius for radius in self.fleet_radii if radius >= least), self.widest_radius)

    def paired_with(self, other_radius: float) -> Spacing:
        """Returns the distances of two equal robots that need as much width as this pair does."""
        return Spacing.of((self.radius + other_radius) / 2, self.fleet_radii)
