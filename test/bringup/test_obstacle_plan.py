"""The plan of a simulation with obstacles that are not on the map."""

import pytest

from swarm_tasks import InputError
from swarm_tasks.bringup.obstacle_plan import has_undetected_obstacles
from swarm_tasks.bringup.plan import simulation_plan

DOOR = "3,2.9 6,3.1 until 60"


@pytest.mark.parametrize(
    ("options", "has_scans"),
    [
        ({}, True),
        ({"command": "goal"}, True),
        ({"command": "goal", "avoid": "none"}, False),
        ({"robots": 60}, False),
        ({"robots": 60, "avoid": "scan"}, True),
    ],
)
def test_robots_get_scans_to_detect_obstacles_unless_the_swarm_is_large(options, has_scans):
    plan = simulation_plan("lab", obstacles=DOOR, **options)
    parameters = {process.executable: process.parameters for process in plan}
    assert parameters["swarm_sim"]["obstacles"] == DOOR
    assert parameters["swarm_sim"].get("scan", False) == has_scans
    assert (parameters["swarm_host"]["avoid"] == "scan") == has_scans
    assert has_undetected_obstacles(plan) != has_scans


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"simulator": "gazebo"}, "gazebo cannot simulate them"),
        ({"simulator": "turtlesim"}, "turtlesim cannot simulate them"),
        ({"command": "none"}, "need robots that drive"),
        ({"avoid": "poses"}, "would drive into the obstacles"),
    ],
)
def test_obstacles_are_refused_where_they_cannot_be_simulated_or_avoided(options, cause):
    with pytest.raises(InputError, match=cause):
        simulation_plan("lab", obstacles=DOOR, **options)
