"""A robot needs only what `SWARM_TASKS_INSTALL=robot` installs.

ROBOT_PYTHON may name the interpreter of such an installation. Else the other libraries are hidden.
"""

import os
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

from swarm_tasks import design_policy, load_scenario
from swarm_tasks.bringup.processes import Process

pytestmark = pytest.mark.ros

ROOT = Path(__file__).parents[2]
LEFT_OUT = ["cvxpy", "lz4", "matplotlib", "mcap", "networkx", "PIL", "rosbags", "scipy", "skimage"]


MAPPED = """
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


@pytest.fixture
def python(tmp_path):
    """With -m or -c, it looks in its working folder first."""
    (folder := tmp_path / "robot").mkdir()
    if own := os.environ.get("ROBOT_PYTHON"):
        inherited = ("PYTHONPATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
        return ["env", f"--chdir={folder}", *(f"--unset={name}" for name in inherited), own]
    for name in LEFT_OUT:
        (folder / f"{name}.py").write_text(f"raise ModuleNotFoundError({name!r}, name={name!r})")
    return ["env", f"--chdir={folder}", sys.executable]


def test_a_light_robot_drives_on_a_map_and_can_stop_the_swarm(ros, python):
    from swarm_tasks.operation.monitor import Monitor

    code = "import swarm_tasks.bringup.plan, swarm_tasks.operation.doctor; print(1); import scipy"
    done = subprocess.run([*python, "-c", code], capture_output=True)
    assert (done.stdout, done.returncode) == (b"1\n", 1)
    ros.start_command("agent", [*python, *Process("swarm_agent", {}, "robot_1").command()[1:]])
    source = ros.folder / "mapped.yaml"
    source.write_text(MAPPED.format(ROOT / "test/samples/on_a_map/map.yaml"))
    design_policy(load_scenario(source), search=False).save(ros.folder / "policy.json")
    ros.start("swarm_sim", scenario=str(source), scan=True, seed=1)
    ros.start("swarm_counter")
    ros.start("swarm_design", policy=str(ros.folder / "policy.json"), autostart=True)
    monitor = ros.add(Monitor("/swarm"))
    ros.wait(lambda: monitor.at_rest() and monitor.status()["counts"] == [0, 1])
    stop = ros.start_command("stop", [*python, "-m", "swarm_tasks.cli", "stop"])
    ros.wait(lambda: not stop.running)
    assert stop.popen.returncode == 0, stop.output()


def test_a_verb_that_needs_more_says_so(python):
    done = subprocess.run(
        [*python, "-m", "swarm_tasks.cli", "design", "lab"], capture_output=True, text=True
    )
    assert done.returncode == 2 and "SWARM_TASKS_INSTALL" in done.stderr


def test_rosdep_gives_a_robot_no_other_python_library():
    manifest = ElementTree.parse(ROOT / "package.xml")
    always = {
        element.text
        for element in manifest.getroot()
        if element.tag.endswith("depend") and "-" in element.text
        if element.get("condition") != "$SWARM_TASKS_INSTALL != robot"
    }
    assert always == {"python3-numpy", "python3-shapely", "python3-yaml"}
