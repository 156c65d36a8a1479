"""Runs each launch file in the real launch system, which has no wheel and needs a sourced ROS."""

import json
import os
import re
import signal
import urllib.request
from pathlib import Path

import pytest
import yaml
from support.floors import PLACELESS, scenario_file
from support.launching import FOLDER, alive, install_stand_in, launch, pids
from support.manual import ROOT, tutorial
from support.zenoh_links import free_endpoint

from swarm_tasks.bringup.processes import Process
from swarm_tasks.cli import main
from swarm_tasks.scenario import load_scenario
from swarm_tasks.topics import Heartbeat
from swarm_tasks.views.gazebo import gazebo_files

# From the repository's root, `import launch` would find the folder of launch files.
pytest.importorskip("launch_ros")
pytestmark = pytest.mark.ros


@pytest.fixture(autouse=True)
def prefix(tmp_path, monkeypatch):
    """Returns the only prefix that is searched for programs, which each test fills itself."""
    prefix = tmp_path / "prefix"
    prefix.mkdir()
    monkeypatch.setenv("AMENT_PREFIX_PATH", str(prefix))
    monkeypatch.setenv("PATH", str(prefix / "bin"))
    monkeypatch.setenv("ROS_DISTRO", "jazzy")
    monkeypatch.delenv("GZ_PARTITION", raising=False)
    monkeypatch.chdir(tmp_path)
    return prefix


def heartbeats(ros, topic="/swarm/robots"):
    """Returns a function that lists the heartbeats received so far."""
    from diagnostic_msgs.msg import DiagnosticStatus

    received = ros.listen(DiagnosticStatus, topic)
    return lambda: [Heartbeat.from_message(message) for message in received]


def wait_for_exit(ros, child):
    """Returns the launch's exit status, after checking that none of its processes is left."""
    ros.wait(lambda: not child.running)
    assert not [pid for pid in pids(child) if alive(pid)]
    return child.popen.returncode


def wait_for_call(ros, call_file):
    """Returns the arguments and the environment with which a stand-in program was started."""
    ros.wait(call_file.exists)
    call = json.loads(call_file.read_text())
    return call["argv"], call["environment"]


def parameters(argv):
    text = Path(argv[argv.index("--params-file") + 1]).read_text()
    return next(iter(yaml.safe_load(text).values()))["ros__parameters"]


def test_a_simulation_runs_with_its_view_and_bag_until_a_node_crashes(ros, tmp_path):
    robots = heartbeats(ros, "/no/robots")
    Path(scenario_file(tmp_path, PLACELESS)).rename("007")
    child = launch(ros, "sim", scenario="007", swarm="no", seed="007", view="yes", out="1.0")
    ros.wait(lambda: any(robot.enabled for robot in robots()) and "Live view" in child.output())
    assert {robot.region for robot in robots()} - {""} == {"no", "007"}
    with urllib.request.urlopen(re.search(r"Live view: (\S+/)", child.output())[1]) as page:
        assert b"<canvas" in page.read()
    os.kill(*pids(child, "swarm_counter"), signal.SIGKILL)
    assert wait_for_exit(ros, child) == 1
    assert "swarm_counter has failed with status -9" in child.output()
    assert (tmp_path / "1.0" / "metadata.yaml").exists()


def test_a_simulation_publishes_the_clock_and_continues_after_its_counter_is_terminated(
    ros, tmp_path
):
    from rosgraph_msgs.msg import Clock

    robots, ticks = heartbeats(ros), ros.listen(Clock, "/clock")
    child = launch(ros, "sim", scenario=scenario_file(tmp_path, PLACELESS), speed=5)
    ros.wait(lambda: ticks and any(robot.enabled for robot in robots()))
    os.kill(*pids(child, "swarm_counter"), signal.SIGTERM)
    ros.wait(lambda: robots()[-1].message == "stale counts")
    ros.wait_for_more(ticks, 100)
    child.popen.send_signal(signal.SIGINT)
    assert wait_for_exit(ros, child) == 0


