"""The manual's reference tables list exactly what the code has: nothing missing, nothing extra.

test_fault_codes.py checks the full table of fault codes.
"""

import csv
import inspect
import json
import re
from dataclasses import asdict, fields, replace
from importlib.metadata import distribution
from operator import attrgetter
from pathlib import Path
from types import SimpleNamespace

import pytest
from support.interfaces import launch_defaults, node_interface
from support.launching import FOLDER as LAUNCH_FOLDER
from support.manual import ROOT
from support.tables import names, page_text, rows_by_name, section, table, tables_in

import swarm_tasks as st
from swarm_tasks import law_table
from swarm_tasks.analysis import Comparison
from swarm_tasks.analysis.metrics import remarks
from swarm_tasks.analysis.metrics.law_check import VERDICTS
from swarm_tasks.cli import main
from swarm_tasks.control import policy_file
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.floor.blockage import Blockage
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.link.channel import Channel
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.robot.communication import robot_channels
from swarm_tasks.scenario import sections
from swarm_tasks.simulation.lockstep import protocol
from swarm_tasks.topics import (
    ERROR,
    NO_CLOSURES,
    Heartbeat,
    Orders,
    PassageRequest,
    TaskGoal,
    TaskGoalCode,
    TaskGoalState,
    TaskGoalStatus,
    Topics,
    heartbeats,
)

ROS_PAGE = "ros-interface.md"
CLOSURES = NO_CLOSURES.with_order("door")
SAMPLES = ROOT / "test" / "samples"


def as_text(default):
    """Returns a default value as the manual spells it."""
    if isinstance(default, bool):
        return str(default).lower()
    return default if isinstance(default, str) else f"{default:g}"


def documented_defaults(rows, column):
    """Returns the text of the default for each name in a column."""
    return {name: row["default"].strip("`") for name, row in rows_by_name(rows, column).items()}


# Topics, services and their messages


def documented_topics():
    """Returns the row of each topic, for the robot `tb` and the region `a`."""
    return {
        name.replace("<robot>", "tb").replace("<id>", "a"): row
        for name, row in rows_by_name(table(ROS_PAGE, "Topics"), "topic").items()
    }


def documented_types():
    """Returns the type of each topic and each service."""
    rows = documented_topics() | rows_by_name(table(ROS_PAGE, "Services"), "service")
    return {name: row["type"].strip("`") for name, row in rows.items()}


def region_values(source):
    """Returns the result of each public method of `Topics` or `SwarmChannels` for region `a`."""
    methods = inspect.getmembers(source, inspect.ismethod)
    return [method("a") for name, method in methods if not name.startswith("_")]


def channels():
    """Returns the channels of the swarm, and those of the robot `tb` that no driver defines."""
    topics = Topics()
    swarm = SwarmChannels(topics)
    return [
        *(value for value in vars(swarm).values() if isinstance(value, Channel)),
        *region_values(swarm),
        protocol.steps_channel(topics),
        protocol.reports_channel(topics),
        protocol.progress_channel(topics),
        robot_channels.task("tb"),
        robot_channels.task_goal("tb"),
        robot_channels.task_goal_status("tb"),
        robot_channels.battery("tb"),
    ]


def channel_types():
    return {each.topic: each.codec.message_type.replace("/msg/", "/") for each in channels()}


def test_the_shared_topics_and_services_are_listed():
    topics = Topics()
    actual = {*vars(topics).values(), *region_values(topics)} - {topics.swarm}
    assert {name for name in documented_types() if name.startswith("/swarm/")} == actual


def test_each_channel_has_its_listed_type_and_is_latched_if_the_table_says_so():
    assert channel_types().items() <= documented_types().items()
    latched = {name for name, row in documented_topics().items() if "latched" in row["content"]}
    latched.remove("/tb/closure_mask")  # only ROS carries it, so it is no channel
    assert latched == {channel.topic for channel in channels() if channel.offered.latched}


def test_the_keys_of_the_progress_message_are_listed():
    content = documented_topics()[Topics().progress]["content"]
    assert set(names(content)) == {field.name for field in fields(protocol.Progress)}


