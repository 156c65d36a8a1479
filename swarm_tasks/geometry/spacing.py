"""The distances that a robot keeps from walls and from other robots."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    #: The part of the safety margin that does not depend on the robot's size, in m.
    base_margin: float = 0.02
    #: The part that does, as a share of the radius. A larger margin tolerates more noise, but needs
    #: wider doors.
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
    #: The gap around the body that the safety layer keeps, to absorb sensor noise.
    safety_margin: float
    #: The gap around the body that planning keeps, so that the safety layer seldom has to act.
    planning_clearance: float
    #: How near to its spot a robot parks.
    parking_tolerance: float
    #: The distance between parked robots' centres that lets a third robot pass between them.
    parking_spacing: float

    @classmethod
    def of(cls, radius: float) -> Spacing:
        """Returns the distances for a robot of this radius."""
        margin = _TUNING.base_margin + _TUNING.margin_per_radius * radius
        clearance = _TUNING.clearance_per_margin * margin
        return cls(
            radius=radius,
            safety_margin=margin,
            planning_clearance=clearance,
            parking_tolerance=margin,
            parking_spacing=2 * (2 * radius + clearance) + _TUNING.parking_slack * margin,
        )

    @classmethod
    def max_radius_for_gap(cls, width: float) -> float:
        """Returns the largest radius for which a plan can lead through a gap of this width."""
        at_zero_radius = cls.of(0).min_wall_distance
        slope = cls.of(1).min_wall_distance - at_zero_radius
        return (width / 2 - at_zero_radius) / slope

    @property
    def min_wall_distance(self) -> float:
        """The least distance that a plan keeps between a robot's centre and any surface."""
        return self.radius + self.planning_clearance
