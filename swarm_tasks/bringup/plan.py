"""Plans the processes of a simulation, for sim.launch.py and `demo` alike. It needs no ROS.

Every argument may be text, as typed on a command line. Empty text means that it was not given.
"""

import math
from dataclasses import dataclass
from itertools import pairwise
from pathlib import Path
from typing import Any

from swarm_tasks.bringup import programs, zenoh_plan
from swarm_tasks.bringup.lockstep_plan import lockstep_speed, with_lockstep
from swarm_tasks.bringup.obstacle_plan import checked_obstacles, with_scans
from swarm_tasks.bringup.processes import Process, without_empty
from swarm_tasks.bringup.scenario_loading import absolute_source, simulated_scenario
from swarm_tasks.bringup.simulators import (
    OWN_SIMULATORS,
    SIMULATORS,
    external_simulator_parameters,
    mujoco_parameters,
    own_simulator_parameters,
)
from swarm_tasks.control.imperfect_counts import ImperfectCounts
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.law_table import is_law_file
from swarm_tasks.scenario import Scenario
from swarm_tasks.simulation.hosting import hosted_range
from swarm_tasks.topics import AVOID, COMMANDS, DEFAULT_SWARM, Topics
from swarm_tasks.views.simulators import require_floor
from swarm_tasks.zenoh_link.settings import endpoints_text


@dataclass(frozen=True)
class _Tuning:
    """How the simulated agents are divided among host processes."""

    #: Agents in one host on the wall clock. Creating or destroying an endpoint takes time in
    #: proportion to the endpoints in its process. But each further process costs memory, and must
    #: discover the endpoints of all the others.
    agents_per_host: int = 250
    #: Agents in one host in lock-step time, where agents have hardly any endpoints and each process
    #: must read every step.
    agents_per_lockstep_host: int = 1000
    #: A swarm that needs several hosts on the wall clock keeps at least this many in lock-step
    #: time, so that its agents still run on more than one core.
    min_lockstep_hosts: int = 2
    #: The most hosts in a plan. Discovery on localhost finds only 32 processes.
    max_hosts: int = 20


_TUNING = _Tuning()


