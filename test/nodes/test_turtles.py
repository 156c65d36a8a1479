import math

import pytest
from support.floors import AWKWARD, scenario_file
from support.turtles import WIDTH, turtlesim_node, write_interfaces

pytestmark = pytest.mark.ros


@pytest.mark.parametrize("package", ["turtlesim", "turtlesim_msgs"])
def test_a_turtle_is_seen_and_driven_in_the_scenarios_metres(ros, tmp_path, monkeypatch, package):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry

    monkeypatch.setenv("PYTHONPATH", write_interfaces(tmp_path / "site", package), prepend=":")
    turtles = ros.add(turtlesim_node(namespace="turtlesim")).pond.turtles
    ros.start("swarm_turtles", "turtlesim", scenario=scenario_file(tmp_path, AWKWARD))
    poses, wheels = ros.listen(Odometry, "/robot_4/odom"), ros.publisher(Twist, "/robot_4/cmd_vel")
    ros.wait(lambda: poses and wheels.get_subscription_count())
    assert sorted(turtles) == ["robot_1", "robot_2", "robot_3", "robot_4"]
    turtle, place = turtles["robot_4"], poses[0].pose.pose.position
    scale = (WIDTH - 0.6) / 30  # the floor is 30 m wide, around (515, −10)
    assert place.x == pytest.approx(515 + (turtle.x - WIDTH / 2) / scale, abs=1e-4)
    assert place.y == pytest.approx(-10 + (turtle.y - WIDTH / 2) / scale, abs=1e-4)
    assert 510 < place.x < 530 and -10 < place.y < 0
    command = Twist()
    command.linear.x, command.angular.z = 0.2, 1.5
    ros.node.every(0.05, lambda: wheels.publish(command))
    ros.wait(lambda: turtle.command[1])
    assert turtle.command[1:] == pytest.approx((0.2 * scale, 1.5))


def test_a_slow_turtlesim_tells_its_own_time_and_a_turtle_that_backs_up_says_so(ros, monkeypatch):
    from geometry_msgs.msg import Twist
    from nav_msgs.msg import Odometry
    from rosgraph_msgs.msg import Clock

    monkeypatch.setenv(
        "PYTHONPATH", write_interfaces(ros.folder / "site", "turtlesim"), prepend=":"
    )
    ros.add(turtlesim_node(frame_takes=0.1, namespace="turtlesim"))
    ros.start("swarm_turtles", "turtlesim", scenario="lab", robots=2, clock=True)
    poses, wheels = ros.listen(Odometry, "/robot_2/odom"), ros.publisher(Twist, "/robot_2/cmd_vel")
    ticks, command = ros.listen(Clock, "/clock"), Twist()
    command.linear.x = -0.1
    ros.node.every(0.05, lambda: wheels.publish(command))
    ros.wait(lambda: poses and poses[-1].twist.twist.linear.x < 0)
    first, *_, last = ros.wait_for_more(poses, 8)[2:]
    places = [(p.pose.pose.position.x, p.pose.pose.position.y) for p in (first, last)]
    begin, end = (p.header.stamp.sec + 1e-9 * p.header.stamp.nanosec for p in (first, last))
    assert math.dist(*places) / (end - begin) == pytest.approx(0.1, rel=0.3)
    assert first.header.stamp in [tick.clock for tick in ticks]


def test_a_silent_turtlesim_is_named(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", write_interfaces(tmp_path / "site", "turtlesim"), prepend=":")
    node = ros.start("swarm_turtles", "turtlesim", scenario="lab", patience=0.1)
    ros.wait(lambda: not node.running)
    assert node.popen.returncode == 2
    assert "no answer from /turtlesim/turtle1/set_pen" in node.last_output()
