"""The architecture's rules about imports."""

import ast
import importlib.util
import re
import subprocess
import sys
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import pytest

import swarm_tasks
from swarm_tasks.cli import VERBS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "swarm_tasks"
#: Each imports only from itself and those before it.
LAYERS = [
    *("__init__", "errors", "fault_codes", "arrays", "files", "signals"),
    *("scenario", "control", "parameters", "topics", "bags", "link", "counting"),
    *("robot", "simulation", "design", "drawing", "analysis", "paper", "views"),
    *("ros", "operation", "bringup", "nodes", "cli"),
]
#: The same for the steps from a bag to its report.
ANALYSIS = [
    *("recording", "track", "presence", "history", "run"),
    *("metrics", "report", "result", "comparison", "__init__"),
]
ROS = re.compile(r"rclpy|ament_\w+|launch(_ros)?|turtlesim|rosidl_\w+|\w+_(msgs|srvs|interfaces)")
HEAVY = {"cvxpy", "matplotlib", "networkx", "scipy", "rosbags"}


def imported_by(path):
    """Every module that a file imports, inside its functions too."""
    package = ".".join(path.relative_to(ROOT).parts[:-1])
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)


def file_of(name):
    """The package's file that defines a module, or a name in one."""
    path = ROOT.joinpath(*name.split("."))
    found = (file for file in (path.with_suffix(".py"), path / "__init__.py") if file.is_file())
    return next(found, None) or file_of(name.rpartition(".")[0])


def short(path):
    """Such as `robot/agent`."""
    return path.relative_to(PACKAGE).with_suffix("").as_posix()


def layer(file):
    return file.partition("/")[0]


IMPORTS = [(short(path), name) for path in PACKAGE.rglob("*.py") for name in imported_by(path)]
#: From each file to the files that it imports.
GRAPH = nx.DiGraph(
    (file, short(file_of(name))) for file, name in IMPORTS if name.startswith("swarm_tasks")
)


def users_of(pattern):
    """The layers that import a library of this name."""
    return {layer(file) for file, name in IMPORTS if re.fullmatch(pattern, name.partition(".")[0])}


def backwards(order, edges):
    assert edges
    return [(a, b) for a, b in edges if order.index(layer(b)) > order.index(layer(a))]


def loaded_by(code):
    """The top-level modules that a fresh interpreter holds after running the code."""
    report = "import sys; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{report}"], text=True)
    return {name.partition(".")[0] for name in output.splitlines()[-1].split()}


def test_imports_go_one_way_between_layers():
    assert {layer(short(path)) for path in PACKAGE.rglob("*.py")} == set(LAYERS)
    assert backwards(LAYERS, GRAPH.edges) == []


def test_no_files_import_each_other_in_a_circle():
    assert next(nx.simple_cycles(GRAPH), None) is None


def test_each_step_of_an_analysis_calls_nothing_after_it():
    inside = [edge for edge in GRAPH.edges if set(map(layer, edge)) == {"analysis"}]
    steps = [[file.removeprefix("analysis/") for file in edge] for edge in inside]
    assert backwards(ANALYSIS, steps) == []


def test_bags_know_nothing_of_swarms():
    used = {layer(b) for a, b in GRAPH.edges if layer(a) == "bags"}
    assert used == {"bags", "__init__", "errors", "files"}


@pytest.mark.parametrize("folder", ["nodes", "cli"])
def test_a_folder_holds_one_file_for_each_executable_or_verb(folder):
    scripts = distribution("swarm_tasks").entry_points.names - {"swarm-tasks"}
    names = VERBS if folder == "cli" else [name.removeprefix("swarm_") for name in scripts]
    shared = {"__init__", "__main__", "_common"} if folder == "cli" else {"__init__"}
    assert {path.stem for path in (PACKAGE / folder).rglob("*.py")} == {*names, *shared}


def test_the_tests_have_the_same_folders():
    folders = {path.parent.name for path in ROOT.glob("test/*/test_*.py")}
    assert folders == {path.parent.name for path in PACKAGE.glob("*/__init__.py")}


def test_ros_is_imported_only_from_its_layer_down():
    assert users_of(ROS) == {"ros", "operation", "bringup", "nodes"}


def test_only_design_imports_cvxpy():
    assert users_of("cvxpy") == {"design"}


def test_package_xml_names_the_version_and_every_ros_package_that_is_imported():
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert manifest.findtext("version") == swarm_tasks.__version__
    declared = {element.text for element in manifest.iter("exec_depend")}
    optional = {"turtlesim", "turtlesim_msgs"}
    imported = {name.partition(".")[0] for _, name in IMPORTS}
    assert set(filter(ROS.fullmatch, imported)) - optional <= declared


def test_a_robot_reads_any_policy_without_the_heavy_libraries():
    modules = [f"swarm_tasks.robot.{path.stem}" for path in PACKAGE.glob("robot/[a-z]*.py")]
    policies = [str(path) for path in ROOT.glob("test/samples/policy-*.json")]
    loaded = loaded_by(
        f"import swarm_tasks.topics, {', '.join(modules)}\n"
        "from swarm_tasks.robot.pilot import Pilot\n"
        f"for policy in map(swarm_tasks.load_policy, {policies}):\n"
        "    policy.rates([1] * len(policy.regions)), Pilot(policy.scenario, None)"
    )
    assert "numpy" in loaded and not loaded & {*HEAVY, "rclpy"}


@pytest.mark.ros
def test_an_agent_starts_without_the_heavy_libraries():
    pytest.importorskip("rclpy")
    loaded = loaded_by("import swarm_tasks.nodes.agent")
    assert "rclpy" in loaded and not loaded & HEAVY


def test_help_loads_no_library():
    loaded = loaded_by("from swarm_tasks.cli import build_parser; build_parser().format_help()")
    assert "argparse" in loaded and not loaded & {*HEAVY, "numpy", "rclpy", "shapely"}
