"""Every released interface keeps working. released.yaml lists those interfaces."""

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
from support.interfaces import launch_defaults, node_interface

import swarm_tasks as st
from swarm_tasks import topics
from swarm_tasks.analysis import Comparison
from swarm_tasks.cli import build_parser, main
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.simulation.fleet import Conditions, run_fleet
from swarm_tasks.simulation.planar import World
from swarm_tasks.topics import NO_CLOSURES, Heartbeat, PassageRequest, Topics

TESTS = Path(__file__).parent
BAG = TESTS / "samples" / "bag_format_1"
RELEASED = yaml.safe_load((TESTS / "released.yaml").read_text(encoding="utf-8"))


def each_released(section):
    """Returns a decorator that runs a test for each entry in a section of released.yaml."""
    entries = RELEASED[section]
    return pytest.mark.parametrize(("name", "released"), entries.items(), ids=list(entries))


def arguments(function):
    """Returns the name, kind and default of each argument except `self`."""
    parameters = inspect.signature(function).parameters.values()
    return [(p.name, p.kind, p.default) for p in parameters if p.name != "self"]


@each_released("signatures")
def test_a_function_keeps_its_arguments_and_adds_only_optional_ones(name, released):
    expected = arguments(eval(f"lambda {released}: 0"))
    actual = arguments(pkgutil.resolve_name(name))
    added = actual[len(expected) :]
    assert actual[: len(expected)] == expected
    assert all(default is not inspect.Parameter.empty for _, _, default in added)


@pytest.mark.parametrize("name", RELEASED["signatures"])
def test_a_docstring_describes_each_argument_and_the_result(name):
    function = pkgutil.resolve_name(name)
    docstring = inspect.getdoc(function)
    undescribed = [
        argument
        for argument, _, _ in arguments(function)
        if not re.search(rf"`{argument}\b|\b{argument}[:,]", docstring)
    ]
    assert undescribed == []
    result = function.__annotations__["return"] if inspect.isfunction(function) else None
    saves_files = name.rpartition(".")[2].startswith("save")
    if result not in (None, "None") and not saves_files:
        assert "Returns" in docstring


@pytest.mark.parametrize("name", RELEASED["names"])
def test_a_released_name_can_be_imported(name):
    assert pkgutil.resolve_name(name) is not None


@pytest.fixture(scope="module")
def objects():
    """Returns an instance of each class in the section `attributes` of released.yaml."""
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


@each_released("attributes")
def test_an_object_keeps_its_attributes(name, released, objects):
    assert [
        attribute for attribute in released.split() if not hasattr(objects[name], attribute)
    ] == []


def test_sources_and_targets_are_the_indices_of_each_edges_regions(objects):
    scenario = objects["scenario"]
    ends = zip(scenario.sources, scenario.targets, strict=True)
    assert tuple((scenario.regions[a], scenario.regions[b]) for a, b in ends) == scenario.edges


def test_an_input_error_is_a_value_error():
    assert issubclass(st.InputError, ValueError)


@pytest.mark.parametrize("line", RELEASED["commands"])
def test_a_released_command_line_parses(line):
    assert build_parser().parse_args([*shlex.split(line), "--json"]).json


def nested_keys(value, prefix=""):
    """Returns the dotted path of every key in a JSON value, such as `stretches.edges.moves`."""
    paths = set()
    if isinstance(value, list):
        for item in value:
            paths |= nested_keys(item, prefix)
    elif isinstance(value, dict):
        for key, item in value.items():
            paths |= {prefix + key, *nested_keys(item, f"{prefix}{key}.")}
    return paths


@pytest.mark.usefixtures("brief_search")
@each_released("json")
def test_a_verb_keeps_its_json_keys(name, released, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    main([word.replace("BAG", str(BAG)) for word in [*name.split(), "--json"]])
    assert set(released.split()) <= nested_keys(json.loads(capsys.readouterr().out))


def test_each_csv_file_begins_with_its_released_columns(objects, tmp_path):
    objects["analysis"].save_tables(tmp_path)
    objects["comparison"].save_tables(tmp_path)
    for name, released in RELEASED["tables"].items():
        header = next(csv.reader((tmp_path / name).read_text(encoding="utf-8").splitlines()))
        assert header[: len(released.split())] == released.split()


@each_released("executables")
def test_an_executable_is_installed_from_its_module(name, released):
    assert distribution("swarm_tasks").entry_points[name].value == f"{released}:main"
    assert importlib.util.find_spec(released)


@each_released("launch arguments")
def test_a_launch_file_keeps_its_arguments_and_their_defaults(name, released):
    assert released.items() <= launch_defaults(name).items()


@each_released("topic names")
def test_a_topic_keeps_its_name(name, released):
    assert eval(name, {"Topics": Topics}) == released


def test_a_heartbeat_keeps_its_keys_and_their_encoding():
    heartbeat = Heartbeat("tb", "a", "halted", 2, "why", "id", 3, 4, "p", True, "/pose", (1, 2, 3))
    heartbeat = replace(heartbeat, on_the_way=True, duty="busy", orders=2, away=True, blind=True)
    heartbeat = replace(heartbeat, kind="scout", routers=2, standby=True)
    heartbeat = replace(heartbeat, quorum=topics.FleetSize(0, 12))
    heartbeat = replace(
        heartbeat,
        closures=NO_CLOSURES.with_order("spill", [0j, 1 + 0j, 1j]),
        blockages=(Blockage((1 + 2j,), 0.1),),
        insists=True,
        cleared=(3 + 4j,),
        passage=PassageRequest("a", "p", 0, 1),
    )
    assert RELEASED["heartbeat"].items() <= heartbeat.values().items()


@each_released("messages")
def test_a_json_message_keeps_its_keys_and_their_encoding(name, released):
    written = getattr(topics, name).from_json(released).to_json()
    assert json.loads(released).items() <= json.loads(written).items()


@pytest.mark.ros
def test_every_parameter_of_the_agent_is_a_launch_argument(tmp_path):
    pytest.importorskip("rclpy")
    parameters = node_interface("swarm_agent __ns:=/tb command:=goal", tmp_path).defaults.keys()
    assert "navigator" in parameters
    assert parameters <= launch_defaults("robot.launch.py").keys()


@pytest.mark.ros
@each_released("nodes")
def test_a_node_keeps_its_parameters_and_its_topics(name, released, tmp_path):
    pytest.importorskip("rclpy")
    interface = node_interface(name, tmp_path)
    # released.yaml has its own words for the roles, and gives a type without its package.
    words = {"publisher": "sends", "subscription": "hears", "service": "serves"}
    endpoints = {
        f"{words[endpoint.role]} {endpoint.name}": endpoint.type.partition("/")[2]
        for endpoint in interface.endpoints
    }
    assert released["parameters"].items() <= interface.defaults.items()
    assert released["topics"].items() <= endpoints.items()
