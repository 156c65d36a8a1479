"""Which edges are too narrow for a kind, with and without barriers."""

from dataclasses import replace

import pytest
import shapely
from support.bodies import floors, outline, rooms_in_a_row, triangle, with_kinds
from support.driving import box, scenario_on
from support.maps import ZONES, on_flat

from swarm_tasks.counting.access_publisher import open_graph
from swarm_tasks.floor.narrow_edges import too_narrow_edges
from swarm_tasks.robot.motion.barriers.barrier_map import BarrierMap
from swarm_tasks.scenario import Robot, load_scenario

DIRECT_DOOR = shapely.box(4, 0, 4.2, 4)


def closed(scenario, kind="large"):
    """Returns the edges that are too narrow for the kind, each as its regions' joined names."""
    return {"".join(scenario.edges[k]) for k in too_narrow_edges(scenario, kind)}


@pytest.mark.parametrize(("width", "expected"), [(0.88, set()), (0.85, {"12", "21"})])
def test_a_door_fits_a_kind_if_it_has_room_for_the_body_and_its_clearance(width, expected):
    scenario = rooms_in_a_row(1.2, width, 1.2)
    assert closed(scenario) == expected and not closed(scenario, "small")


def test_a_door_that_fits_no_kind_is_not_blamed_on_the_size():
    assert not closed(rooms_in_a_row(0.3))


def test_a_narrow_door_is_closed_although_other_regions_lead_round_it():
    assert closed(triangle(0.6)) == {"01", "10"}


def test_a_way_round_against_one_way_edges_does_not_keep_a_narrow_door_open():
    edges = ("0", "1"), ("1", "2"), ("2", "0")
    assert closed(replace(triangle(0.6), edges=edges)) == {"01"}


def test_an_obstacle_can_narrow_a_door():
    assert closed(replace(rooms_in_a_row(1.2), obstacles=(box(3.9, 1, 4.3, 2),))) == {"01", "10"}


def test_a_region_that_a_kind_cannot_cross_stays_open_on_one_side():
    hall = outline((4, 0, 8, 4), (8, 1.7, 9, 2.3), (9, 0, 12, 4))
    scenario = with_kinds(scenario_on(box(0, 0, 4, 4), hall, box(12, 0, 16, 4)))
    assert closed(scenario) == {"12", "21"}


def test_a_kind_parks_in_the_part_of_a_region_that_it_can_reach_though_another_is_larger():
    split = outline((4, 0, 8, 4), (8, 1.7, 9, 2.3), (9, 0, 19, 4))
    scenario = with_kinds(scenario_on(box(0, 0, 4, 4), split))
    small, large = floors(scenario)
    assert not closed(scenario)
    assert large.parking(1).spots.real.max() < 8 < small.parking(1).spots.real.max()


def test_a_region_without_room_for_a_kind_is_closed_to_it():
    scenario = with_kinds(scenario_on(box(0, 0, 4, 4), box(4, 1.7, 7, 2.3), box(7, 0, 11, 4)))
    assert closed(scenario) == {"01", "10", "12", "21"}
    _, large = floors(scenario)
    assert large.is_out_of_reach(2 + 2j, 1) and not large.is_out_of_reach(2 + 2j, 0)
    assert len(large.parking(1).spots) == 1


def test_a_bridge_is_the_same_for_all_kinds_and_fits_the_widest():
    apart = scenario_on(box(0, 0, 9, 9), box(12, 0, 21, 9))
    scenario = with_kinds(apart, small=Robot(0.05), large=Robot(0.5))
    small, large = floors(scenario)
    assert not closed(scenario) and small.whole.shape.equals(large.whole.shape)


def test_an_edge_between_distant_regions_needs_every_door_on_the_way():
    scenario = rooms_in_a_row(1.2, 0.6)
    assert closed(replace(scenario, edges=(*scenario.edges, ("0", "2")))) == {"12", "21", "02"}