def test_the_heartbeat_keys_are_listed():
    # A key at its default is not sent, so every field gets another value.
    changed = {field.name: 1 for field in fields(Heartbeat)} | {
        "message": FaultCode.NO_POSE.fault(),
        "warnings": (FaultCode.NO_BATTERY.fault(),),
        "origin": (1, 2, 3),
        "stops": (("id", 1.0),),
        "closures": CLOSURES,
        "blockages": (Blockage((0j,), 0.1),),
        "insists": True,
        "cleared": (0j,),
        "passage": PassageRequest("a", "p", 0, 1),
    }
    sent = {key.replace("no_battery", "<code>") for key in Heartbeat(**changed).values()}
    rows = rows_by_name(table(ROS_PAGE, "Heartbeats", 1), "key")
    assert rows.keys() == sent | {"version"}
    assert rows["version"]["content"].startswith(f"{heartbeats.HEARTBEAT_VERSION} (the default)")
    assert rows["state"]["content"].startswith(f"`{Heartbeat.state}` (the default)")


def test_the_heartbeat_fields_are_listed():
    read = set()

    class Message:
        """A DiagnosticStatus that records which of its fields are read."""

        values = (SimpleNamespace(key="region", value="a"),)

        def __getattr__(self, field):
            read.add(field)
            return ERROR if field == "level" else "tb"

    Heartbeat.from_message(Message())
    assert rows_by_name(table(ROS_PAGE, "Heartbeats"), "field").keys() == read


def test_the_keys_of_the_orders_are_listed():
    orders = Orders(**{field.name: 1 for field in fields(Orders)} | {"closures": CLOSURES})
    sent = json.loads(orders.to_json())
    assert rows_by_name(table(ROS_PAGE, "Orders"), "key").keys() == sent.keys()


def test_the_keys_and_the_reasons_of_a_task_goals_status_are_listed():
    status = TaskGoalStatus(TaskGoal(0, 0), TaskGoalState.ACTIVE, "", "")
    keys = rows_by_name(table("task-goals.md", "The status"), "key")
    assert keys.keys() == status.values().keys()
    assert set(names(keys["state"]["content"])) == {state.value for state in TaskGoalState}
    reasons = rows_by_name(table("task-goals.md", "Reasons"), "reason")
    assert reasons.keys() == {code.key for code in TaskGoalCode}


# Nodes and launch files

#: The arguments with which each node declares all of its parameters.
NODE_ARGUMENTS = {
    "swarm_agent": "__ns:=/tb command:=goal pose:=pose_stamped up:=y",
    "swarm_design": "scenario:=four_chain law:=open_loop",
    "swarm_counter": "",
    "swarm_gateway": "",
    "swarm_sim": "scenario:=lab lockstep:=sim participants:=sim",
    "swarm_host": "scenario:=lab",
    "swarm_recorder": "out:=bag",
    "swarm_view": "",
    "swarm_markers": "",
    "swarm_turtles": "__ns:=/turtlesim scenario:=lab",
    "swarm_clock": "",
}
NODES_WITH_A_SECTION = re.findall(r"^### (swarm_\w+)$", page_text(ROS_PAGE), re.MULTILINE)
#: The parameters that the first paragraph of the page gives to every node.
COMMON_PARAMETERS = {"use_sim_time": "false", "swarm": "/swarm"}


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """Returns the interface of each real node."""
    pytest.importorskip("rclpy")
    return {
        node: node_interface(f"{node} {arguments}", tmp_path_factory.mktemp(node))
        for node, arguments in NODE_ARGUMENTS.items()
    }


def documented_parameters(node):
    """Returns the text of each parameter's default, from all the tables that cover a node."""
    rows = table(ROS_PAGE, node) if node in NODES_WITH_A_SECTION else []
    owners = []
    for row in table(ROS_PAGE, "Other nodes", 1) + table(ROS_PAGE, "Lock-step parameters"):
        if row["of"] != "the same":
            owners = names(row["of"])
        assert set(owners) <= NODE_ARGUMENTS.keys()
        if node in owners:
            rows.append(row)
    return COMMON_PARAMETERS | documented_defaults(rows, "parameter")


def test_every_node_is_listed():
    executables = distribution("swarm_tasks").entry_points.names - {"swarm-tasks"}
    others = rows_by_name(table(ROS_PAGE, "Other nodes"), "node")
    assert {*NODES_WITH_A_SECTION, *others} == executables == NODE_ARGUMENTS.keys()


@pytest.mark.ros
@pytest.mark.parametrize("node", NODE_ARGUMENTS)
def test_a_nodes_parameters_and_their_defaults_are_listed(node, nodes):
    actual = {name: as_text(default) for name, default in nodes[node].defaults.items()}
    documented = documented_parameters(node)
    if node == "swarm_host":  # it declares the rest of the agent's parameters with its first agent
        agent = documented_parameters("swarm_agent")
        documented = {name: agent[name] for name in agent.keys() & actual.keys()} | documented
    assert documented == actual


