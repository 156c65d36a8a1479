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


def test_a_silent_turtlesim_is_named(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", write_interfaces(tmp_path / "site", "turtlesim"), prepend=":")
    node = ros.start("swarm_turtles", "turtlesim", scenario="lab", patience=0.1)
    ros.wait(lambda: not node.running)
    assert node.popen.returncode == 2
    assert "no answer from /turtlesim/turtle1/set_pen" in node.last_output()
