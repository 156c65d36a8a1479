"""The scenario files that `swarm-tasks init` writes."""

import re
from pathlib import Path

import numpy as np
import pytest
from support.maps import FREE, flat, write_map

from swarm_tasks import design_policy
from swarm_tasks.arrays import as_xy
from swarm_tasks.cli import main
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Control, Robot, load_scenario


@pytest.fixture(autouse=True)
def work_in_tmp_path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_the_template_loads_and_states_the_true_defaults():
    assert main(["init"]) == 0
    scenario = load_scenario("scenario.yaml")
    assert scenario.target_counts().tolist() == [3, 3, 6]
    assert (scenario.control, scenario.robot) == (Control(law="auto"), Robot())


def test_the_templates_examples_of_kinds_and_priority_load_once_uncommented():
    assert main(["init"]) == 0
    path = Path("scenario.yaml")
    text = re.sub(r"(?m)^(robots|target):.*", "", path.read_text())
    path.write_text(re.sub(r"(?m)^#   (?=priority|kinds|  \w+: \{robots|target.*camera)", "", text))
    scenario = load_scenario(path)
    assert (scenario.robots, scenario.priority) == (12, ("workshop", "hall"))
    assert scenario.places_of(scenario.index["workshop"]) == {"camera": 2, "any": 4}


def test_the_like_flag_copies_a_bundled_scenario():
    assert main(["init", "new/mine.yaml", "--like", "lab"]) == 0
    assert load_scenario("new/mine.yaml") == load_scenario("lab")


def test_an_existing_file_is_kept(tmp_path, capsys):
    (tmp_path / "mine.yaml").write_text("my work")
    assert main(["init", "mine.yaml"]) == 2
    assert "already exists" in capsys.readouterr().err
    assert (tmp_path / "mine.yaml").read_text() == "my work"


@pytest.mark.parametrize("yaw", [0, 0.6])
def test_a_map_gets_a_zone_in_each_room_and_a_swarm_that_has_to_move(tmp_path, yaw):
    write_map(tmp_path, flat(), origin=[0, 0, yaw])
    assert main(["init", "--map", "map.yaml", "new/mine.yaml"]) == 0
    assert "map: ../map.yaml\n" in (tmp_path / "new" / "mine.yaml").read_text()
    scenario = load_scenario("new/mine.yaml")
    rooms = np.array([1.2 + 2j, 5.2 + 2j, 8.5 + 2j]) * np.exp(1j * yaw)
    assert sorted(floor_of(scenario).locate_all(as_xy(rooms))) == [0, 1, 2]
    assert len(set(scenario.target)) == 1 and scenario.initial != scenario.target
    assert design_policy(scenario, search=False).certificate["warnings"] == []


def test_a_single_room_is_split_in_two_and_robots_and_radius_are_applied(tmp_path):
    write_map(tmp_path, np.full((80, 120), FREE, dtype=np.uint8))
    assert main(["init", "--map", "map.yaml", "--robots", "5", "--radius", "0.2"]) == 0
    scenario = load_scenario("scenario.yaml")
    assert (scenario.target_counts().tolist(), scenario.robot.radius) == ([3, 2], 0.2)


@pytest.mark.parametrize(("side", "grey"), [(8, FREE), (80, 0)])
def test_a_map_with_too_little_free_space_is_refused_and_no_file_is_written(
    tmp_path, capsys, side, grey
):
    write_map(tmp_path, np.full((side, side), grey, dtype=np.uint8))
    assert main(["init", "--map", "map.yaml"]) == 2
    assert "map.yaml: the map" in capsys.readouterr().err
    assert not (tmp_path / "scenario.yaml").exists()
