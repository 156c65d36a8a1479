"""Tests of sensors that keep publishing while they fail, over real topics."""

import re
import shutil
import struct
import subprocess
from collections import deque
from pathlib import Path

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseStamped, TransformStamped, Twist
from sensor_msgs.msg import LaserScan
from support.policies import certified
from support.rig import Rig
from support.swarms import rooms

from swarm_tasks.bringup.processes import Process
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import write_pose
from swarm_tasks.topics import ERROR

pytestmark = pytest.mark.ros

TO_B = certified((0, 1), robots=1)


def test_doctor_warns_of_a_missing_scan_and_reports_the_halt_for_a_frozen_pose(ros):
    rig = Rig(ros, TO_B)
    monitor = ros.add(Monitor("/swarm"))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.agent(command="twist")

    def findings():
        return "\n".join(f"{f.subject}: {f.problem}; {f.remedy}" for f in diagnose(monitor))

    ros.wait(
        lambda: rig.heartbeat.message == FaultCode.NOT_ENABLED.summary and monitor.roster.robots()
    )
    ros.wait(lambda: "tb: would drive with no way to see other robots" in findings())
    rig.enable()
    ros.wait(
        lambda: rig.heartbeat.message == FaultCode.NOT_FOLLOWING.summary and commands[-1] == Twist()
    )
    assert (rig.heartbeat.level, rig.heartbeat.away) == (ERROR, True)
    ros.wait(lambda: f"tb: {FaultCode.NOT_FOLLOWING.summary}; check its battery" in findings())
    assert "swarm: not on target: not in place: tb" in findings()


def test_late_data_is_reported_from_its_stamps_and_its_lag_then_halts_the_robot(ros):
    rig = Rig(ros, TO_B, odometry=False)
    monitor = ros.add(Monitor("/swarm"))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    poses = ros.publisher(PoseStamped, "/tb/pose")
    scans = ros.publisher(LaserScan, "/tb/scan")
    delayed = deque()

    def send_late():
        pose, scan = PoseStamped(), LaserScan(range_max=3.5)
        pose.header.stamp = scan.header.stamp = ros.node.get_clock().now().to_msg()
        write_pose(Pose(rig.x, rig.y, rig.yaw), pose.pose)
        delayed.append((ros.node.now() + 1.5, pose, scan))
        while delayed[0][0] <= ros.node.now():
            _, pose, scan = delayed.popleft()
            poses.publish(pose)
            scans.publish(scan)

    def findings():
        return "\n".join(f"{f.subject}: {f.problem}; {f.remedy}" for f in diagnose(monitor))

    ros.node.every(0.05, send_late)
    rig.follow_commands(commands)
    rig.agent(pose="pose_stamped", command="twist")
    expected_finding = (
        "late: its pose is stamped .*; its scan is stamped .* the two clocks differ; raise"
    )
    ros.wait(lambda: re.search(expected_finding, findings()))
    assert rig.heartbeat.message == FaultCode.NOT_ENABLED.summary
    rig.enable()
    ros.wait(lambda: "its pose lags the commands by" in rig.heartbeat.message)
    lag, delay = map(float, re.findall(r"\d+\.\d", rig.heartbeat.message))
    assert (rig.heartbeat.state, rig.heartbeat.level) == ("halted", ERROR)
    assert 1 < lag < delay * 2 / 3
    ros.wait(lambda: commands[-1] == Twist())


def test_a_pose_with_a_zero_quaternion_is_ignored(ros):
    rig = Rig(ros, TO_B, odometry=False)
    pose = PoseStamped()
    mocap = ros.publisher(PoseStamped, "/tb/pose")
    ros.node.every(0.05, lambda: mocap.publish(pose))
    pose.pose.position.x = pose.pose.position.y = 2.5
    rig.agent(pose="pose_stamped", command="none", origin="0.5 -1 0")
    ros.wait(lambda: rig.heartbeat.region == "b")
    pose.pose.position.x, pose.pose.position.y, pose.pose.orientation.w = 0.0, 1.5, 0.0
    ros.wait(lambda: rig.heartbeat.message == FaultCode.STALE_POSE.summary)
    assert rig.heartbeat.region == "b"