def test_gazebo_gets_the_generated_files_stays_local_and_ends_the_launch_when_closed(ros, prefix):
    gz = install_stand_in(prefix, "", "gz")
    bridge = install_stand_in(prefix, "ros_gz_bridge", "parameter_bridge")
    child = launch(ros, "sim", simulator="gazebo", seed=5, gui="false")
    (*options, world), environment = wait_for_call(ros, gz)
    argv, bridges_environment = wait_for_call(ros, bridge)
    expected = gazebo_files(load_scenario("nine_regions_small"), 5)
    assert options == ["sim", "-r", "-s"] and Path(world).read_text() == expected["world.sdf"]
    assert Path(parameters(argv)["config_file"]).read_text() == expected["bridge.yaml"]
    assert argv[:3] == ["--ros-args", "-r", "/clock:=/fast_clock"]
    for given in (environment, bridges_environment):
        assert given["GZ_IP"] == "127.0.0.1"
        assert given["GZ_PARTITION"] == f"swarm_tasks_{os.environ['ROS_DOMAIN_ID']}"
    os.kill(*pids(child, "gazebo"), signal.SIGINT)
    assert wait_for_exit(ros, child) == 0


@pytest.mark.parametrize("part", ["gazebo", "gazebo_gui"])
def test_a_crash_of_gazebos_server_or_window_is_a_failure(ros, prefix, part):
    install_stand_in(prefix, "", "gz")
    install_stand_in(prefix, "ros_gz_bridge", "parameter_bridge")
    child = launch(ros, "sim", simulator="gazebo", robots=1)
    ros.wait(lambda: pids(child, part))
    os.kill(*pids(child, part), signal.SIGKILL)
    assert wait_for_exit(ros, child) == 1 and f"{part} has failed with status -9" in child.output()


def test_too_many_turtles_get_a_warning(ros, prefix):
    turtlesim = install_stand_in(prefix, "turtlesim", "turtlesim_node")
    child = launch(ros, "sim", simulator="turtlesim", scenario="nine_regions", robots=51)
    argv, _ = wait_for_call(ros, turtlesim)
    assert "__ns:=/turtlesim" in argv and parameters(argv)["background_b"] == 255
    assert "51 robots are too many for turtlesim" in child.output()


def test_a_station_restarts_a_crashed_node_and_outlives_rviz(ros, prefix):
    rviz = install_stand_in(prefix, "rviz2", "rviz2")
    policy = Path(__file__).parents[1] / "samples" / "policy-1-certified.json"
    child = launch(ros, "station", policy=policy, rviz="true", swarm="blue")
    argv, _ = wait_for_call(ros, rviz)
    assert argv[0] == "-d" and "/blue/markers" in Path(argv[1]).read_text()
    ros.wait(lambda: ros.node.count_publishers("/blue/markers") and "published" in child.output())
    os.kill(*pids(child, "rviz2"), signal.SIGKILL)
    os.kill(*pids(child, "swarm_counter"), signal.SIGKILL)
    ros.wait(lambda: len(pids(child, "swarm_counter")) == 2)
    assert len(pids(child, "rviz2")) == 1 and alive(*pids(child, "swarm_design"))
    child.popen.send_signal(signal.SIGINT)
    assert wait_for_exit(ros, child) == 0


@pytest.mark.parametrize("region", ["no", "007"])
def test_a_restarted_robot_keeps_its_name_and_region(ros, tmp_path, region):
    robots = heartbeats(ros)
    launch(ros, "station", scenario=scenario_file(tmp_path, PLACELESS))
    child = launch(ros, "robot", name="off", pose="none", region=region)
    ros.wait(lambda: any(robot.region for robot in robots()))
    os.kill(*pids(child, "off"), signal.SIGKILL)
    ros.wait(lambda: len({robot.instance for robot in robots() if robot.region}) == 2)
    assert {(robot.name, robot.region) for robot in robots() if robot.region} == {("off", region)}


@pytest.mark.parametrize(
    ("file", "arguments", "cause"),
    [
        ("station", {"scenario": "nowhere.yaml"}, "no such scenario file"),
        ("robot", {"name": "a", "pose": "gps"}, "pose: "),
    ],
)
def test_a_node_that_refuses_its_input_ends_the_launch(ros, file, arguments, cause):
    child = launch(ros, file, **arguments)
    assert wait_for_exit(ros, child) == 1
    assert child.output().count(f"error: {cause}") == 1
    assert "has refused its input" in child.output()


