"""The warnings about narrow gaps and crowded regions."""

import json

import pytest
from support.maps import on_flat

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.cli import main
from swarm_tasks.design.floor_survey import survey_floor
from swarm_tasks.floor.area import Area

ROOMS = """robots: 2
regions:
  a: {polygon: [[0, 0], [3, 0], [3, 1], [3.2, 1], [3.2, 1.27], [3, 1.27], [3, 3], [0, 3]]}
  b: {polygon: [[3.2, 0], [6, 0], [6, 3], [3.2, 3]]}
target: [1, 1]
robot: {radius: 0.15}
"""


@pytest.mark.parametrize("verb", ["show", "design"])
def test_a_door_that_is_too_narrow_for_the_robot_is_reported(tmp_path, monkeypatch, capsys, verb):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "rooms.yaml").write_text(ROOMS + "control: {law: relay}")
    assert main([verb, "rooms.yaml"]) == 0
    output = " ".join(capsys.readouterr().out.split())
    assert "Warning: robots cannot drive from 'a' at" in output
    assert "1.14) is 0.27 m wide, and a robot of radius 0.15 m needs 0.46 m; widen it" in output


def test_the_advised_radius_fits_through_the_door(tmp_path):
    (tmp_path / "rooms.yaml").write_text(ROOMS)
    radius = survey_floor(load_scenario(tmp_path / "rooms.yaml"))[0].split()[-4]
    (tmp_path / "rooms.yaml").write_text(ROOMS.replace("0.15", radius))
    assert survey_floor(load_scenario(tmp_path / "rooms.yaml")) == []


def test_an_obstacle_that_blocks_the_only_path_is_reported(tmp_path):
    closed = (
        ROOMS.replace("1.27", "2") + "obstacles: [[[2.8, 0.5], [3.1, 0.5], [3.1, 2.5], [2.8, 2.5]]]"
    )
    (tmp_path / "rooms.yaml").write_text(closed)
    [warning] = survey_floor(load_scenario(tmp_path / "rooms.yaml"))
    assert "the way is closed" in warning


def test_on_a_map_a_narrow_gap_is_reported_if_it_causes_a_long_detour(tmp_path):
    zones = """regions:
  west: {polygon: [[2, 0], [3, 0], [3, 1.5], [2, 1.5]]}
  east: {polygon: [[3.3, 0], [4, 0], [4, 1.5], [3.3, 1.5]]}
"""
    scenario = load_scenario(on_flat(tmp_path, zones=zones, target="{east: 4}", shortcut=0.3))
    detour, crowded = design_policy(scenario, search=False).certificate["warnings"]
    assert "go 9 m round from 'west' to 'east', in place of 1 m: the passage at (3" in detour
    assert crowded.startswith("'east' at (3.") and "free ground for its target of 4" in crowded


def test_floors_that_work_get_no_warning(tmp_path):
    for name in ["nine_regions", "lab", "offices", on_flat(tmp_path)]:
        assert survey_floor(load_scenario(name)) == []


@pytest.mark.parametrize("gap, warned", [(0.25, True), (1.0, False)])
def test_among_hundreds_of_obstacles_a_detour_is_reported_without_an_exact_search(
    tmp_path, monkeypatch, gap, warned
):
    def box(left, bottom, right, top):
        return [[left, bottom], [right, bottom], [right, top], [left, top]]

    posts = [box(x, y, x + 0.1, y + 0.1) for x in range(1, 20) for y in range(1, 20) if x != 10]
    wall = [box(9.9, 0, 10.1, 10.3), box(9.9, 10.3 + gap, 10.1, 19)]  # open at the top
    regions = {"a": {"polygon": box(0, 0, 10, 20)}, "b": {"polygon": box(10, 0, 20, 20)}}
    floor = {"robots": 2, "regions": regions, "target": [1, 1], "obstacles": posts + wall}
    (tmp_path / "hall.yaml").write_text(json.dumps(floor))
    monkeypatch.delattr(Area, "shortest_path")  # its time grows with the square of the corners
    warnings = survey_floor(load_scenario(tmp_path / "hall.yaml"))
    assert len(warnings) == warned
    # The detour is twice the hypotenuse of 5 m and 9 m. A path on a mesh is a little longer.
    for warning in warnings:
        assert 20.6 < float(warning.split()[2]) < 1.2 * 20.6
        assert "in place of 10 m: the passage at" in warning and "is 0.25 m wide" in warning
