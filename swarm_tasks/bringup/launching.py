"""Turns a plan into actions of the ROS launch system. Only the launch files import this."""

import os
import shutil
import signal
import sys
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_prefix
from launch import LaunchDescription, actions
from launch.logging import get_logger, launch_config
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

from swarm_tasks.bringup.deployment_plan import robot_plan
from swarm_tasks.bringup.include_scope import IncludeScope
from swarm_tasks.bringup.parameter_file import read_parameters
from swarm_tasks.bringup.processes import NODE_ENVIRONMENT, Process
from swarm_tasks.bringup.programs import Program
from swarm_tasks.errors import InputError
from swarm_tasks.files import unused_run_folder, write_atomically
from swarm_tasks.inputs import values

_PACKAGE = "swarm_tasks"
#: The exit statuses that are not failures. Ctrl-C may reach a process before it reaches the launch.
_ORDERLY_STATUSES = (0, -signal.SIGINT)


@dataclass(frozen=True)
class _Tuning:
    """How crashed processes are restarted."""

    #: The time from a crash until the restart, in s. It keeps repeated crashes from using a whole
    #: core. It is short because a crashed agent's base keeps driving until the restart.
    respawn_delay: float = 0.5


_TUNING = _Tuning()

#: A launch file's arguments: for each name, its default (None if required) and its description.
ArgumentTable = Mapping[str, tuple[str | None, str]]

SWARM: ArgumentTable = {"swarm": ("/swarm", "the namespace of the shared topics")}
RECORD: ArgumentTable = {
    "record": ("false", "whether to record a bag"),
    "out": ("", "the bag's folder; a new one under runs/ if empty"),
}
VIEWS: ArgumentTable = {
    "view": ("false", "whether to serve the console on localhost"),
    "port": ("", "the console's port; if empty, the default port or else any free port"),
    "rviz": ("false", "whether to show the swarm in RViz"),
}


class LaunchArguments(dict[str, str]):
    """The values of a launch file's arguments as text, by name."""

    def __init__(self, texts: Mapping[str, str], defaults: set[str], namespace: str) -> None:
        super().__init__(texts)
        #: The names of the arguments that were not set, and so have their default values.
        self.defaults = defaults
        #: The namespace that the including file has pushed, without a slash at either end.
        self.namespace = namespace


def launch_description(
    arguments: ArgumentTable,
    make_actions: Callable[[LaunchArguments], list[Any]],
    not_inherited: Collection[str] = (),
) -> Any:
    """Returns a launch description that declares `arguments` and then runs `make_actions`.

    An argument in `not_inherited` is used only if the include passes it explicitly. A launch
    configuration of the same name in the including file is ignored.
    """
    scope = IncludeScope()
    unset: set[str] = set()

    def note_unset(context: Any) -> None:
        unset.clear()
        unset.update(arguments.keys() - context.launch_configurations.keys())
        if scope.passed is not None:
            unset.update(set(not_inherited) - scope.passed)

    def build(context: Any) -> list[Any]:
        texts = {
            name: (default or "") if name in unset else LaunchConfiguration(name).perform(context)
            for name, (default, _) in arguments.items()
        }
        namespace = context.launch_configurations.get("ros_namespace", "").strip("/")
        given = LaunchArguments(texts, defaults=unset, namespace=namespace)
        scope.restore(context, arguments)
        return make_actions(given)

    declarations = [
        actions.DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]
    # A declaration sets its default, so the unset arguments must be noted before the declarations.
    before = actions.OpaqueFunction(function=note_unset)
    after = actions.OpaqueFunction(function=build)
    return LaunchDescription([before, *declarations, after])


def pop_bag_folder(given: dict[str, str]) -> Path | None:
    """Removes the `RECORD` arguments, and returns the folder to record into, or None."""
    record = values.read_bool(given.pop("record"), "record")
    out = given.pop("out").strip()
    if out:
        return Path(out).expanduser()
    return unused_run_folder("swarm") / "bag" if record else None


def log_folder() -> Path:
    """Returns this launch's log folder, which also holds the generated files."""
    return Path(launch_config.log_dir)


def _is_installed(package: str, executable: str) -> bool:
    try:
        return os.access(Path(get_package_prefix(package), "lib", package, executable), os.X_OK)
    except (PackageNotFoundError, OSError):
        return False


def _prepare(program: Program) -> None:
    """Checks that the program is installed, writes its files, and logs its warning.

    A launch builds all of its actions before it runs any, so nothing starts if this raises.
    """
    package, executable = program.package, program.executable
    if not (_is_installed(package, executable) if package else shutil.which(executable)):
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
    """Returns the variables that confine Gazebo to this machine and to this ROS domain.

    Gazebo has a separate transport, which ignores ROS's discovery range and domain ID.
    """
    partition = f"{_PACKAGE}_{os.environ.get('ROS_DOMAIN_ID') or 0}"
    return {"GZ_IP": "127.0.0.1", "GZ_PARTITION": os.environ.get("GZ_PARTITION") or partition}