def test_all_kinds_agree_on_which_regions_touch():
    row = [box(x, 0, x + 1, 4) for x in range(6)]
    small, large = floors(with_kinds(scenario_on(*row)))
    assert small.touching_regions(0) == large.touching_regions(0) == (0, 1, 2)


def test_the_floors_of_sixteen_kinds_are_built_once():
    scenario = with_kinds(triangle(1), **{f"k{k}": Robot(0.1 + k / 100) for k in range(16)})
    assert all(a is b for a, b in zip(floors(scenario), floors(scenario), strict=True))


def on_map(folder, radius=0.3, **options):
    scenario = load_scenario(on_flat(folder, "robot: {radius: 0.1}\n", **options))
    return with_kinds(scenario, small=Robot(0.1), large=Robot(radius))


def test_on_a_map_a_zone_behind_a_narrow_door_is_closed_and_all_else_works(tmp_path):
    scenario = on_map(tmp_path, 0.25, east_door=0.55)
    assert closed(scenario) == {"".join(edge) for edge in scenario.edges if "east" in edge}
    small, large = floors(scenario)
    large.prepare()
    assert large.route(large.middle(0), large.middle(1), 0, 1)[1]
    assert not large.route(large.middle(0), large.middle(2), 0, 2)[1]
    assert large.nearest_region(8, 1) == 2 and large.touching_regions(2) == small.touching_regions(
        2
    )
    barriers = BarrierMap(large, closed=[shapely.box(0, 0, 0.5, 0.5)])
    assert barriers.unreachable_regions(large.middle(1)) == {2}


def test_on_a_map_a_gap_for_narrow_robots_closes_no_edge_that_the_corridor_serves(tmp_path):
    assert not closed(on_map(tmp_path, 0.25, shortcut=0.55))


def test_on_a_map_a_zone_in_a_corner_is_closed_to_a_kind_that_cannot_stand_there(tmp_path):
    zones = ZONES.replace("[9.5, 0], [9.5, 3], [6.5, 3]", "[9.5, 0], [9.5, 0.35], [6.5, 0.35]")
    scenario = on_map(tmp_path, 0.25, zones=zones)
    assert closed(scenario) == {"".join(edge) for edge in scenario.edges if "east" in edge}
    floors(scenario)[1].prepare()


def test_on_a_map_a_kind_that_fits_nowhere_can_take_no_edge(tmp_path):
    scenario = on_map(tmp_path, 2.0)
    assert len(closed(scenario)) == len(scenario.edges)
    _, large = floors(scenario)
    large.prepare()
    assert BarrierMap(large, closed=[DIRECT_DOOR]).unreachable_regions(1 + 1j) == {0, 1, 2}
    assert not open_graph(scenario.for_kind("large"), (DIRECT_DOOR,)).open_edges([1, 0, 0])


def closed_by(scenario, certain=(), doubtful=()):
    """Returns the edges that the barriers close to each kind."""
    counts = [1] + [0] * (len(scenario.regions) - 1)
    views = (scenario.for_kind(kind.name) for kind in scenario.kinds)
    return [open_graph(view, certain, doubtful).closed_edges(counts) for view in views]


@pytest.mark.parametrize("scenario", [rooms_in_a_row(1.2), triangle(1.2)], ids=["only", "one of 3"])
def test_a_barrier_that_leaves_a_gap_closes_a_door_to_the_wide_kind_alone(scenario):
    assert closed_by(scenario, (shapely.box(4, 1, 4.2, 2),)) == [set(), {(0, 1), (1, 0)}]


def test_a_doubtful_barrier_leaves_an_edge_open_if_the_way_round_is_too_narrow():
    assert closed_by(triangle(1.2, others=0.6), (), (DIRECT_DOOR,)) == [{(0, 1), (1, 0)}, set()]


def test_no_barrier_is_blamed_for_a_region_that_a_kind_could_never_reach():
    graph = open_graph(rooms_in_a_row(1.2, 0.6).for_kind("large"), (shapely.box(0, 0, 1, 1),))
    assert not graph.cut_off_regions([1, 0, 0]) and graph.connected_with(0, [1, 0, 0]) == {0, 1}
