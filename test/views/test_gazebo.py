"""Tests the generated Gazebo world and bridge configuration, without running Gazebo."""

import math
import shutil
import subprocess
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import shapely.affinity
import yaml
from scipy.spatial.distance import pdist
from support.floors import AWKWARD, scenario_file
from support.maps import on_flat

from swarm_tasks.scenario import load_scenario
from swarm_tasks.views.gazebo import gazebo_files


@pytest.fixture(params=["nine_regions_small", "awkward"])
def scenario(request, tmp_path):
    name = request.param
    return load_scenario(scenario_file(tmp_path, AWKWARD) if name == "awkward" else name)


def models(scenario, prefix):
    """Returns the generated world's models whose names start with `prefix`."""
    world = ElementTree.fromstring(gazebo_files(scenario, 0)["world.sdf"])[0]
    return [model for model in world.findall("model") if model.get("name").startswith(prefix)]


def numbers(element, path):
    """Returns the numbers in a child element, or a zero pose if the child is missing."""
    return np.array(element.findtext(path, "0 0 0 0 0 0").split(), dtype=float)


def sdformat(path):
    """Runs the SDFormat checker on a file, or skips the test if the checker is not installed."""
    tool = shutil.which("ign") or shutil.which("gz") or pytest.skip("sdformat's checker is missing")
    return subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True, check=False)


def test_sdformat_accepts_the_world_and_would_refuse_a_broken_one(tmp_path):
    scenario = load_scenario(scenario_file(tmp_path, AWKWARD), robots=2)
    path, text = tmp_path / "world.sdf", gazebo_files(scenario, 0)["world.sdf"]
    path.write_text(text, encoding="utf-8")
    result = sdformat(path)
    assert result.stdout.strip() == "Valid." and "Warning" not in result.stderr
    path.write_text(text.replace("<child>left_wheel", "<child>spare_wheel"), encoding="utf-8")
    assert sdformat(path).returncode != 0


def test_region_models_match_the_polygons_and_have_distinct_colours(scenario):
    regions = models(scenario, "region_")
    for model, outline in zip(regions, scenario.polygons, strict=True):
        corners = [
            numbers(point, ".") + numbers(model, "pose")[:2] for point in model.iter("point")
        ]
        np.testing.assert_allclose(corners, outline)
        assert model.find(".//collision") is None
    assert len({model.findtext(".//diffuse") for model in regions}) == len(regions)


def test_walls_surround_a_maps_free_ground_and_its_obstacles(tmp_path):
    scenario = load_scenario(on_flat(tmp_path, "obstacles: [[[4, 1], [5, 1], [5, 2]]]"))
    (model,) = models(scenario, "walls")
    boxes = []
    for wall in model.iter("collision"):
        (x, y, *_, yaw), size = numbers(wall, "pose"), numbers(wall, ".//size")[:2] / 2
        box = shapely.affinity.rotate(shapely.box(*-size, *size), yaw, use_radians=True)
        boxes.append(shapely.affinity.translate(box, x, y))
    walls, ground = shapely.union_all(boxes), scenario.zones.ground
    assert walls.buffer(1e-6).covers(ground.boundary) and (walls & ground).area < 1e-3
    (tmp_path / "world.sdf").write_text(gazebo_files(scenario, 0)["world.sdf"], encoding="utf-8")
    assert sdformat(tmp_path / "world.sdf").stdout.strip() == "Valid."


def test_robots_start_apart_in_their_regions_and_on_the_ground(scenario):
    robots = models(scenario, "robot_")
    positions = shapely.points([numbers(model, "pose")[:2] for model in robots])
    counts = [shapely.Polygon(outline).contains(positions).sum() for outline in scenario.polygons]
    assert counts == scenario.initial_counts().tolist()
    distances = pdist(shapely.get_coordinates(positions))
    assert distances.min() > 2 * scenario.robot.radius
    (ground,) = models(scenario, "ground")
    centre, size = numbers(ground, "pose")[:3], numbers(ground, ".//collision//size")
    assert centre[2] + size[2] / 2 == 0
    assert (abs(np.concatenate(scenario.polygons) - centre[:2]) < size[:2] / 2).all()


