"""The parts of a plan that bring in Gazebo, turtlesim, RViz or a browser. No ROS here.

Hosts import the plan, so what is slow to load is imported where it is needed.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from swarm_tasks.bringup.processes import Child, Process
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import values
from swarm_tasks.scenario import Scenario
from swarm_tasks.topics import Topics
from swarm_tasks.views.server import ANNOUNCEMENT, read_port
from swarm_tasks.views.simulators import FAST_CLOCK, size_warning

_CLOCK_PERIOD = 0.05  # s of simulated time: half of an agent's step
_TURTLESIM = "turtlesim"  # its namespace, which keeps its units apart from the robots' metres


@dataclass(frozen=True)
class Program(Process):
    """Another package's executable. Only the launch system can find and start it."""

    #: Its ROS package; empty for a program on the PATH that is no ROS node.
    package: str = ""
    #: What to install for it, after `ros-DISTRO-`.
    apt: str = ""
    arguments: tuple[str, ...] = ()
    environment: dict[str, str] = field(default_factory=dict)
    #: To be written before it starts.
    files: dict[Path, str] = field(default_factory=dict)
    #: To be shown before it starts.
    warning: str = ""
    #: Whether the rest carries on without it.
    optional: bool = False


def _clock_period(scenario: Scenario) -> float:
    """Each message can wait for the clock's next tick, which must fit into the law's latency."""
    return min(_CLOCK_PERIOD, scenario.control.latency / 8)


def gazebo(scenario: Scenario, seed: int | None, gui: bool, folder: Path) -> list[Process]:
    """Gazebo, its bridge, and the node that thins out its clock."""
    from swarm_tasks.views.gazebo import BRIDGE, STEP, WORLD, gazebo_files

    files = {folder / name: text for name, text in gazebo_files(scenario, seed).items()}
    # Asked for both at once, `gz sim` would start them as children, and drop their exit status.
    window = Program("gz", label="gazebo_gui", apt="ros-gz", arguments=("sim", "-g"))
    return [
        Program(
            "gz",
            label="gazebo",
            apt="ros-gz",
            arguments=("sim", "-r", "-s", str(folder / WORLD)),
            files=files,
            warning=size_warning(scenario, "Gazebo"),
        ),
        *([window] if gui else []),
        Program(
            "parameter_bridge",
            {"config_file": str(folder / BRIDGE)},
            package="ros_gz_bridge",
            apt="ros-gz",
            arguments=("--ros-args", "-r", f"/clock:={FAST_CLOCK}"),
        ),
        Process("swarm_clock", {"period": max(_clock_period(scenario), STEP)}),
    ]


def turtlesim(scenario: Scenario, parameters: dict[str, Any], gui: bool) -> list[Process]:
    """turtlesim, and the node that sets it up with these parameters and tells its time."""
    parameters = parameters | {"clock": True, "period": _clock_period(scenario)}
    return [
        Program(
            "turtlesim_node",
            {f"background_{channel}": 255 for channel in "rgb"},
            _TURTLESIM,
            package="turtlesim",
            apt="turtlesim",
            environment={} if gui else {"QT_QPA_PLATFORM": "offscreen"},
            warning=size_warning(scenario, "turtlesim"),
        ),
        Process("swarm_turtles", parameters, _TURTLESIM, label="swarm_turtles"),
    ]


def views(
    scenario: Callable[[], Scenario],
    common: dict[str, Any],
    folder: Path,
    view: bool | str,
    port: int | str | None,
    rviz: bool | str,
) -> list[Process]:
    """The live view and RViz, as asked for. Only RViz has to know the scenario beforehand."""
    processes = []
    number = read_port(port)
    if values.flag(view, "view"):
        processes.append(Process("swarm_view", common | ({"port": number} if number else {})))
    elif number:
        raise InputError("port: it is the live view's, so ask for the view too")
    if values.flag(rviz, "rviz"):
        from swarm_tasks.views.rviz import CONFIG, rviz_config

        window = Program(
            "rviz2",
            package="rviz2",
            apt="rviz2",
            arguments=("-d", str(folder / CONFIG)),
            files={folder / CONFIG: rviz_config(scenario(), Topics(common["swarm"]))},
            optional=True,
        )
        processes += [Process("swarm_markers", common), window]
    return processes


def view_address(children: list[Child]) -> str:
    """The view's own announcement, since it chooses its port. Empty until it has made one."""
    log = next(child for child in children if child.name == "swarm_view").output()
    found = re.search(rf"{ANNOUNCEMENT} http://[\d.:]+/", log)
    return found[0] if found else ""
