"""Floors for fleets whose robots differ in size."""

from dataclasses import replace

import shapely
from support.driving import scenario_on

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Kind, Robot

#: These robots need gaps of 0.33 m and 0.87 m.
SMALL, LARGE = Robot(0.1, 0.6), Robot(0.3, 0.5, max_acceleration=0.5)


def with_kinds(scenario, **bodies):
    """Returns the scenario with one robot of each kind, by default `small` and `large`."""
    bodies = bodies or {"small": SMALL, "large": LARGE}
    kinds = tuple(Kind(name, 1, robot=body) for name, body in bodies.items())
    narrowest = min(bodies.values(), key=lambda body: body.radius)
    return replace(scenario, kinds=kinds, robots=len(kinds), robot=narrowest)


def floors(scenario):
    """Returns the floor of each kind."""
    return [floor_of(scenario.for_kind(kind.name)) for kind in scenario.kinds]


def outline(*boxes):
    """Returns the corners of a union of boxes, each given as left, bottom, right and top."""
    shape = shapely.union_all([shapely.box(*each) for each in boxes]).simplify(0)
    return tuple(shapely.geometry.polygon.orient(shape).exterior.coords[:-1])


def rooms_in_a_row(*widths, length=0.2):
    """Returns a mixed scenario of 4 m square rooms, joined along y = 2 by doors of these widths.

    Each door is `length` m long, and belongs to the room before it.
    """
    rooms, x = [], 0.0
    for width in widths:
        door = x + 4, 2 - width / 2, x + 4 + length, 2 + width / 2
        rooms.append(outline((x, 0, x + 4, 4), door))
        x += 4 + length
    return with_kinds(scenario_on(*rooms, outline((x, 0, x + 4, 4))))


def triangle(direct, others=1.2):
    """Returns a mixed scenario of the rooms 0 and 1, side by side below the hall 2.

    The door between the rooms is `direct` m wide, at (4.1, 2). Those to the hall are at (2, 4.1)
    and (6.2, 4.1).
    """
    west = outline((0, 0, 4, 4), (4, 2 - direct / 2, 4.2, 2 + direct / 2))
    doors = [(x - others / 2, 4, x + others / 2, 4.2) for x in (2, 6.2)]
    rooms = west, outline((4.2, 0, 8.2, 4)), outline((0, 4.2, 8.2, 8), *doors)
    return with_kinds(scenario_on(*rooms, edges=[(0, 1), (0, 2), (1, 2)]))
