"""Poses as real robots give them: through tf, and from motion capture."""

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
from swarm_tasks.nodes.recorder import RecorderNode
from swarm_tasks.operation.doctor import diagnose
from swarm_tasks.operation.monitor import Monitor
from swarm_tasks.robot import state
from swarm_tasks.ros import qos

pytestmark = pytest.mark.ros

TO_B = certified((0, 1), robots=1)


@pytest.fixture
def broadcast(ros, monkeypatch):
    """Sends what a function gives on a tf topic: once if that is static, and else for ever."""
    kind = tf_type(monkeypatch)

    def start(topic, links):
        static = topic.endswith("static")
        publisher = ros.publisher(kind, topic, qos.LATCHED if static else qos.RELIABLE)

        def send():
            publisher.publish(serialised((ros.node.now(), *link) for link in links()))

        return send() if static else ros.node.every(0.05, send)

    return start


def doctor(ros):
    monitor = ros.add(Monitor("/swarm"))
    return lambda: "\n".join(f"{f.subject}: {f.problem}; {f.remedy}" for f in diagnose(monitor))


@pytest.mark.parametrize(("topic", "prefix"), [("/tf", "tb/"), ("/tb/tf", "")])
def test_a_robot_drives_by_tf_and_the_bag_has_its_poses(ros, broadcast, topic, prefix):
    rig, findings = Rig(ros, TO_B, odometry=False), doctor(ros)
    commands = ros.listen(Twist, "/tb/cmd_vel", qos.RELIABLE)
    recorder = ros.add(RecorderNode(str(ros.folder / "bag")))
    odom, base, localised = f"{prefix}odom", f"{prefix}base_footprint", []
    broadcast(f"{topic}_static", lambda: [(base, f"{prefix}base_link", planar(0, 0, 0))])
    broadcast(topic, lambda: [(odom, base, planar(rig.x - 5, rig.y, rig.yaw))])
    broadcast(topic, lambda: localised)
    broadcast("/tf", lambda: [("map", "base_link", planar(3, 1, 0))])  # somebody else
    rig.obey(commands)
    rig.enable()
    rig.agent(pose="tf", command="twist")
    ros.wait(lambda: f"no pose: tf has no transform from map to {odom}; start its" in findings())
    localised.append(("map", odom, planar(5, 0, 0)))
    ros.wait(
        lambda: (
            recorder.recorder.recorded_robot_count
            and (rig.says.region, rig.says.state) == ("b", "serving")
        )
    )
    assert rig.x > 2
    localised.clear()
    ros.wait(lambda: rig.says.message.startswith(f"{state.STALE_POSE}: {state.NO_FRAME} map"))
    recorder.bag.flush()
    poses = Recording(ros.folder / "bag").poses[rig.says.pose_topic]
    assert poses.values[-3:-1].tolist() == pytest.approx([rig.x, rig.y], abs=0.05)


def test_amcl_is_asked_again_after_a_fix_that_leaps_and_believed_if_it_does_not_answer(ros):
    rig, answers, requests = Rig(ros, TO_B), [1.1], []
    fixes = ros.publisher(PoseWithCovarianceStamped, "/tb/amcl_pose", qos.LATCHED)

    def publish(x):
        fix = PoseWithCovarianceStamped()
        fix.header.stamp = ros.node.get_clock().now().to_msg()
        fix.pose.pose.position.x, fix.pose.pose.position.y = x, 1.0
        fixes.publish(fix)

    def update(request, response):
        requests.append(request)
        if answers:
            publish(answers.pop())
        return response

    ros.node.create_service(Empty, "/tb/request_nomotion_update", update)
    publish(1.0)
    node = rig.agent(pose="amcl", command="none")
    sensors, (client,) = node.agent.sensors, node.clients
    ros.wait(lambda: sensors.pose and client.service_is_ready())
    publish(50.0)
    ros.wait(lambda: sensors.pose.x == 1.1)
    publish(3.0)
    ros.wait(lambda: rig.says.region == "b")
    assert len(requests) >= 2


