"""Rules about the package's layout and its imports, beyond the layers in `.importlinter`."""

import ast
import re
import subprocess
import sys
from graphlib import TopologicalSorter
from importlib import import_module
from importlib.metadata import distribution
from pathlib import Path
from xml.etree import ElementTree

import pytest

import swarm_tasks
from swarm_tasks.cli import VERBS

ROOT = Path(__file__).parents[1]
PACKAGE = ROOT / "swarm_tasks"
BENCHMARKS = ROOT / "benchmarks"
ROS = re.compile(r"rclpy|ament_\w+|launch(_ros)?|turtlesim|rosidl_\w+|\w+_(msgs|srvs|interfaces)")
HEAVY = {"cvxpy", "matplotlib", "networkx", "scipy", "rosbags"}
#: The libraries, besides ROS, that a benchmark may need although the tests run without them.
OPTIONAL_IN_BENCHMARKS = {"gillespy2", "playwright"}


def import_statements(path):
    """Returns the syntax nodes of a file's import statements, including those inside functions."""
    tree = ast.parse(path.read_text(encoding="utf-8"))
    return [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]


def imported_modules(path):
    """Returns the names that a file imports. `from a import b` gives both "a" and "a.b"."""
    names = set()
    for statement in import_statements(path):
        if isinstance(statement, ast.Import):
            names.update(alias.name for alias in statement.names)
        else:
            names.add(statement.module)
            names.update(f"{statement.module}.{alias.name}" for alias in statement.names)
    return names


def imported_libraries():
    """Returns the top-level name of every module that the package imports."""
    paths = PACKAGE.rglob("*.py")
    return {name.partition(".")[0] for path in paths for name in imported_modules(path)}


def benchmark_modules():
    """Returns the path of each module in benchmarks/, by the name under which it is imported."""
    return {
        ".".join(path.relative_to(BENCHMARKS).with_suffix("").parts): path
        for path in sorted(BENCHMARKS.rglob("[a-z]*.py"))
    }


def loaded_by(code):
    """Returns the top-level modules that a new interpreter has loaded after running `code`."""
    report = "import sys; print(*sys.modules)"
    output = subprocess.check_output([sys.executable, "-c", f"{code}\n{report}"], text=True)
    return {name.partition(".")[0] for name in output.splitlines()[-1].split()}


@pytest.mark.parametrize("folder", ["nodes", "cli"])
def test_a_folder_holds_one_file_for_each_executable_or_verb(folder):
    scripts = distribution("swarm_tasks").entry_points.names - {"swarm-tasks"}
    names = VERBS if folder == "cli" else [name.removeprefix("swarm_") for name in scripts]
    shared = {"__init__", "__main__", "_common"} if folder == "cli" else {"__init__"}
    assert {path.stem for path in (PACKAGE / folder).rglob("*.py")} == {*names, *shared}


def test_the_tests_have_the_same_folders_as_the_package():
    def folders(root, pattern):
        return {path.parent.relative_to(root) for path in root.rglob(pattern)}

    assert folders(ROOT / "test", "test_*.py") == folders(PACKAGE, "__init__.py")


def test_package_xml_names_the_version_and_every_ros_package_that_is_imported():
    manifest = ElementTree.parse(ROOT / "package.xml")
    assert manifest.findtext("version") == swarm_tasks.__version__
    declared = {element.text for element in manifest.iter("exec_depend")}
    optional = {"turtlesim", "turtlesim_msgs"}
    assert set(filter(ROS.fullmatch, imported_libraries())) - optional <= declared


def test_a_robot_reads_any_policy_without_the_heavy_libraries():
    modules = [
        ".".join(path.relative_to(ROOT).with_suffix("").parts)
        for path in PACKAGE.glob("robot/**/[a-z]*.py")
    ]
    policies = [str(path) for path in ROOT.glob("test/samples/policy-*.json")]
    loaded = loaded_by(
        f"import numpy, swarm_tasks.topics, {', '.join(modules)}\n"
        "from swarm_tasks.robot.agent import Agent\n"
        "from swarm_tasks.robot.sensing.sensor_state import SensorState\n"
        f"for path in {policies}:\n"
        f"    policy = swarm_tasks.load_policy(path, {str(ROOT / 'test/samples/own_law.py')!r})\n"
        "    if policy.scenario.kinds:\n"
        "        policy.law.rates_by_kind(policy.scenario.initial_kind_counts())\n"
        "    else:\n"
        "        policy.rates([1] * len(policy.regions))\n"
        "    Agent(numpy.random.default_rng(), SensorState()).on_policy(0.0, policy)"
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


def test_the_benchmarks_import_no_script_and_their_imports_form_no_cycle():
    modules = benchmark_modules()
    imports = {name: imported_modules(path) & modules.keys() for name, path in modules.items()}
    scripts = {path.stem for path in BENCHMARKS.glob("*.py")}
    assert not scripts & set().union(*imports.values())
    TopologicalSorter(imports).prepare()  # raises CycleError


@pytest.mark.parametrize("name", benchmark_modules())
def test_each_benchmark_module_imports(name, monkeypatch):
    monkeypatch.syspath_prepend(BENCHMARKS)
    try:
        import_module(name)
        # The imports inside functions do not run when the module is imported.
        for statement in import_statements(benchmark_modules()[name]):
            exec(ast.unparse(statement), {})
    except ModuleNotFoundError as error:
        library = error.name.partition(".")[0]
        if library not in OPTIONAL_IN_BENCHMARKS and not ROS.fullmatch(library):
            raise
        pytest.skip(f"{library} is missing")