@pytest.mark.ros
def test_the_topics_and_services_of_the_real_nodes_are_listed_with_their_types(nodes):
    # The agent's table of parameters names the topics of the robot's drivers and its navigator.
    driver_topic = re.compile(r"/tb/(odom|pose|scan|goal_pose|navigate_to_pose/.*)")
    actual = {
        (endpoint.name, endpoint.type)
        for interface in nodes.values()
        for endpoint in interface.endpoints
        if endpoint.name.startswith(("/swarm/", "/tb/", "/clock"))
        and not driver_topic.fullmatch(endpoint.name)
    }
    # A node opens some channels only after it has received a policy.
    assert set(documented_types().items()) == actual | set(channel_types().items())


def test_every_launch_file_has_a_section():
    headings = re.findall(r"^### (\w+\.launch\.py)$", page_text(ROS_PAGE), re.MULTILINE)
    assert set(headings) == {path.name for path in LAUNCH_FOLDER.glob("*.launch.py")}


def test_the_arguments_of_the_simulation_launch_file_and_their_defaults_are_listed():
    documented = documented_defaults(table(ROS_PAGE, "sim.launch.py"), "argument")
    assert documented == launch_defaults("sim.launch.py")


def test_the_arguments_of_the_station_launch_file_are_listed_and_have_the_defaults_given_above():
    defaults = documented_defaults(table(ROS_PAGE, "sim.launch.py"), "argument")
    defaults |= documented_parameters("swarm_design")
    listed = names(section(ROS_PAGE, "station.launch.py").partition("\n|")[0])
    documented = {name: defaults.get(name) for name in listed}
    documented |= documented_defaults(table(ROS_PAGE, "station.launch.py"), "argument")
    assert documented == launch_defaults("station.launch.py")


def test_the_robot_launch_file_has_the_agents_parameters_and_the_listed_arguments():
    actual = launch_defaults("robot.launch.py")
    agent = documented_parameters("swarm_agent")
    # An empty argument is not passed on, so the agent uses its own default.
    effective = {name: default or agent.get(name, "") for name, default in actual.items()}
    assert agent | documented_defaults(table(ROS_PAGE, "robot.launch.py"), "argument") == effective


# Scenario and policy files

MINIMAL_SCENARIO = """
robots: 4
regions: [a, b]
edges: [[a, b]]
target: [2, 2]
charging: {region: a}
control: {}
robot: {}
"""


@pytest.fixture
def minimal_scenario_file(tmp_path):
    path = tmp_path / "minimal.yaml"
    path.write_text(MINIMAL_SCENARIO, encoding="utf-8")
    return path


def scenario_keys():
    return rows_by_name(table("scenarios.md", "Keys"), "key")


def test_the_scenario_keys_are_listed_and_the_required_ones_are_marked(
    minimal_scenario_file, monkeypatch
):
    accepted = {}  # the required keys, for each set of keys that the reader accepts in a mapping
    read_fields = Entry.fields

    def read_and_record(entry, known, required=()):
        accepted[frozenset(known)] = set(required)
        return read_fields(entry, known, required)

    monkeypatch.setattr(Entry, "fields", read_and_record)
    st.load_scenario(minimal_scenario_file)

    known = {"": set()}  # by the name of the mapping, which is empty for the top level
    required = {}
    for path, row in scenario_keys().items():
        mapping, _, key = path.rpartition(".")
        known[""].add(mapping or key)
        known.setdefault(mapping, set()).add(key)
        is_alternative = " or " in row["key"]
        if row["default"].startswith("required") and not is_alternative:
            required.setdefault(mapping, set()).add(key)
    assert {frozenset(known[name]): required.get(name, set()) for name in known} == accepted


def test_the_scenario_keys_have_their_listed_defaults(minimal_scenario_file):
    scenario = st.load_scenario(minimal_scenario_file)
    on_a_floor = replace(st.load_scenario("lab"), control=type(scenario.control)())
    actual = {
        f"{mapping}.{key}": as_text(value)
        for mapping in ("charging", "control", "robot")
        for key, value in asdict(getattr(scenario, mapping)).items()
    } | {
        "charging.below": f"{scenario.charging.below:.0%}",
        "charging.until": f"{scenario.charging.until:.0%}",
        "charging.region": "required",
        "control.decide": on_a_floor.control.decide,
        "format": as_text(sections.FORMAT),
    }
    first_words = {
        key: row["default"].split()[0].strip("`") for key, row in scenario_keys().items()
    }
    assert actual.items() <= first_words.items()
    law = scenario_keys()["control.law"]
    assert {*names(law["default"]), *names(law["meaning"])} == law_table.LAWS.keys()


