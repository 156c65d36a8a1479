"""Tests of `swarm_turtles`, the bridge to turtlesim, against a stand-in for turtlesim."""

import math

import pytest
from support.floors import AWKWARD, scenario_file
from support.turtles import WIDTH, turtlesim_node, write_interfaces

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("package", ["turtlesim", "turtlesim_msgs"])
def test_a_turtles_odometry_and_commands_are_in_the_scenarios_metres(
    ros, tmp_path, monkeypatch, package
):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry

    monkeypatch.setenv("PYTHONPATH", write_interfaces(tmp_path / "site", package), prepend=":")
    turtles = ros.add(turtlesim_node(namespace="turtlesim")).pond.turtles
    ros.start("swarm_turtles", "turtlesim", scenario=scenario_file(tmp_path, AWKWARD))
    poses = ros.listen(Odometry, "/robot_4/odom")
    cmd_vel = ros.publisher(Twist, "/robot_4/cmd_vel")
    ros.wait(lambda: poses and cmd_vel.get_subscription_count())
    assert sorted(turtles) == ["robot_1", "robot_2", "robot_3", "robot_4"]
    turtle, position = turtles["robot_4"], poses[0].pose.pose.position
    scale = (WIDTH - 0.6) / 30  # the floor is 30 m wide, around (515, −10)
    assert position.x == pytest.approx(515 + (turtle.x - WIDTH / 2) / scale, abs=1e-4)
    assert position.y == pytest.approx(-10 + (turtle.y - WIDTH / 2) / scale, abs=1e-4)
    assert 510 < position.x < 530 and -10 < position.y < 0
    command = Twist()
    command.linear.x, command.angular.z = 0.2, 1.5
    ros.node.every(0.05, lambda: cmd_vel.publish(command))
    ros.wait(lambda: turtle.command[1])
    assert turtle.command[1:] == pytest.approx((0.2 * scale, 1.5))


def test_the_clock_follows_a_slow_turtlesim_and_a_reversing_turtle_has_a_negative_speed(
    ros, monkeypatch
):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock

    monkeypatch.setenv(
        "PYTHONPATH", write_interfaces(ros.folder / "site", "turtlesim"), prepend=":"
    )
    ros.add(turtlesim_node(frame_takes=0.1, namespace="turtlesim"))
    ros.start("swarm_turtles", "turtlesim", scenario="lab", robots=2, clock=True)
    poses = ros.listen(Odometry, "/robot_2/odom")
    cmd_vel = ros.publisher(Twist, "/robot_2/cmd_vel")
    ticks = ros.listen(Clock, "/clock")
    command = Twist()
    command.linear.x = -0.1
    ros.node.every(0.05, lambda: cmd_vel.publish(command))
    ros.wait(lambda: poses and poses[-1].twist.twist.linear.x < 0)
    first, *_, last = ros.wait_for_more(poses, 8)[2:]
    positions = [(p.pose.pose.position.x, p.pose.pose.position.y) for p in (first, last)]
    begin, end = (p.header.stamp.sec + 1e-9 * p.header.stamp.nanosec for p in (first, last))
    assert math.dist(*positions) / (end - begin) == pytest.approx(0.1, rel=0.3)
    assert first.header.stamp in [tick.clock for tick in ticks]


def test_the_node_exits_with_an_error_if_turtlesim_does_not_answer(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", write_interfaces(tmp_path / "site", "turtlesim"), prepend=":")
    node = ros.start("swarm_turtles", "turtlesim", scenario="lab", patience=0.1)
    ros.wait(lambda: not node.running)
    assert node.popen.returncode == 2
    assert "no answer from /turtlesim/turtle1/set_pen" in node.last_output()
