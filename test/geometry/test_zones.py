"""Zones on a map: their adjacency, their errors, their storage in a policy, and the mesh."""

import json

import numpy as np
import pytest
import shapely
from hypothesis import example, given
from hypothesis import strategies as st
from support.maps import FREE, ZONES, on_flat, write_map

from swarm_tasks import Policy, design_policy, load_scenario
from swarm_tasks.errors import PolicyError, ScenarioError
from swarm_tasks.floor.area import Area
from swarm_tasks.geometry.ground import polygons_of
from swarm_tasks.geometry.mesh import Mesh, path_length
from swarm_tasks.geometry.spacing import Spacing


def pairs(scenario):
    """Returns the initials of each pair of adjacent regions."""
    return sorted(a[0] + b[0] for a, b in scenario.edges if scenario.index[a] < scenario.index[b])


def in_hall(folder, **boxes):
    """Returns a scenario with rectangular zones on 10 m by 6 m of open ground."""
    write_map(folder, np.full((120, 200), FREE, dtype=np.uint8), origin=[0, 0, 0])
    regions = {
        name: {"polygon": shapely.box(*box).exterior.coords[:]} for name, box in boxes.items()
    }
    text = json.dumps({"robots": 1, "map": "map.yaml", "regions": regions, "target": {"a": 1}})
    (folder / "hall.yaml").write_text(text)
    return load_scenario(folder / "hall.yaml")


def test_zones_are_adjacent_if_the_path_between_them_passes_no_other_zone(tmp_path):
    assert pairs(load_scenario(on_flat(tmp_path))) == ["me", "wm"]
    assert pairs(in_hall(tmp_path, a=(0, 0, 2, 6), b=(5, 0, 5.4, 6), c=(6, 0, 10, 6))) == [
        "ab",
        "bc",
    ]
    tiles = in_hall(tmp_path, a=(0, 0, 5, 3), b=(5, 0, 10, 3), c=(0, 3, 5, 6), d=(5, 3, 10, 6))
    assert pairs(tiles) == ["ab", "ac", "bd", "cd"]


def test_listed_edges_are_kept_and_their_lengths_follow_paths_around_the_walls(tmp_path):
    scenario = load_scenario(on_flat(tmp_path, "edges: [[west, east], [east, middle]]\n"))
    assert pairs(scenario) == ["me", "we"]
    # The two middles are 3.25 m apart through the wall.
    assert 5.5 < design_policy(scenario, search=False).law.lengths.min() < 6.5


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        (
            {"east_door": 0.3},
            r"line 6: regions.east: the zone 'east' at \(8, 1.5\) cannot be reached: the passage "
            r"at \(7.65, 3[.\d]*\) is 0.30 m wide, and a robot of radius 0.105 m needs 0.34 m; "
            r"widen it, or use robots of radius 0.09 m or less",
        ),
        ({"east_door": 0}, "'east' at .* cannot be reached: walls, obstacles or unknown ground"),
        ({"rest": "obstacles: [[[7, 3], [9, 3], [9, 3.3], [7, 3.3]]]\n"}, "cannot be reached"),
        ({"zones": ZONES + "  out: {polygon: [[0, 5], [2, 5], [2, 7]]}\n"}, "has no free ground"),
        (
            {"zones": ZONES.replace("[3, 0], [3, 3], [0, 3]", "[0.4, 0], [0.4, 0.4], [0, 0.4]")},
            r"'west' is too small for 4 robots .* 0.16 m² of free ground, at \(0.2, 0.2\); enlarge",
        ),
        ({"rest": "obstacles: [[1, 1], [2, 1], [2, 2]]\n"}, "one pair of brackets is missing"),
    ],
)
def test_an_unusable_floor_is_refused_with_the_position_and_a_remedy(tmp_path, changes, cause):
    with pytest.raises(ScenarioError, match=cause):
        load_scenario(on_flat(tmp_path, **changes))


def test_a_policy_contains_the_floor_and_needs_no_map_file(tmp_path):
    scenario = load_scenario(on_flat(tmp_path, "obstacles: [[[4, 1], [5, 1], [5, 2]]]\n"))
    text = design_policy(scenario, search=False).to_json()
    for file in tmp_path.iterdir():
        file.unlink()
    policy = Policy.from_json(text)
    assert (policy.scenario, policy.format) == (scenario, 4) and len(text) < 4000


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("ground", "GEOMETRYCOLLECTION EMPTY", "expected a MULTIPOLYGON"),
        ("ground", "MULTIPOLYGON (((0 0,1 1", "expected a MULTIPOLYGON"),
        ("ground", 7, "expected a MULTIPOLYGON"),
        ("ground", "MULTIPOLYGON (((0 0,9 3,9 0,0 3,0 0)))", "not a valid shape"),
        ("ground", "MULTIPOLYGON (((0 0,3 0,3 3,0 3,0 0)))", "has no free ground"),
        ("obstacles", [[[0, 0], [1, 1]]], "at least 3"),
        ("obstacles", [], "must not be empty"),
    ],
)
def test_a_policy_with_a_broken_floor_is_refused(tmp_path, key, value, cause):
    document = json.loads(design_policy(load_scenario(on_flat(tmp_path)), search=False).to_json())
    document["scenario"][key] = value
    with pytest.raises(PolicyError, match=cause):
        Policy.from_json(json.dumps(document))


def mesh_path_ratio(seed):
    """Checks a mesh path among random boxes, and returns its length over the shortest one's."""
    rng = np.random.default_rng(seed)
    low = rng.uniform(0, 8, (2, 12))
    obstacles = shapely.box(*low, *(low + rng.exponential(0.8, (2, 12)) + 0.05))
    ground = shapely.box(0, 0, 9, 9) - shapely.union_all(obstacles)
    free = max(polygons_of(ground.buffer(-0.17, quad_segs=2)), key=lambda part: part.area)
    mesh, exact = Mesh(free, 1.4), Area(ground, Spacing.of(0.105), free)
    assert shapely.area(mesh.triangles).sum() == pytest.approx(free.area)
    start, goal = (exact.nearest_free(complex(*xy)) for xy in rng.uniform(0, 9, (2, 2)))
    path = mesh.shortest_path(start, goal)
    assert (path[0], path[-1]) == (start, goal)
    assert exact.legs_are_clear(np.array(path[:-1]), np.array(path[1:])).all()
    return path_length(path) / exact.path_length(start, goal)


@given(st.integers(0, 2**32))
@example(13302)  # the search passes a box on the longer side
def test_a_path_on_the_mesh_is_clear_and_never_a_long_detour(seed):
    assert mesh_path_ratio(seed) <= 1.2


def test_paths_on_the_mesh_are_on_average_within_one_percent_of_the_shortest():
    assert np.mean([mesh_path_ratio(seed) for seed in range(20)]) <= 1.01
