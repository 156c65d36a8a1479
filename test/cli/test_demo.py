"""System tests of `swarm-tasks demo`, which run the whole system and check the recorded bag."""

import contextlib
import json
import math
import signal
import subprocess
import sys
import time
import urllib.request
from collections import Counter
from pathlib import Path
from urllib.parse import urljoin

import psutil
import pytest
from rosbags.highlevel import AnyReader
from support.floors import PLACELESS, scenario_file
from support.forking import Fork
from support.manual import ROOT
from support.maps import on_flat

from swarm_tasks import analyze, design_policy, load_scenario
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.run_result import RunTuning, time_limit
from swarm_tasks.cli import main
from swarm_tasks.errors import InputError
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.parameters import GivenParameters

SCENARIO = """
robots: 6
grid: {rows: 1, columns: 3, cell: 1.5}
initial: {r1: 6}
target: [1, 2, 3]
control: {law: certified, max_rate: 1.0, latency: 0.4}
robot: {radius: 0.04, max_speed: 1.0, max_turn: 4.0}
"""

#: The head counts are right from the start, but the scout is in the wrong region.
MIXED = """
kinds: {plain: {robots: 2, radius: 0.1, max_speed: 0.5}, scout: {robots: 1, traits: [camera]}}
grid: {rows: 1, columns: 3, cell: 1.5}
initial: {r1: {scout: 1}, r2: {plain: 1}, r3: {plain: 1}}
target: {r1: 1, r2: {camera: 1}, r3: 1}
control: {max_rate: 1.0}
robot: {radius: 0.04, max_speed: 1.0, max_turn: 4.0}
"""


class Demo:
    """A running `swarm-tasks demo` in `folder`, which `launch` starts as `Popen` would."""

    def __init__(self, folder, words, launch):
        self._folder = folder
        command = [sys.executable, "-m", "swarm_tasks.cli", "demo", *map(str, words)]
        with (folder / "stdout").open("wb") as stdout, (folder / "stderr").open("wb") as stderr:
            self.process = launch(command, cwd=folder, stdout=stdout, stderr=stderr)
        #: The process of each node by its name, once `wait_until_enabled` has returned.
        self.nodes = {}

    def wait_until_enabled(self):
        logs, deadline = self._folder / "run/logs", time.monotonic() + 120
        log = logs / "swarm_design.log"
        while not (log.exists() and "enabled" in log.read_text()):
            assert time.monotonic() < deadline
            with pytest.raises(subprocess.TimeoutExpired):
                self.process.wait(0.1)
        # A fork is no child of the demo, so a node is recognised by the log that it writes.
        for process in psutil.process_iter():
            with contextlib.suppress(psutil.Error):
                if Path(process.cwd()) == self._folder:
                    outputs = (Path(file.path) for file in process.open_files() if file.fd == 1)
                    self.nodes |= {path.stem: process for path in outputs if path.parent == logs}
        assert self.nodes.keys() == {log.stem for log in logs.iterdir()}

    def finish(self, timeout):
        """Waits until the demo has ended. Returns its exit status, its JSON and its progress."""
        status = self.process.wait(timeout)
        progress = (self._folder / "stderr").read_text()
        assert not any(node.is_running() for node in self.nodes.values())
        output = (self._folder / "stdout").read_text()
        assert output, progress
        return status, json.loads(output), progress


@pytest.fixture
def demo(tmp_path):
    """Yields a function that starts a `Demo` on ROS, and returns it once the swarm is enabled.

    The demo and its nodes are forks, or new interpreters with `launch=subprocess.Popen`.
    """
    pytest.importorskip("rclpy")
    started = []

    def start(*words, scenario=SCENARIO, speed="max", launch=Fork):
        (tmp_path / "small.yaml").write_text(scenario)
        words = ["small.yaml", "--out", "run", "--json", "--speed", speed, *words]
        started.append(Demo(tmp_path, words, launch))
        started[-1].wait_until_enabled()
        return started[-1]

    yield start
    for each in started:
        each.process.kill()
        each.process.wait()


