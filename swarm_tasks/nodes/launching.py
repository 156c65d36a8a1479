"""A plan as actions of the launch system. Only the launch files import this."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown, TimerAction
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from swarm_tasks.files import fresh_folder
from swarm_tasks.nodes.processes import Process, node_environment
from swarm_tasks.scenario import values

_PACKAGE = "swarm_tasks"
_RESTART_AFTER = 0.5  # s

#: A launch file's arguments: for each name, its default (None if required) and its description.
Arguments = Mapping[str, tuple[str | None, str]]

SWARM: Arguments = {"swarm": ("/swarm", "the namespace of the shared topics")}
RECORD: Arguments = {
    "record": ("false", "whether to record a bag"),
    "out": ("", "the bag's folder; a new one under runs/ if empty"),
}


def describe(arguments: Arguments, actions: Callable[[dict[str, str]], list[Any]]) -> Any:
    """A launch description that hands the arguments' values, as text, to `actions`."""

    def build(context: Any) -> list[Any]:
        return actions({name: LaunchConfiguration(name).perform(context) for name in arguments})

    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=build)])


def take_bag(given: dict[str, str]) -> Path | None:
    """Remove the arguments of RECORD, and give the folder that they ask for."""
    record, out = values.flag(given.pop("record"), "record"), given.pop("out").strip()
    if out:
        return Path(out).expanduser()
    return fresh_folder("swarm") / "bag" if record else None


def _program(process: Process) -> dict[str, Any]:
    """The package's executable in a colcon install space; the module after a pip install."""
    try:
        folder = Path(get_package_prefix(_PACKAGE)) / "lib" / _PACKAGE
    except (PackageNotFoundError, OSError):
        folder = None
    if folder and os.access(folder / process.executable, os.X_OK):
        return {"package": _PACKAGE, "executable": process.executable}
    return {"executable": sys.executable, "arguments": ["-m", process.module]}


def node(process: Process, environment: Mapping[str, str] | None = None, **options: Any) -> Any:
    """The action that starts one process. `options` go to launch_ros's Node."""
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
        additional_env=node_environment() | dict(environment or {}),
        output="screen",
        **options,
    )


def essential(process: Process, environment: Mapping[str, str] | None = None) -> Any:
    """A process whose end ends the whole launch."""
    return node(process, environment, on_exit=[Shutdown(reason=f"{process.name} has ended")])


def until_refused(process: Process) -> Any:
    """A process that starts again after a crash. One that refuses its input ends the launch.

    A restarted agent stops the base that its old self left running. A recorder is not restarted:
    its bag is never overwritten, and the swarm runs on without it.
    """

    def ended(event: Any, context: Any) -> list[Any]:
        if context.is_shutdown or event.returncode == 0 or process.executable == "swarm_recorder":
            return []
        if event.returncode == 2:
            return [Shutdown(reason=f"{process.name} refused its input")]
        return [TimerAction(period=_RESTART_AFTER, actions=[until_refused(process)])]

    return node(process, on_exit=ended)
