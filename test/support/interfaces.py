"""Finds the actual interfaces of the nodes and the launch files, for tests that compare them."""

import ast
import contextlib
import importlib.util
from pathlib import Path
from typing import NamedTuple

import pytest
from support.launching import FOLDER as LAUNCH_FOLDER

from swarm_tasks.errors import InputError


class Endpoint(NamedTuple):
    """A node's publisher, subscription or service."""

    #: `publisher`, `subscription` or `service`.
    role: str
    #: The name of the topic or the service.
    name: str
    #: The message or service type, such as `std_msgs/Bool`.
    type: str


class NodeInterface(NamedTuple):
    """What a node has declared and created by the end of its constructor."""

    #: The default of each parameter, by name.
    defaults: dict[str, object]
    endpoints: list[Endpoint]


def launch_defaults(file):
    """Returns the default of each argument of a launch file, by name.

    Importing a launch file would need the ROS launch system. So this evaluates only the dictionary
    literals in the source of the file, and of the modules that the file imports from.
    """
    launch_file = _parse(LAUNCH_FOLDER / file)
    imported = [
        _parse(importlib.util.find_spec(statement.module).origin)
        for statement in launch_file.body
        if isinstance(statement, ast.ImportFrom)
    ]
    dictionaries = {}
    for module in [*imported, launch_file]:
        for statement in module.body:
            if isinstance(getattr(statement, "value", None), ast.Dict):
                annotated = isinstance(statement, ast.AnnAssign)
                variable = statement.target if annotated else statement.targets[0]
                dictionaries[variable.id] = eval(ast.unparse(statement.value), dict(dictionaries))
    return {name: default for name, (default, _) in dictionaries["ARGUMENTS"].items()}


def _parse(path):
    return ast.parse(Path(path).read_text(encoding="utf-8"))


def node_interface(command, folder):
    """Creates a real node in a private ROS domain, and returns its `NodeInterface`.

    Args:
        command: an executable with parameters and remappings, such as
            `swarm_agent __ns:=/tb command:=goal`.
        folder: where the node may write files.
    """
    from rclpy.node import Node

    from swarm_tasks.bringup.isolation import private_domain
    from swarm_tasks.ros.executor import spinning

    executable, *assignments = command.split()
    short_name = executable.removeprefix("swarm_")
    module = importlib.import_module(f"swarm_tasks.nodes.{short_name}")
    node_class = getattr(module, f"{short_name.title()}Node")
    ros_arguments = ["--ros-args"]
    for assignment in assignments:
        ros_arguments += ["-r" if assignment.startswith("__") else "-p", assignment]

    defaults = {}
    declare_parameter = Node.declare_parameter

    def declare_and_record(node, name, default=None, *args, **options):
        defaults[name] = default
        return declare_parameter(node, name, default, *args, **options)

    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        patch.setenv("ROS_HOME", str(folder))
        patch.setattr(Node, "declare_parameter", declare_and_record)
        with private_domain(), spinning(ros_arguments) as spinner:
            # Without turtlesim, swarm_turtles raises an error after declaring its parameters.
            # Calling `__init__` separately keeps the half-built node, so that it can be inspected.
            node = node_class.__new__(node_class)
            with contextlib.suppress(InputError):
                node.__init__()
            spinner.add(node)
            endpoints = _endpoints(node)
    defaults.pop("start_type_description_service", None)  # rclpy declares it, from Iron on
    return NodeInterface(defaults, endpoints)


def _endpoints(node):
    def type_name(ros_type):
        return f"{ros_type.__module__.partition('.')[0]}/{ros_type.__name__}"

    topics = (("publisher", node.publishers), ("subscription", node.subscriptions))
    return [
        Endpoint(role, entity.topic_name, type_name(entity.msg_type))
        for role, entities in topics
        for entity in entities
    ] + [Endpoint("service", each.srv_name, type_name(each.srv_type)) for each in node.services]
