"""Checks that a robot needs only the libraries that `SWARM_TASKS_INSTALL=robot` installs."""

import subprocess
from pathlib import Path
from xml.etree import ElementTree

import pytest

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.bringup.processes import Process

pytestmark = pytest.mark.ros

ROOT = Path(__file__).parents[2]


SCENARIO_WITH_MAP = """
robots: 1
map: {}
regions:
  west: {{polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]}}
  middle: {{polygon: [[3.5, 0], [6, 0], [6, 3], [3.5, 3]]}}
initial: [1, 0]
target: [0, 1]
control: {{law: relay, max_rate: 2}}
robot: {{max_speed: 1}}
"""


@pytest.mark.slow
@pytest.mark.every_distribution
def test_a_robot_installation_can_drive_on_a_map_and_stop_the_swarm(ros, python):
    from swarm_tasks.operation.monitor import Monitor

    code = "import swarm_tasks.bringup.plan, swarm_tasks.operation.doctor; print(1); import scipy"
    result = subprocess.run([*python, "-c", code], capture_output=True)
    assert (result.stdout, result.returncode) == (b"1\n", 1)
    ros.start_command("agent", [*python, *Process("swarm_agent", {}, "robot_1").command()[1:]])
    source = ros.folder / "mapped.yaml"
    source.write_text(SCENARIO_WITH_MAP.format(ROOT / "test/samples/on_a_map/map.yaml"))
    design_policy(load_scenario(source), search=False).save(ros.folder / "policy.json")
    ros.start("swarm_sim", scenario=str(source), scan=True, seed=1)
    ros.start("swarm_counter")
    ros.start("swarm_design", policy=str(ros.folder / "policy.json"), autostart=True)
    monitor = ros.add(Monitor("/swarm"))
    ros.wait(lambda: monitor.at_rest() and monitor.status()["counts"] == [0, 1])
    stop = ros.start_command("stop", [*python, "-m", "swarm_tasks.cli", "stop"])
    ros.wait(lambda: not stop.running)
    assert stop.popen.returncode == 0, stop.output()


def test_a_verb_that_needs_a_missing_library_names_the_install_option(python):
    result = subprocess.run(
        [*python, "-m", "swarm_tasks.cli", "design", "lab"], capture_output=True, text=True
    )
    assert result.returncode == 2 and "SWARM_TASKS_INSTALL" in result.stderr


def test_rosdep_installs_only_numpy_shapely_and_yaml_for_a_robot():
    manifest = ElementTree.parse(ROOT / "package.xml")
    on_robot = {
        element.text
        for element in manifest.getroot()
        if element.tag.endswith("depend") and "-" in element.text
        if element.get("condition") != "$SWARM_TASKS_INSTALL != robot"
    }
    assert on_robot == {"python3-numpy", "python3-shapely", "python3-yaml"}