def quantities(text):
    """Returns the numbers in a cell of the table of limits, with MiB in bytes and km in m."""
    text = text.replace("10⁶", "1000000").replace("10⁻⁶", "0.000001").replace(",", "")
    factors = {"": 1, " MiB": 2**20, " km": 1000}
    matches = re.findall(r"(\d+(?:\.\d+)?)( MiB| km)?", text)
    return [float(number) * factors[unit] for number, unit in matches]


def test_the_limits_are_listed():
    constants = {
        "a scenario file": "FILE_BYTES VALUES",
        "a policy file or message": "MAX_BYTES MAX_VALUES",
        "nesting": "NESTING",
        "one value": "VALUE_LENGTH",
        "robots": "ROBOTS",
        "kinds": "KINDS TRAITS",
        "regions": "REGIONS NAME_LENGTH",
        "edges": "EDGES DETOUR_STEPS",
        "corners": "POLYGON_CORNERS FLOOR_CORNERS COORDINATE",
        "obstacles": "OBSTACLES",
        "a map": "MAP_CELLS",
        "pairs of regions whose bounding boxes meet": "NEARBY_PAIRS",
        "`cell`, and the numbers under `control` and `robot`": "LARGEST SMALLEST",
    }
    values = {name: value for name, value in vars(limits).items() if name.isupper()}
    values |= {"MAX_BYTES": policy_file.MAX_BYTES, "MAX_VALUES": policy_file.MAX_VALUES}
    assert set(" ".join(constants.values()).split()) == values.keys()
    documented = {row[""]: quantities(row["at most"]) for row in table("scenarios.md", "Limits")}
    assert documented == {
        subject: [values[name] for name in listed.split()] for subject, listed in constants.items()
    }


def sample_policies():
    """Returns the JSON that this release writes for each sample policy."""
    return [json.loads(st.load_policy(path).to_json()) for path in SAMPLES.glob("policy-*.json")]


def test_the_policy_keys_are_listed():
    listed = rows_by_name(table("scenarios.md", "Policy files"), "key")
    assert all(policy.keys() == listed.keys() for policy in sample_policies())


def test_each_policy_format_lists_the_laws_and_the_scenario_keys_that_it_adds():
    first_formats = {}
    for policy in sorted(sample_policies(), key=lambda policy: policy["format"]):
        scenario = policy["scenario"]
        settings = [f"{part}.{key}" for part in ("control", "robot") for key in scenario[part]]
        for key in (*scenario, *settings):
            first_formats.setdefault(key, policy["format"])
    stored = {field.name for field in fields(st.Scenario)} - {"edges_origin", "law_named"}
    assert stored <= first_formats.keys(), "a key is missing from the samples"

    original_keys = {key for key, version in first_formats.items() if version == 1}
    scenario_row = rows_by_name(table("scenarios.md", "Policy files"), "key")["scenario"]
    assert set(names(scenario_row["holds"])) == {key for key in original_keys if "." not in key}

    added = {key: first_formats[key] for key in first_formats.keys() - original_keys}
    added |= {law: entry.first_format for law, entry in law_table.LAWS.items()}
    rows = table("scenarios.md", "Policy files", 1)
    assert {name: int(row["format"]) for name, row in rows_by_name(rows, "adds").items()} == added
    assert [int(row["format"]) for row in rows] == list(range(1, policy_file.FORMAT + 1))


