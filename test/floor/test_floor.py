"""Region look-up and routes on a floor of polygons."""

import math
from dataclasses import replace
from importlib import import_module

import networkx as nx
import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from support.driving import benchmark_floor, box, scenario_on, two_rooms

from swarm_tasks.arrays import as_xy
from swarm_tasks.errors import ScenarioError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import load_scenario

NINE = load_scenario("nine_regions")


def line(start, waypoints):
    """Returns a route as a Shapely line."""
    return shapely.LineString(as_xy([start, *waypoints]))


@given(st.floats(-2, 14), st.floats(-2, 14))
def test_a_position_on_a_grid_lies_in_the_cell_that_integer_division_gives(x, y):
    floor = floor_of(NINE)
    assert floor.locate_all([x, y]) == (-1 if floor.locate(x, y) is None else floor.locate(x, y))
    if min(abs(math.remainder(x, 4)), abs(math.remainder(y, 4))) > 0.01:
        inside = 0 < x < 12 and 0 < y < 12
        assert floor.locate(x, y) == (3 * (y // 4) + x // 4 if inside else None)


def test_noise_at_a_border_does_not_flip_the_region():
    floor = floor_of(NINE)
    assert [floor.locate(x, 1, prefer=0) for x in (-0.1, -0.03, 4.03, 4.1)] == [None, 0, 0, 1]
    assert floor.locate(4.03, 1) == 1


def test_a_position_that_is_not_finite_is_in_no_region():
    assert floor_of(NINE).locate(math.nan, 1, prefer=0) is None
    assert floor_of(NINE).locate_all([[[math.inf, 1], [5, 5]]]).tolist() == [[-1, 4]]


def test_a_gap_of_millimetres_between_outlines_counts_as_floor():
    floor = floor_of(scenario_on(box(0, 0, 2, 2), box(2.002, 0, 4, 2)))
    assert floor.locate(2.001, 1) == 0
    assert floor.route(1 + 1j, 3 + 1j, 0, 1)[1] == [3 + 1j]


def test_agents_share_one_floor():
    assert floor_of(load_scenario("nine_regions")) is floor_of(NINE)
    assert floor_of(NINE).bounds == (0, 0, 12, 12)


def test_regions_without_polygons_have_no_floor():
    with pytest.raises(ScenarioError, match="no polygons"):
        floor_of(replace(NINE, polygons=None))


def test_regions_touch_at_corners_and_across_bridges():
    assert floor_of(NINE).touching_regions(0) == (0, 1, 3, 4)
    assert floor_of(benchmark_floor("islands")).touching_regions(3) == (2, 3)


@given(st.integers(0, 2**32))
def test_a_route_keeps_clear_of_the_walls_and_is_about_as_short_as_any(seed):
    scenario = benchmark_floor("bends")
    floor = floor_of(scenario)
    ground = shapely.union_all([shapely.Polygon(outline) for outline in scenario.polygons])
    free = ground.buffer(-0.171, join_style="mitre")
    xy = np.random.default_rng(seed).uniform(0, 10, (100, 2))
    start, goal = (complex(*p) for p in xy[shapely.contains_xy(free, xy)][:2])
    route = line(start, floor.whole.route(start, goal))
    assert ground.covers(route)
    assert route.distance(ground.boundary) > 0.15
    # The expected length comes from the full visibility graph, searched by networkx.
    nodes = [start, goal, *(complex(*p) for p in free.exterior.coords)]
    pairs = np.array([(a, b) for k, a in enumerate(nodes) for b in nodes[:k]])
    seen = shapely.covers(free.buffer(1e-6), shapely.linestrings(as_xy(pairs)))
    graph = nx.Graph((a, b, {"weight": abs(a - b)}) for a, b in pairs[seen].tolist())
    assert 0.9 < route.length / nx.shortest_path_length(graph, start, goal, "weight") < 1.15


def test_a_trip_crosses_only_the_shared_border_even_if_a_third_region_is_shorter():
    hook = ((0, 0), (6, 0), (6, 4), (4, 4), (4, 2), (0, 2))
    floor = floor_of(scenario_on(hook, box(0, 4, 6, 6), box(0, 2, 4, 4), edges=[(0, 1), (0, 2)]))
    route = line(1 + 1j, floor.route(1 + 1j, 1 + 5j, 0, 1)[1])
    assert not route.intersects(shapely.box(0, 2, 4, 4))


def test_an_edge_without_a_shared_border_is_routed_along_other_edges():
    cells = box(0, 0, 2, 2), box(2, 0, 4, 2), box(0, 2, 2, 4), box(2, 2, 4, 4)
    floor = floor_of(scenario_on(*cells, edges=[(0, 3), (0, 2), (2, 3), (1, 3)]))
    route = line(1.7 + 0.3j, floor.route(1.7 + 0.3j, 3.7 + 2.5j, 0, 3)[1])
    assert not route.intersects(shapely.Polygon(cells[1]))


def test_an_edge_between_islands_is_a_bridge():
    floor = floor_of(scenario_on(box(0, 0, 3, 3), box(5, 0, 8, 3)))
    assert floor.locate(4, 1.5) is None
    assert floor.contains(4, 1.5)
    assert not floor.contains(4, 0.1)
    assert floor.route(1 + 1.5j, 7 + 1.5j, 0, 1)[1] == [7 + 1.5j]


def test_there_is_no_route_through_a_door_narrower_than_the_robot():
    assert floor_of(two_rooms(0.2)).route(1 + 1j, 5 + 1j, 0, 1)[1] is None


def test_all_users_of_a_floor_share_each_regions_parking_object():
    assert floor_of(NINE).parking(4) is floor_of(replace(NINE, robots=7)).parking(4)


def test_the_released_floor_class_still_builds_a_floor_from_a_scenario():
    released = import_module("swarm_tasks.robot.floor").Floor
    floor = released(NINE)
    assert isinstance(floor, released) and floor.locate(5, 5) == 4
    assert import_module("swarm_tasks.robot.parking").parking_of(floor, 4) is floor.parking(4)
