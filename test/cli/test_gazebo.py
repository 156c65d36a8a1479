"""The files that `swarm-tasks gazebo` writes."""

import json

from support.floors import PLACELESS, scenario_file

from swarm_tasks.cli import main
from swarm_tasks.scenario import load_scenario
from swarm_tasks.views.gazebo import gazebo_files


def test_gazebo_writes_the_world_and_the_bridge_and_never_overwrites(tmp_path, capsys):
    assert main(["gazebo", "lab", "--seed", "3", "--out", str(tmp_path), "--json"]) == 0
    assert json.loads(capsys.readouterr().out)["warning"] is None
    written = {path.name: path.read_text() for path in tmp_path.iterdir()}
    assert written == gazebo_files(load_scenario("lab"), 3)
    assert main(["gazebo", "nine_regions_small", "--out", str(tmp_path)]) == 2
    assert "already holds world.sdf" in capsys.readouterr().err
    assert written == {path.name: path.read_text() for path in tmp_path.iterdir()}


def test_gazebo_warns_of_a_large_swarm_and_refuses_a_scenario_without_a_floor(tmp_path, capsys):
    assert main(["gazebo", "nine_regions", "--out", str(tmp_path / "large")]) == 0
    assert "500 robots are too many for Gazebo" in capsys.readouterr().err
    assert main(["gazebo", scenario_file(tmp_path, PLACELESS), "--out", str(tmp_path / "no")]) == 2
    assert "needs regions with polygons" in capsys.readouterr().err
    assert not (tmp_path / "no").exists()