@pytest.mark.parametrize(
    ("file", "arguments", "cause"),
    [
        ("sim", {"simulator": "gazebo"}, "sudo apt install ros-jazzy-ros-gz"),
        ("sim", {"simulator": "turtlesim"}, "sudo apt install ros-jazzy-turtlesim"),
        ("station", {"scenario": "lab", "rviz": "true"}, "sudo apt install ros-jazzy-rviz2"),
        ("sim", {"simulator": "gazeebo"}, "did you mean 'gazebo'"),
        ("sim", {"robots": "many"}, "robots: "),
        ("station", {}, "either scenario:=FILE or policy:=FILE"),
        ("robot", {"name": "007"}, "'007' is not a ROS namespace"),
        ("robot", {}, "name: give the robot's namespace"),
        ("robot", {"name": "a", "scan": "a b"}, "scan: 'a b' is not a topic"),
        ("robot", {"name": "a", "params_file": "none.yaml"}, "params_file: cannot read none.yaml"),
        ("station", {"scenario": "lab", "link": "7447"}, "link: '7447' is not an endpoint"),
        ("robot", {"name": "a", "link": "udp/0.0.0.0:7447"}, "names no computer"),
        ("sim", {"link": "zenoh", "speed": "max"}, "runs on the wall clock"),
    ],
)
def test_a_bad_argument_or_a_missing_program_is_one_message_and_starts_nothing(
    ros, file, arguments, cause
):
    child = launch(ros, file, **arguments)
    assert wait_for_exit(ros, child) == 1
    assert child.output().count(cause) == 1 and "Traceback" not in child.output()
    assert not pids(child)


FLEET = """
from launch import LaunchDescription
from launch.actions import *
from launch.substitutions import LaunchConfiguration
from launch_ros.actions import PushRosNamespace, SetParameter, SetRemap

def robot(**arguments):
    return IncludeLaunchDescription("{ours}", launch_arguments=arguments.items())

def generate_launch_description():
    return LaunchDescription([{actions}])
"""


def fleet(ros, actions, **arguments):
    """Runs a user's launch file. Returns its process, and a getter of an agent's parameters."""
    from rcl_interfaces.srv import GetParameters
    from rclpy.parameter import parameter_value_to_python

    def parameters_of(robot, *names):
        client = ros.node.create_client(GetParameters, f"/{robot}/swarm_agent/get_parameters")
        ros.wait(lambda: client.service_is_ready() and robot in {r.name for r in robots()})
        answer = client.call_async(GetParameters.Request(names=names))
        ros.wait(answer.done)
        return list(map(parameter_value_to_python, answer.result().values))

    robots, path = heartbeats(ros), ros.folder / "fleet.launch.py"
    path.write_text(FLEET.format(ours=FOLDER / "robot.launch.py", actions=actions))
    return launch(ros, path, **arguments), parameters_of


def test_an_includes_arguments_leak_to_neither_the_next_robot_nor_the_including_file(ros):
    actions = """
        robot(name="a", origin="1 2 0", avoid="poses", seed="7"),
        robot(name="b"),
        LogInfo(msg=["still ", LaunchConfiguration("name"), " ", LaunchConfiguration("avoid")]),
    """
    outer_arguments = {"name": "mine", "avoid": "none", "seed": "junk", "params_file": "nav2.yaml"}
    child, parameters_of = fleet(ros, actions, **outer_arguments)
    assert parameters_of("a", "origin", "avoid", "seed") == ["1 2 0", "poses", "7"]
    assert parameters_of("b", "origin", "avoid", "seed") == ["0 0 0", "none", ""]
    assert "still mine none" in child.output()


def test_a_station_and_its_robots_in_one_file_each_keep_their_own_link_and_keys(ros, tmp_path):
    pytest.importorskip("zenoh")
    main(["keys", "keys", "a", "b", "--standby", "a"])
    gateway, router = free_endpoint("udp"), free_endpoint("udp")
    station = {"scenario": str(scenario_file(tmp_path, PLACELESS)), "link": gateway}
    station["keys"] = "keys/station"
    common = f'pose="none", region="no", link="{gateway},{router}"'
    actions = f"""
        IncludeLaunchDescription("{FOLDER}/station.launch.py", launch_arguments={station}.items()),
        robot(name="a", {common}, keys="keys/robots/a", standby="yes", listen="{router}"),
        robot(name="b", {common}, keys="keys/robots/b"),
        robot(name="c", pose="none", region="no"),
        LogInfo(msg=["still ", LaunchConfiguration("link"), " ", LaunchConfiguration("keys")]),
    """
    robots = heartbeats(ros)
    child, _ = fleet(ros, actions, link="base_link", keys="wasd", standby="true")
    ros.wait(lambda: len({robot.name for robot in robots() if robot.size}) == 3)
    found = {(robot.name, robot.routers, robot.standby) for robot in robots()}
    assert found == {("a", 2, True), ("b", 2, False), ("c", 0, False)}
    assert "still base_link wasd" in child.output()
    child.popen.send_signal(signal.SIGINT)
    assert wait_for_exit(ros, child) == 0 and "has died" not in child.output()