@pytest.mark.parametrize("avoid", ["auto", "scan"])
def test_a_robot_with_a_blind_scanner_uses_the_exchanged_poses(ros, avoid):
    rig = Rig(ros, TO_B)
    other = TransformStamped(child_frame_id="other")
    other.transform.translation.x = other.transform.translation.y = 1.4
    scan = LaserScan(angle_increment=0.1, range_max=3.5, ranges=[0.0] * 60)
    scans = ros.publisher(LaserScan, "/tb/scan")
    poses = ros.publisher(TransformStamped, ros.topics.poses("a"))
    ros.node.every(0.05, lambda: (scans.publish(scan), poses.publish(other)))
    ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.enable()
    node = rig.agent(command="twist", avoid=avoid)
    sensors = node.agent.sensors
    ros.wait(lambda: sensors.scan_source.blind and sensors.neighbours.any_received)
    assert sensors.surroundings(node.now()).robots.tolist() == [[1.4, 1.4]]


@pytest.mark.parametrize("simulated", [False, True])
def test_a_narrow_scan_and_a_small_overhang_show_in_the_heartbeat_before_the_start(ros, simulated):
    rig = Rig(ros, TO_B)
    scans = ros.publisher(LaserScan, "/tb/scan")
    scan = LaserScan(angle_min=-0.5, angle_increment=0.01, range_min=0.45, range_max=10.0)
    scan.ranges = [2.0] * 100
    ros.node.every(0.05, lambda: scans.publish(scan))
    rig.agent(command="twist", overhang=0.0, simulated=simulated)
    codes = {FaultCode.SCAN_RANGE_MIN, FaultCode.SCAN_FIELD_OF_VIEW}
    codes |= set() if simulated else {FaultCode.SMALL_OVERHANG}
    ros.wait(lambda: {warning.code for warning in rig.heartbeat.warnings} == codes)
    assert not rig.heartbeat.enabled and "57°" in "".join(rig.heartbeat.warnings)


def test_a_robot_notifies_a_neighbour_whose_poses_have_stopped_arriving(ros):
    rig = Rig(ros, TO_B)
    other = TransformStamped(child_frame_id="other")
    other.transform.translation.x = other.transform.translation.y = 0.3
    poses = ros.publisher(TransformStamped, ros.topics.poses("a"))
    published = ros.listen(TransformStamped, ros.topics.poses("a"))
    ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.enable()
    sensors = rig.agent(command="twist", avoid="poses").agent.sensors
    ros.node.every(0.05, lambda: sensors.neighbours.any_received or poses.publish(other))
    ros.wait(lambda: "other/unheard_by/tb" in {pose.child_frame_id for pose in published})


def test_steps_of_the_wall_clock_in_either_direction_do_not_affect_the_agent(ros):
    """The clock steps by hours, so any wait that used the wall clock would outlast the test."""
    compiler = shutil.which("cc") or pytest.skip("stepping one process's clock needs cc")
    shim, offset_file = ros.folder / "wall_clock.so", ros.folder / "step"
    source = Path(__file__).parents[1] / "support" / "wall_clock.c"
    subprocess.run([compiler, "-shared", "-fPIC", "-o", shim, source, "-ldl"], check=True)
    offset_file.write_bytes(struct.pack("l", 0))
    rig = Rig(ros, rooms(0, 1, law="certified", length=100.0))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    published = ros.listen(TransformStamped, ros.topics.poses("a"))
    rig.enable()
    rig.follow_commands(commands)
    agent = Process("swarm_agent", {"command": "twist"}, "tb").command()
    ros.start_command("agent", ["env", f"LD_PRELOAD={shim}", f"CLOCK_STEP={offset_file}", *agent])
    ros.wait(lambda: published and commands and commands[-1] != Twist())
    start_stamp = published[-1].header.stamp.sec
    ticks = []
    ros.node.every(0.03, lambda: ticks.append(None))
    for hours in (1, *range(-1, -13, -1)):
        ros.wait_for_more(ticks, 2 + hours % 3)  # Vary the phase of the step within a wait.
        with offset_file.open("r+b") as stream:
            stream.write(struct.pack("l", 3600 * hours))
        ros.wait(lambda: round((published[-1].header.stamp.sec - start_stamp) / 3600) == hours)  # noqa: B023
        ros.wait_for_more(commands, 2)
    rig.publishes_pose = False
    ros.wait(
        lambda: rig.heartbeat.message == FaultCode.STALE_POSE.summary and commands[-1] == Twist()
    )
    rig.publishes_pose = True
    ros.wait(lambda: commands[-1] != Twist())
