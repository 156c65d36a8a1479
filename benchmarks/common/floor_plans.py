"""Seeded buildings of several kinds, each with a dock, passages, and rooms beside the passages.

Points and directions are complex numbers, x + iy. The function of each kind takes a random
generator, the approximate number of regions and the number of robots, and returns a `FloorPlan`.
"""

import itertools
import math

import numpy as np
import shapely
import yaml

from swarm_tasks.scenario import apportion

WALL_THICKNESS = 0.2  # m
#: The shortest wall between two rooms that can take a door, in m.
MIN_SHARED_WALL = 2.5
CONTROL = {"law": "auto", "max_rate": 1.0, "latency": 0.6}
ROBOT = {"radius": 0.15, "max_turn": 2.0}
#: For each size of building, the approximate number of regions and the number of robots.
SIZES = ((10, 8), (16, 20), (26, 36), (40, 60))
DIRECTIONS = (1, 1j, -1, -1j)


def box(centre, along, length, width):
    """Returns an axis-aligned rectangle whose `length` lies in the direction `along`."""
    a, b = (centre + sign * along * complex(length, width) / 2 for sign in (-1, 1))
    return shapely.box(
        min(a.real, b.real), min(a.imag, b.imag), max(a.real, b.real), max(a.imag, b.imag)
    )


class FloorPlan:
    """A building under construction, which begins with its dock and its passages.

    Each passage is one cell of a square lattice, and the dock lies to the west of cell 0. `paths`
    has sequences of adjacent cells that are connected. The passages' width is drawn from
    `width_range`, in m.
    """

    def __init__(self, rng, robots, paths, width_range=(1.8, 2.4)):
        self.rng = rng
        self.cell_size = rng.uniform(4, 5.5)  # m
        self.passage_width = rng.uniform(*width_range)
        #: For each cell, the directions in which its passage continues.
        self.exits = {0: {-1}}
        for a, b in itertools.chain(*map(itertools.pairwise, paths)):
            self.exits.setdefault(a, set()).add(b - a)
            self.exits.setdefault(b, set()).add(a - b)
        dock_side = max(4, 1.25 * math.sqrt(robots))
        dock_centre = -(self.cell_size + dock_side) / 2 + 0j
        #: Each region's polygon, by name.
        self.regions = {"dock": box(dock_centre, 1, dock_side, dock_side)}
        self.passage_names = {cell: f"passage_{k}" for k, cell in enumerate(self.exits, 1)}
        # A passage has one arm for each exit, from its far wall to the edge of its cell.
        arm_length = (self.cell_size + self.passage_width) / 2
        for cell, exits in self.exits.items():
            arms = []
            for direction in exits:
                centre = cell * self.cell_size + direction * (self.cell_size - arm_length) / 2
                arms.append(box(centre, direction, arm_length, self.passage_width))
            self.regions[self.passage_names[cell]] = shapely.union_all(arms)
        #: The names of the regions that the target may give robots to.
        self.rooms = []
        #: The middle of each door, the direction that leads through it, and its width in m.
        self.doors = []
        #: The middle of each border between two passages, and the direction that leads across it.
        self.links = [
            ((cell + direction / 2) * self.cell_size, direction)
            for cell, exits in self.exits.items()
            for direction in sorted(exits & {1, 1j}, key=DIRECTIONS.index)
        ]

    def add_room(self, wall, outward, length):
        """Adds a room of random depth, `length` m wide, behind a door near the point `wall`.

        The room lies in the direction `outward`. Returns the middle of its far wall, or None if
        there is no space for the room.
        """
        depth = self.rng.uniform(3.2, self.cell_size - 0.3)
        door_width = self.rng.uniform(1.0, 1.3)
        room = box(wall + outward * (WALL_THICKNESS + depth / 2), outward, depth, length)
        if min(map(room.distance, self.regions.values())) < WALL_THICKNESS - 1e-6:
            return None
        door_offset = outward * 1j * self.rng.uniform(-0.25, 0.25)
        door = box(
            wall + door_offset + outward * WALL_THICKNESS, outward, 2 * WALL_THICKNESS, door_width
        )
        self.doors.append((wall + door_offset + outward * WALL_THICKNESS / 2, outward, door_width))
        name = f"room_{len(self.rooms) + 1}"
        self.rooms.append(name)
        self.regions[name] = room | door
        return wall + outward * (WALL_THICKNESS + depth)

    def add_connecting_doors(self):
        """Adds a door between every two rooms that share a long wall and have no door yet."""
        for first, second in itertools.combinations(self.rooms, 2):
            a, b = self.regions[first], self.regions[second]
            wall = a.buffer(WALL_THICKNESS, join_style="mitre") & b.buffer(1e-3, join_style="mitre")
            if a.distance(b) < 1e-6 or wall.length < 2 * MIN_SHARED_WALL:
                continue
            left, bottom, right, top = wall.bounds
            towards = complex(*b.centroid.coords[0]) - complex(*a.centroid.coords[0])
            across = 1 if right - left < top - bottom else 1j
            across *= np.sign((towards / across).real)
            middle = complex(left + right, bottom + top) / 2 - across * WALL_THICKNESS / 2
            width = self.rng.uniform(1.0, 1.3)
            door = box(
                middle - across * WALL_THICKNESS / 4, across, 1.5 * WALL_THICKNESS + 2e-3, width
            )
            self.regions[first] = a | (door - b)
            self.doors.append((middle, across, width))

    def add_rooms(self, regions, cells=None, max_in_row=1):
        """Adds rooms along the passages' walls, up to `regions` regions in all. Returns the plan.

        `cells` limits the passages that get rooms. Up to `max_in_row` rooms lie behind each other.
        """
        free_sides = [
            (cell, side)
            for cell in cells or self.exits
            for side in DIRECTIONS
            if side not in self.exits[cell]
        ]
        for index in self.rng.permutation(len(free_sides)):
            cell, side = free_sides[index]
            wall = cell * self.cell_size + side * self.passage_width / 2
            for _ in range(self.rng.integers(1, max_in_row + 1)):
                if wall is not None and len(self.regions) < regions:
                    wall = self.add_room(wall, side, self.cell_size - WALL_THICKNESS)
        return self