@pytest.mark.parametrize(
    "law", [*law_table.LAWS, SAMPLES / "own_law.py"], ids=lambda law: Path(law).stem
)
def test_the_certificate_keys_of_a_law_are_listed(law, tmp_path):
    # The floor is crowded, so that every law has `warnings`.
    path = tmp_path / "crowded.yaml"
    path.write_text(
        "{robots: 4, grid: {rows: 1, columns: 2, cell: 0.6}, initial: [3, 1], target: [2, 2]}",
        encoding="utf-8",
    )
    policy = st.design_policy(st.load_scenario(path), law).with_simulated_flag(True)
    scaled = {law: entry.scaled for law, entry in law_table.LAWS.items() if entry.scaled}
    known = {*law_table.LAWS, "own_law"}
    groups = {
        "all": known,
        "the paper's": scaled,
        "scaled": scaled.values(),
        "a user's": ["own_law"],
    }
    rows = rows_by_name(table("scenarios.md", "The certificate"), "key")
    listed = set()
    for key, row in rows.items():
        laws = {law for part in row["laws"].split(", ") for law in groups.get(part) or names(part)}
        assert laws and laws <= known
        if laws & {law, policy.law.name}:
            listed.add(key)
    assert listed == policy.certificate.keys()

    if expected := policy.certificate.get("expected"):
        assert set(names(rows["expected"]["holds"])) == expected.keys()
    if choice := policy.certificate.get("choice"):
        scores = choice[policy.law.name]
        keys = {*choice, *scores, *scores["start"]} - law_table.LAWS.keys()
        assert set(names(rows["choice"]["holds"])) == keys


# The results of an analysis


@pytest.fixture(scope="module")
def analysis():
    return st.analyze(SAMPLES / "bag_format_1")


@pytest.fixture(scope="module")
def comparison(analysis):
    """Returns a comparison of two laws on the same job."""
    other = SimpleNamespace(summary=analysis.summary | {"law": "relay"})
    return Comparison({"first": analysis, "second": other})


def summary_rows():
    return rows_by_name(table("bags.md", "The summary"), "key")


def stretch_rows():
    return rows_by_name(table("bags.md", "The summary", 1), "key")


def test_the_summary_keys_are_listed():
    rows = summary_rows()
    listed = {key for key in rows if not rows[key]["meaning"].startswith("only from `demo`")}
    assert listed == st.analyze(SAMPLES / "bag_relay").summary.keys()


def test_the_summary_keys_of_a_demo_are_listed(tmp_path, capsys):
    folder = tmp_path / "run"
    options = "--no-ros --law open_loop --robots 2 --duration 1 --speed max --seed 1 --json"
    main(["demo", "four_chain", *options.split(), "--out", str(folder)])
    assert summary_rows().keys() == json.loads(capsys.readouterr().out).keys()


def test_the_keys_that_only_a_stretch_has_are_listed(analysis):
    [stretch] = analysis.summary["stretches"]
    assert stretch_rows().keys() == stretch.keys() - analysis.summary.keys()


def test_the_keys_within_the_summarys_objects_are_listed(analysis):
    robot = SimpleNamespace(name="tb", faults=[FaultCode.NO_POSE.fault()])
    [stretch] = analysis.summary["stretches"]
    values = analysis.summary | stretch
    values["duty"] = values["duty"]["busy"]
    values["faults"] = remarks.faults(SimpleNamespace(health_warnings=[], robots=[robot]))
    del values["stretches"]
    rows = summary_rows() | stretch_rows()
    for key, value in values.items():
        first = value[0] if isinstance(value, list) and value else value
        if isinstance(first, dict) and first:
            assert set(names(rows[key]["meaning"])) - {"null"} == first.keys(), key


def test_the_verdicts_are_listed():
    assert rows_by_name(table("bags.md", "The check of the law"), "verdict").keys() == set(VERDICTS)


def csv_headers(result, folder):
    """Saves the tables of an analysis or a comparison, and returns the columns of each file."""
    return {
        path.name: next(csv.reader(path.read_text(encoding="utf-8").splitlines()))
        for path in result.save_tables(folder)
    }


def test_the_csv_files_and_their_columns_are_listed(analysis, comparison, tmp_path):
    actual = csv_headers(analysis, tmp_path)
    rows = rows_by_name(table("bags.md", "Tables and figures"), "file")
    listed = {file: names(row["columns"]) for file, row in rows.items()}
    assert listed.keys() == actual.keys()

    # Two rows refer to the summary's keys, and do not repeat them.
    [stretch] = analysis.summary["stretches"]
    assert listed.pop("edges.csv") == ["stretch", "edges"]
    assert actual.pop("edges.csv") == ["stretch", *stretch["edges"][0]]
    stretch_columns = actual.pop("stretches.csv")
    scalars = {key for key, value in stretch.items() if not isinstance(value, list | dict)}
    objects = {key: value for key, value in stretch.items() if isinstance(value, dict)}
    nested = {f"{key}_{part}" for key, value in objects.items() for part in value}
    required = {*listed.pop("stretches.csv"), *scalars}
    assert required <= set(stretch_columns) <= {"stretch", *scalars, *nested}

    assert listed == actual
    assert csv_headers(comparison, tmp_path) == {"runs.csv": ["run", "scenario", *stretch_columns]}


