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
from swarm_tasks.scenario.fleet import ANY, Kind, NamedCounts, Robot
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
FLOOR_FIELDS = ("regions", "edges", "polygons", "obstacles", "ground", "robot", "bodies")
#: The fields of a `Scenario` that make up its target.
TARGET_FIELDS = ("target", "fixed", "rest", "trait_places", "priority")
_DEFAULT_ROBOT = Robot()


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
        robot: the body of every robot. In a mixed fleet it is that of the narrowest kind, which can
            go wherever any kind can; see `for_kind`.
        fixed: the head count that each region needs. It is empty unless the scenario has `rest`,
            `kinds` or a `priority`.
        rest: the region that takes all robots beyond the `fixed` counts, or None. With a `rest`
            region, `target` is computed from `fixed` and `robots`.
        kinds: the kinds of a mixed fleet, whose numbers sum to `robots`. It is empty if all robots
            are alike.
        trait_places: for each region, the traits that its places ask for, each with its number of
            places. The region's other places take any robot. It is empty if all places do.
        initial_kinds: for each region, the kinds that start there, each with its number of robots.
            The region's other robots are of any kinds. It is empty if the start names no kind.
        priority: the regions that are filled first, in this order, when robots are short.
    """

    robots: int
    regions: tuple[str, ...]
    edges: tuple[tuple[str, str], ...]
    target: tuple[float, ...]
    initial: tuple[float, ...] | None = None
    polygons: tuple[Outline, ...] | None = None
    control: Control = Control()
    robot: Robot = _DEFAULT_ROBOT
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
    kinds: tuple[Kind, ...] = ()
    trait_places: NamedCounts = ()
    initial_kinds: NamedCounts = ()
    priority: tuple[str, ...] = ()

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

    @cached_property
    def index_edges(self) -> tuple[graph.IndexEdge, ...]:
        """The `edges`, with each region's index in place of its name."""
        return tuple((self.index[source], self.index[end]) for source, end in self.edges)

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

    @property
    def fleet(self) -> tuple[Kind, ...]:
        """The `kinds`, or one kind without a name if all robots are alike."""
        return self.kinds or (Kind("", self.robots, robot=self.robot),)

    @cached_property
    def kind_index(self) -> dict[str, int]:
        """The index of each of the `kinds`, by name."""
        return {kind.name: position for position, kind in enumerate(self.kinds)}

    @cached_property
    def bodies(self) -> dict[str, Robot]:
        """The body of each of the `kinds`, by name."""
        return {kind.name: kind.robot for kind in self.kinds}

    def robot_kinds(self) -> IntArray:
        """Returns each simulated robot's index in `fleet`, shape (robots,). Kinds are not mixed."""
        return np.repeat(np.arange(len(self.fleet)), [kind.robots for kind in self.fleet])

    def for_kind(self, kind: str) -> Scenario:
        """Returns the scenario as a robot of this `kind` sees it: with its own body as `robot`.

        A kind that the scenario lacks gets the widest body. Without `kinds`, the result is the
        scenario itself.
        """
        widest = max(self.bodies.values(), key=lambda body: body.radius, default=self.robot)
        body = self.bodies.get(kind, widest)
        return self if body == self.robot else replace(self, robot=body)

    def without_target(self) -> Scenario:
        """Returns a copy that is equal for all targets, starts and numbers of robots."""
        kinds = tuple(replace(kind, robots=0) for kind in self.kinds)
        return replace(
            self,
            robots=1,
            kinds=kinds,
            target=(),
            fixed=(),
            rest=None,
            trait_places=(),
            priority=(),
            initial=None,
            initial_kinds=(),
        )

    def with_law(self, law: str) -> Scenario:
        """Returns a copy whose `control.law` is `law`, as if the user had named it."""
        return replace(self, control=replace(self.control, law=law), law_named=True)

    def target_counts(self, robots: ArrayLike | None = None) -> IntArray:
        """Returns the target as whole head counts, with shape (..., regions).

        `robots` is a swarm size, or an array of sizes with shape (...). It defaults to the
        scenario's size. If a swarm is too small for the `fixed` counts, the regions in `priority`
        are filled first, and the others shrink in proportion. The result takes no account of
        traits; `Policy.places` does.
        """
        sizes = np.asarray(self.robots if robots is None else robots, dtype=np.int64)
        if self.rest is None and not self.fixed:
            return apportion(self.target, sizes)
        total_fixed = sum(self.fixed)
        counts = self._shrunk_counts(sizes.clip(max=total_fixed))
        if self.rest is None:
            return np.where((sizes > total_fixed)[..., None], apportion(self.target, sizes), counts)
        counts[..., self.index[self.rest]] = np.maximum(sizes - total_fixed, 0)
        return counts

    def _shrunk_counts(self, sizes: IntArray) -> IntArray:
        """Returns the head counts for swarms that are no larger than the `fixed` counts need."""
        first = [self.index[region] for region in self.priority]
        others = np.array(self.fixed, dtype=np.int64)
        counts = np.zeros((*sizes.shape, len(others)), dtype=np.int64)
        for region in first:
            counts[..., region] = sizes.clip(max=others[region])
            sizes = sizes - counts[..., region]
        others[first] = 0
        return counts + apportion(others, sizes) if others.any() else counts

    def places_of(self, region: int, total: int | None = None) -> dict[str, int]:
        """Returns the number of places for each trait, with `any` last, in the `region` by index.

        `total` is the number of all its places, by default as the target states it. Without a
        `total`, the `rest` region has no places.
        """
        if total is None:
            total = self.fixed[region] if self.fixed else int(self.target_counts()[region])
        places = dict(self.trait_places[region]) if self.trait_places else {}
        for_any = total - sum(places.values())
        return places | {ANY: for_any} if for_any > 0 else places

    def initial_counts(self, robots: int | None = None) -> IntArray:
        """Returns the initial distribution as whole head counts, with shape (regions,).

        `robots` defaults to the scenario's size. Without `initial`, the robots are spread evenly.
        """
        shares = self.initial or np.ones(len(self.regions))
        return apportion(shares, self.robots if robots is None else robots)

    def initial_kind_counts(self) -> IntArray:
        """Returns the start by kind, with shape (regions, kinds), in the order of `fleet`.

        Where the start names no kind, the remaining robots are dealt out in the order of the kinds.
        """
        counts = np.zeros((len(self.regions), len(self.fleet)), dtype=np.int64)
        for region, parts in enumerate(self.initial_kinds):
            for name, robots in parts:
                counts[region, self.kind_index[name]] = robots
        room = self.initial_counts() - counts.sum(axis=1)
        remaining = np.array([kind.robots for kind in self.fleet]) - counts.sum(axis=0)
        # Laid end to end, the regions' room and the kinds' robots overlap in these amounts.
        ends = np.minimum.outer(room.cumsum(), remaining.cumsum())
        starts = np.maximum.outer(room.cumsum() - room, remaining.cumsum() - remaining)
        return counts + np.maximum(ends - starts, 0)

    def initial_regions(self) -> IntArray:
        """Returns the index of the region in which each simulated robot starts, shape (robots,)."""
        counts = self.initial_kind_counts().T
        return np.repeat(np.tile(np.arange(len(self.regions)), len(counts)), counts.ravel())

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
        self.require_room_for_kinds(f"{label}: initial")

    def require_room_for_kinds(self, label: str) -> None:
        """Raises ScenarioError, starting with `label`, if a kind does not fit where it starts."""
        for kind, counts in zip(self.kinds, self.initial_kind_counts().T, strict=False):
            self._require_capacity(counts, kind.robot.radius, label)

    def require_room_for(self, counts: IntArray, label: str) -> None:
        """Raises ScenarioError, starting with `label`, if a region is too small for its count.

        Robots may cross any region, so even a region with a count of 0 needs room for one robot.
        """
        self._require_capacity(np.maximum(counts, 1), self.robot.radius, label)

    def _require_capacity(self, needed: IntArray, radius: float, label: str) -> None:
        if self.polygons is None:
            return
        shapes = shapes_of(self.polygons)
        zones = self.zones
        free = shapes & zones.ground if zones else subtract_obstacles(shapes, self.obstacles)
        capacities = capacity(free, radius)
        region = int(np.argmax(needed > capacities))
        if needed[region] <= capacities[region]:
            return
        noun = "robots" if needed[region] > 1 else "robot"
        message = (
            f"{label}: the region {self.regions[region]!r} is too small for {needed[region]} "
            f"{noun} of radius {radius:g} m; it has room for {capacities[region]}"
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
        if self.fixed:
            data["fixed"] = list(map(int, self.fixed))
        if self.rest:
            data["rest"] = self.rest
        if self.charging:
            data["charging"] = asdict(self.charging)
        if self.kinds:
            data["kinds"] = [kind.to_dict() for kind in self.kinds]
        for key in ("trait_places", "initial_kinds"):
            if named_counts := getattr(self, key):
                data[key] = [dict(parts) for parts in named_counts]
        if self.priority:
            data["priority"] = list(self.priority)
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
        scenario = cls(**fields, control=control, robot=robot, charging=charging)
        scenario._require_kinds_add_up()
        return scenario

    def _require_kinds_add_up(self) -> None:
        """Raises ScenarioError if a stored scenario's parts exceed their wholes."""
        if self.kinds and sum(kind.robots for kind in self.kinds) != self.robots:
            raise ScenarioError("scenario.kinds: their robots do not sum to scenario.robots")
        if self.fixed and not self.rest and not sum(self.fixed):
            raise ScenarioError("scenario.fixed: no region has a place")
        for key, totals in (("trait_places", self.fixed), ("initial_kinds", self.initial_counts())):
            for parts, total in zip(getattr(self, key), totals, strict=False):
                if sum(count for _, count in parts) > total:
                    raise ScenarioError(f"scenario.{key}: they exceed a region's head count")
        for kind in self.kinds:
            if sum(dict(parts).get(kind.name, 0) for parts in self.initial_kinds) > kind.robots:
                raise ScenarioError(f"scenario.initial_kinds: too many of the kind {kind.name!r}")
