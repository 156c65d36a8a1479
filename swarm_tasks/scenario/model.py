"""A scenario as plain, immutable values."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import IntArray

LAWS = ("certified", "open_loop", "proportional", "lmi")

Point = tuple[float, float]
Outline = tuple[Point, ...]


def apportion(shares: ArrayLike, robots: ArrayLike) -> IntArray:
    """Whole robots per region by largest remainder, ties to the earlier region.

    `robots` may be an array of swarm sizes; the regions are then the last axis of the result.
    """
    shares = np.asarray(shares, dtype=float)
    sizes = np.asarray(robots, dtype=np.int64)[..., None]
    # Rounding keeps remainders that are equal on paper equal in floating point.
    exact = sizes * (shares / shares.sum())
    whole = np.floor(np.round(exact, 9)).astype(np.int64)
    order = np.argsort(np.round(whole - exact, 9), axis=-1, kind="stable")
    return whole + (np.argsort(order, axis=-1) < sizes - whole.sum(axis=-1, keepdims=True))


@dataclass(frozen=True)
class Control:
    """What the design must respect."""

    law: str = "certified"
    max_rate: float = 0.2  # 1/s: how often one robot may leave a region
    latency: float = 0.6  # s: the age of the counts, the counter's period included


@dataclass(frozen=True)
class Robot:
    """A differential-drive disc. The defaults are a TurtleBot3 Burger's."""

    radius: float = 0.105  # m
    max_speed: float = 0.22  # m/s
    max_turn: float = 2.84  # rad/s


@dataclass(frozen=True)
class Scenario:
    """Regions, the graph between them, and where the swarm should be.

    Every vector follows the order of `regions`. `target` and `initial` are shares that sum to 1.
    `edges` has one entry per direction. `polygons` are anticlockwise outlines in metres, or None
    for tasks that have no place.
    """

    robots: int
    regions: tuple[str, ...]
    edges: tuple[tuple[str, str], ...]
    target: tuple[float, ...]
    initial: tuple[float, ...] | None = None
    polygons: tuple[Outline, ...] | None = None
    control: Control = Control()
    robot: Robot = Robot()
    name: str = field(default="scenario", compare=False)

    @cached_property
    def index(self) -> dict[str, int]:
        """Each region's position in a vector."""
        return {region: position for position, region in enumerate(self.regions)}

    @cached_property
    def sources(self) -> IntArray:
        """The index of the region that each edge leaves."""
        return np.array([self.index[source] for source, _ in self.edges], dtype=np.int64)

    @cached_property
    def targets(self) -> IntArray:
        """The index of the region that each edge enters."""
        return np.array([self.index[target] for _, target in self.edges], dtype=np.int64)

    @cached_property
    def reverse(self) -> IntArray:
        """The index of each edge's reverse, or -1 for a one-way edge."""
        position = {edge: e for e, edge in enumerate(self.edges)}
        return np.array([position.get((b, a), -1) for a, b in self.edges], dtype=np.int64)

    @property
    def bidirected(self) -> bool:
        return bool((self.reverse >= 0).all())

    def target_counts(self, robots: ArrayLike | None = None) -> IntArray:
        """The target in whole robots, for this swarm or one of another size."""
        return apportion(self.target, self.robots if robots is None else robots)

    def initial_counts(self, robots: int | None = None) -> IntArray:
        """The start in whole robots: `initial`, or an even spread where there is none."""
        shares = self.initial or np.ones(len(self.regions))
        return apportion(shares, self.robots if robots is None else robots)

    def to_dict(self) -> dict[str, Any]:
        """The form that a policy carries."""
        return asdict(self)

    @classmethod
    def from_dict(cls, data: Any) -> Scenario:
        """The inverse of `to_dict`."""
        initial, polygons = data["initial"], data["polygons"]
        return cls(
            robots=data["robots"],
            regions=tuple(data["regions"]),
            edges=tuple((a, b) for a, b in data["edges"]),
            target=tuple(data["target"]),
            initial=initial and tuple(initial),
            polygons=polygons and tuple(tuple((x, y) for x, y in p) for p in polygons),
            control=Control(**data["control"]),
            robot=Robot(**data["robot"]),
            name=data["name"],
        )