def test_a_simulation_runs_over_zenoh(ros, tmp_path):
    pytest.importorskip("zenoh")
    robots = heartbeats(ros)
    child = launch(ros, "sim", scenario=scenario_file(tmp_path, PLACELESS), link="zenoh")
    ros.wait(lambda: any(robot.enabled for robot in robots()))
    assert {robot.routers for robot in robots()} == {1}
    child.popen.send_signal(signal.SIGINT)
    assert wait_for_exit(ros, child) == 0


def test_a_pushed_namespace_and_remappings_survive_a_restart(ros):
    actions = """GroupAction([
        PushRosNamespace("fleet/a"), SetRemap("scan", "lidar"), SetParameter("command", "twist"),
        robot(cmd_vel="base/cmd_vel", odom="/elsewhere/odom"),
    ])"""
    robots = heartbeats(ros)
    child, _ = fleet(ros, actions)
    ros.wait(robots)
    os.kill(*pids(child, "fleet_a"), signal.SIGKILL)
    ros.wait(lambda: len({robot.instance for robot in robots()}) == 2)
    assert {(robot.name, robot.pose) for robot in robots()} == {("fleet/a", "/elsewhere/odom")}
    command = Path(f"/proc/{pids(child, 'fleet_a')[1]}/cmdline").read_text().split("\0")
    assert {"scan:=lidar", "cmd_vel:=base/cmd_vel", "command:=twist"} <= set(command)
    ros.wait(lambda: ros.node.count_publishers("/fleet/a/base/cmd_vel"))


def test_arguments_override_a_params_file_and_an_optional_robot_may_fail_alone(ros, tmp_path):
    (tmp_path / "fleet.yaml").write_text(
        "/a/swarm_agent: {ros__parameters: {origin: [1, 2, 0.5], region: no}}\n"
        "/**: {ros__parameters: {avoid: poses, delay: 0.9, other: {x: 1}}}\n"
    )
    actions = """
        robot(name="gps", pose="gps", required="false"), robot(name="007", required="false"),
        robot(name="a", params_file="fleet.yaml", avoid="auto"),
    """
    child, parameters_of = fleet(ros, actions)
    ros.wait(lambda: "error: pose: " in child.output() and not alive(*pids(child, "gps")))
    wanted = ["1 2 0.5", "no", "auto", "0.9"]
    assert parameters_of("a", "origin", "region", "avoid", "delay") == wanted
    assert "007 does not start" in child.output() and child.running


def test_the_example_starts_an_agent_and_its_task_software_in_one_namespace(ros, prefix):
    install_stand_in(prefix, "swarm_tasks", "unused")
    (prefix / "share/swarm_tasks").mkdir()
    (prefix / "share/swarm_tasks/launch").symlink_to(FOLDER)
    robots = heartbeats(ros)
    child = launch(ros, ROOT / "examples/my_robot.launch.py", robot="tb1", origin="1 2 0")
    ros.wait(lambda: robots() and ros.node.count_publishers("/tb1/busy"))
    assert (robots()[0].name, robots()[0].origin) == ("tb1", (1, 2, 0))
    assert robots()[0].pose == "/tb1/diff_drive_controller/odom"
    child.popen.send_signal(signal.SIGINT)
    assert wait_for_exit(ros, child) == 0 and "Traceback" not in child.output()


def test_the_tutorials_robot_drives_to_the_other_square(ros, tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    [_, robot], [station] = tutorial("Drive a TurtleBot3")
    driver = {name: f"/tb1/{name}" for name in ("odom", "scan", "cmd_vel")}
    driver = {f"/robot_1/{name}": topic for name, topic in driver.items()}
    floor = {"scenario": "examples/one_robot.yaml", "scan": True}
    ros.start_process(Process("swarm_sim", floor, remappings=driver))
    robots = heartbeats(ros)
    for line in (robot, station):
        _, _, _, file, *words = line.split()
        launch(ros, FOLDER / file, **dict(word.split(":=") for word in words))
    ros.wait(lambda: robots() and robots()[-1].message == "not enabled")
    assert ros.cli("start")[0] == 0
    ros.wait(lambda: (robots()[-1].region, robots()[-1].state) == ("there", "serving"))
