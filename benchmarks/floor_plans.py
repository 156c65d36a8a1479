"""Seeded buildings of several kinds, as scenario files: passages, rooms off them, and a dock."""

import itertools
import math

import numpy as np
import shapely
import yaml

from swarm_tasks.scenario import apportion

WALL = 0.2  # m
CONTROL = {"law": "auto", "max_rate": 1.0, "latency": 0.6}
ROBOT = {"radius": 0.15, "max_turn": 2.0}
#: Regions, roughly, and robots.
SIZES = ((10, 8), (16, 20), (26, 36), (40, 60))
SIDES = (1, 1j, -1, -1j)


def _box(centre, along, length, width):
    """A rectangle whose `length` lies in the direction `along`."""
    a, b = (centre + sign * along * complex(length, width) / 2 for sign in (-1, 1))
    return shapely.box(
        min(a.real, b.real), min(a.imag, b.imag), max(a.real, b.real), max(a.imag, b.imag)
    )


class Plan:
    """Passages are the cells of a lattice, as x + iy. The dock lies to the west of cell 0."""

    def __init__(self, rng, robots, paths, width=(1.8, 2.4)):
        self.rng, self.pitch, self.width = rng, rng.uniform(4, 5.5), rng.uniform(*width)
        self.arms = {0: {-1}}
        for a, b in itertools.chain(*map(itertools.pairwise, paths)):
            self.arms.setdefault(a, set()).add(b - a)
            self.arms.setdefault(b, set()).add(a - b)
        side = max(4, 1.25 * math.sqrt(robots))
        self.regions = {"dock": _box(-(self.pitch + side) / 2 + 0j, 1, side, side)}
        self.names = {cell: f"passage_{k}" for k, cell in enumerate(self.arms, 1)}
        reach = (self.pitch + self.width) / 2
        for cell, arms in self.arms.items():
            parts = [
                _box(cell * self.pitch + arm * (self.pitch - reach) / 2, arm, reach, self.width)
                for arm in arms
            ]
            self.regions[self.names[cell]] = shapely.union_all(parts)
        #: The regions with work in them.
        self.rooms = []

    def add_room(self, wall, outward, length):
        """Behind a door in the `wall`, if there is space. Gives the middle of its far wall."""
        depth, door = self.rng.uniform(3.2, self.pitch - 0.3), self.rng.uniform(1.0, 1.3)
        room = _box(wall + outward * (WALL + depth / 2), outward, depth, length)
        if min(map(room.distance, self.regions.values())) < WALL - 1e-6:
            return None
        shift = outward * 1j * self.rng.uniform(-0.25, 0.25)
        self.rooms.append(f"room_{len(self.rooms) + 1}")
        self.regions[self.rooms[-1]] = room | _box(
            wall + shift + outward * WALL, outward, 2 * WALL, door
        )
        return wall + outward * (WALL + depth)

    def add_rooms(self, regions, cells=None, deep=1):
        """Off the passages' free sides, `deep` in a row, until there are that many regions."""
        places = [(c, s) for c in cells or self.arms for s in SIDES if s not in self.arms[c]]
        for k in self.rng.permutation(len(places)):
            cell, side = places[k]
            wall = cell * self.pitch + side * self.width / 2
            for _ in range(self.rng.integers(1, deep + 1)):
                if wall is not None and len(self.regions) < regions:
                    wall = self.add_room(wall, side, self.pitch - WALL)
        return self


def offices(rng, regions, robots):
    """One corridor, with rooms on both sides."""
    return Plan(rng, robots, [range(math.ceil(regions / 3))]).add_rooms(regions)


def ring(rng, regions, robots):
    """A corridor round a courtyard."""
    high = max(round(regions / 12), 1)
    wide = max(round(regions / 4) - high, 2)
    sides = [[1] * wide, [1j] * high, [-1] * wide, [-1j] * high]
    return Plan(rng, robots, [np.cumsum([0, *itertools.chain(*sides)]).tolist()]).add_rooms(regions)


def aisles(rng, regions, robots):
    """A warehouse: the work is in the aisles, which join a cross-aisle at either end."""
    long = 3 if regions < 20 else 4
    columns = range((regions - 1) // long)
    paths = [[x + 1j * y for y in range(long)] for x in columns]
    paths += [[x + 1j * y for x in columns] for y in (0, long - 1)]
    plan = Plan(rng, robots, paths, width=(2.6, 3.0))
    plan.rooms = [name for cell, name in plan.names.items() if 0 < cell.imag < long - 1]
    return plan


def wings(rng, regions, robots):
    """Corridors that meet in a cross."""
    long = max(round(regions / 10), 1)
    paths = [range(long + 1), *([long + side * k for k in range(long + 1)] for side in SIDES[:2])]
    return Plan(rng, robots, [*paths, [long - 1j * k for k in range(long + 1)]]).add_rooms(regions)


def dead_ends(rng, regions, robots):
    """Corridors that branch at random, with rooms only where they end."""
    cells, links = [0, 1], [(0, 1)]
    while len(cells) < 0.55 * regions:
        cell = cells[rng.integers(1, len(cells))]
        new = cell + SIDES[rng.integers(4)]
        if new.real > 0 and sum(new + side in cells for side in (0, *SIDES)) == 1:
            cells.append(new)
            links.append((cell, new))
    plan = Plan(rng, robots, links)
    return plan.add_rooms(regions, [cell for cell, arms in plan.arms.items() if len(arms) == 1])


def suites(rng, regions, robots):
    """Rooms behind rooms, so that robots must cross those that are staffed."""
    return Plan(rng, robots, [range(math.ceil(regions / 4.5))]).add_rooms(regions, deep=3)


#: The laws' and the pilot's constants were chosen on "main". "held_out" was only ever measured.
KINDS = {"main": (offices, ring, aisles), "held_out": (wings, dead_ends, suites)}


def _spread(rooms, robots, rng):
    return dict(
        zip(rooms, apportion(rng.dirichlet(np.full(len(rooms), 3.0)), robots).tolist(), strict=True)
    )


def building(kind, regions, robots, seed=0, speed=0.5):
    """The text of a scenario file for each kind of start. They differ in nothing else."""
    rng = np.random.default_rng([seed, regions, *kind.__name__.encode()])
    plan = kind(rng, regions, robots)
    outlines = {
        name: {"polygon": np.round(shape.simplify(1e-6).exterior.coords[:-1], 3).tolist()}
        for name, shape in plan.regions.items()
    }
    target = shuffle = _spread(plan.rooms, robots, rng)
    while shuffle == target:
        shuffle = _spread(plan.rooms, robots, rng)
    short = rng.choice([room for room in plan.rooms if target[room]])
    wrong = rng.choice([room for room in plan.rooms if room != short])
    one = {room: count + int(room == wrong) - int(room == short) for room, count in target.items()}
    common = {"robots": robots, "regions": outlines, "target": target}
    common |= {"control": CONTROL, "robot": ROBOT | {"max_speed": speed}}
    return {
        name: yaml.safe_dump(
            common | {"initial": initial}, sort_keys=False, default_flow_style=None
        )
        for name, initial in (("dock", {"dock": robots}), ("shuffle", shuffle), ("one", one))
    }
