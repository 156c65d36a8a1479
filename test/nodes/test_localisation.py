"""Tests of the pose sources of real robots (tf, AMCL, motion capture), and of scanner mounts."""

import math

import pytest

pytest.importorskip("rclpy")

from geometry_msgs.msg import PoseArray, PoseStamped, PoseWithCovarianceStamped, Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty
from support.policies import certified
from support.rig import Rig
from support.transforms import planar, serialised, tf_type

from swarm_tasks.analysis.recording import Recording
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.nodes.recorder import RecorderNode
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.ros import qos

pytestmark = pytest.mark.ros

TO_B = certified((0, 1), robots=1)


@pytest.fixture
def broadcast(ros, monkeypatch):
    """Provides `start(topic, transforms)`, which publishes the result of `transforms()` on tf.

    A static topic gets one message, and any other topic a message every 50 ms.
    """
    message_type = tf_type(monkeypatch)

    def start(topic, transforms):
        static = topic.endswith("static")
        publisher = ros.publisher(message_type, topic, qos.LATCHED if static else qos.RELIABLE)

        def send():
            publisher.publish(
                serialised((ros.node.now(), *transform) for transform in transforms())
            )

        if static:
            send()
        else:
            ros.node.every(0.05, send)

    return start


def doctor_output(ros):
    """Returns a function that gives the current findings of `doctor`, one on each line."""
    monitor = ros.add(Monitor("/swarm"))
    return lambda: "\n".join(f"{f.subject}: {f.problem}; {f.remedy}" for f in diagnose(monitor))


@pytest.mark.parametrize(("topic", "prefix"), [("/tf", "tb/"), ("/tb/tf", "")])
def test_a_robot_drives_by_tf_and_the_bag_has_its_poses(ros, broadcast, topic, prefix):
    rig = Rig(ros, TO_B, odometry=False)
    findings = doctor_output(ros)
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    recorder = ros.add(RecorderNode(str(ros.folder / "bag")))
    odom, base = f"{prefix}odom", f"{prefix}base_footprint"
    map_to_odom = []  # empty while the robot is not localised
    broadcast(f"{topic}_static", lambda: [(base, f"{prefix}base_link", planar(0, 0, 0))])
    broadcast(topic, lambda: [(odom, base, planar(rig.x - 5, rig.y, rig.yaw))])
    broadcast(topic, lambda: map_to_odom)
    broadcast("/tf", lambda: [("map", "base_link", planar(3, 1, 0))])  # another robot
    rig.follow_commands(commands)
    rig.enable()
    rig.agent(pose="tf", command="twist")
    ros.wait(lambda: f"no pose: tf has no transform from map to {odom}; start its" in findings())
    map_to_odom.append(("map", odom, planar(5, 0, 0)))
    ros.wait(
        lambda: (
            recorder.recorder.recorded_robot_count
            and (rig.heartbeat.region, rig.heartbeat.state) == ("b", "serving")
        )
    )
    assert rig.x > 2
    map_to_odom.clear()
    ros.wait(
        lambda: rig.heartbeat.message.startswith(
            f"{FaultCode.STALE_POSE.summary}: {FaultCode.NO_FRAME.summary} map"
        )
    )
    recorder.bag.flush()
    poses = Recording(ros.folder / "bag").poses[rig.heartbeat.pose_topic]
    assert poses.values[-3:-1].tolist() == pytest.approx([rig.x, rig.y], abs=0.05)


def test_after_a_jump_amcl_is_asked_to_update_and_the_jump_is_accepted_without_an_answer(ros):
    rig = Rig(ros, TO_B)
    answers = [1.1]  # Only the first request is answered, with this x.
    requests = []
    fixes = ros.publisher(PoseWithCovarianceStamped, "/tb/amcl_pose", qos.LATCHED)

    def publish(x):
        fix = PoseWithCovarianceStamped()
        fix.header.stamp = ros.node.get_clock().now().to_msg()
        fix.pose.pose.position.x, fix.pose.pose.position.y = x, 1.0
        fixes.publish(fix)

    def on_update_request(request, response):
        requests.append(request)
        if answers:
            publish(answers.pop())
        return response

    ros.node.create_service(Empty, "/tb/request_nomotion_update", on_update_request)
    publish(1.0)
    node = rig.agent(pose="amcl", command="none")
    sensors, (client,) = node.agent.sensors, node.clients
    ros.wait(lambda: sensors.pose and client.service_is_ready())
    publish(50.0)
    ros.wait(lambda: sensors.pose.x == 1.1)
    publish(3.0)
    ros.wait(lambda: rig.heartbeat.region == "b")
    assert len(requests) >= 2


def test_a_stalled_localiser_leaves_the_pose_fresh_and_late_odometry_is_reported(ros, monkeypatch):
    rig = Rig(ros, TO_B, odometry=False)
    tf = ros.publisher(tf_type(monkeypatch), "/tb/tf")
    correction = 7.0, "map", "odom", planar(0, 0, 0)  # with a stamp that never advances

    def send():
        motion = ros.node.stamp() * 1e-9 - 2, "odom", "base_link", planar(1, 1, 0)
        tf.publish(serialised([correction, motion]))

    ros.node.every(0.05, send)
    sensors = rig.agent(pose="tf", command="none", pose_timeout=0.5).agent.sensors
    # The warning needs five stamps, so the pose would have timed out by the time it appears.
    ros.wait(lambda: any("its pose is stamped 2." in each for each in rig.heartbeat.warnings))
    assert not sensors.pose_source.problem


