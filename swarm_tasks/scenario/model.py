"""A scenario as plain, immutable values."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks import law_table
from swarm_tasks.arrays import IntArray
from swarm_tasks.errors import ScenarioError
from swarm_tasks.geometry.bottlenecks import place_text, point_in
from swarm_tasks.geometry.polygons import Outline, capacity, shapes_of, subtract_obstacles
from swarm_tasks.geometry.zones import Zones, zones_of
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.scenario import graph
from swarm_tasks.scenario.stored import checked_fields

LAWS = tuple(law_table.LAWS)
#: When a robot may take its next decision.
DECIDE = ON_THE_WAY, ON_ARRIVAL = "on_the_way", "on_arrival"
#: The settings under `control` that are words, and what each may be.
CHOICES = {"law": LAWS, "decide": DECIDE}
#: The task of a robot that goes to charge, in place of a region's name.
CHARGING_TASK = "charging"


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


def _listed(outlines: tuple[Outline, ...]) -> list[Any]:
    return [np.array(outline, float).tolist() for outline in outlines]


@dataclass(frozen=True)
class Control:
    """What the design must respect."""

    law: str = "certified"
    max_rate: float = 0.2  # 1/s: how often one robot may leave a region
    latency: float = 0.6  # s: the age of the counts, the counter's period included
    #: A `Scenario` fills it in. It is left out of comparisons, so that a policy from before it
    #: existed still holds a scenario equal to its file's.
    decide: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Robot:
    """A differential-drive disc. The defaults are a TurtleBot3 Burger's."""

    radius: float = 0.105  # m
    max_speed: float = 0.22  # m/s
    max_turn: float = 2.84  # rad/s
    max_acceleration: float = 1.0  # m/s², speeding up and braking alike

    @property
    def max_turn_acceleration(self) -> float:
        """In rad/s²: that of wheels on its rim."""
        return self.max_acceleration / self.radius


@dataclass(frozen=True)
class Charging:
    """Where a robot goes when its battery is `below` that share, `until` it is at that one."""

    region: str
    below: float = 0.2
    until: float = 0.9
    wait: float = 0.0  # s for which it may stay at its task, until another has come


