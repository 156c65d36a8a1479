"""Which edges barriers close, and which regions they cut off."""

import pytest
import shapely
from support.blocked import DOOR_AB, DOOR_BC, FAR_DOOR, NEAR_DOOR, ring, two_doors
from support.driving import box, scenario_on

from swarm_tasks.counting.access_publisher import open_graph

A, B, C, D = range(4)
IN_A = [6, 0, 0, 0]


def shapes(*doors):
    return tuple(shapely.box(*low, *high) for low, high in doors)


def both_ways(*pairs):
    return {edge for a, b in pairs for edge in ((a, b), (b, a))}


def test_an_edge_with_two_doors_closes_only_when_both_are_shut():
    scenario = two_doors().scenario
    assert not open_graph(scenario, shapes(NEAR_DOOR)).closed_edges([1, 0])
    assert open_graph(scenario, shapes(NEAR_DOOR, FAR_DOOR)).closed_edges([1, 0]) == both_ways(
        (A, B)
    )


def test_doubtful_barriers_close_edges_only_while_a_way_round_remains():
    scenario = ring(a=2, b=4).scenario
    assert open_graph(scenario, (), shapes(DOOR_AB)).closed_edges(IN_A) == both_ways((A, B))
    assert not open_graph(scenario, (), shapes(DOOR_AB, DOOR_BC)).cut_off_regions(IN_A)


def test_certain_barriers_cut_off_the_side_with_fewer_robots():
    graph = open_graph(ring(a=2, b=4).scenario, shapes(DOOR_AB, DOOR_BC))
    assert graph.closed_edges(IN_A) == both_ways((A, B), (B, C))
    assert list(graph.cut_off_regions(IN_A)) == [B]
    assert list(graph.cut_off_regions([1, 5, 0, 0])) == [A, C, D]


def test_an_area_that_covers_a_region_is_blamed_before_one_at_its_door():
    door, room = shapes(DOOR_AB, ((4.2, 0), (8.2, 4)))
    assert open_graph(ring(a=2, b=4).scenario, (door, room)).cut_off_regions(IN_A) == {B: room}


@pytest.mark.parametrize(("counts", "cut_off"), [([3, 0, 1], [2]), ([1, 0, 3], [0])])
def test_a_region_that_a_cart_splits_belongs_to_the_side_with_more_robots(counts, cut_off):
    scenario = scenario_on(box(0, 0, 3, 3), box(3, 1, 9, 2), box(9, 0, 12, 3))
    graph = open_graph(scenario, shapes(((5.5, 1), (6.5, 2))))
    assert list(graph.cut_off_regions(counts)) == cut_off
