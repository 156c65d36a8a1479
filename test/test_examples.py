"""Runs each example as its docstring says. bringup/test_launch_files.py runs the launch file."""

import re
import subprocess
import sys
from pathlib import Path

import pytest
from PIL import Image

EXAMPLES = Path(__file__).parents[1] / "examples"
BAG = Path(__file__).parent / "samples" / "bag_format_1"


def command(name, *words):
    return [sys.executable, str(EXAMPLES / f"{name}.py"), *map(str, words)]


def output(name, *words):
    return subprocess.run(
        command(name, *words), check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def test_each_example_is_listed():
    listed = (EXAMPLES / "README.md").read_text(encoding="utf-8")
    assert [path.name for path in EXAMPLES.glob("*.*") if path.name not in listed] == ["README.md"]


@pytest.mark.slow
def test_the_sweep_plots_both_laws_near_the_planners_time(tmp_path):
    words = ("four_chain", tmp_path / "sweep.png", "--sizes", 50, "--runs", 9)
    printed = output("sweep_sizes", *words)
    ratios = [float(ratio) for ratio in re.findall(r"robots: (\S+)", printed)]
    assert len(ratios) == 2 and all(0.5 < ratio < 2 for ratio in ratios)
    assert Image.open(tmp_path / "sweep.png").width == 700  # one column of a paper, at 200 dpi


def test_the_paper_figure_is_one_column_wide_and_has_no_type_3_font(tmp_path):
    assert "Reached the target" in output("paper_figure", BAG, tmp_path / "figure.pdf")
    pdf = (tmp_path / "figure.pdf").read_bytes()
    assert b"/MediaBox [ 0 0 252 " in pdf and b"/Type3" not in pdf


@pytest.mark.ros
@pytest.mark.slow
def test_the_retarget_example_sets_a_target_or_prints_why_it_was_refused(ros):
    from support.station import Swarm

    swarm = Swarm(ros, 1)
    swarm.rests_at(0, 1, 0)
    refused = ros.start_command("refused", command("retarget", "nowhere=1"))
    ros.wait(lambda: not refused.running)
    accepted = ros.start_command("taken", command("retarget", "c=1"))
    swarm.rests_at(0, 0, 1)
    ros.wait(lambda: not accepted.running)
    assert (refused.popen.returncode, accepted.popen.returncode) == (1, 0)
    assert "nowhere" in refused.last_output()
    assert accepted.last_output() == f"new policy: {swarm.monitor.policy.id}"


@pytest.mark.slow
@pytest.mark.ros
def test_task_software_is_busy_on_arrival_until_it_is_stopped_or_done(ros):
    from support.policies import certified
    from support.rig import Rig

    rig = Rig(ros, certified((0, 1), robots=1), odometry=False)
    rig.enable()
    rig.agent(pose="none", region="a")
    ros.wait(lambda: rig.heartbeat.region == "b")
    words = command("task_software", "--ros-args", "-r", "__ns:=/tb", "-p")
    for seconds, last_message in ((600.0, "interrupted"), (2.0, "done in b")):
        rig.enable()
        worker = ros.start_command("worker", [*words, f"seconds:={seconds}"])
        ros.wait(lambda: rig.heartbeat.duty == "busy")
        rig.enable(last_message != "interrupted")
        ros.wait(lambda: not rig.heartbeat.duty and last_message in worker.output())  # noqa: B023
        assert re.findall(r"worker\]: (.*)", worker.output()) == ["working in b", last_message]
        worker.popen.terminate()


@pytest.mark.ros
@pytest.mark.slow
def test_the_patrol_visits_the_waypoints_in_its_region_and_skips_the_others(ros):
    from geometry_msgs.msg import Twist
    from support.policies import certified
    from support.rig import Rig

    rig = Rig(ros, certified((1, 0), robots=1))
    rig.follow_commands(ros.listen(Twist, "/tb/cmd_vel"))
    rig.enable()
    rig.agent()
    ros.wait(lambda: rig.heartbeat.state == "serving")
    waypoints = "waypoints:=[1.3, 1.0, 3.0, 1.0, 1.3, 1.3]"
    patrol = ros.start_command(
        "patrol", command("patrol", "--ros-args", "-r", "__ns:=/tb", "-p", waypoints)
    )
    for count, position in ((1, (1.3, 1.0)), (2, (1.3, 1.3))):
        ros.wait(lambda: patrol.output().count("succeeded") == count)  # noqa: B023
        assert (rig.x, rig.y) == pytest.approx(position, abs=0.07)
    states = re.findall(r"patrol\]: (\w+)", patrol.output())
    assert states == ["succeeded", "rejected", "succeeded"]
