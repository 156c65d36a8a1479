"""From arguments to the processes to start. The launch files and `demo` both use it. No ROS here.

Every argument may be text, as typed on a command line; an empty text means that it was not given.
"""

import math
import os
import re
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from typing import Any

from swarm_tasks.bringup import programs
from swarm_tasks.bringup.processes import Process
from swarm_tasks.control.policy import load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.scenario import Scenario, load_scenario
from swarm_tasks.simulation.hosting import hosted_range
from swarm_tasks.simulation.lockstep.pace import WALL, read_speed
from swarm_tasks.topics import (
    AVOID,
    CMD_VEL,
    COMMANDS,
    DEFAULT_SWARM,
    GOAL_POSE,
    ODOM,
    SCAN,
    TF,
    TF_STATIC,
    Topics,
)
from swarm_tasks.views.simulators import SMALL_SCENARIO, require_floor

#: Those that `swarm_sim` runs, and so need no launch system.
OWN_SIMULATORS = ("builtin", "mujoco")
SIMULATORS = (*OWN_SIMULATORS, "turtlesim", "gazebo")

#: The largest simulated swarm that is steered by velocities unless `command` says otherwise.
#: Avoidance at 10 Hz costs about a hundredth of a core for each robot that moves.
MAX_STEERED = 50
# Making or ending an endpoint costs time in proportion to the endpoints in its process, while each
# process costs memory and has to hear of all the others' endpoints.
_AGENTS_PER_PROCESS = 250
# In lock-step time agents have hardly any endpoints, while each process has to read every step.
_AGENTS_IN_LOCKSTEP = 1000
_MAX_HOSTS = 20  # discovery on localhost finds 32 processes
#: What a scenario must share with a saved policy, for its robots to run under that.
_SAME_SWARM = ("regions", "edges", "polygons", "obstacles", "ground", "robot", "charging")
_NAME = r"[A-Za-z_]\w*(/[A-Za-z_]\w*)*"
_REMAPPED = (CMD_VEL, ODOM, SCAN, GOAL_POSE, TF)


def _given(**parameters: Any) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if value not in (None, "")}


def _source(scenario: str | Path) -> str:
    """A path that holds in any working folder, or a bundled name as it is."""
    path = Path(str(scenario).strip()).expanduser()
    return str(path.resolve() if path.is_file() else path)


def _recorder(bag: str | Path | None, common: dict[str, Any]) -> list[Process]:
    if not bag:
        return []
    if os.path.lexists(bag):
        raise InputError(f"{bag} exists already; choose another folder for the bag")
    return [Process("swarm_recorder", common | {"out": str(Path(bag).resolve())})]


def default_scenario(simulator: str) -> str:
    """Nine regions, with as many robots as suit the simulator."""
    builtin = values.choice(simulator, "simulator", SIMULATORS) == "builtin"
    return "nine_regions" if builtin else SMALL_SCENARIO


def load_runnable(
    scenario: str | Path, law: str | None = None, robots: int | str | None = None
) -> Scenario:
    """The scenario, refused here if a node would refuse it later."""
    loaded = load_scenario(scenario, law=law, robots=robots)
    loaded.require_reachable()
    loaded.require_room()
    return loaded


def simulated_scenario(
    scenario: str | Path,
    simulator: str,
    law: str | None,
    robots: int | str | None,
    policy: str | Path,
) -> tuple[Scenario, dict[str, Any]]:
    """What a simulation runs, and the parameters by which a node loads the same.

    A saved `policy` brings its own scenario. If a `scenario` is given too, that says where the
    robots start.
    """
    if policy and (law or robots):
        raise InputError("law and robots cannot change a saved policy; design another")
    if not policy:
        scenario = scenario or default_scenario(simulator)
        loaded = load_runnable(scenario, law, robots)
        return loaded, {"scenario": _source(scenario), "robots": loaded.robots}
    saved = load_policy(_source(policy)).scenario
    if not scenario:
        saved.require_room()
        return saved, {"policy": _source(policy)}
    loaded = load_runnable(scenario, robots=saved.robots)
    for key in _SAME_SWARM:
        if getattr(loaded, key) != getattr(saved, key):
            raise InputError(f"{scenario} and the policy {policy} differ in their {key}")
    source = {"scenario": _source(scenario), "robots": saved.robots, "policy": _source(policy)}
    return replace(saved, initial=loaded.initial), source