def test_a_stalled_localiser_leaves_the_pose_fresh_and_late_odometry_is_named(ros, monkeypatch):
    rig, tf = Rig(ros, TO_B, odometry=False), ros.publisher(tf_type(monkeypatch), "/tb/tf")
    correction, beats = (7.0, "map", "odom", planar(0, 0, 0)), rig.beats

    def send():
        motion = ros.node.stamp() * 1e-9 - 2, "odom", "base_link", planar(1, 1, 0)
        tf.publish(serialised([correction, motion]))

    ros.node.every(0.05, send)
    sensors = rig.agent(pose="tf", command="none", pose_timeout=0.5).agent.sensors
    # The warning takes five stamps, and so comes later than the timeout would.
    ros.wait(lambda: beats and any("its pose is stamped 2." in each for each in rig.says.warnings))
    assert not sensors.pose_source.problem


def scanning(ros, frame):
    """One hit, a metre off and 0.5 rad to the left of the scanner's x."""
    scan = LaserScan(angle_min=0.5, angle_increment=0.1, range_max=3.5, ranges=[1.0])
    scan.header.frame_id = frame
    scans = ros.publisher(LaserScan, "/tb/scan")
    ros.node.every(0.05, lambda: scans.publish(scan))


@pytest.mark.parametrize(
    ("turn", "given", "x", "bearing"),
    [
        (planar(0, 0, math.pi / 2)[3:], {}, -0.04, math.pi / 2 + 0.5),  # a TurtleBot 4
        ((1.0, 0.0, 0.0, 0.0), {}, -0.04, -0.5),  # upside down
        (planar(0, 0, math.pi / 2)[3:], {"scan_mount": "0 0 0"}, 0, 0.5),
    ],
)
def test_the_scanners_mount_comes_from_tf_unless_it_is_given(
    ros, broadcast, turn, given, x, bearing
):
    rig = Rig(ros, TO_B)
    shell = "base_link", "shell_link", (0.0, 0.0, 0.09, 0.0, 0.0, 0.0, 1.0)
    scanner = "shell_link", "rplidar_link", (-0.04, 0.0, 0.1, *turn)
    broadcast("/tb/tf_static", lambda: [shell, scanner])
    scanning(ros, "rplidar_link")
    sensors = rig.agent(command="none", **given).agent.sensors
    ros.wait(lambda: sensors.scan and not sensors.warnings)
    (hit,) = sensors.scan.local
    assert (hit.real, hit.imag) == pytest.approx((x + math.cos(bearing), math.sin(bearing)))


def test_it_waits_for_the_mount_then_says_what_it_assumes_until_tf_tells(ros, broadcast):
    rig, findings = Rig(ros, TO_B), doctor(ros)
    scanning(ros, "laser")
    node = rig.agent(command="none")
    ros.wait(lambda: node.agent.halt == state.NO_SCAN)
    assert not node.agent.sensors.scan
    ros.wait(lambda: node.agent.sensors.scan)
    rig.enable()
    ros.wait(lambda: "forwards: tf does not place laser on the base; start its" in findings())
    assert node.count_subscribers("/tf") == 0
    broadcast("/tf_static", lambda: [("tb/base_link", "tb/laser", planar(0, 0, math.pi))])
    ros.wait(lambda: not rig.says.message and node.agent.sensors.scan.local[0].real < 0)


def test_motion_capture_with_y_up_is_named_by_doctor_and_works_with_its_remedy(ros):
    rig, findings, pose = Rig(ros, TO_B, odometry=False), doctor(ros), PoseStamped()
    pose.pose.position.x, pose.pose.position.y, pose.pose.position.z = 3.0, 0.2, -1.5
    pose.pose.orientation.y, pose.pose.orientation.w = math.sin(0.5), math.cos(0.5)
    mocap = ros.publisher(PoseStamped, "/vrpn_mocap/tb/pose", qos.NEWEST)
    ros.node.every(0.05, lambda: mocap.publish(pose))
    source = {"pose": "pose_stamped", "pose_topic": mocap.topic_name, "command": "none"}
    rig.agent(**source)
    ros.wait(lambda: f"tb: no pose: {state.WRONG_AXIS}; if its motion capture" in findings())
    passed_on = ros.listen(PoseStamped, "/up/swarm_agent/pose")
    node = rig.agent("up", **source, up="y")
    ros.wait(lambda: passed_on and node.agent.region == "b")
    assert node.agent.sensors.pose == pytest.approx((3, 1.5, 1))
    assert passed_on[0].pose.position.y == 1.5


def test_doctor_finds_the_pose_and_the_base_where_drivers_put_them(ros):
    rig, findings = Rig(ros, TO_B, odometry=False), doctor(ros)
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
