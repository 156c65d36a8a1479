"""Adds obstacles that are not on the map to the plan of a simulation."""

from typing import Any

from swarm_tasks.bringup.processes import Process
from swarm_tasks.bringup.simulators import OWN_SIMULATORS, SIMULATOR_TUNING
from swarm_tasks.errors import InputError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.obstacles import UnmappedObstacle, read_obstacles


def checked_obstacles(
    text: str, scenario: Scenario, simulator: str, command: str
) -> list[UnmappedObstacle]:
    """Returns the obstacles in `text`. Raises InputError if they cannot be simulated."""
    if not text.strip():
        return []
    if simulator not in OWN_SIMULATORS:
        raise InputError(f"obstacles: {simulator} cannot simulate them; use builtin or mujoco")
    if command == "none" or not scenario.polygons:
        raise InputError("obstacles: they need robots that drive, in regions with polygons")
    return read_obstacles(text, floor_of(scenario))


def with_scans(
    agent: dict[str, Any], bodies: dict[str, Any], avoid: str, robots: int
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the result of `own_simulator_parameters`, changed so that robots detect obstacles.

    Robots that steer themselves must have scans. Robots that take goals are driven round obstacles
    by the navigator, and need scans only to report them. With `avoid: auto` they get scans if the
    swarm is small enough to be steered, because scans cost most of the CPU time of steering.
    """
    if agent["command"] != "goal":
        if not bodies["scan"]:
            raise InputError(
                f"avoid: with {avoid}, robots have no scans and would drive into the obstacles; "
                "use scan"
            )
        return agent, bodies
    if avoid == "scan" or (avoid == "auto" and robots <= SIMULATOR_TUNING.max_steered_robots):
        # A scan is placed by the latest pose, so poses must be as frequent as for steering.
        scanning = {"scan": True, "rate": SIMULATOR_TUNING.steered_odometry_rate}
        return agent | {"avoid": "scan", "overhang": 0.0}, bodies | scanning
    return agent, bodies


def has_undetected_obstacles(plan: list[Process]) -> bool:
    """Returns whether the plan has obstacles, but robots without scanners."""
    return any("obstacles" in p.parameters and not p.parameters.get("scan") for p in plan)
