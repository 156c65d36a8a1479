"""The architecture's rules about imports."""

import ast
import importlib.util
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

import swarm_tasks

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "swarm_tasks"
#: Each imports only from itself and those before it.
LAYERS = [
    *("__version__", "errors", "arrays", "files"),
    *("scenario", "control", "robot", "simulation", "design", "topics"),
    *("analysis", "views", "nodes", "cli"),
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


#: (file, its layer, the parts of a name that it imports)
IMPORTS = [
    (str(path.relative_to(ROOT)), path.relative_to(PACKAGE).parts[0].removesuffix(".py"), parts)
    for path in sorted(PACKAGE.rglob("*.py"))
    if path != PACKAGE / "__init__.py"
    for parts in (name.split(".") for name in imported_by(path))
]


def loaded_by(code):
    """The top-level modules that a fresh interpreter holds after running the code."""
    report = "import sys; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{report}"], text=True)
    return {name.partition(".")[0] for name in output.splitlines()[-1].split()}


def test_imports_go_one_way():
    inward = [
        (file, layer, parts[1]) for file, layer, parts in IMPORTS if parts[0] == "swarm_tasks"
    ]
    assert inward
    assert not {
        (file, other)
        for file, layer, other in inward
        if other not in LAYERS or LAYERS.index(other) > LAYERS.index(layer)
    }


def test_only_nodes_import_ros():
    users = {(layer, file) for file, layer, parts in IMPORTS if ROS.fullmatch(parts[0])}
    assert {layer for layer, _ in users} == {"nodes"}, users


def test_only_design_imports_cvxpy():
    assert {layer for _, layer, parts in IMPORTS if parts[0] == "cvxpy"} == {"design"}


def test_package_xml_names_the_version_and_every_ros_package_that_is_imported():
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert manifest.findtext("version") == swarm_tasks.__version__
    declared = {element.text for element in manifest.iter("exec_depend")}
    optional = {"turtlesim", "turtlesim_msgs"}
    assert {parts[0] for _, _, parts in IMPORTS if ROS.fullmatch(parts[0])} - optional <= declared


def test_a_robots_mind_reads_any_policy_without_the_heavy_libraries():
    modules = [f"swarm_tasks.robot.{path.stem}" for path in PACKAGE.glob("robot/[a-z]*.py")]
    policies = [str(path) for path in ROOT.glob("test/samples/policy-*.json")]
    loaded = loaded_by(
        f"import swarm_tasks.topics, {', '.join(modules)}\n"
        f"for path in {policies}: swarm_tasks.load_policy(path).rates([1, 2, 3, 4])"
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