def simulation_plan(
    scenario: str | Path = "",
    *,
    simulator: str = "builtin",
    law: str | None = None,
    robots: int | str | None = None,
    seed: int | str | None = None,
    bag: str | Path | None = None,
    command: str = "auto",
    avoid: str = "auto",
    noise: float | str = 0.0,
    host: str = "",
    swarm: str = DEFAULT_SWARM,
    gui: bool | str = True,
    view: bool | str = False,
    port: int | str | None = None,
    rviz: bool | str = False,
    folder: Path = Path(),
    battery_life: float | str | None = None,
    speed: float | str = 1.0,
    policy: str | Path = "",
    preloaded: tuple[Scenario, dict[str, Any]] | None = None,
    obstacles: str = "",
    count_loss: float | str = 0.0,
    count_delay: float | str = 0.0,
    count_noise: float | str = 0.0,
    link: str = "ros",
) -> list[Process]:
    """Returns the processes of a simulated swarm.

    If `host` is a range such as `1-250`, the plan runs only those robots, and includes the design
    node and the counter only if the range includes robot 1. `bag` is the folder to record into, if
    any. `folder` is where the files for Gazebo and RViz will be written. `preloaded` is the
    result of `simulated_scenario`, if the caller already has it. The other arguments are described
    in sim.launch.py.
    """
    simulator = values.read_choice(simulator, "simulator", SIMULATORS)
    loaded, source = preloaded or simulated_scenario(scenario, simulator, law, robots, policy, link)
    robot_numbers = hosted_range(host, loaded.robots)
    split = len(robot_numbers) < loaded.robots
    common: dict[str, Any] = {"swarm": Topics(swarm).swarm}
    zenoh = zenoh_plan.simulation_settings(link, loaded.robots, split)
    speed_limit = lockstep_speed(speed, simulator, split, bool(zenoh))
    lockstep = speed_limit is not None
    seed = None if seed in (None, "") else values.read_integer(seed, "seed")
    seeding = {} if seed is None else {"seed": str(seed)}
    seeded_source = source | seeding
    imperfections = ImperfectCounts.read(
        {"count_loss": count_loss, "count_delay": count_delay, "count_noise": count_noise}
    )
    command = values.read_choice(command, "command", COMMANDS)
    avoid = values.read_choice(avoid, "avoid", AVOID)
    noise = values.read_amount(noise, "noise")
    gui = values.read_bool(gui, "gui")
    life = (
        None if battery_life in (None, "") else values.read_positive(battery_life, "battery_life")
    )
    if life and (simulator not in OWN_SIMULATORS or command == "none" or not loaded.polygons):
        raise InputError("battery_life needs robots that drive in the built-in simulator or mujoco")
    has_obstacles = bool(checked_obstacles(obstacles, loaded, simulator, command))

    if simulator in OWN_SIMULATORS:
        agent, bodies = own_simulator_parameters(loaded, command, avoid, noise, lockstep)
        bodies |= without_empty(battery_life=life)
        if has_obstacles:
            agent, bodies = with_scans(agent, bodies, avoid, loaded.robots)
            bodies |= {"obstacles": obstacles}
        if simulator == "mujoco":
            bodies |= mujoco_parameters(loaded, command)
        hosted = {"host": f"{robot_numbers[0]}-{robot_numbers[-1]}"}
        simulation = common | seeded_source | hosted | (bodies or {"bodies": False})
        world = [Process("swarm_sim", simulation)] if bodies or lockstep else []
    else:
        require_floor(loaded, simulator)
        agent = external_simulator_parameters(simulator, command, avoid, noise, split)
        common["use_sim_time"] = True
        if simulator == "gazebo":
            world = programs.gazebo(loaded, seed, gui, folder)
        else:
            world = programs.turtlesim(loaded, seeded_source, gui)

    processes = programs.recorder(bag, common)
    simulated = common | {"simulated": True}  # real robots halt under a simulated station
    if 1 in robot_numbers:
        design = (
            {"policy": absolute_source(policy)} if policy else source | {"law": loaded.control.law}
        )
        design |= {"autostart": True, "wait_for_recorder": bool(bag) and not lockstep}
        processes += [Process("swarm_design", simulated | design)]
        counting = imperfections.settings() | seeding if imperfections else {}
        processes += [Process("swarm_counter", simulated | counting)]
    processes += zenoh_plan.gateway(zenoh, common["swarm"]) + world
    agent |= without_empty(link=endpoints_text(zenoh.routers))
    if is_law_file(loaded.control.law):
        agent |= {"laws": loaded.control.law}
    processes += _hosts(robot_numbers, simulated | seeded_source | agent, lockstep)
    if speed_limit is not None:
        processes = with_lockstep(processes, speed_limit)
    return processes + programs.views(lambda: loaded, common, folder, view, port, rviz)


def _hosts(robot_numbers: range, parameters: dict[str, Any], lockstep: bool) -> list[Process]:
    """Returns the `swarm_host` processes, with the robots divided evenly among them."""
    hosts = _host_count(len(robot_numbers), lockstep)
    boundaries = [robot_numbers[0] + len(robot_numbers) * k // hosts for k in range(hosts + 1)]
    ranges = [(first, after - 1) for first, after in pairwise(boundaries)]
    return [
        Process(
            "swarm_host", parameters | {"host": f"{first}-{last}"}, label=f"agents_{first}_{last}"
        )
        for first, last in ranges
    ]


def _host_count(agents: int, lockstep: bool) -> int:
    """Returns the number of host processes.

    The number must not depend on the computer, because it sets the order of the messages in a step.
    """
    hosts = math.ceil(agents / _TUNING.agents_per_host)
    if lockstep:
        needed = math.ceil(agents / _TUNING.agents_per_lockstep_host)
        hosts = min(hosts, max(needed, _TUNING.min_lockstep_hosts))
    return min(hosts, _TUNING.max_hosts)
