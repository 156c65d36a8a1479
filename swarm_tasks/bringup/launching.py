"""A plan as actions of the launch system. Only the launch files import this."""

import os
import shutil
import signal
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription, actions
from launch.logging import get_logger, launch_config
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from swarm_tasks.bringup.inclusion import Inclusion
from swarm_tasks.bringup.parameter_file import read_parameters
from swarm_tasks.bringup.plan import robot_plan
from swarm_tasks.bringup.processes import NODE_ENVIRONMENT, Process
from swarm_tasks.bringup.programs import Program
from swarm_tasks.errors import InputError
from swarm_tasks.files import fresh_folder, write_atomically
from swarm_tasks.inputs import values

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


class Given(dict[str, str]):
    """A launch file's arguments, as text."""

    #: Those that nobody has set.
    defaults: set[str]
    #: The namespace that the including file has pushed, without a slash at either end.
    namespace: str


def describe(
    arguments: Arguments, make: Callable[[Given], list[Any]], not_inherited: Collection[str] = ()
) -> Any:
    """A launch description whose actions come from `make`.

    The arguments that are `not_inherited` count only if the include itself passes them.
    """
    inclusion, unset = Inclusion(), set[str]()

    def note_unset(context: Any) -> None:
        unset.clear()
        unset.update(arguments.keys() - context.launch_configurations.keys())
        if inclusion.passed is not None:
            unset.update(set(not_inherited) - inclusion.passed)

    def build(context: Any) -> list[Any]:
        given = Given(
            (name, default or "" if name in unset else LaunchConfiguration(name).perform(context))
            for name, (default, _) in arguments.items()
        )
        given.defaults = unset
        given.namespace = context.launch_configurations.get("ros_namespace", "").strip("/")
        inclusion.restore(context, arguments)
        return make(given)

    declarations = [
        actions.DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    before, after = (actions.OpaqueFunction(function=step) for step in (note_unset, build))
    return LaunchDescription([before, *declarations, after])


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
        remappings=list(process.remappings.items()),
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
    """A process whose end ends the whole launch, with status 1 if it has failed.

    Only a counter or a host may be told to end by itself.
    """

    def ended(event: Any, context: Any) -> list[Any]:
        leaves = process.may_leave and event.returncode == 0
        if context.is_shutdown or _optional(process) or leaves:
            return []
        if event.returncode in _ORDERLY:
            return [actions.Shutdown(reason=f"{process.name} has ended")]
        return _failure(f"{process.name} has failed with status {event.returncode}")

    return node(process, environment, on_exit=ended)


def until_refused(process: Process, required: bool = True) -> Any:
    """A process that starts again after a crash. If `required`, a refusal ends the launch.

    A restarted agent stops the base that its old self left running. A recorder is not restarted:
    its bag is never overwritten, and the swarm runs on without it.
    """

    def ended(event: Any, context: Any) -> list[Any]:
        dispensable = _optional(process) or process.executable == "swarm_recorder"
        if context.is_shutdown or event.returncode == 0 or dispensable:
            return []
        if event.returncode == 2:
            return _failure(f"{process.name} has refused its input") if required else []
        # The same command: by now the launch has left any group with its namespace and remappings.
        again = actions.ExecuteProcess(
            cmd=event.cmd,
            cwd=event.cwd,
            env=event.env,
            name=process.name,
            output="screen",
            on_exit=ended,
        )
        return [actions.TimerAction(period=_RESTART_AFTER, actions=[again])]

    return node(process, on_exit=ended)


def robot_actions(given: Given) -> list[Any]:
    """Those of robot.launch.py."""
    required = values.flag(given.pop("required"), "required")
    name, file = values.unquoted(given.pop("name")).strip("/"), given.pop("params_file").strip()
    robot = "/".join(filter(None, [given.namespace, name]))
    try:
        if not robot:
            raise InputError("name: give the robot's namespace, as in name:=tb1, or push one")
        filed = read_parameters(file, f"/{robot}/swarm_agent") if file else {}
        if file and not filed.keys() & given.keys():
            get_logger(_PACKAGE).warning(f"{file} has no parameter for /{robot}/swarm_agent")
        # A default is left to the agent, so that it outranks no parameter set for a whole group.
        chosen = {
            key: filed.get(key, "") if key in given.defaults or not text else text
            for key, text in given.items()
        }
        (agent,) = robot_plan(robot, **chosen)
    except InputError as error:
        if required:
            raise
        get_logger(_PACKAGE).error(f"{robot or 'a robot'} does not start: {error}")
        return []
    return [until_refused(replace(agent, namespace=name, label=agent.name), required)]