def last_messages(bag):
    with AnyReader([bag]) as reader:
        last = {c.topic: (data, c.msgtype) for c, _, data in reader.messages()}
        return {topic: reader.deserialize(*message) for topic, message in last.items()}


@pytest.mark.ros
@pytest.mark.parametrize(
    "option",
    ["--speed wall", "--command goal", pytest.param("--simulator mujoco", marks=pytest.mark.slow)],
)
def test_a_small_swarm_reaches_its_target_and_the_bag_shows_it(demo, tmp_path, policy, option):
    if "mujoco" in option:
        pytest.importorskip("mujoco")
    words = ["--seed", "1", *option.split()]
    if "goal" in option:  # This case also designs its policy, and starts new interpreters.
        running = demo(*words, launch=subprocess.Popen)
    else:
        running = demo(*words, "--policy", policy)
    status, summary, progress = running.finish(timeout=180)
    assert status == 0, progress
    assert summary == json.loads((tmp_path / "run/summary.json").read_text())
    assert (summary["final"], summary["converged"]) == ([1, 2, 3], True)
    assert summary["moves"] >= 8  # five leave r1, and three go on to r3
    assert summary["contacts"] == 0
    assert (tmp_path / "run/report.html").stat().st_size > 0
    last = last_messages(tmp_path / "run/bag")
    assert [last[f"/swarm/regions/r{n}/count"].data for n in (1, 2, 3)] == [1, 2, 3]
    odometry = [last[f"/robot_{n}/odom"] for n in range(1, 7)]
    assert Counter(m.pose.pose.position.x // 1.5 for m in odometry) == {0: 1, 1: 2, 2: 3}
    assert {m.twist.twist.linear.x for m in odometry} == {0}


@pytest.mark.ros
@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_a_swarm_on_zenoh_reaches_its_target_and_its_poses_come_through_the_gateway(
    demo, tmp_path, policy
):
    pytest.importorskip("zenoh")
    running = demo("--seed", "1", "--link", "zenoh", "--policy", policy, speed="1")
    sockets = running.nodes["swarm_gateway"].net_connections("tcp")
    assert Counter(each.status for each in sockets)[psutil.CONN_ESTABLISHED] >= 6
    assert {each.laddr.ip for each in sockets} == {"127.0.0.1"}
    status, summary, progress = running.finish(timeout=180)
    assert status == 0, progress
    assert summary["final_by_position"] == [1, 2, 3]
    last = last_messages(tmp_path / "run/bag")
    poses = [last[f"/robot_{n}/swarm_agent/pose"] for n in range(1, 7)]
    assert Counter(m.pose.position.x // 1.5 for m in poses) == {0: 1, 1: 2, 2: 3}
    assert "/robot_1/odom" not in last


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("zenoh --no-ros", "--link: the gateway is a ROS node"),
        ("zenoh --speed max", "--speed: a swarm on Zenoh runs on the wall clock"),
        ("zenoh --robots 201", "--link: a simulation on Zenoh can have at most 200"),
        ("zeno", "did you mean 'zenoh'"),
        ("127.0.0.1:7447", "--link: '127.0.0.1:7447' is not an endpoint"),
        ("tls/127.0.0.1:7447", "--link: a simulation has no keys"),
    ],
)
def test_a_link_that_cannot_work_gives_one_error_message(tmp_path, capsys, words, cause):
    pytest.importorskip("zenoh")
    out = ["--out", str(tmp_path / "run"), "--command", "none"]
    assert (
        main(["demo", str(scenario_file(tmp_path, PLACELESS)), *out, "--link", *words.split()]) == 2
    )
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message and not (tmp_path / "run").exists()


def recorded_messages(bag):
    """Returns all messages and their times, except the recorder's, which follow the wall clock."""
    with AnyReader([bag]) as reader:
        messages = [(c.topic, time, bytes(data)) for c, time, data in reader.messages()]
    return sorted(message for message in messages if b"recorder" not in message[2])


def run_without_ros(folder, *words):
    """Runs the demo in this process, and returns its summary."""
    words = ["--no-ros", "--speed", "max", "--out", str(folder), *map(str, words)]
    assert main(["demo", *words]) == 0
    return json.loads((folder / "summary.json").read_text())


