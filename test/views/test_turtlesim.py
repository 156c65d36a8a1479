import numpy as np
import pytest
import shapely
from PIL import ImageColor
from support.floors import AWKWARD, scenario_file
from support.turtles import WIDTH, Pond, turtlesim_node, write_interfaces

from swarm_tasks.analysis.style import region_colours
from swarm_tasks.scenario import load_scenario
from swarm_tasks.views.turtlesim import Window, set_up

TINY = {"robots": 2, "grid": {"rows": 1, "columns": 2, "cell": 1.0}, "target": [1, 1]}


@pytest.fixture(params=["nine_regions_small", "corridor", AWKWARD, TINY], ids=lambda p: str(p)[:12])
def scenario(request, tmp_path):
    source = request.param
    return load_scenario(source if isinstance(source, str) else scenario_file(tmp_path, source))


def pond_of(scenario):
    pond = Pond()
    for call in set_up(scenario, seed=1):
        pond.call(*call)
    return pond


def test_the_floor_fills_the_window_whatever_its_size(scenario):
    window = Window.around(scenario)
    corners = np.array([window.inward(complex(*c)) for p in scenario.polygons for c in p])
    low, high = min(*corners.real, *corners.imag), max(*corners.real, *corners.imag)
    assert 0.1 < low < 0.5 and high == pytest.approx(WIDTH - low)


def test_only_the_robots_are_left_each_in_its_region_with_its_pen_up(scenario):
    turtles, window = pond_of(scenario).turtles, Window.around(scenario)
    assert list(turtles) == [f"robot_{n + 1}" for n in range(scenario.robots)]
    places = shapely.points([window.outward(t.x, t.y, t.theta)[:2] for t in turtles.values()])
    counts = [shapely.Polygon(outline).contains(places).sum() for outline in scenario.polygons]
    assert counts == scenario.initial_counts().tolist()
    assert all(turtle.pen["off"] for turtle in turtles.values())


def test_each_region_is_outlined_all_round_in_its_colour_and_nothing_else_is_drawn(scenario):
    pixels, window = np.array(pond_of(scenario).image), Window.around(scenario)
    pixel, painted = 1 / 45 / window.scale, 0
    for outline, colour in zip(scenario.polygons, region_colours(scenario), strict=True):
        rows, columns = (pixels == ImageColor.getrgb(colour)).all(axis=-1).nonzero()
        ink = shapely.MultiPoint(
            np.column_stack(window.outward(columns / 45, WIDTH - rows / 45, 0)[:2])
        )
        border = shapely.LinearRing(outline)
        assert shapely.distance(border, shapely.get_parts(ink)).max() < 8 * pixel
        along = border.interpolate(np.linspace(0, 1, 40), normalized=True)
        assert shapely.distance(ink, along).max() < 5 * pixel
        painted += len(rows)
    assert painted == (pixels != 255).any(axis=-1).sum()


@pytest.mark.ros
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


@pytest.mark.ros
def test_a_silent_turtlesim_is_named(ros, tmp_path, monkeypatch):
    monkeypatch.setenv("PYTHONPATH", write_interfaces(tmp_path / "site", "turtlesim"), prepend=":")
    node = ros.start("swarm_turtles", "turtlesim", scenario="lab", patience=0.1)
    ros.wait(lambda: not node.running)
    assert node.popen.returncode == 2
    assert "no answer from /turtlesim/turtle1/set_pen" in node.last_words()
