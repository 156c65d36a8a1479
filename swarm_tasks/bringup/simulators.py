"""Chooses the parameters of the agents and of `swarm_sim` that suit each simulator."""

from dataclasses import dataclass
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Scenario
from swarm_tasks.views.simulators import require_floor

#: The simulators that `swarm_sim` runs. They do not need the launch system.
OWN_SIMULATORS = ("builtin", "mujoco")
SIMULATORS = (*OWN_SIMULATORS, "turtlesim", "gazebo")


@dataclass(frozen=True)
class SimulatorTuning:
    """How finely robots are simulated, which trades realism against CPU time."""

    #: The largest swarm that `command: auto` steers by velocities. Larger swarms are sent goals,
    #: because avoidance at 10 Hz costs about a hundredth of a core for each moving robot.
    max_steered_robots: int = 50
    #: The odometry rate of robots that take velocities, in Hz: one pose for each control step.
    steered_odometry_rate: float = 10.0
    #: The odometry rate of robots that take goals, in Hz. Their agents do not steer, so a low rate
    #: is enough.
    goal_odometry_rate: float = 2.0
    #: The control period of an agent that does not steer, in s. A shorter period costs more CPU.
    unsteered_period: float = 0.5
    #: The pose timeout of a robot that takes goals, in odometry periods. It applies on the wall
    #: clock, where DDS may lose a pose.
    pose_timeout_periods: int = 4


SIMULATOR_TUNING = SimulatorTuning()


def own_simulator_parameters(
    scenario: Scenario, command: str, avoid: str, noise: float, lockstep: bool
) -> tuple[dict[str, Any], dict[str, Any]]:
    """Returns the parameters of the agents, and the parameters of the bodies in `swarm_sim`.

    The second dictionary is empty if the robots have no position, and so need no bodies.
    """
    tuning = SIMULATOR_TUNING
    if not scenario.polygons and command not in ("auto", "none"):
        raise InputError(f"command: {command} needs regions with polygons")
    if not scenario.polygons or command == "none":
        return {"pose": "none", "command": "none", "period": tuning.unsteered_period}, {}
    if command == "goal" or (command == "auto" and scenario.robots > tuning.max_steered_robots):
        rate, period = tuning.goal_odometry_rate, tuning.unsteered_period
        agent = {"command": "goal", "navigator": "", "avoid": "none", "period": period}
        if not lockstep:
            agent["pose_timeout"] = tuning.pose_timeout_periods / rate
        return agent, {"command": "goal", "rate": rate, "noise": noise}
    scan = avoid in ("auto", "scan")
    twist = "twist" if command == "auto" else command
    return (
        # A simulated robot is a disc, so no part of it reaches beyond what a scan detects.
        {"command": command, "avoid": "scan" if scan else avoid, "overhang": 0.0},
        {"command": twist, "rate": tuning.steered_odometry_rate, "scan": scan, "noise": noise},
    )


def mujoco_parameters(scenario: Scenario, command: str) -> dict[str, Any]:
    """Returns the extra parameters of `swarm_sim` for MuJoCo, or raises InputError."""
    from swarm_tasks.simulation.physics import require_mujoco

    require_floor(scenario, "MuJoCo")
    if command == "none":
        raise InputError("command: none moves no bodies, so it needs the built-in simulator")
    require_mujoco()
    return {"simulator": "mujoco"}


def external_simulator_parameters(
    simulator: str, command: str, avoid: str, noise: float, split: bool
) -> dict[str, Any]:
    """Returns the agents' parameters for turtlesim or Gazebo.

    The robots of these simulators take velocities and have no scanner. Options that need more are
    refused, and so is a swarm that is `split` across computers.
    """
    builtin_only = {
        f"command: {command}": command not in ("auto", "twist"),
        "avoid: scan": avoid == "scan",
        "noise": noise > 0,
        "host": split,
    }
    for argument, requested in builtin_only.items():
        if requested:
            raise InputError(f"{argument} needs the built-in simulator or mujoco, not {simulator}")
    return {"command": "twist", "avoid": "poses" if avoid == "auto" else avoid, "overhang": 0.0}