@pytest.fixture
def policy(tmp_path):
    """The path of a saved policy for `SCENARIO`."""
    (tmp_path / "small.yaml").write_text(SCENARIO)
    design_policy(load_scenario(tmp_path / "small.yaml"), search=False).save(tmp_path / "p.json")
    return tmp_path / "p.json"


@pytest.mark.ros
@pytest.mark.usefixtures("blank_figures")
@pytest.mark.slow
@pytest.mark.every_distribution
def test_a_ros_run_equals_the_run_without_ros_even_if_nodes_are_suspended(demo, tmp_path, policy):
    words = ["--policy", str(policy), "--seed", "3", "--noise", "0.005", "--avoid", "poses"]
    running = demo(*words, speed="8")
    for node in running.nodes.values():
        with contextlib.suppress(psutil.NoSuchProcess, subprocess.TimeoutExpired):
            node.suspend()
            try:
                running.process.wait(0.5)
            finally:
                node.resume()
    status, on_ros, progress = running.finish(timeout=180)
    in_process = run_without_ros(tmp_path / "alone", *words)
    assert status == 0 and "× real time" in progress
    assert 0 < on_ros["real_time_factor"] <= 8
    assert recorded_messages(tmp_path / "run/bag") == recorded_messages(tmp_path / "alone/bag")
    assert (
        on_ros | {key: in_process[key] for key in ("real_time_factor", "start_up_time")}
        == in_process
    )


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_without_ros_the_same_seed_gives_an_identical_bag_in_any_process(tmp_path, policy):
    def bag(folder):
        return (tmp_path / folder / "bag/bag_0.mcap").read_bytes()

    words = ["--policy", str(policy), "--command", "goal", "--seed"]
    summary = run_without_ros(tmp_path / "first", *words, 1)
    assert (summary["final"], summary["contacts"], summary["warnings"]) == ([1, 2, 3], 0, [])
    assert summary["stretches"][0]["count_age"]["max"] <= 0.4
    run_without_ros(tmp_path / "other", *words, 2)
    code = "import sys; sys.modules['rclpy'] = None; from swarm_tasks.cli import main; exit(main())"
    again = [*words, "1", "--no-ros", "--speed", "40", "--out", "again"]
    subprocess.run([sys.executable, "-c", code, "demo", *again], cwd=tmp_path, check=True)
    assert bag("first") == bag("again") != bag("other")


@pytest.mark.usefixtures("blank_figures")
def test_the_demo_waits_for_an_obstacle_that_cuts_a_region_off_to_go(tmp_path):
    (tmp_path / "pair.yaml").write_text(
        "robots: 1\ngrid: {rows: 1, columns: 2, cell: 1.5}\ninitial: {r1: 1}\ntarget: {r2: 1}\n"
        "control: {law: relay, max_rate: 1.0}\nrobot: {radius: 0.04, max_speed: 1.0}\n"
    )
    door = "--obstacle", "1.48,-1 1.52,2 until 12", "--obstacle", "-1,-1 0.1,0.1"
    summary = run_without_ros(tmp_path / "run", tmp_path / "pair.yaml", "--seed", 1, *door)
    assert (summary["converged"], summary["contacts"]) == (True, 0)
    assert "disappeared, 12.0 s" in (tmp_path / "run/logs/swarm_sim.log").read_text()