def test_the_drive_matches_the_wheels_and_the_robots_limits(scenario):
    robot = models(scenario, "robot_")[0]
    drive = robot.find("plugin[@name='gz::sim::systems::DiffDrive']")
    for side, sign in (("left", 1), ("right", -1)):
        joint = robot.find(f"joint[@name='{drive.findtext(f'{side}_joint')}']")
        wheel = robot.find(f"link[@name='{joint.findtext('child')}']")
        x, y, z = numbers(wheel, "pose")[:3]
        radius = float(wheel.findtext("collision//radius"))
        assert (x, 2 * y) == pytest.approx((0, sign * float(drive.findtext("wheel_separation"))))
        assert z == radius == float(drive.findtext("wheel_radius"))
        assert abs(y) + radius <= scenario.robot.radius
        # Turning about +y rolls a wheel towards +x.
        assert joint.findtext("axis/xyz") == "0 1 0"
    assert float(drive.findtext("max_linear_velocity")) == scenario.robot.max_speed
    assert float(drive.findtext("min_angular_velocity")) == -scenario.robot.max_turn


def test_each_kind_has_its_own_size_limits_and_mark(tmp_path):
    scenario = load_scenario("mixed")
    marks = {}
    for robot, index in zip(models(scenario, "robot_"), scenario.robot_kinds(), strict=True):
        body = scenario.kinds[index].robot
        assert float(robot.findtext(".//collision[@name='body']//radius")) == body.radius
        assert float(robot.findtext(".//max_linear_velocity")) == body.max_speed
        turn_acceleration = float(robot.findtext(".//max_angular_acceleration"))
        assert turn_acceleration == pytest.approx(body.max_acceleration / body.radius)
        mark, look = (robot.find(f".//visual[@name='{n}']") for n in ("kind_mark", "body_look"))
        x, y, z = numbers(mark, "pose")[:3]
        assert z == pytest.approx(numbers(look, "pose")[2] + numbers(look, ".//length")[0] / 2)
        corners = np.add([numbers(point, ".") for point in mark.iter("point")], (x, y))
        assert np.hypot(*corners.T).max() < body.radius
        marks[scenario.kinds[index].name] = len(corners)
    assert marks == {"plain": 32, "scout": 3, "lifter": 4}
    (tmp_path / "world.sdf").write_text(gazebo_files(scenario, 0)["world.sdf"], encoding="utf-8")
    result = sdformat(tmp_path / "world.sdf")
    assert result.stdout.strip() == "Valid." and "Warning" not in result.stderr


def test_the_bridge_relays_the_clock_and_each_robots_commands_and_world_pose(scenario):
    expected = {("/clock", "rosgraph_msgs/msg/Clock", "gz.msgs.Clock", "GZ_TO_ROS")}
    for number, robot in enumerate(models(scenario, "robot_"), 1):
        drive, odometry = robot.findall("plugin")
        command_topic, pose_topic = drive.findtext("topic"), odometry.findtext("odom_topic")
        assert (command_topic, pose_topic) == (f"/robot_{number}/cmd_vel", f"/robot_{number}/odom")
        assert odometry.get("name").endswith("OdometryPublisher")
        assert drive.findtext("odom_topic") != pose_topic
        expected.add((command_topic, "geometry_msgs/msg/Twist", "gz.msgs.Twist", "ROS_TO_GZ"))
        expected.add((pose_topic, "nav_msgs/msg/Odometry", "gz.msgs.Odometry", "GZ_TO_ROS"))
    bridge = yaml.safe_load(gazebo_files(scenario)["bridge.yaml"])
    keys = ("gz_topic_name", "ros_type_name", "gz_type_name", "direction")
    assert sorted(tuple(entry[key] for key in keys) for entry in bridge) == sorted(expected)
    assert all(entry["ros_topic_name"] == entry["gz_topic_name"] for entry in bridge)


def test_the_camera_looks_at_the_middle_of_the_floor(scenario):
    world = ElementTree.fromstring(gazebo_files(scenario)["world.sdf"])
    x, y, z, _, pitch, yaw = numbers(world, ".//camera_pose")
    ground_distance = z / math.tan(pitch)
    middle = shapely.MultiPoint(np.concatenate(scenario.polygons)).envelope.centroid
    assert (
        x + ground_distance * math.cos(yaw),
        y + ground_distance * math.sin(yaw),
    ) == pytest.approx(middle.coords[0])


def test_region_names_cannot_inject_ruby_template_code(scenario):
    assert "<%" not in gazebo_files(scenario)["world.sdf"]
