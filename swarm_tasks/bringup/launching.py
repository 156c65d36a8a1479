"""A plan as actions of the launch system. Only the launch files import this."""

import os
import shutil
import signal
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription, actions
from launch.logging import get_logger, launch_config
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from swarm_tasks.bringup.processes import NODE_ENVIRONMENT, Process
from swarm_tasks.bringup.programs import Program
from swarm_tasks.errors import InputError
from swarm_tasks.files import fresh_folder, write_atomically
from swarm_tasks.scenario import values

_PACKAGE = "swarm_tasks"
_RESTART_AFTER = 0.5  # s
_ORDERLY = (0, -signal.SIGINT)  # Ctrl-C may reach a process before the launch has noticed it

#: A launch file's arguments: for each name, its default (None if required) and its description.
Arguments = Mapping[str, tuple[str | None, str]]

SWARM: Arguments = {"swarm": ("/swarm", "the namespace of the shared topics")}
RECORD: Arguments = {
    "record": ("false", "whether to record a bag"),
    "out": ("", "the bag's folder; a new one under runs/ if empty"),
}
VIEWS: Arguments = {
    "view": ("false", "whether to serve the live view on localhost"),
    "port": ("", "the live view's port; if empty, the usual one or else a free one"),
    "rviz": ("false", "whether to show the swarm in RViz"),
}


def describe(arguments: Arguments, make: Callable[[dict[str, str]], list[Any]]) -> Any:
    """A launch description whose actions come from `make`, given the arguments as text."""

    def build(context: Any) -> list[Any]:
        return make({name: LaunchConfiguration(name).perform(context) for name in arguments})

    declarations = [
        actions.DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, actions.OpaqueFunction(function=build)])


def take_bag(given: dict[str, str]) -> Path | None:
    """Remove the arguments of RECORD, and give the folder that they ask for."""
    record, out = values.flag(given.pop("record"), "record"), given.pop("out").strip()
    if out:
        return Path(out).expanduser()
    return fresh_folder("swarm") / "bag" if record else None


def log_folder() -> Path:
    """This launch's own folder, where generated files stay beside its log."""
    return Path(launch_config.log_dir)


def _installed(package: str, executable: str) -> bool:
    try:
        return os.access(Path(get_package_prefix(package), "lib", package, executable), os.X_OK)
    except (PackageNotFoundError, OSError):
        return False


def _prepare(program: Program) -> None:
    """A launch builds all of its actions before it runs one, so a refusal here starts nothing."""
    package, executable = program.package, program.executable
    if not (_installed(package, executable) if package else shutil.which(executable)):
        distro = os.environ.get("ROS_DISTRO") or "$ROS_DISTRO"
        raise InputError(
            f"{package or program.name} is not installed, or its ROS is not sourced: "
            f"sudo apt install ros-{distro}-{program.apt}"
        )
    for path, text in program.files.items():
        write_atomically(path, text)
    if program.warning:
        get_logger(_PACKAGE).warning(program.warning)


def _gazebo_environment() -> dict[str, str]:
    """Gazebo has a network of its own, which knows nothing of ROS's range or domain."""
    partition = f"{_PACKAGE}_{os.environ.get('ROS_DOMAIN_ID') or 0}"
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": os.environ.get("GZ_PARTITION") or partition}


def _program(process: Process) -> dict[str, Any]:
    """Our executable in a colcon install space; our module after a pip install; or another's."""
    if isinstance(process, Program):
        return {
            "package": process.package,
            "executable": process.executable,
            "arguments": list(process.arguments),
        }
    if _installed(_PACKAGE, process.executable):
        return {"package": _PACKAGE, "executable": process.executable}
    return {"executable": sys.executable, "arguments": ["-m", process.module]}


def node(process: Process, environment: Mapping[str, str] | None = None, **options: Any) -> Any:
    """The action that starts one process. `options` go to launch_ros's Node."""
    environment = NODE_ENVIRONMENT | dict(environment or {})
    options |= {"additional_env": environment, "output": "screen"}
    if isinstance(process, Program):
        _prepare(process)
        environment |= _gazebo_environment() | process.environment
        if not process.package:
            command = [process.executable, *process.arguments]
            return actions.ExecuteProcess(cmd=command, name=process.name, **options)
    # Left to itself, launch_ros reads a text as YAML: a region named `no` would become False.
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in process.parameters.items()
    }
    return Node(
        **_program(process),
        namespace=process.namespace or None,
        exec_name=process.name,
        parameters=[parameters],
        **options,
    )


def _optional(process: Process) -> bool:
    return isinstance(process, Program) and process.optional


def _failure(reason: str) -> list[Any]:
    """`Shutdown` would end with status 0. Only an exception makes `ros2 launch` report failure."""

    def fail(_: Any) -> None:
        raise RuntimeError(reason)

    return [actions.OpaqueFunction(function=fail)]


def essential(process: Process, environment: Mapping[str, str] | None = None) -> Any:
    """A process whose end ends the whole launch, with status 1 if it has failed."""

    def ended(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or _optional(process):
            return []
        if event.returncode in _ORDERLY:
            return [actions.Shutdown(reason=f"{process.name} has ended")]
        return _failure(f"{process.name} has failed with status {event.returncode}")

    return node(process, environment, on_exit=ended)


def until_refused(process: Process) -> Any:
    """A process that starts again after a crash. One that refuses its input ends the launch.

    A restarted agent stops the base that its old self left running. A recorder is not restarted:
    its bag is never overwritten, and the swarm runs on without it.
    """

    def ended(event: Any, context: Any) -> list[Any]:
        dispensable = _optional(process) or process.executable == "swarm_recorder"
        if context.is_shutdown or event.returncode == 0 or dispensable:
            return []
        if event.returncode == 2:
            return _failure(f"{process.name} has refused its input")
        return [actions.TimerAction(period=_RESTART_AFTER, actions=[until_refused(process)])]

    return node(process, on_exit=ended)