def offices(rng, regions, robots):
    """Returns one corridor with rooms on both sides."""
    return FloorPlan(rng, robots, [range(math.ceil(regions / 3))]).add_rooms(regions)


def ring(rng, regions, robots):
    """Returns a corridor round a courtyard."""
    rows = max(round(regions / 12), 1)
    columns = max(round(regions / 4) - rows, 2)
    sides = [[1] * columns, [1j] * rows, [-1] * columns, [-1j] * rows]
    loop = np.cumsum([0, *itertools.chain(*sides)]).tolist()
    return FloorPlan(rng, robots, [loop]).add_rooms(regions)


def aisles(rng, regions, robots):
    """Returns a warehouse whose aisles need the robots, with a cross-aisle at each end."""
    length = 3 if regions < 20 else 4
    columns = range((regions - 1) // length)
    paths = [[x + 1j * y for y in range(length)] for x in columns]
    paths += [[x + 1j * y for x in columns] for y in (0, length - 1)]
    plan = FloorPlan(rng, robots, paths, width_range=(2.6, 3.0))
    plan.rooms = [name for cell, name in plan.passage_names.items() if 0 < cell.imag < length - 1]
    return plan


def wings(rng, regions, robots):
    """Returns corridors that meet in a cross."""
    length = max(round(regions / 10), 1)
    paths = [range(length + 1)]
    paths += [[length + side * k for k in range(length + 1)] for side in DIRECTIONS[:2]]
    paths += [[length - 1j * k for k in range(length + 1)]]
    return FloorPlan(rng, robots, paths).add_rooms(regions)


def dead_ends(rng, regions, robots):
    """Returns corridors that branch at random, with rooms only at their ends."""
    cells, links = [0, 1], [(0, 1)]
    while len(cells) < 0.55 * regions:
        cell = cells[rng.integers(1, len(cells))]
        new = cell + DIRECTIONS[rng.integers(4)]
        # A new cell must be free, and touch no cell except the one from which it branches.
        if new.real > 0 and sum(new + side in cells for side in (0, *DIRECTIONS)) == 1:
            cells.append(new)
            links.append((cell, new))
    plan = FloorPlan(rng, robots, links)
    return plan.add_rooms(regions, [cell for cell, exits in plan.exits.items() if len(exits) == 1])


def suites(rng, regions, robots):
    """Returns rooms behind rooms, so that robots must cross rooms in which others have parked."""
    corridor = range(math.ceil(regions / 4.5))
    return FloorPlan(rng, robots, [corridor]).add_rooms(regions, max_in_row=3)


#: The constants of the laws and of the motion planner were chosen on "main", and not on "held_out".
#: A function's name is part of its buildings' seed.
KINDS = {"main": (offices, ring, aisles), "held_out": (wings, dead_ends, suites)}
KINDS_BY_NAME = {kind.__name__: kind for kinds in KINDS.values() for kind in kinds}


def _random_counts(rooms, robots, rng):
    """Returns a random head count for each room, by name."""
    shares = rng.dirichlet(np.full(len(rooms), 3.0))
    return dict(zip(rooms, apportion(shares, robots).tolist(), strict=True))


def building(kind, regions, robots, seed=0, speed=0.5):
    """Returns the text of a scenario file for each start: "dock", "shuffle" and "one".

    The three files differ only in their initial counts. `kind` is a function from `KINDS`, and
    `speed` is the robots' top speed in m/s.
    """
    return scenario_texts(floor_plan(kind, regions, robots, seed), robots, speed)


def floor_plan(kind, regions, robots, seed=0):
    """Returns the seeded `FloorPlan` of a building."""
    return kind(np.random.default_rng([seed, regions, *kind.__name__.encode()]), regions, robots)


def scenario_texts(plan, robots, speed):
    """Returns the result of `building` for a plan."""
    rng = plan.rng
    outlines = {
        name: {"polygon": np.round(shape.simplify(1e-6).exterior.coords[:-1], 3).tolist()}
        for name, shape in plan.regions.items()
    }
    target = shuffle = _random_counts(plan.rooms, robots, rng)
    while shuffle == target:
        shuffle = _random_counts(plan.rooms, robots, rng)
    short_room = rng.choice([room for room in plan.rooms if target[room]])
    wrong_room = rng.choice([room for room in plan.rooms if room != short_room])
    one_misplaced = dict(target)
    one_misplaced[short_room] -= 1
    one_misplaced[wrong_room] += 1
    common = {"robots": robots, "regions": outlines, "target": target}
    common |= {"control": CONTROL, "robot": ROBOT | {"max_speed": speed}}
    starts = {"dock": {"dock": robots}, "shuffle": shuffle, "one": one_misplaced}
    return {
        name: yaml.safe_dump(
            common | {"initial": initial}, sort_keys=False, default_flow_style=None
        )
        for name, initial in starts.items()
    }
