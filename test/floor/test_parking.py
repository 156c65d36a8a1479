"""The positions and costs of parking spots."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist
from shapely.affinity import rotate
from support.driving import benchmark_floor, box, scenario_on, two_rooms

from swarm_tasks.arrays import as_xy
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.geometry.plane import Discs
from swarm_tasks.scenario import Robot, load_scenario


def park_in_turn(floor, region, count):
    """Returns the positions of `count` robots that each take the cheapest spot in turn."""
    parking = floor.parking(region)
    taken = []
    for _ in range(count):
        others = Discs(np.array(taken, dtype=complex), np.full(len(taken), floor.spacing.radius))
        taken.append(parking.spots[parking.costs(others).argmin()])
    return as_xy(taken)


@pytest.mark.parametrize("name", ["lab", "bends", "doors", "islands", "one_way", "warehouse"])
def test_parked_robots_leave_all_of_the_floor_within_reach(name):
    scenario = load_scenario(name) if name == "lab" else benchmark_floor(name)
    floor, radius = floor_of(scenario), scenario.robot.radius
    parked = np.concatenate([park_in_turn(floor, r, 6) for r in range(len(scenario.regions))])
    assert pdist(parked).min() > 4 * radius + 0.1
    closed = shapely.multipoints(parked).buffer(2 * radius + 0.05)
    free = floor.whole.shape.buffer(-radius - 0.05) - closed
    # A sliver behind a robot may be cut off, but no part that is large enough to park in.
    assert sum(part.area > 0.02 for part in shapely.get_parts(free)) == 1


@pytest.mark.parametrize("width", [0.5, 0.9])
def test_no_robot_parks_in_a_corridor_or_at_its_mouth_even_in_a_crowd(width):
    parked = park_in_turn(floor_of(two_rooms(width, length=3)), 0, 16)
    corridor = shapely.box(3, 1.5 - width / 2, 6, 1.5 + width / 2)
    assert shapely.multipoints(parked).distance(corridor) > 0.8


def test_the_first_robots_keep_back_from_the_border():
    assert park_in_turn(floor_of(load_scenario("lab")), 3, 6)[:, 1].min() > 4


def test_a_rotated_room_has_as_many_spots_as_an_unrotated_room():
    turned = tuple(rotate(shapely.box(0, 0, 3, 3), 30).exterior.coords[:-1])
    counts = [
        floor_of(scenario_on(room)).parking(0).on_lattice.sum()
        for room in (box(0, 0, 3, 3), turned)
    ]
    assert counts == [16, 16]


@pytest.mark.parametrize(
    ("side", "radius"), [(0.25, 0.105), (0.5, 0.105), (0.9, 0.105), (2000, 0.02)]
)
def test_a_region_of_any_size_has_spots_but_not_too_many(side, radius):
    scenario = scenario_on(box(-2, 0, 0, 2), box(0, 0, side, side), robot=Robot(radius))
    spots = floor_of(scenario).parking(1).spots
    assert 1 <= len(spots) < 4000
    assert (floor_of(scenario).locate_all(as_xy(spots)) == 1).all()


def test_robots_in_a_stream_keep_to_their_side_and_aim_deeper_in_a_larger_crowd():
    floor = floor_of(scenario_on(box(0, 0, 8, 8), box(8, 0, 16, 8)))
    parking = floor.parking(1)
    few, many = (
        np.array(
            [parking.spots[parking.costs_in_stream(4 + 1j * y, 0, n).argmin()] for y in (1, 4, 7)]
        )
        for n in (50, 400)
    )
    for goals in (few, many):
        assert goals.imag == pytest.approx([1, 4, 7], abs=floor.spacing.parking_spacing)
    assert few.real.max() < 12 and many.real.min() > 14
