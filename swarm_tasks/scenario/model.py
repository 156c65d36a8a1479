"""The `Scenario` and its parts, as immutable dataclasses."""

from __future__ import annotations

from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks import law_table
from swarm_tasks.arrays import IntArray
from swarm_tasks.errors import ScenarioError
from swarm_tasks.geometry.ground import point_in
from swarm_tasks.geometry.plane import format_position
from swarm_tasks.geometry.polygons import Outline, capacity, shapes_of, subtract_obstacles
from swarm_tasks.geometry.zones import Zones, zones_of
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.scenario import graph
from swarm_tasks.scenario.stored import read_stored_fields

LAWS = tuple(law_table.LAWS)
#: A robot may decide on its next move while it is still driving.
ON_THE_WAY = "on_the_way"
#: A robot decides on its next move only after it has arrived in its region.
ON_ARRIVAL = "on_arrival"
#: The valid values of `control.decide`.
DECIDE = (ON_THE_WAY, ON_ARRIVAL)
#: The valid values of each setting under `control` that is not a number.
CHOICES = {"law": LAWS, "decide": DECIDE}
#: What a robot publishes on `task`, in place of a region's name, when it goes to charge.
CHARGING_TASK = "charging"
#: The fields of a `Scenario` that decide where a robot can drive.
FLOOR_FIELDS = ("regions", "edges", "polygons", "obstacles", "ground", "robot")


def apportion(shares: ArrayLike, robots: ArrayLike) -> IntArray:
    """Returns whole head counts that sum to `robots`, in proportion to `shares`.

    This is the largest remainder method, and the earlier region wins a tie. `robots` may be an
    array of swarm sizes. The regions are then the last axis of the result.
    """
    shares = np.asarray(shares, dtype=float)
    sizes = np.asarray(robots, dtype=np.int64)[..., None]
    quotas = sizes * (shares / shares.sum())
    # Rounding to 9 decimals keeps floating-point error from breaking an exact tie.
    counts = np.floor(np.round(quotas, 9)).astype(np.int64)
    by_remainder = np.argsort(np.round(counts - quotas, 9), axis=-1, kind="stable")
    ranks = np.argsort(by_remainder, axis=-1)
    left_over = sizes - counts.sum(axis=-1, keepdims=True)
    return counts + (ranks < left_over)


def _as_lists(outlines: tuple[Outline, ...]) -> list[Any]:
    return [np.array(outline, float).tolist() for outline in outlines]


@dataclass(frozen=True)
class Control:
    """The `control` section of a scenario: the law, and the limits that its design must meet."""

    #: A key of `law_table.LAWS`, or the path of a user's law file. In a policy, the name of a
    #: user's law replaces the path.
    law: str = "certified"
    #: The highest rate at which one robot may leave a region, in 1/s.
    max_rate: float = 0.2
    #: How old a count may be when a robot acts on it, in s. This includes the counter's period.
    latency: float = 0.6
    #: One of `DECIDE`. A `Scenario` replaces None with the default. Comparisons ignore this field,
    #: so the scenario in an older policy, which lacks the field, still equals its scenario file.
    decide: str | None = field(default=None, compare=False)


@dataclass(frozen=True)
class Robot:
    """The size and limits of a round differential-drive robot, by default a TurtleBot3 Burger."""

    radius: float = 0.105  # m
    max_speed: float = 0.22  # m/s
    max_turn: float = 2.84  # rad/s
    max_acceleration: float = 1.0  # m/s², for both speeding up and braking

    @property
    def max_turn_acceleration(self) -> float:
        """The angular acceleration limit in rad/s², assuming wheels at the robot's rim."""
        return self.max_acceleration / self.radius


@dataclass(frozen=True)
class Charging:
    """The `charging` section of a scenario: where and when robots charge their batteries."""

    region: str
    #: A robot goes to charge when its battery level, from 0 to 1, falls below this value.
    below: float = 0.2
    #: A robot charges until its battery level reaches this value.
    until: float = 0.9
    #: How long a robot with a low battery may keep working while its replacement comes, in s.
    wait: float = 0.0