@dataclass(frozen=True)
class Scenario:
    """Regions, the graph between them, and where the swarm should be.

    Every vector follows the order of `regions`. `target` and `initial` are shares that sum to 1.
    `edges` has one entry per direction. `polygons` are anticlockwise outlines in metres, or None
    for tasks that have no place. `obstacles` are outlines to keep out of. `ground` is a map's free
    ground as well-known text; with it the regions are zones, and without it they are the floor.

    With a `rest` region the target is the head counts `fixed`, and that region takes all other
    robots. `target` then follows from them, for the scenario's size.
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
    #: The file, line and key that gave the edges, for a message about them.
    edges_origin: str = field(default="edges", compare=False, repr=False)
    #: Whether the user chose `control.law`, and so needs no advice on it.
    law_named: bool = field(default=False, compare=False, repr=False)
    obstacles: tuple[Outline, ...] = ()
    ground: str | None = field(default=None, repr=False)
    fixed: tuple[int, ...] = ()
    rest: str | None = None
    charging: Charging | None = None

    def __post_init__(self) -> None:
        decide = self.control.decide or ON_THE_WAY
        if decide not in DECIDE:
            raise ScenarioError(
                f"control.decide: {short_repr(decide)} is not {' or '.join(DECIDE)}"
            )
        # Without a floor there is no way to be on.
        control = replace(self.control, decide=decide if self.polygons else ON_ARRIVAL)
        object.__setattr__(self, "control", control)
        if self.rest is not None:
            object.__setattr__(self, "target", tuple((self.target_counts() / self.robots).tolist()))

    @cached_property
    def index(self) -> dict[str, int]:
        """Each region's position in a vector."""
        return {region: position for position, region in enumerate(self.regions)}

    @cached_property
    def sources(self) -> IntArray:
        """The index of the region that each edge leaves."""
        return np.array([self.index[source] for source, _ in self.edges], dtype=np.int64)

    @cached_property
    def destinations(self) -> IntArray:
        """The index of the region that each edge enters."""
        return np.array([self.index[end] for _, end in self.edges], dtype=np.int64)

    @property
    def targets(self) -> IntArray:
        """Another name for `destinations`, which released programs use."""
        return self.destinations

    @cached_property
    def reverse(self) -> IntArray:
        """The index of each edge's reverse, or -1 for a one-way edge."""
        position = {edge: e for e, edge in enumerate(self.edges)}
        return np.array([position.get((b, a), -1) for a, b in self.edges], dtype=np.int64)

    @property
    def zones(self) -> Zones | None:
        """How the regions lie on the map, if there is one."""
        if self.ground is None or self.polygons is None:
            return None
        return zones_of(self.ground, self.obstacles, self.polygons, self.robot.radius)

    @property
    def bidirected(self) -> bool:
        return bool((self.reverse >= 0).all())

    def target_counts(self, robots: ArrayLike | None = None) -> IntArray:
        """Returns the target in whole robots, shape (..., regions), for swarms of `robots` (...).

        None is the scenario's own size. Head counts that a swarm is too small for shrink in
        proportion.
        """
        sizes = np.asarray(self.robots if robots is None else robots, dtype=np.int64)
        if self.rest is None:
            return apportion(self.target, sizes)
        posts = sum(self.fixed)
        counts = apportion(self.fixed if posts else np.ones(len(self.fixed)), sizes.clip(max=posts))
        counts[..., self.index[self.rest]] = np.maximum(sizes - posts, 0)
        return counts

    def initial_counts(self, robots: int | None = None) -> IntArray:
        """Returns the start in whole robots, shape (regions,), for `robots` or the scenario's size.

        It is `initial`, or an even spread where there is none.
        """
        shares = self.initial or np.ones(len(self.regions))
        return apportion(shares, self.robots if robots is None else robots)

    def require_reachable(self) -> None:
        """Refuse a graph with a region that cannot be reached from every other."""
        graph.require_strongly_connected(self.regions, self.edges, self.edges_origin)
        if zones := self.zones:
            zones.require_reached(self.regions, [self.name] * len(self.regions))

    def require_room(self) -> None:
        """Refuse a swarm whose bodies do not fit on the floor, at its start or at its target."""
        what = f"{self.name} with {self.robots} robots"
        self.require_room_for(self.target_counts(), f"{what}: target")
        self.require_room_for(self.initial_counts(), f"{what}: initial")

    def require_room_for(self, counts: IntArray, what: str) -> None:
        """Refuse head counts that do not fit. Any region may be crossed, so it must hold one."""
        if self.polygons is None:
            return
        shapes, zones = shapes_of(self.polygons), self.zones
        free = shapes & zones.ground if zones else subtract_obstacles(shapes, self.obstacles)
        needed, room = np.maximum(counts, 1), capacity(free, self.robot.radius)
        region = int(np.argmax(needed > room))
        if needed[region] > room[region]:
            cluttered = (
                f" on its {free[region].area:.2g} m² of free ground, at "
                f"{place_text(point_in(shapes[region]))}; enlarge it, or put fewer robots there"
            )
            raise ScenarioError(
                f"{what}: the region {self.regions[region]!r} is too small for {needed[region]} "
                f"robot{'s' * int(needed[region] > 1)} of radius {self.robot.radius:g} m; "
                f"it has room for {room[region]}{cluttered if zones or self.obstacles else ''}"
            )

    def to_dict(self) -> dict[str, Any]:
        """The form that a policy carries. It leaves out what older formats imply by silence."""
        return {
            "robots": int(self.robots),
            "regions": list(self.regions),
            "edges": [list(edge) for edge in self.edges],
            "target": list(map(float, self.target)),
            "initial": None if self.initial is None else list(map(float, self.initial)),
            "polygons": self.polygons and _listed(self.polygons),
            "control": {
                key: value if key in CHOICES else float(value)
                for key, value in asdict(self.control).items()
                if value != ON_ARRIVAL
            },
            "robot": {
                key: float(value)
                for key, value in asdict(self.robot).items()
                if (key, value) != ("max_acceleration", Robot.max_acceleration)
            },
            "name": self.name,
            **({"obstacles": _listed(self.obstacles)} if self.obstacles else {}),
            **({"ground": self.ground} if self.ground else {}),
            **({"fixed": list(map(int, self.fixed)), "rest": self.rest} if self.rest else {}),
            **({"charging": asdict(self.charging)} if self.charging else {}),
        }

    @classmethod
    def from_dict(cls, data: Any) -> Scenario:
        """The inverse of `to_dict`. Raises InputError for anything malformed or inconsistent."""
        fields = checked_fields(data, asdict(Control()), asdict(Robot()), CHOICES)
        control = Control(**{"decide": ON_ARRIVAL, **fields.pop("control")})
        if control.decide == ON_THE_WAY and not fields["polygons"]:
            raise ScenarioError(f"scenario.control.decide: {ON_THE_WAY} needs a floor")
        robot = Robot(**fields.pop("robot"))
        charging = Charging(**fields.pop("charging")) if "charging" in fields else None
        return cls(**fields, control=control, robot=robot, charging=charging)
