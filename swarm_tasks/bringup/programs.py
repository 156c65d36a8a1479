"""Plans the optional processes: Gazebo, turtlesim, the recorder and the views. It needs no ROS.

Modules that are slow to load are imported only where they are needed, so that importing a plan
stays cheap.
"""

import os
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swarm_tasks.bringup.processes import ChildProcess, Process
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.scenario import Scenario
from swarm_tasks.topics import Topics
from swarm_tasks.views.server import ANNOUNCEMENT, read_port
from swarm_tasks.views.simulators import FAST_CLOCK, size_warning

#: turtlesim's namespace, which separates its topics in window units from the robots' in metres.
_TURTLESIM_NAMESPACE = "turtlesim"


@dataclass(frozen=True)
class _Tuning:
    """How often an external simulator's time is published on /clock."""

    #: The longest time between two messages, in simulated s: half of an agent's control period.
    max_clock_period: float = 0.05
    #: The fewest messages within the law's latency. Any message may have to wait for the next tick,
    #: and these waits must fit into the latency.
    ticks_per_latency: int = 8


_TUNING = _Tuning()


@dataclass(frozen=True)
class Program(Process):
    """An executable of another package. Only the launch system can find and start it."""

    #: The program's ROS package. It is empty for a program on the PATH that is not a ROS node.
    package: str = ""
    #: The apt package that provides the program, without the prefix `ros-DISTRO-`.
    apt: str = ""
    arguments: tuple[str, ...] = ()
    environment: dict[str, str] = field(default_factory=dict)
    #: The path and text of each file to write before the program starts.
    files: dict[Path, str] = field(default_factory=dict)
    #: A warning to log before the program starts.
    warning: str = ""
    #: Whether the launch continues when the program exits.
    optional: bool = False


def _clock_period(scenario: Scenario) -> float:
    """Returns the time between two messages on /clock, in simulated s."""
    return min(_TUNING.max_clock_period, scenario.control.latency / _TUNING.ticks_per_latency)


def gazebo(scenario: Scenario, seed: int | None, gui: bool, folder: Path) -> list[Process]:
    """Returns Gazebo, its ROS bridge, and the node that throttles its clock."""
    from swarm_tasks.views.gazebo import BRIDGE_FILE, GAZEBO_TUNING, WORLD_FILE, gazebo_files

    files = {folder / name: text for name, text in gazebo_files(scenario, seed).items()}
    # The server and the GUI are separate programs here. A single `gz sim` would start both as its
    # children, and discard their exit status.
    window = Program("gz", label="gazebo_gui", apt="ros-gz", arguments=("sim", "-g"))
    return [
        Program(
            "gz",
            label="gazebo",
            apt="ros-gz",
            arguments=("sim", "-r", "-s", str(folder / WORLD_FILE)),
            files=files,
            warning=size_warning(scenario, "Gazebo"),
        ),
        *([window] if gui else []),
        Program(
            "parameter_bridge",
            {"config_file": str(folder / BRIDGE_FILE)},
            package="ros_gz_bridge",
            apt="ros-gz",
            arguments=("--ros-args", "-r", f"/clock:={FAST_CLOCK}"),
        ),
        Process(
            "swarm_clock", {"period": max(_clock_period(scenario), GAZEBO_TUNING.physics_step)}
        ),
    ]


def turtlesim(scenario: Scenario, parameters: dict[str, Any], gui: bool) -> list[Process]:
    """Returns turtlesim, and the node that spawns the turtles and publishes the clock.

    `parameters` are passed to that node, `swarm_turtles`.
    """
    parameters = parameters | {"clock": True, "period": _clock_period(scenario)}
    return [
        Program(
            "turtlesim_node",
            {f"background_{channel}": 255 for channel in "rgb"},
            _TURTLESIM_NAMESPACE,
            package="turtlesim",
            apt="turtlesim",
            environment={} if gui else {"QT_QPA_PLATFORM": "offscreen"},
            warning=size_warning(scenario, "turtlesim"),
        ),
        Process("swarm_turtles", parameters, _TURTLESIM_NAMESPACE, label="swarm_turtles"),
    ]


def recorder(bag: str | Path | None, common: dict[str, Any]) -> list[Process]:
    """Returns the recorder with the `common` parameters, or nothing if `bag` names no folder."""
    if not bag:
        return []
    if os.path.lexists(bag):
        raise InputError(f"{bag} exists already; choose another folder for the bag")
    return [Process("swarm_recorder", common | {"out": str(Path(bag).resolve())})]


def views(
    get_scenario: Callable[[], Scenario],
    common: dict[str, Any],
    folder: Path,
    view: bool | str,
    port: int | str | None,
    rviz: bool | str,
) -> list[Process]:
    """Returns the processes of the console and of RViz, if `view` and `rviz` ask for them.

    `get_scenario` is called only for RViz, whose configuration is fitted to the floor.
    """
    processes = []
    port_number = read_port(port)
    if values.read_bool(view, "view"):
        processes.append(
            Process("swarm_view", common | ({"port": port_number} if port_number else {}))
        )
    elif port_number:
        raise InputError("port: only the console has a port, so ask for the view too")
    if values.read_bool(rviz, "rviz"):
        from swarm_tasks.views.rviz import RVIZ_CONFIG_FILE, rviz_config

        window = Program(
            "rviz2",
            package="rviz2",
            apt="rviz2",
            arguments=("-d", str(folder / RVIZ_CONFIG_FILE)),
            files={folder / RVIZ_CONFIG_FILE: rviz_config(get_scenario(), Topics(common["swarm"]))},
            optional=True,
        )
        processes += [Process("swarm_markers", common), window]
    return processes


def view_address(children: list[ChildProcess]) -> str:
    """Returns the log line in which the console announces the address that it has chosen.

    The result is empty until the view has logged that line.
    """
    log = next(child for child in children if child.name == "swarm_view").output()
    found = re.search(rf"{ANNOUNCEMENT} http://\S+(?=\n)", log)
    return found[0] if found else ""
