"""Tests of the recorder as a process, over real DDS."""

import os
import signal
import sys

import pytest
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability, QosReliability

pytest.importorskip("rclpy")
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from std_msgs.msg import Bool, String, UInt32
from support.bags import certified, grid
from support.ros import status_message

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.reader import Bag
from swarm_tasks.ros import qos
from swarm_tasks.topics import Health, Heartbeat, TaskGoal, TaskGoalState, TaskGoalStatus

pytestmark = pytest.mark.ros


class FakeSwarm:
    """A stand-in that publishes what a swarm's nodes would, ten times a second."""

    def __init__(self, ros):
        self.ros = ros
        self.stream = []  # the (publisher, message) pairs to repeat
        self.heartbeats = ros.publisher(DiagnosticStatus, ros.topics.robots)
        self.health = ros.listen(DiagnosticStatus, ros.topics.health)
        policy = String(data=certified(grid([1, 2])).to_json())
        ros.publisher(String, ros.topics.policy, qos.LATCHED).publish(policy)
        ros.publisher(Bool, ros.topics.enabled, qos.LATCHED).publish(Bool(data=True))
        self.repeat(ros.topics.count("r1"), UInt32(data=1))
        ros.node.every(
            0.1, lambda: [publisher.publish(message) for publisher, message in self.stream]
        )

    def repeat(self, topic, message, profile=qos.RELIABLE):
        self.stream.append((self.ros.publisher(type(message), topic, profile), message))

    def join(self, heartbeat):
        self.stream.append((self.heartbeats, status_message(heartbeat)))

    def wait_for(self, robots):
        """Waits until the recorder has the policy and has flushed, with `robots` robots recorded.

        The latched policy may arrive after the heartbeats. The recorder subscribes to the counts
        once it has the policy, and flushes before each health report.
        """
        self.ros.wait(lambda: self.ros.node.count_subscribers(self.ros.topics.count("r1")))
        self.ros.wait_for_more(self.health, 2)
        self.ros.wait(
            lambda: (
                self.health
                and Health.from_message(self.health[-1])
                == Health("recorder", figures={"robots": robots})
            )
        )


def with_position(message, x):
    message.pose.pose.position.x, message.pose.pose.position.y = x, 1.0
    return message


def start_record_verb(ros, folder):
    command = [sys.executable, "-m", "swarm_tasks.cli", "record", "--out", str(folder)]
    return ros.start_command("record", command)


def test_the_recorder_finds_every_robots_pose_topic_and_writes_a_standard_bag(ros, tmp_path):
    swarm = FakeSwarm(ros)
    swarm.join(Heartbeat("early", "r1"))
    swarm.repeat("/early/odom", with_position(Odometry(), 1.0), qos.NEWEST)
    swarm.repeat("/stranger/odom", Odometry())
    status = ros.publisher(DiagnosticStatus, "/early/task_goal_status", qos.LATCHED)
    status.publish(status_message(TaskGoalStatus(TaskGoal(1, 1), TaskGoalState.ACTIVE, "", "")))
    swarm.join(Heartbeat("blind", "r2", pose="none"))
    swarm.join(Heartbeat("no topic name!", ""))
    swarm.join(Heartbeat("late", "r2", pose="/late/amcl_pose"))
    recorder = ros.start_verb("record", "--out", tmp_path / "bag")
    ros.wait(lambda: ros.node.count_subscribers("/early/task_goal_status"))
    swarm.wait_for(robots=2)
    fix = with_position(PoseWithCovarianceStamped(), 5.0)
    ros.publisher(type(fix), "/late/amcl_pose", qos.LATCHED).publish(fix)  # once, as AMCL does
    swarm.wait_for(robots=3)
    os.kill(recorder.popen.pid, signal.SIGINT)
    ros.wait(lambda: not recorder.running)
    assert recorder.popen.returncode == 0
    assert "swarm-tasks analyze" in recorder.output()

    with AnyReader([tmp_path / "bag"]) as reader:
        offers = {
            connection.topic: connection.ext.offered_qos_profiles
            for connection in reader.connections
        }
    shared = ("policy", "enabled", "robots", "health", "regions/r1/count")
    of_robots = ("/early/odom", "/early/task_goal_status", "/late/amcl_pose")
    assert set(offers) == {*of_robots, *(f"/swarm/{name}" for name in shared)}
    assert offers["/swarm/policy"][0].durability == QosDurability.TRANSIENT_LOCAL
    assert offers["/early/odom"][0].reliability == QosReliability.BEST_EFFORT
    summary = analyze(tmp_path / "bag").summary
    assert (summary["final_by_position"], summary["losses"]) == ([1, 2], [])


def test_flushed_messages_survive_a_kill_even_while_simulated_time_is_stopped(ros, tmp_path):
    clock = pytest.importorskip("rosgraph_msgs.msg").Clock()
    clock.clock.sec = 42
    swarm = FakeSwarm(ros)
    swarm.join(Heartbeat("a", "r1", pose="none"))
    recorder = ros.start("swarm_recorder", out=str(tmp_path / "bag"), use_sim_time=True)
    ros.wait(lambda: swarm.health and "/clock" in swarm.health[-1].message)
    swarm.repeat("/clock", clock)
    swarm.wait_for(robots=1)  # The recorder has flushed although simulated time is stopped.
    os.kill(recorder.popen.pid, signal.SIGKILL)
    ros.wait(lambda: not recorder.running)
    times = set()
    Bag(tmp_path / "bag").read(lambda *_: lambda time, _: times.add(time))
    assert times == {42 * 10**9}
    analysis = analyze(tmp_path / "bag")
    assert analysis.robots == ("a",)
    assert "cut off" in analysis.verdict()


@pytest.mark.skipif(sys.platform != "linux", reason="needs prlimit")
@pytest.mark.parametrize("use_verb", [False, True], ids=["node", "verb"])
def test_a_full_disk_ends_the_recorder_with_one_message(ros, tmp_path, use_verb):
    import resource

    swarm = FakeSwarm(ros)
    swarm.join(Heartbeat("a", "r1", pose="none"))
    if use_verb:
        recorder = start_record_verb(ros, tmp_path / "bag")
    else:
        recorder = ros.start("swarm_recorder", out=str(tmp_path / "bag"))
    swarm.wait_for(robots=1)
    resource.prlimit(recorder.popen.pid, resource.RLIMIT_FSIZE, (20_000, 20_000))
    swarm.repeat(ros.topics.policy, String(data=os.urandom(40_000).hex()), qos.LATCHED)
    ros.wait(lambda: not recorder.running)
    assert recorder.popen.returncode == 2
    assert ": recording stopped: cannot write" in recorder.last_output()
    assert recorder.output().count("recording stopped") == 1
    assert 'File "' not in recorder.output()  # rclpy prints tracebacks without the first line.
    assert analyze(tmp_path / "bag").summary["final"] == [1, 0]
