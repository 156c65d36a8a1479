"""The system test: the whole plan as separate processes, judged by its bag."""

import json
import signal
import subprocess
import sys
import time
from collections import Counter

import psutil
import pytest
from rosbags.highlevel import AnyReader
from support.maps import on_flat

from swarm_tasks.cli import main

SCENARIO = """
robots: 6
grid: {rows: 1, columns: 3, cell: 1.5}
initial: {r1: 6}
target: [1, 2, 3]
control: {law: certified, max_rate: 1.0, latency: 0.4}
robot: {radius: 0.04, max_speed: 1.0, max_turn: 4.0}
"""


@pytest.fixture
def demo(tmp_path):
    """Starts `swarm-tasks demo`, and gives it and its nodes once the swarm is enabled."""
    pytest.importorskip("rclpy")
    started = []

    def start(*words, scenario=SCENARIO):
        (tmp_path / "small.yaml").write_text(scenario)
        command = [sys.executable, "-m", "swarm_tasks.cli", "demo", "small.yaml", "--out", "run"]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        process = subprocess.Popen([*command, "--json", *words], cwd=tmp_path, **pipes)
        started.append(process)
        log, deadline = tmp_path / "run/logs/swarm_design.log", time.monotonic() + 120
        while not (log.exists() and "enabled" in log.read_text()):
            assert time.monotonic() < deadline
            with pytest.raises(subprocess.TimeoutExpired):
                process.wait(0.1)
        return process, psutil.Process(process.pid).children()

    yield start
    for process in started:
        process.kill()
        process.communicate()


def last_messages(bag):
    with AnyReader([bag]) as reader:
        last = {c.topic: (data, c.msgtype) for c, _, data in reader.messages()}
        return {topic: reader.deserialize(*message) for topic, message in last.items()}


@pytest.mark.ros
@pytest.mark.parametrize("option", ["--command auto", "--command goal", "--simulator mujoco"])
def test_a_small_swarm_reaches_its_target_and_the_bag_shows_it(demo, tmp_path, option):
    if "mujoco" in option:
        pytest.importorskip("mujoco")
    process, nodes = demo("--seed", "1", *option.split())
    output, progress = process.communicate(timeout=180)
    summary = json.loads(output)
    assert process.returncode == 0, progress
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
    assert not any(node.is_running() for node in nodes)


@pytest.mark.ros
def test_a_swarm_crosses_a_map_and_its_bag_needs_no_map_file(demo, tmp_path):
    text = on_flat(tmp_path, target="{west: 2, middle: 1, east: 1}").read_text()
    process, _ = demo("--seed", "1", "--avoid", "poses", scenario=text)
    (tmp_path / "map.pgm").unlink()
    output, progress = process.communicate(timeout=240)
    summary = json.loads(output)
    assert (process.returncode, summary["final"], summary["contacts"]) == (0, [2, 1, 1], 0), (
        progress
    )
    assert summary["distance"] > 0.9 * summary["dispatcher"]["distance"] > 10
    assert '"walls":[[[' in (tmp_path / "run/report.html").read_text()


@pytest.mark.ros
@pytest.mark.parametrize("mishap", ["Ctrl-C", "crash"])
def test_a_mishap_ends_every_process_and_keeps_the_bag(demo, tmp_path, mishap):
    process, nodes = demo("--law", "open_loop", "--command", "none")
    if mishap == "crash":
        next(node for node in nodes if "swarm_tasks.nodes.counter" in node.cmdline()).kill()
    else:
        process.send_signal(signal.SIGINT)
    output, progress = process.communicate(timeout=120)
    code, said = (1, "swarm_counter was killed") if mishap == "crash" else (130, "interrupted")
    assert process.returncode == code
    assert said in progress
    assert said in json.loads(output)["ended"]
    assert last_messages(tmp_path / "run/bag")["/swarm/size"].data == 6
    assert not any(node.is_running() for node in nodes)


@pytest.mark.ros
def test_a_demo_that_keeps_running_takes_orders_from_another_terminal(demo, tmp_path):
    settled = SCENARIO.replace("{r1: 6}", "[1, 2, 3]").replace("certified", "relay")
    process, _ = demo("--keep-running", "--command", "none", scenario=settled)
    verb = f"{sys.executable} -m swarm_tasks.cli"
    orders = f"source run/env.sh && {verb} retarget r2=3 r3=3 && until {verb} doctor; do :; done"
    subprocess.run(["bash", "-c", orders], cwd=tmp_path, check=True, timeout=120)
    process.send_signal(signal.SIGINT)
    output, progress = process.communicate(timeout=120)
    assert (process.returncode, json.loads(output)["final"]) == (0, [0, 3, 3]), progress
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
def test_a_simulator_that_cannot_run_is_one_message(tmp_path, capsys, monkeypatch, words, cause):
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
def test_a_bad_scenario_is_one_message_and_leaves_nothing(tmp_path, capsys, text, cause):
    (tmp_path / "bad.yaml").write_text(text)
    assert main(["demo", str(tmp_path / "bad.yaml"), "--out", str(tmp_path / "run")]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
    assert not (tmp_path / "run").exists()