def test_without_ros_the_view_is_live_and_ctrl_c_leaves_a_report(tmp_path, policy):
    command = [sys.executable, "-m", "swarm_tasks.cli", "demo", "--policy", policy, "--no-ros"]
    command += ["--view", "--keep-running", "--speed", "5", "--out", "run", "--json"]
    process = Fork(command, cwd=tmp_path, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    with process.stdout, process.stderr:
        try:
            address = next(line for line in process.stderr if "Live view" in line).split()[-1]
            with urllib.request.urlopen(urljoin(address, "events")) as events:
                frames = (json.loads(line[6:]) for line in events if line.startswith(b'data: {"x'))
                frame = next(frame for frame in frames if frame["on_target"])
            process.send_signal(signal.SIGINT)
            process.stderr.read()
            output = process.stdout.read()
            process.wait(120)
        finally:
            process.kill()
    assert Counter(x // 1.5 for x in frame["x"]) == {0: 1, 1: 2, 2: 3}
    assert (process.returncode, json.loads(output)["final"]) == (0, [1, 2, 3])


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
def test_without_ros_a_disk_too_full_even_for_logs_gives_one_error_message(tmp_path, policy):
    command = [sys.executable, "-B", "-m", "swarm_tasks.cli", "demo", "--no-ros", "--keep-running"]
    command += ["--policy", str(policy), "--speed", "max", "--out", "run"]
    with subprocess.Popen(command, cwd=tmp_path, stderr=subprocess.PIPE, text=True) as process:
        psutil.Process(process.pid).rlimit(psutil.RLIMIT_FSIZE, (60, 60))  # a bag's header fits
        progress = process.communicate(timeout=90)[1]
    assert process.returncode == 2 and "Traceback" not in progress
    assert progress.count("swarm-tasks: ") == progress.count("recording stopped") == 1


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.slow
def test_open_loop_matches_the_papers_time_average_despite_very_short_stays(tmp_path):
    """A robot stays in the middle regions for 0.05 s on average, which is one usual step."""
    words = ["four_chain", "--law", "open_loop", "--robots", 10, "--command", "none", "--seed", 1]
    run_without_ros(tmp_path / "run", *words, "--duration", 100)
    average = analyze(tmp_path / "run").counts[50:].mean(axis=0)
    assert average == pytest.approx([1, 1, 1, 7], abs=0.3)  # the standard error in r4 is 0.14


def test_with_a_saved_policy_a_scenario_gives_only_the_start(tmp_path, policy):
    other = SCENARIO.replace("{r1: 6}", "{r2: 6}").replace("latency: 0.4", "latency: 2")
    (tmp_path / "other.yaml").write_text(other)
    for process in simulation_plan(tmp_path / "other.yaml", policy=policy):
        if process.executable in ("swarm_sim", "swarm_host"):
            scenario = GivenParameters(process.parameters).scenario()
            assert (scenario.initial_counts().tolist(), scenario.control.latency) == (
                [0, 6, 0],
                0.4,
            )
    assert process.executable == "swarm_host"


def test_the_start_for_a_saved_policy_must_have_the_policys_kinds(tmp_path):
    path, policy = tmp_path / "mixed.yaml", tmp_path / "p.json"
    path.write_text(MIXED)
    design_policy(load_scenario(path), search=False).save(policy)
    path.write_text(MIXED.replace("r1: {scout: 1}, r2: {plain: 1}", "r2: {plain: 1, scout: 1}"))
    host = simulation_plan(path, policy=policy)[-1]
    assert GivenParameters(host.parameters).scenario().initial_regions().tolist() == [1, 2, 1]
    path.write_text(MIXED.replace("radius: 0.1,", "radius: 0.12,"))
    with pytest.raises(InputError, match="differ in their kinds"):
        simulation_plan(path, policy=policy)


def test_the_time_limit_allows_for_the_slowest_kind():
    diagonal, lifter_speed = math.hypot(20, 12), 0.35
    assert time_limit(load_scenario("mixed")) == round(40 + 10 * diagonal / lifter_speed)


@pytest.mark.usefixtures("blank_figures")
def test_a_mixed_fleet_is_on_target_only_once_the_right_kinds_fill_the_places(
    tmp_path, capsys, monkeypatch
):
    monkeypatch.setattr("swarm_tasks.bringup.in_process.RUN_TUNING", RunTuning(poll_period=0))
    path = tmp_path / "mixed.yaml"
    path.write_text(MIXED)
    words = ["demo", str(path), "--no-ros", "--speed", "max", "--seed", "1", "--command", "goal"]
    assert main([*words, "--duration", "0.5", "--out", str(tmp_path / "early")]) == 1
    progress = capsys.readouterr().err
    assert "plain: robot_1 to robot_2\nscout: robot_3\n" in progress
    assert "r1 1/1  r2 0/1  r3 1/1" in progress
    summary = run_without_ros(tmp_path / "run", *words[1:])
    assert (summary["ended"], summary["contacts"]) == ("the swarm is at rest", 0)
    assert last_messages(tmp_path / "run/bag")["/robot_3/odom"].pose.pose.position.x // 1.5 == 1


@pytest.mark.usefixtures("blank_figures")
@pytest.mark.parametrize(
    ("fleet", "first_places"),
    [
        ("robots: 3", "2"),
        ("kinds: {plain: 1, scout: 2}", "{scout: 2}"),
        pytest.param("robots: 3\ncontrol: {law: certified}", "2", marks=pytest.mark.slow),
    ],
)
def test_too_few_robots_end_on_target_with_the_priority_filled(tmp_path, fleet, first_places):
    path = tmp_path / "short.yaml"
    path.write_text(
        f"{fleet}\ngrid: {{rows: 1, columns: 3, cell: 1.5}}\ninitial: {{r1: 3}}\n"
        f"target: {{r1: rest, r2: 4, r3: {first_places}}}\npriority: [r3]\n"
    )
    law = [] if "certified" in fleet else ["--law", "relay"]
    summary = run_without_ros(tmp_path / "run", path, "--seed", 1, "--command", "none", *law)
    assert (summary["ended"], summary["final"]) == ("the swarm is at rest", [0, 1, 2])


@pytest.mark.ros
@pytest.mark.slow
def test_the_bundled_mixed_fleet_fills_its_places_on_ros(demo, tmp_path):
    running = demo("--seed", "1", scenario=(ROOT / "config/mixed.yaml").read_text())
    status, summary, progress = running.finish(timeout=300)
    assert (status, summary["ended"], summary["contacts"]) == (0, "the swarm is at rest", 0), (
        progress
    )
    assert summary["final"] == [2, 0, 3, 2, 2, 3]
    last, scenario = last_messages(tmp_path / "run/bag"), load_scenario("mixed")
    positions = [last[f"/robot_{n}/odom"].pose.pose.position for n in range(1, 13)]
    regions = [scenario.regions[floor_of(scenario).locate(p.x, p.y)] for p in positions]
    assert sorted(regions[6:9]) == ["inspection", "inspection", "store"]  # the scouts
    assert regions[9:].count("loading") == 2  # the lifters


def test_make_demo_passes_the_no_ros_flag_if_ros_cannot_be_installed():
    def recipe(*variables):
        command = ["make", "--dry-run", "demo", "ROS_DISTRO=", *variables]
        return subprocess.run(command, cwd=ROOT, check=True, capture_output=True, text=True).stdout

    assert "demo --no-ros" in recipe("EXTRA=") and "runs without it" in recipe("EXTRA=")
    assert "--no-ros" not in recipe("EXTRA=[ros]")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--seed x", "--seed: expected a whole number"),
        ("--duration x", "--duration: expected a number"),
        ("--noise x", "--noise: expected a number that is 0 or more"),
        ("--battery-life x", "--battery-life: expected a number"),
        ("lab --obstacle 1,1", "--obstacle: '1,1': expected two or more corners"),
        ("--speed fast", "positive number, max or wall"),
        ("--speed wall --no-ros", "cannot be used with --no-ros"),
        ("--policy p.json --robots 9", "cannot change a saved policy"),
        ("lab --policy p.json", "differ in their regions"),
        ("--policy none.json --no-ros", "none.json"),
        ("mixed --robots 5", "the swarm cannot be given 5"),
        ("mixed --law certified", "use the law relay"),
    ],
)
def test_invalid_options_give_one_error_message_and_no_output_folder(
    tmp_path, capsys, monkeypatch, policy, words, cause
):
    monkeypatch.chdir(tmp_path)
    assert main(["demo", "--out", "run", *words.split()]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not (tmp_path / "run").exists()


@pytest.mark.ros
@pytest.mark.slow
def test_a_swarm_crosses_a_map_and_its_bag_needs_no_map_file(demo, tmp_path):
    text = on_flat(tmp_path, target="{west: 2, middle: 1, east: 1}").read_text()
    running = demo("--seed", "1", "--avoid", "poses", scenario=text)
    (tmp_path / "map.pgm").unlink()
    status, summary, progress = running.finish(timeout=240)
    assert (status, summary["final"], summary["contacts"]) == (0, [2, 1, 1], 0), progress
    assert summary["distance"] > 0.9 * summary["dispatcher"]["distance"] > 10
    assert '"walls":[[[' in (tmp_path / "run/report.html").read_text()


@pytest.mark.ros
@pytest.mark.parametrize("event", [pytest.param("Ctrl-C", marks=pytest.mark.slow), "crash"])
def test_ctrl_c_or_a_crash_ends_every_process_and_keeps_the_bag(demo, tmp_path, event):
    launch = Fork if event == "crash" else subprocess.Popen
    running = demo("--law", "open_loop", "--command", "none", speed="4", launch=launch)
    if event == "crash":
        running.nodes["swarm_counter"].kill()
    else:
        running.process.send_signal(signal.SIGINT)
    status, summary, progress = running.finish(timeout=120)
    code, message = (1, "swarm_counter was killed") if event == "crash" else (130, "interrupted")
    assert status == code
    assert message in progress
    assert message in summary["ended"]
    assert last_messages(tmp_path / "run/bag")["/swarm/size"].data == 6


@pytest.mark.ros
@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.slow
def test_a_full_disk_ends_the_demo_with_one_error_message_and_keeps_the_bag(demo, tmp_path, policy):
    # An interpreter that exits could add a message of its own, which a fork would not.
    running = demo("--policy", policy, "--keep-running", speed="5", launch=subprocess.Popen)
    size = (tmp_path / "run/bag/bag_0.mcap").stat().st_size + 50_000
    running.nodes["swarm_recorder"].rlimit(psutil.RLIMIT_FSIZE, (size, size))
    status, outcome, progress = running.finish(timeout=90)
    assert status == 2 and progress.count("recording stopped") == 1
    assert outcome["error"].startswith("recording stopped: cannot write to ")
    assert (tmp_path / "run/bag/metadata.yaml").exists()


@pytest.mark.ros
def test_a_demo_that_keeps_running_takes_orders_from_another_terminal(demo, tmp_path):
    settled = SCENARIO.replace("{r1: 6}", "[1, 2, 3]").replace("certified", "relay")
    running = demo("--keep-running", "--command", "none", scenario=settled, speed="1.5")
    verb = f"{sys.executable} -m swarm_tasks.cli"
    orders = f"source run/env.sh && {verb} retarget r2=3 r3=3 && until {verb} doctor; do :; done"
    subprocess.run(["bash", "-c", orders], cwd=tmp_path, check=True, timeout=120)
    running.process.send_signal(signal.SIGINT)
    status, summary, progress = running.finish(timeout=120)
    assert (status, summary["final"]) == (0, [0, 3, 3]), progress
    assert not (tmp_path / "run/env.sh").exists()


@pytest.mark.ros
def test_an_earlier_run_is_never_overwritten(tmp_path, capsys):
    pytest.importorskip("rclpy")
    (tmp_path / "summary.json").write_text("earlier")
    assert main(["demo", "lab", "--out", str(tmp_path)]) == 2
    assert "already holds summary.json" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--simulator mujoco", 'pip install ".[mujoco]"'),
        ("--simulator mujoco --command none", "command: none"),
        ("--simulator gazebo", "ros2 launch"),
        ("--simulator mojoco", "mujoco"),
    ],
)
def test_a_simulator_that_cannot_run_gives_one_error_message(
    tmp_path, capsys, monkeypatch, words, cause
):
    monkeypatch.setitem(sys.modules, "mujoco", None)  # as if it were not installed
    assert main(["demo", "--out", str(tmp_path / "run"), *words.split()]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("robots: [", "line"),
        (SCENARIO.replace("[1, 2, 3]", "[1, 2, 4]"), "target"),
        (SCENARIO + "edges: [[r1, r2]]", "r3"),
    ],
)
def test_a_bad_scenario_gives_one_error_message_and_no_output_folder(tmp_path, capsys, text, cause):
    (tmp_path / "bad.yaml").write_text(text)
    assert main(["demo", str(tmp_path / "bad.yaml"), "--out", str(tmp_path / "run")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not (tmp_path / "run").exists()