def _executable_options(process: Process) -> dict[str, Any]:
    """Returns the arguments of launch_ros's `Node` that say what to execute.

    One of our nodes runs as an executable in a colcon install space, and as a Python module after a
    pip install.
    """
    if isinstance(process, Program):
        return {
            "package": process.package,
            "executable": process.executable,
            "arguments": list(process.arguments),
        }
    if _is_installed(_PACKAGE, process.executable):
        return {"package": _PACKAGE, "executable": process.executable}
    return {"executable": sys.executable, "arguments": ["-m", process.module]}


def process_action(
    process: Process, environment: Mapping[str, str] | None = None, **options: Any
) -> Any:
    """Returns the action that starts one process. `options` are passed to that action."""
    environment = NODE_ENVIRONMENT | dict(environment or {})
    options |= {"additional_env": environment, "output": "screen"}
    if isinstance(process, Program):
        _prepare(process)
        environment |= _gazebo_environment() | process.environment
        if not process.package:
            command = [process.executable, *process.arguments]
            return actions.ExecuteProcess(cmd=command, name=process.name, **options)
    # Without a type, launch_ros parses text as YAML: a region named `no` would become False.
    parameters = {
        name: ParameterValue(value, value_type=type(value))
        for name, value in process.parameters.items()
    }
    return Node(
        **_executable_options(process),
        namespace=process.namespace or None,
        exec_name=process.name,
        parameters=[parameters],
        remappings=list(process.remappings.items()),
        **options,
    )


def _is_optional(process: Process) -> bool:
    return isinstance(process, Program) and process.optional


def _fail_launch(reason: str) -> list[Any]:
    """Returns actions that end the launch with a failure status.

    `Shutdown` would exit with status 0. Only an exception makes `ros2 launch` report a failure.
    """

    def fail(_: Any) -> None:
        raise RuntimeError(reason)

    return [actions.OpaqueFunction(function=fail)]


def required_process(process: Process, environment: Mapping[str, str] | None = None) -> Any:
    """Returns an action for a process whose exit ends the launch, with status 1 if it failed.

    The launch continues only after an optional program exits, or after a process that `may_leave`
    exits with status 0.
    """

    def on_exit(event: Any, context: Any) -> list[Any]:
        left_in_order = process.may_leave and event.returncode == 0
        if context.is_shutdown or _is_optional(process) or left_in_order:
            return []
        if event.returncode in _ORDERLY_STATUSES:
            return [actions.Shutdown(reason=f"{process.name} has ended")]
        return _fail_launch(f"{process.name} has failed with status {event.returncode}")

    return process_action(process, environment, on_exit=on_exit)


def respawning_process(process: Process, required: bool = True) -> Any:
    """Returns an action for a process that is restarted after a crash.

    A process that refuses its input is not restarted, and ends the launch if it is `required`. A
    restarted agent stops the base that the crashed agent left running. A recorder is never
    restarted, because its bag must not be overwritten and the swarm can run without it.
    """

    def on_exit(event: Any, context: Any) -> list[Any]:
        dispensable = _is_optional(process) or process.executable == "swarm_recorder"
        if context.is_shutdown or event.returncode == 0 or dispensable:
            return []
        if event.returncode == InputError.STATUS:
            return _fail_launch(f"{process.name} has refused its input") if required else []
        # Reuse the expanded command line. A new Node action would lack the namespace and remappings
        # of any enclosing group, whose scope has ended.
        restart = actions.ExecuteProcess(
            cmd=event.cmd,
            cwd=event.cwd,
            env=event.env,
            name=process.name,
            output="screen",
            on_exit=on_exit,
        )
        return [actions.TimerAction(period=_TUNING.respawn_delay, actions=[restart])]

    return process_action(process, on_exit=on_exit)


def robot_actions(given: LaunchArguments) -> list[Any]:
    """Returns the actions of robot.launch.py. Arguments override the values in `params_file`."""
    required = values.read_bool(given.pop("required"), "required")
    name = values.strip_quotes(given.pop("name")).strip("/")
    file = given.pop("params_file").strip()
    robot = "/".join(filter(None, [given.namespace, name]))
    try:
        if not robot:
            raise InputError("name: give the robot's namespace, as in name:=tb1, or push one")
        from_file = read_parameters(file, f"/{robot}/swarm_agent") if file else {}
        if file and not from_file.keys() & given.keys():
            get_logger(_PACKAGE).warning(f"{file} has no parameter for /{robot}/swarm_agent")
        # Defaults are not passed on, or they would override parameters set for a whole group.
        chosen = {
            key: from_file.get(key, "") if key in given.defaults or not text else text
            for key, text in given.items()
        }
        (agent,) = robot_plan(robot, **chosen)
    except InputError as error:
        if required:
            raise
        get_logger(_PACKAGE).error(f"{robot or 'a robot'} does not start: {error}")
        return []
    return [respawning_process(replace(agent, namespace=name, label=agent.name), required)]
