"""Where simulated robots start: on parking spots, or as far apart as their region allows."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_tasks.arrays import Array, Points, as_xy
from swarm_tasks.errors import ScenarioError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.floor import Floor
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.robot_models import kind_names


@dataclass(frozen=True)
class _Tuning:
    #: The least distance from a start position to a region's border, in robot radii. Below 1, a
    #: robot would start in contact with a wall.
    tightest_wall_distance: float = 1.05
    #: The least distance between two start positions, in robot radii. Below 2, robots would start
    #: in contact.
    tightest_spacing: float = 2.1
    #: How many lattice spacings are tried in a crowded region, from the parking spacing down to the
    #: tightest. With fewer, robots start closer together than they need to.
    spacings_tried: int = 40


_TUNING = _Tuning()


class _Group(NamedTuple):
    """The robots of one kind that start in one region."""

    name: str
    #: The floor as a robot of this kind can use it.
    floor: Floor
    robots: int

    def __str__(self) -> str:
        robots = f"{self.name} robot".strip() + "s" * (self.robots != 1)
        return f"{self.robots} {robots} of radius {self.floor.spacing.radius:g} m"


def start_poses(scenario: Scenario, robots: int | None = None, seed: int | None = None) -> Array:
    """Returns the robots' initial poses as rows of (x, y, yaw), ordered by kind and then by region.

    Robots start on parking spots if their region has enough, and otherwise as far apart as
    possible. `robots` replaces the size of a swarm without kinds. Raises ScenarioError if the
    robots do not fit.
    """
    kind_names(scenario, robots)  # refuses another number of robots than the kinds have
    fleet = scenario.fleet
    floors = [floor_of(scenario.for_kind(kind.name)) for kind in fleet]
    counts = scenario.initial_counts(robots)[:, None]
    if scenario.kinds:
        counts = scenario.initial_kind_counts()
    rng = np.random.default_rng(seed)
    by_kind: dict[str, list[complex]] = {kind.name: [] for kind in fleet}
    for region, row in enumerate(counts.tolist()):
        groups = [_Group(k.name, f, n) for k, f, n in zip(fleet, floors, row, strict=True) if n]
        # Narrow robots can use the gaps that wide ones leave.
        groups.sort(key=lambda group: -group.floor.spacing.radius)
        placed = _start_positions(groups, region, rng) if groups else []
        if placed is None:
            verb = "do" if sum(row) > 1 else "does"
            raise ScenarioError(
                f"{' and '.join(map(str, groups))} {verb} not fit "
                f"in region '{scenario.regions[region]}'"
            )
        for group, spots in zip(groups, placed, strict=True):
            by_kind[group.name].extend(spots)
    positions = [position for each in by_kind.values() for position in each]
    return np.column_stack([as_xy(positions), rng.uniform(-math.pi, math.pi, len(positions))])


def _start_positions(
    groups: Sequence[_Group], region: int, rng: np.random.Generator
) -> list[Points] | None:
    """Returns random positions in the region for each group, or None if they do not all fit."""
    for candidates, distances in _arrangements(groups, region, rng):
        placed: list[Points] = []
        for group, spots, distance in zip(groups, candidates, distances, strict=True):
            for others, their_distance in zip(placed, distances, strict=False):
                apart = abs(spots[:, None] - others).min(axis=1)
                spots = spots[apart >= (distance + their_distance) / 2]
            if len(spots) < group.robots:
                break
            placed.append(spots[: group.robots])
        else:
            return placed
    return None


def _arrangements(
    groups: Sequence[_Group], region: int, rng: np.random.Generator
) -> Iterator[tuple[list[Points], list[float]]]:
    """Yields ever tighter arrangements of the groups in a region.

    Each has every group's candidate positions, the best first, and the distance in m between them.
    """
    spacings = [group.floor.spacing for group in groups]
    parkings = [_parking_spots(group.floor, region) for group in groups]
    if all(len(spots) >= group.robots for (spots, _), group in zip(parkings, groups, strict=True)):
        # Gumbel noise makes this a random sample that favours spots which obstruct little.
        candidates = [
            spots[np.argsort(costs - rng.gumbel(size=len(spots)))] for spots, costs in parkings
        ]
        yield candidates, [spacing.parking_spacing for spacing in spacings]
    radii = np.array([spacing.radius for spacing in spacings])
    widest = [spacing.parking_spacing for spacing in spacings]
    ladder = np.geomspace(widest, _TUNING.tightest_spacing * radii, _TUNING.spacings_tried)
    usual_insets = [spacing.min_wall_distance for spacing in spacings]
    for insets in (usual_insets, (_TUNING.tightest_wall_distance * radii).tolist()):
        grounds = [
            group.floor.regions[region].buffer(-inset) & group.floor.ground_of(region)
            for group, inset in zip(groups, insets, strict=True)
        ]
        if any(ground.is_empty for ground in grounds):
            continue
        for distances in ladder.tolist():
            lattices = list(map(_lattice, grounds, distances))
            if all(len(each) >= g.robots for each, g in zip(lattices, groups, strict=True)):
                # All groups but the last fill their rows in order, which leaves the most room.
                yield [*lattices[:-1], rng.permutation(lattices[-1])], distances


def _parking_spots(floor: Floor, region: int) -> tuple[Points, Array]:
    """Returns the spots of a region's parking lattice, and their obstruction costs.

    A region that is too small for the robot still has a spot, which is left out here.
    """
    parking, ground = floor.parking(region), floor.whole
    usable = parking.on_lattice.copy()
    doubtful = usable & ~ground.in_free_space(parking.spots)
    points = shapely.points(as_xy(parking.spots[doubtful]))
    usable[doubtful] = shapely.distance(ground.outline, points) > floor.spacing.radius
    return parking.spots[usable], parking.obstruction_costs[usable]


def _lattice(ground: BaseGeometry, distance: float) -> Points:
    """Returns the points of a hexagonal lattice that lie on the `ground`, row by row."""
    left, bottom, right, top = ground.buffer(-1e-9).bounds
    x, y = np.meshgrid(
        np.arange(left, right, distance), np.arange(bottom, top, distance * math.sqrt(0.75))
    )
    x[1::2] += distance / 2
    return (x + 1j * y)[shapely.intersects_xy(ground, x, y)]
