import os
from pathlib import Path

import psutil
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import UInt32

from swarm_tasks.ros.middleware import ROBOT, STATION, use_profile

pytestmark = pytest.mark.ros

VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
EMPTY_PROFILE = (
    '<profiles xmlns="http://www.eprosima.com"><participant profile_name="p"/></profiles>'
)


def shared_memory_ports(child):
    """Fast DDS holds a lock for each port on which a process listens."""
    paths = (Path(file.path) for file in psutil.Process(child.popen.pid).open_files())
    return [path for path in paths if path.match("/dev/shm/fast*_port*_el")]


def test_no_node_listens_on_shared_memory_which_a_killed_process_can_leave_deaf(ros):
    """That fault needs a kill within some microseconds, so this tests for its precondition."""
    sizes = ros.listen(UInt32, ros.topics.size)
    nodes = [ros.start("swarm_agent", "tb", pose="none", region="a"), ros.start("swarm_counter")]
    ros.wait(lambda: sizes)
    assert [shared_memory_ports(node) for node in nodes] == [[], []]


def test_a_profile_of_the_users_own_stays_in_force(ros, monkeypatch):
    profile = ros.folder / "mine.xml"
    profile.write_text(EMPTY_PROFILE)
    for variable in VARIABLES:
        monkeypatch.setenv(variable, str(profile))
    heartbeats = ros.listen(DiagnosticStatus, ros.topics.robots)
    agent = ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(lambda: heartbeats)
    assert shared_memory_ports(agent)


@pytest.fixture
def in_force(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return lambda: [Path(os.environ[name]).name for name in VARIABLES if name in os.environ]


def test_a_station_takes_its_own_profile_whoever_started_it(in_force):
    use_profile(ROBOT)
    assert in_force() == ["fastdds_robot.xml"]
    use_profile(STATION)
    assert in_force() == ["fastdds.xml"]


@pytest.mark.parametrize(
    "transports, loaded", [("UDPv4", 1), ("LARGE_DATA", 1), ("SHM", 0), ("DEFAULTv6", 0)]
)
def test_transports_without_udp_v4_get_no_profile_that_would_deafen_them(
    in_force, transports, loaded
):
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = transports
    use_profile(ROBOT)
    assert len(in_force()) == loaded
