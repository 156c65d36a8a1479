"""The distances that a robot keeps."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class Spacing:
    """Every distance that follows from a robot's radius, in metres."""

    radius: float
    safety_margin: float  # the gap that the safety layer keeps: it absorbs noise
    planning_clearance: (
        float  # the gap that planning keeps, so that the safety layer seldom has to act
    )
    parking_tolerance: float  # how near to its spot a robot parks
    parking_spacing: float  # between parked robots' centres: a third can pass between them

    @classmethod
    def of(cls, radius: float) -> Spacing:
        margin = 0.02 + radius / 4
        berth = 1.4 * margin
        return cls(radius, margin, berth, margin, 2 * (2 * radius + berth) + 3 * margin)

    @classmethod
    def max_radius_for_gap(cls, width: float) -> float:
        """The largest radius for which a plan leads through a gap of this width."""
        least, per_metre = (
            cls.of(0).min_wall_distance,
            cls.of(1).min_wall_distance - cls.of(0).min_wall_distance,
        )
        return (width / 2 - least) / per_metre

    @property
    def min_wall_distance(self) -> float:
        """How near a plan brings a robot's centre to any surface."""
        return self.radius + self.planning_clearance