@dataclass(frozen=True)
class Scenario:
    """A swarm's job: the regions, the edges between them, and the target distribution.

    Every per-region vector follows the order of `regions`.

    Attributes:
        robots: the number of robots.
        edges: the directed edges, as (source, destination). A two-way edge has two entries.
        target: the share of the swarm that each region needs. The shares sum to 1.
        initial: the share of the swarm that starts in each region, or None for an even spread.
        polygons: each region's anticlockwise outline in m, or None for tasks with no location.
        obstacles: the outlines of areas that robots must not enter.
        ground: a map's free ground outside its keep-out mask, as well-known text (WKT). With a map,
            the regions are zones on that ground. Without a map, the regions make up the floor.
        fixed: the head count that each region needs. It is only used together with `rest`.
        rest: the region that takes all robots beyond the `fixed` counts, or None. With a `rest`
            region, `target` is computed from `fixed` and `robots`.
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
    #: The file, line and key that defined the edges. Error messages about the graph start with it.
    edges_origin: str = field(default="edges", compare=False, repr=False)
    #: Whether the user chose `control.law`. If so, `swarm-tasks design` suggests no other law.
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
        # Without a floor, a robot arrives as soon as it decides.
        control = replace(self.control, decide=decide if self.polygons else ON_ARRIVAL)
        object.__setattr__(self, "control", control)
        if self.rest is not None:
            object.__setattr__(self, "target", tuple((self.target_counts() / self.robots).tolist()))

    @cached_property
    def index(self) -> dict[str, int]:
        """The index of each region, by name."""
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
        """An alias of `destinations`, kept for compatibility."""
        return self.destinations

    @cached_property
    def reverse(self) -> IntArray:
        """For each edge, the index of the opposite edge, or -1 if there is none."""
        position = {edge: e for e, edge in enumerate(self.edges)}
        return np.array([position.get((b, a), -1) for a, b in self.edges], dtype=np.int64)

    @property
    def zones(self) -> Zones | None:
        """The geometry of the regions on the map, or None if the scenario has no map."""
        if self.ground is None or self.polygons is None:
            return None
        return zones_of(self.ground, self.obstacles, self.polygons, self.robot.radius)

    @property
    def bidirected(self) -> bool:
        """Whether every edge has a reverse edge."""
        return bool((self.reverse >= 0).all())

    def with_law(self, law: str) -> Scenario:
        """Returns a copy whose `control.law` is `law`, as if the user had named it."""
        return replace(self, control=replace(self.control, law=law), law_named=True)

    def target_counts(self, robots: ArrayLike | None = None) -> IntArray:
        """Returns the target as whole head counts, with shape (..., regions).

        `robots` is a swarm size, or an array of sizes with shape (...). It defaults to the
        scenario's size. If a swarm is too small for the `fixed` counts, they shrink in proportion.
        """
        sizes = np.asarray(self.robots if robots is None else robots, dtype=np.int64)
        if self.rest is None:
            return apportion(self.target, sizes)
        total_fixed = sum(self.fixed)
        weights = self.fixed if total_fixed else np.ones(len(self.fixed))
        counts = apportion(weights, sizes.clip(max=total_fixed))
        counts[..., self.index[self.rest]] = np.maximum(sizes - total_fixed, 0)
        return counts

    def initial_counts(self, robots: int | None = None) -> IntArray:
        """Returns the initial distribution as whole head counts, with shape (regions,).

        `robots` defaults to the scenario's size. Without `initial`, the robots are spread evenly.
        """
        shares = self.initial or np.ones(len(self.regions))
        return apportion(shares, self.robots if robots is None else robots)

    def require_reachable(self) -> None:
        """Raises ScenarioError unless every region can be reached from every other region."""
        graph.require_strongly_connected(self.regions, self.edges, self.edges_origin)
        if zones := self.zones:
            zones.require_reachable(self.regions, [self.name] * len(self.regions))

    def require_room(self) -> None:
        """Raises ScenarioError if the initial or the target head counts do not fit on the floor."""
        label = f"{self.name} with {self.robots} robots"
        self.require_room_for(self.target_counts(), f"{label}: target")
        self.require_room_for(self.initial_counts(), f"{label}: initial")

    def require_room_for(self, counts: IntArray, label: str) -> None:
        """Raises ScenarioError, starting with `label`, if a region is too small for its count.

        Robots may cross any region, so even a region with a count of 0 needs room for one robot.
        """
        if self.polygons is None:
            return
        shapes = shapes_of(self.polygons)
        zones = self.zones
        free = shapes & zones.ground if zones else subtract_obstacles(shapes, self.obstacles)
        needed = np.maximum(counts, 1)
        capacities = capacity(free, self.robot.radius)
        region = int(np.argmax(needed > capacities))
        if needed[region] <= capacities[region]:
            return
        noun = "robots" if needed[region] > 1 else "robot"
        message = (
            f"{label}: the region {self.regions[region]!r} is too small for {needed[region]} "
            f"{noun} of radius {self.robot.radius:g} m; it has room for {capacities[region]}"
        )
        if zones or self.obstacles:
            message += (
                f" on its {free[region].area:.2g} m² of free ground, at "
                f"{format_position(point_in(shapes[region]))}; "
                "enlarge it, or put fewer robots there"
            )
        raise ScenarioError(message)

    def to_dict(self) -> dict[str, Any]:
        """Returns the JSON form that a policy stores.

        A key that older policy formats lack is omitted if it has the value that they assume.
        """
        data = {
            "robots": int(self.robots),
            "regions": list(self.regions),
            "edges": [list(edge) for edge in self.edges],
            "target": list(map(float, self.target)),
            "initial": None if self.initial is None else list(map(float, self.initial)),
            "polygons": self.polygons and _as_lists(self.polygons),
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
        }
        if self.obstacles:
            data["obstacles"] = _as_lists(self.obstacles)
        if self.ground:
            data["ground"] = self.ground
        if self.rest:
            data["fixed"] = list(map(int, self.fixed))
            data["rest"] = self.rest
        if self.charging:
            data["charging"] = asdict(self.charging)
        return data

    @classmethod
    def from_dict(cls, data: Any, file_law: str | None = None) -> Scenario:
        """Returns the scenario that `to_dict` stored. Raises InputError if the data is invalid.

        `control.law` must be a built-in law, or else `file_law`, which names a user's law.
        """
        choices = CHOICES | {"law": (*LAWS, file_law)} if file_law else CHOICES
        fields = read_stored_fields(data, asdict(Control()), asdict(Robot()), choices)
        control = Control(**{"decide": ON_ARRIVAL, **fields.pop("control")})
        if control.decide == ON_THE_WAY and not fields["polygons"]:
            raise ScenarioError(f"scenario.control.decide: {ON_THE_WAY} needs a floor")
        robot = Robot(**fields.pop("robot"))
        charging = Charging(**fields.pop("charging")) if "charging" in fields else None
        return cls(**fields, control=control, robot=robot, charging=charging)
