"""What has been released keeps working. released.yaml lists it."""

import ast
import contextlib
import csv
import importlib.util
import inspect
import json
import pkgutil
import re
import shlex
from dataclasses import replace
from importlib.metadata import distribution
from pathlib import Path

import pytest
import yaml

import swarm_tasks as st
from swarm_tasks.analysis import Comparison
from swarm_tasks.cli import build_parser, main
from swarm_tasks.simulation.fleet import Conditions, run_fleet
from swarm_tasks.simulation.planar import World
from swarm_tasks.topics import Heartbeat, Topics

TESTS = Path(__file__).parent
BAG = TESTS / "samples" / "bag_format_1"
RELEASED = yaml.safe_load((TESTS / "released.yaml").read_text(encoding="utf-8"))


def each(section):
    entries = RELEASED[section]
    return pytest.mark.parametrize(("name", "released"), entries.items(), ids=list(entries))


def arguments(function):
    parameters = inspect.signature(function).parameters.values()
    return [(p.name, p.kind, p.default) for p in parameters if p.name != "self"]


@each("signatures")
def test_a_function_takes_what_it_took(name, released):
    before, now = arguments(eval(f"lambda {released}: 0")), arguments(pkgutil.resolve_name(name))
    assert now[: len(before)] == before
    assert all(default is not inspect.Parameter.empty for _, _, default in now[len(before) :])


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_function_describes_each_argument_and_its_result(name):
    function = pkgutil.resolve_name(name)
    text = inspect.getdoc(function)
    named = [word for word, _, _ in arguments(function)]
    assert [word for word in named if not re.search(rf"`{word}\b|\b{word}[:,]", text)] == []
    gives = inspect.isfunction(function) and function.__annotations__["return"] not in (
        None,
        "None",
    )
    assert not gives or "Returns" in text or name.rpartition(".")[2].startswith("save")


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_name_is_where_it_was(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.fixture(scope="module")
def objects():
    scenario = st.load_scenario("four_chain", robots=2)
    policy = st.design_policy(scenario, "lmi")
    schedule = st.steer(scenario, scenario.initial, scenario.target, 60)
    one_way = st.Scenario(2, ("a", "b"), (("a", "b"),), (0.5, 0.5))
    analysis = st.analyze(BAG)
    return {
        "scenario": scenario,
        "control": scenario.control,
        "robot": scenario.robot,
        "policy": policy,
        "lmi law": policy.law,
        "ensemble": st.simulate(policy, [2, 0, 0, 0], 1),
        "controllability": st.controllability(one_way),
        "witness": st.controllability(one_way).witness,
        "schedule": schedule,
        "segment": schedule[0],
        "analysis": analysis,
        "comparison": Comparison({"only": analysis}),
        "conditions": Conditions(),
        "fleet run": run_fleet(policy, duration=0.2),
        "world": World(scenario),
    }


@each("attributes")
def test_a_result_has_what_it_had(name, released, objects):
    assert [word for word in released.split() if not hasattr(objects[name], word)] == []


def test_an_edges_ends_are_its_source_and_its_target(objects):
    scenario = objects["scenario"]
    ends = zip(scenario.sources, scenario.targets, strict=True)
    assert tuple((scenario.regions[a], scenario.regions[b]) for a, b in ends) == scenario.edges
    assert issubclass(st.InputError, ValueError)


@pytest.mark.parametrize("line", RELEASED["commands"])
def test_a_command_line_parses(line):
    assert build_parser().parse_args([*shlex.split(line), "--json"]).json


def keys(value, path=""):
    """Every key at any depth, such as `stretches.edges.moves`."""
    if isinstance(value, list):
        return {key for item in value for key in keys(item, path)}
    items = value.items() if isinstance(value, dict) else ()
    return {key for name, item in items for key in (path + name, *keys(item, f"{path}{name}."))}


@each("json")
def test_a_verb_prints_the_keys_that_it_printed(name, released, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main([word.replace("BAG", str(BAG)) for word in [*name.split(), "--json"]])
    assert set(released.split()) <= keys(json.loads(capsys.readouterr().out))


def test_the_tables_begin_with_the_columns_that_they_had(objects, tmp_path):
    objects["analysis"].save_tables(tmp_path)
    objects["comparison"].save_tables(tmp_path)
    for name, released in RELEASED["tables"].items():
        head = next(csv.reader((tmp_path / name).read_text(encoding="utf-8").splitlines()))
        assert head[: len(released.split())] == released.split()


@each("executables")
def test_an_executable_is_installed_from_its_module(name, released):
    assert distribution("swarm_tasks").entry_points[name].value == f"{released}:main"
    assert importlib.util.find_spec(released)


def launch_defaults(file):
    """Read from the source, since importing a launch file needs the launch system."""
    tree = ast.parse((TESTS.parent / "launch" / file).read_text(encoding="utf-8"))
    imported = [node.module for node in tree.body if isinstance(node, ast.ImportFrom)]
    sources = [Path(importlib.util.find_spec(module).origin) for module in imported]
    tables = {}
    for module in [*(ast.parse(path.read_text(encoding="utf-8")) for path in sources), tree]:
        for node in module.body:
            if isinstance(getattr(node, "value", None), ast.Dict):
                name = node.target if isinstance(node, ast.AnnAssign) else node.targets[0]
                tables[name.id] = eval(ast.unparse(node.value), dict(tables))
    return {name: default for name, (default, _) in tables["ARGUMENTS"].items()}


@each("launch arguments")
def test_a_launch_file_has_its_arguments_and_their_defaults(name, released):
    assert released.items() <= launch_defaults(name).items()


@each("topic names")
def test_a_topic_has_its_name(name, released):
    assert eval(name, {"Topics": Topics}) == released


def test_a_heartbeat_has_its_keys():
    heartbeat = Heartbeat("tb", "a", "halted", 2, "why", "id", 3, 4, "p", True, "/pose", (1, 2, 3))
    heartbeat = replace(heartbeat, on_the_way=True, duty="busy", orders=2, away=True, blind=True)
    assert RELEASED["heartbeat"].items() <= heartbeat.values().items()


def interface(kind, words, monkeypatch):
    """A real node's parameters with their defaults, and its endpoints with their types."""
    from rclpy.node import Node

    from swarm_tasks.bringup.isolation import private_domain
    from swarm_tasks.ros.executor import spinning

    defaults, declare = {}, Node.declare_parameter

    def noting(node, name, default=None, *more, **options):
        defaults[name] = default
        return declare(node, name, default, *more, **options)

    monkeypatch.setattr(Node, "declare_parameter", noting)
    options = [option for word in words for option in ("-r" if "__" in word else "-p", word)]
    with private_domain(), spinning(["--ros-args", *options]) as spinner:
        node = kind.__new__(kind)
        with contextlib.suppress(st.InputError):  # swarm_turtles, where turtlesim is missing
            node.__init__()
        spinner.add(node)
        endpoints = {
            f"{verb} {entity.topic_name}": entity.msg_type.__name__
            for verb, entities in (("sends", node.publishers), ("hears", node.subscriptions))
            for entity in entities
        }
        endpoints |= {f"serves {s.srv_name}": s.srv_type.__name__ for s in node.services}
    return defaults, endpoints


@pytest.mark.ros
def test_every_parameter_of_the_agent_is_a_launch_argument(tmp_path, monkeypatch):
    pytest.importorskip("rclpy")
    from swarm_tasks.nodes.agent import AgentNode

    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    defaults, _ = interface(AgentNode, ["__ns:=/tb", "command:=goal"], monkeypatch)
    ours = defaults.keys() - {"start_type_description_service"}
    assert "navigator" in ours and ours <= launch_defaults("robot.launch.py").keys()


@pytest.mark.ros
@each("nodes")
def test_a_node_has_its_parameters_and_its_topics(name, released, tmp_path, monkeypatch):
    pytest.importorskip("rclpy")
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("ROS_HOME", str(tmp_path))
    executable, *words = name.split()
    module = importlib.import_module(RELEASED["executables"][executable])
    kind = getattr(module, f"{executable.removeprefix('swarm_').title()}Node")
    defaults, endpoints = interface(kind, words, monkeypatch)
    assert released["parameters"].items() <= defaults.items()
    assert released["topics"].items() <= endpoints.items()