def publish_scans(ros, frame):
    """Keeps publishing a scan with one hit, 1 m away and 0.5 rad left of the scanner's x axis."""
    scan = LaserScan(angle_min=0.5, angle_increment=0.1, range_max=3.5, ranges=[1.0])
    scan.header.frame_id = frame
    scans = ros.publisher(LaserScan, "/tb/scan")
    ros.node.every(0.05, lambda: scans.publish(scan))


@pytest.mark.parametrize(
    ("rotation", "parameters", "x", "bearing"),
    [
        (planar(0, 0, math.pi / 2)[3:], {}, -0.04, math.pi / 2 + 0.5),  # a TurtleBot 4
        ((1.0, 0.0, 0.0, 0.0), {}, -0.04, -0.5),  # upside down
        (planar(0, 0, math.pi / 2)[3:], {"scan_mount": "0 0 0"}, 0, 0.5),
    ],
)
def test_the_scanners_mount_comes_from_tf_unless_it_is_given(
    ros, broadcast, rotation, parameters, x, bearing
):
    rig = Rig(ros, TO_B)
    shell = "base_link", "shell_link", (0.0, 0.0, 0.09, 0.0, 0.0, 0.0, 1.0)
    scanner = "shell_link", "rplidar_link", (-0.04, 0.0, 0.1, *rotation)
    broadcast("/tb/tf_static", lambda: [shell, scanner])
    publish_scans(ros, "rplidar_link")
    sensors = rig.agent(command="none", **parameters).agent.sensors
    ros.wait(lambda: sensors.scan and not sensors.warnings)
    (hit,) = sensors.scan.local
    assert (hit.real, hit.imag) == pytest.approx((x + math.cos(bearing), math.sin(bearing)))


def test_the_agent_waits_for_the_mount_and_then_reports_its_assumption_until_tf_has_it(
    ros, broadcast
):
    rig = Rig(ros, TO_B)
    findings = doctor_output(ros)
    publish_scans(ros, "laser")
    node = rig.agent(command="none")
    ros.wait(lambda: node.agent.halt == FaultCode.NO_SCAN.summary)
    assert not node.agent.sensors.scan
    ros.wait(lambda: node.agent.sensors.scan)
    rig.enable()
    ros.wait(lambda: "forwards: tf does not place laser on the base; start its" in findings())
    assert node.count_subscribers("/tf") == 0
    broadcast("/tf_static", lambda: [("tb/base_link", "tb/laser", planar(0, 0, math.pi))])
    ros.wait(lambda: not rig.heartbeat.message and node.agent.sensors.scan.local[0].real < 0)


def test_doctor_detects_motion_capture_with_y_up_and_its_remedy_works(ros):
    rig = Rig(ros, TO_B, odometry=False)
    findings = doctor_output(ros)
    pose = PoseStamped()
    pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = 3.0, 0.2, -1.5
    pose.pose.orientation.y, pose.pose.orientation.w = math.sin(0.5), math.cos(0.5)
    mocap = ros.publisher(PoseStamped, "/vrpn_mocap/tb/pose", qos.NEWEST)
    ros.node.every(0.05, lambda: mocap.publish(pose))
    source = {"pose": "pose_stamped", "pose_topic": mocap.topic_name, "command": "none"}
    rig.agent(**source)
    ros.wait(
        lambda: f"tb: no pose: {FaultCode.WRONG_AXIS.summary}; if its motion capture" in findings()
    )
    republished = ros.listen(PoseStamped, "/up/swarm_agent/pose")
    node = rig.agent("up", **source, up="y")
    ros.wait(lambda: republished and node.agent.region == "b")
    assert node.agent.sensors.pose == pytest.approx((3, 1.5, 1))
    assert republished[0].pose.position.y == 1.5


def test_doctor_suggests_the_topics_that_the_drivers_actually_use(ros):
    rig = Rig(ros, TO_B, odometry=False)
    findings = doctor_output(ros)
    ros.publisher(PoseArray, "/bodies")
    ros.publisher(PoseStamped, "/vrpn_mocap/tracked/pose")
    ros.publisher(Odometry, "/tb/base_controller/odom")
    for topic in ("/tb/base_controller/cmd_vel", "/cmd_vel"):
        ros.listen(Twist, topic)
    ros.listen(PoseStamped, "/goal_pose")
    rig.agent(command="twist")
    rig.agent("tracked", command="goal")
    ros.start("swarm_agent", "array", pose="pose_stamped", pose_topic="/bodies", command="none")
    expected = (
        "tb: no pose: nothing publishes /tb/odom; set odom:=/tb/base_controller/odom",
        "tb: nothing subscribes to /tb/cmd_vel; set cmd_vel:=/tb/base_controller/cmd_vel",
        "set pose:=pose_stamped pose_topic:=/vrpn_mocap/tracked/pose",
        "for one robot, set goal_pose:=/goal_pose navigator:=/navigate_to_pose",
        "/bodies has all bodies in one array; have its driver send a PoseStamped",
    )
    ros.wait(lambda: all(text in findings() for text in expected))
