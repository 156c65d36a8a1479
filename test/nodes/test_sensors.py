"""A robot whose parts go on talking while they fail, over real topics."""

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
from swarm_tasks.robot import state
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.ros import qos
from swarm_tasks.ros.messages import write_pose
from swarm_tasks.topics import ERROR

pytestmark = pytest.mark.ros

TO_B = certified((0, 1), robots=1)


def test_a_frozen_pose_halts_it_and_doctor_says_so_and_warns_of_no_scan(ros):
    rig, monitor = Rig(ros, TO_B), ros.add(Monitor("/swarm"))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.agent(command="twist")

    def findings():
        return "\n".join(f"{f.subject}: {f.problem}; {f.remedy}" for f in diagnose(monitor))

    ros.wait(lambda: rig.says.message == state.NOT_ENABLED and monitor.roster.robots())
    ros.wait(lambda: "tb: would drive with no way to see other robots" in findings())
    rig.enable()
    ros.wait(lambda: rig.says.message == state.NOT_FOLLOWING and commands[-1] == Twist())
    assert (rig.says.level, rig.says.away) == (ERROR, True)
    ros.wait(lambda: f"tb: {state.NOT_FOLLOWING}; check its battery" in findings())
    assert "swarm: not on target: not in place: tb" in findings()


def test_late_data_is_named_by_its_stamps_and_then_halts_it_by_its_lag(ros):
    rig, monitor = Rig(ros, TO_B, odometry=False), ros.add(Monitor("/swarm"))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    poses, scans = ros.publisher(PoseStamped, "/tb/pose"), ros.publisher(LaserScan, "/tb/scan")
    under_way = deque()

    def send_late():
        pose, scan = PoseStamped(), LaserScan(range_max=3.5)
        pose.header.stamp = scan.header.stamp = ros.node.get_clock().now().to_msg()
        write_pose(Pose(rig.x, rig.y, rig.yaw), pose.pose)
        under_way.append((ros.node.now() + 1.5, pose, scan))
        while under_way[0][0] <= ros.node.now():
            _, pose, scan = under_way.popleft()
            poses.publish(pose)
            scans.publish(scan)

    def findings():
        return "\n".join(f"{f.subject}: {f.problem}; {f.remedy}" for f in diagnose(monitor))

    ros.node.every(0.05, send_late)
    rig.obey(commands)
    rig.agent(pose="pose_stamped", command="twist")
    stamped = "late: its pose is stamped .*; its scan is stamped .* the two clocks differ; raise"
    ros.wait(lambda: re.search(stamped, findings()))
    assert rig.says.message == state.NOT_ENABLED
    rig.enable()
    ros.wait(lambda: "its pose lags the commands by" in rig.says.message)
    lag, delay = map(float, re.findall(r"\d+\.\d", rig.says.message))
    assert (rig.says.state, rig.says.level) == ("halted", ERROR)
    assert 1 < lag < delay * 2 / 3
    ros.wait(lambda: commands[-1] == Twist())


def test_a_zero_quaternion_is_no_pose(ros):
    rig, pose = Rig(ros, TO_B, odometry=False), PoseStamped()
    mocap = ros.publisher(PoseStamped, "/tb/pose")
    ros.node.every(0.05, lambda: mocap.publish(pose))
    pose.pose.position.x = pose.pose.position.y = 2.5
    rig.agent(pose="pose_stamped", command="none", origin="0.5 -1 0")
    ros.wait(lambda: rig.says.region == "b")
    pose.pose.position.x, pose.pose.position.y, pose.pose.orientation.w = 0.0, 1.5, 0.0
    ros.wait(lambda: rig.says.message == state.STALE_POSE)
    assert rig.says.region == "b"


@pytest.mark.parametrize("avoid", ["auto", "scan"])
def test_beside_a_blind_scanner_it_hears_the_poses_of_others(ros, avoid):
    rig, other = Rig(ros, TO_B), TransformStamped(child_frame_id="other")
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
    rig, scans = Rig(ros, TO_B), ros.publisher(LaserScan, "/tb/scan")
    scan = LaserScan(angle_min=-0.5, angle_increment=0.01, range_min=0.45, range_max=10.0)
    scan.ranges = [2.0] * 100
    ros.node.every(0.05, lambda: scans.publish(scan))
    rig.agent(command="twist", overhang=0.0, simulated=simulated)
    codes = {FaultCode.SCAN_RANGE_MIN, FaultCode.SCAN_FIELD_OF_VIEW}
    codes |= set() if simulated else {FaultCode.SMALL_OVERHANG}
    ros.wait(lambda: {warning.code for warning in rig.says.warnings} == codes)
    assert not rig.says.enabled and "57°" in "".join(rig.says.warnings)


def test_a_robot_tells_a_neighbour_that_has_fallen_silent_that_it_is_not_heard(ros):
    rig, other = Rig(ros, TO_B), TransformStamped(child_frame_id="other")
    other.transform.translation.x = other.transform.translation.y = 0.3
    poses = ros.publisher(TransformStamped, ros.topics.poses("a"))
    told = ros.listen(TransformStamped, ros.topics.poses("a"))
    ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    rig.enable()
    sensors = rig.agent(command="twist", avoid="poses").agent.sensors
    ros.node.every(0.05, lambda: sensors.neighbours.any_received or poses.publish(other))
    ros.wait(lambda: "other/unheard_by/tb" in {pose.child_frame_id for pose in told})


def test_a_wall_clock_that_steps_either_way_changes_nothing(ros):
    """It steps by hours, so a wait that went by it would outlast the test."""
    compiler = shutil.which("cc") or pytest.skip("stepping one process's clock needs cc")
    shim, step = ros.folder / "wall_clock.so", ros.folder / "step"
    source = Path(__file__).parents[1] / "support" / "wall_clock.c"
    subprocess.run([compiler, "-shared", "-fPIC", "-o", shim, source, "-ldl"], check=True)
    step.write_bytes(struct.pack("l", 0))
    rig = Rig(ros, rooms(0, 1, law="certified", length=100.0))
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    told = ros.listen(TransformStamped, ros.topics.poses("a"))
    rig.enable()
    rig.obey(commands)
    agent = Process("swarm_agent", {"command": "twist"}, "tb").command()
    ros.start_command("agent", ["env", f"LD_PRELOAD={shim}", f"CLOCK_STEP={step}", *agent])
    ros.wait(lambda: told and commands and commands[-1] != Twist())
    start = told[-1].header.stamp.sec
    ticks = []
    ros.node.every(0.03, lambda: ticks.append(None))
    for hours in (1, *range(-1, -13, -1)):
        ros.wait_for_more(ticks, 2 + hours % 3)  # so that the steps come at any point of a wait
        with step.open("r+b") as stream:
            stream.write(struct.pack("l", 3600 * hours))
        ros.wait(lambda: round((told[-1].header.stamp.sec - start) / 3600) == hours)  # noqa: B023
        ros.wait_for_more(commands, 2)
    rig.locating = False
    ros.wait(lambda: rig.says.message == state.STALE_POSE and commands[-1] == Twist())
    rig.locating = True
    ros.wait(lambda: commands[-1] != Twist())
