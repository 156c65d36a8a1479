"""A user's law on real nodes."""

import pytest

pytest.importorskip("rclpy")

from support.law_files import DIFFUSION, law_file
from support.policies import row

from swarm_tasks import design_policy
from swarm_tasks.operation.monitor import Monitor

pytestmark = pytest.mark.ros


@pytest.mark.slow
def test_only_the_agent_with_the_law_file_moves_and_it_follows_a_retarget(ros):
    path, policy = law_file(ros.folder, DIFFUSION), ros.folder / "policy.json"
    scenario = row((0, 1), robots=2, initial=(1, 0), placed=False)
    design_policy(scenario, path, search=False).save(policy)
    monitor = ros.add(Monitor("/swarm"))
    ros.start("swarm_counter")
    ros.start("swarm_agent", "with_file", pose="none", region="a", laws=str(path))
    ros.start("swarm_agent", "without", pose="none", region="a")
    ros.start("swarm_design", policy=str(policy))

    def regions():
        return {robot.name: robot.region for robot in monitor.roster.robots()}

    ros.wait(lambda: regions() == {"with_file": "a", "without": "a"} and monitor.counts.size == 2)
    ros.cli("start")
    ros.wait(lambda: regions()["with_file"] == "b")
    [(name, fault)] = monitor.robot_faults()
    assert name == "without" and fault.key == "no_law" and "mine.py" in fault
    assert ros.cli("retarget", "a=100%", "b=0%")[1]["law"] == "mine"
    ros.wait(lambda: monitor.policy.failed_checks)  # which `retarget` prints as a warning
    ros.wait(lambda: regions()["with_file"] == "a")
    assert {robot.name: robot.moves for robot in monitor.roster.robots()}["without"] == 0