def test_the_keys_of_a_comparison_are_listed(analysis, comparison):
    summary = comparison.summary
    rows = rows_by_name(table("bags.md", "Comparing runs"), "key")
    assert rows.keys() == summary.keys()
    listed = {key: set(names(row["meaning"])) for key, row in rows.items()}
    assert listed["runs"] == summary["runs"][0].keys() - analysis.summary.keys()
    assert listed["groups"] == summary["groups"][0].keys()
    assert listed["differences"] == summary["differences"][0].keys()


# The Python API, the distances and the fault codes


def api_rows():
    """Returns the row for each name or signature in python-api.md."""
    rows = [row for each in tables_in(page_text("python-api.md")) for row in each]
    return rows_by_name(rows, "name")


def signature(name, function):
    """Returns a function's signature as the manual writes it, without defaults or types."""
    parameters = [
        parameter.replace(default=parameter.empty, annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    return f"{name}{inspect.Signature(parameters)}"


def test_every_public_name_is_listed_with_its_arguments():
    listed = {entry.partition("(")[0]: entry for entry in api_rows()}
    assert {name.partition(".")[0] for name in listed} | {"InputError"} == set(st.__all__)
    assert "`InputError`" in page_text("python-api.md")
    for name, entry in listed.items():
        value = attrgetter(name)(st)
        assert entry == (name if inspect.isclass(value) else signature(name, value))


def test_the_listed_members_of_a_scenario_and_a_policy_exist(analysis):
    for instance in (analysis.policy, analysis.policy.scenario):
        for entry in names(api_rows()[type(instance).__name__][""]):
            name = entry.partition("(")[0]
            value = getattr(instance, name)
            assert entry == (signature(name, value) if inspect.ismethod(value) else name)


def evaluate_distances(rows, radius):
    """Evaluates the table's formulas, such as `4r + 3 margins`, and returns each distance in m."""
    distances = {}
    variables = {"r": radius, "m": 1}
    for row in rows:
        expression = re.sub(r"(\d) ?([a-z])", r"\1 * \2", row["formula"])
        distance = eval(expression, dict(variables))
        distances[row["name"].replace(" ", "_")] = distance
        variables[row["name"].split()[-1] + "s"] = distance
    return distances


@pytest.mark.parametrize("radius", [0.04, 0.105, 0.5])
def test_the_formulas_in_the_table_of_distances_give_the_actual_distances(radius):
    listed = evaluate_distances(table("motion.md", "Distances"), radius)
    # The table gives the parking tolerance as a second meaning of the safety margin.
    listed |= {"radius": radius, "parking_tolerance": listed["safety_margin"]}
    actual = asdict(Spacing.of(radius))
    assert actual.pop("fleet_radii") == (radius,)
    assert listed == pytest.approx(actual)


def test_the_distances_for_a_burger_are_right_to_two_digits():
    radius = st.load_scenario("lab").robot.radius
    spacing = Spacing.of(radius)
    for row in table("motion.md", "Distances"):
        distance = getattr(spacing, row["name"].replace(" ", "_"))
        assert row[f"for a Burger, r = {radius} m"] == f"{distance:.2g} m"


def fault_codes_in(rows):
    """Returns the names in a column `code` or `warning`, or after "warns with" or "halts with"."""
    codes = set()
    for row in rows:
        codes.update(names(row.get("code", "")), names(row.get("warning", "")))
        codes.update(re.findall(r"(?:warns|halts) with `(\w+)`", " ".join(row.values())))
    return codes


def test_every_fault_code_in_any_table_exists():
    pages = [path.name for path in ROOT.glob("docs/*.md")]
    rows = [row for page in pages for each in tables_in(page_text(page)) for row in each]
    assert fault_codes_in(rows) == {code.key for code in FaultCode}


def test_the_codes_that_the_monitors_raise_are_explained():
    sources = ROOT.glob("swarm_tasks/robot/monitoring/*.py")
    code = "\n".join(path.read_text(encoding="utf-8") for path in sources)
    raised = {FaultCode[name] for name in re.findall(r"FaultCode\.([A-Z_]+)", code)}
    about_communication = {FaultCode.UNHEARD, FaultCode.UNKNOWN_POLICY}
    rows = table("faults.md", "Sensors that disagree") + table("safety.md", "Conditions")
    assert fault_codes_in(rows) == {code.key for code in raised - about_communication}