def time_limit(scenario: Scenario) -> float:
    """Seconds for the law to settle and the robots to drive, and at least the paper's 300."""
    corners = [corner for polygon in scenario.polygons or [[(0.0, 0.0)]] for corner in polygon]
    span = math.hypot(*(max(axis) - min(axis) for axis in zip(*corners, strict=True)))
    if zones := scenario.zones:  # the ways may lead far from the zones
        span = math.dist(zones.free.bounds[:2], zones.free.bounds[2:])
    return max(300, round(40 / scenario.control.max_rate + 10 * span / scenario.robot.max_speed))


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
) -> list[Process]:
    """A simulated swarm, or the range `host` of it. The station goes with robot 1.

    `folder` is where the files that other programs need are to be written.
    """
    simulator = values.choice(simulator, "simulator", SIMULATORS)
    loaded, source = simulated_scenario(scenario, simulator, law, robots, policy)
    numbers = hosted_range(host, loaded.robots)
    common: dict[str, Any] = {"swarm": Topics(swarm).swarm}
    pace = _lockstep_pace(speed, simulator, split=len(numbers) < loaded.robots)
    seed = None if seed in (None, "") else values.whole(seed, "seed")
    seeded = {} if seed is None else {"seed": str(seed)}
    command = values.choice(command, "command", COMMANDS)
    avoid = values.choice(avoid, "avoid", AVOID)
    noise, gui = values.amount(noise, "noise"), values.flag(gui, "gui")
    life = None if battery_life in (None, "") else values.positive(battery_life, "battery_life")
    if life and (simulator not in OWN_SIMULATORS or command == "none" or not loaded.polygons):
        raise InputError("battery_life needs robots that drive in the built-in simulator or mujoco")
    if simulator in OWN_SIMULATORS:
        agent, bodies = _bodies(loaded, command, avoid, noise)
        if bodies.get("command") == "goal" and not pace:
            agent["pose_timeout"] = 4 / bodies["rate"]  # on the wall clock, a pose may be lost
        bodies |= _given(battery_life=life)
        if simulator == "mujoco":
            bodies |= _rigid_bodies(loaded, command)
        part = {"host": f"{numbers[0]}-{numbers[-1]}"}
        simulation = common | source | seeded | part | (bodies or {"bodies": False})
        world = [Process("swarm_sim", simulation)] if bodies or pace else []
    else:
        require_floor(loaded, simulator)
        agent = _foreign_bodies(simulator, command, avoid, noise, len(numbers) < loaded.robots)
        common["use_sim_time"] = True
        if simulator == "gazebo":
            world = programs.gazebo(loaded, seed, gui, folder)
        else:
            world = programs.turtlesim(loaded, source | seeded, gui)
    processes = _recorder(bag, common)
    simulated = common | {"simulated": True}  # real robots then stand still
    if 1 in numbers:
        design = {"policy": _source(policy)} if policy else source | {"law": loaded.control.law}
        design |= {"autostart": True, "wait_for_recorder": bool(bag) and not pace}
        processes += [Process("swarm_design", simulated | design)]
        processes += [Process("swarm_counter", simulated)]
    processes += world
    hosts = _host_count(len(numbers), in_lockstep=bool(pace))
    cuts = [numbers[0] + len(numbers) * k // hosts for k in range(hosts + 1)]
    for first, after in pairwise(cuts):
        parameters = simulated | source | seeded | agent | {"host": f"{first}-{after - 1}"}
        processes += [Process("swarm_host", parameters, label=f"agents_{first}_{after - 1}")]
    if pace:
        processes = _in_steps(processes, pace)
    return processes + programs.views(lambda: loaded, common, folder, view, port, rviz)


def _host_count(agents: int, in_lockstep: bool) -> int:
    """It does not depend on the computer, since it sets the order of the messages in a step."""
    hosts = math.ceil(agents / _AGENTS_PER_PROCESS)
    if in_lockstep:
        hosts = min(hosts, max(math.ceil(agents / _AGENTS_IN_LOCKSTEP), 2))
    return min(hosts, _MAX_HOSTS)


def _lockstep_pace(speed: float | str, simulator: str, split: bool) -> float | None:
    """The most simulated seconds a second, or None where our simulator does not own the clock."""
    pace = read_speed(1.0 if speed == "" else speed)
    if simulator in OWN_SIMULATORS and not split:
        return pace
    if pace not in (None, 1):
        owner = "a swarm that is split by host runs on the wall clock"
        cause = owner if simulator in OWN_SIMULATORS else f"{simulator} owns the clock"
        raise InputError(f"speed: {cause}, so it can only be 1 or {WALL}")
    return None


def _in_steps(processes: list[Process], pace: float) -> list[Process]:
    """The same in lock-step time. The recorder only listens to the steps."""
    listeners = [process.name for process in processes if process.executable == "swarm_recorder"]
    coordination = _given(
        participants=",".join(p.name for p in processes if p.name not in listeners),
        listeners=",".join(listeners),
        speed=pace if pace < math.inf else "max",
    )
    named = [process.with_parameters(lockstep=process.name) for process in processes]
    return [p.with_parameters(**coordination) if _owns_clock(p) else p for p in named]


def _owns_clock(process: Process) -> bool:
    return process.executable == "swarm_sim" and "lockstep" in process.parameters


def in_lockstep(plan: list[Process]) -> bool:
    return any(map(_owns_clock, plan))


def with_limits(plan: list[Process], duration: float, until_rest: bool) -> list[Process]:
    """The plan, with a clock that stops `duration` s after the start, or `until_rest` before."""
    limits = _given(duration=duration if duration < math.inf else None, until_rest=until_rest)
    return [p.with_parameters(**limits) if _owns_clock(p) else p for p in plan]


def _rigid_bodies(scenario: Scenario, command: str) -> dict[str, Any]:
    from swarm_tasks.simulation.physics import require_mujoco

    require_floor(scenario, "MuJoCo")
    if command == "none":
        raise InputError("command: none moves no bodies, so it needs the built-in simulator")
    require_mujoco()
    return {"simulator": "mujoco"}


def _foreign_bodies(
    simulator: str, command: str, avoid: str, noise: float, split: bool
) -> dict[str, Any]:
    """The agents' parameters in turtlesim and Gazebo, whose robots have wheels and no scanner."""
    builtin_only = {
        f"command: {command}": command not in ("auto", "twist"),
        "avoid: scan": avoid == "scan",
        "noise": noise > 0,
        "host": split,
    }
    for argument, given in builtin_only.items():
        if given:
            raise InputError(f"{argument} needs the built-in simulator or mujoco, not {simulator}")
    return {"command": "twist", "avoid": "poses" if avoid == "auto" else avoid, "overhang": 0.0}


def _bodies(
    scenario: Scenario, command: str, avoid: str, noise: float
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The parameters of the hosts, and of the simulator if one is needed."""
    if not scenario.polygons and command not in ("auto", "none"):
        raise InputError(f"command: {command} needs regions with polygons")
    if not scenario.polygons or command == "none":
        return {"pose": "none", "command": "none", "period": 0.5}, {}
    if command == "goal" or (command == "auto" and scenario.robots > MAX_STEERED):
        agent = {"command": "goal", "navigator": "", "avoid": "none"}
        bodies = {"command": "goal", "rate": 2.0, "noise": noise}
        return agent | {"period": 0.5}, bodies
    scan = avoid in ("auto", "scan")
    twist = "twist" if command == "auto" else command
    return (
        # A scan sees all of a simulated disc.
        {"command": command, "avoid": "scan" if scan else avoid, "overhang": 0.0},
        {"command": twist, "rate": 10.0, "scan": scan, "noise": noise},
    )


def station_plan(
    *,
    scenario: str | Path = "",
    policy: str | Path = "",
    law: str = "",
    robots: int | str = "",
    autostart: bool | str = False,
    bag: str | Path | None = None,
    swarm: str = DEFAULT_SWARM,
    use_sim_time: bool | str = False,
    view: bool | str = False,
    port: int | str | None = None,
    rviz: bool | str = False,
    folder: Path = Path(),
) -> list[Process]:
    """A real swarm's base station. `folder` is where RViz's configuration is to be written."""
    if bool(scenario) == bool(policy):
        raise InputError("give either scenario:=FILE or policy:=FILE")
    common = {
        "swarm": Topics(swarm).swarm,
        "use_sim_time": values.flag(use_sim_time, "use_sim_time"),
    }
    design = _given(
        scenario=scenario and _source(scenario),
        policy=policy and _source(policy),
        law=law,
        robots=robots,
        autostart=values.flag(autostart, "autostart"),
    )

    def load() -> Scenario:
        return load_scenario(scenario) if scenario else load_policy(_source(policy)).scenario

    return [
        *_recorder(bag, common),
        Process("swarm_design", common | design),
        Process("swarm_counter", common),
        *programs.views(load, common, folder, view, port, rviz),
    ]


def robot_plan(name: str, *, use_sim_time: bool | str = False, **agent: Any) -> list[Process]:
    """One real robot's agent. `agent` holds its parameters, which it checks itself.

    It may also hold the topics to use in place of `cmd_vel`, `odom`, `scan`, `goal_pose` and `tf`.
    """
    name = values.unquoted(name).strip("/")
    if not re.fullmatch(_NAME, name, re.ASCII):
        raise InputError(f"name: {name!r} is not a ROS namespace, such as tb3_1")
    topics = _given(**{topic: str(agent.pop(topic, "")).strip() for topic in _REMAPPED})
    for topic, other in topics.items():
        if not re.fullmatch(f"/?{_NAME}", other, re.ASCII):
            raise InputError(f"{topic}: {other!r} is not a topic, such as /{name}/base/{topic}")
    if TF in topics:
        topics[TF_STATIC] = f"{topics[TF]}_static"
    if use_sim_time != "":
        agent["use_sim_time"] = values.flag(use_sim_time, "use_sim_time")
    return [Process("swarm_agent", _given(**agent), namespace=name, remappings=topics)]
