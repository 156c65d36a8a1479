"""Which Fast DDS profile a process loads, and the profile's effect."""

import os
from pathlib import Path

import psutil
import pytest

pytest.importorskip("rclpy")

from diagnostic_msgs.msg import DiagnosticStatus
from std_msgs.msg import UInt32

from swarm_tasks.ros.middleware import ROBOT_PROFILE, STATION_PROFILE, use_profile

pytestmark = pytest.mark.ros

VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
EMPTY_PROFILE = (
    '<profiles xmlns="http://www.eprosima.com"><participant profile_name="p"/></profiles>'
)


def shared_memory_ports(child):
    """Returns the lock files that Fast DDS holds, one for each shared-memory port that it reads."""
    paths = (Path(file.path) for file in psutil.Process(child.popen.pid).open_files())
    return [path for path in paths if path.match("/dev/shm/fast*_port*_el")]


def test_no_node_receives_by_shared_memory(ros):
    """A process that reuses a killed process's shared-memory port may receive nothing.

    That fault needs a kill within a window of microseconds, so this tests its precondition.
    """
    sizes = ros.listen(UInt32, ros.topics.size)
    nodes = [ros.start("swarm_agent", "tb", pose="none", region="a"), ros.start("swarm_counter")]
    ros.wait(lambda: sizes)
    assert [shared_memory_ports(node) for node in nodes] == [[], []]


def test_a_profile_set_by_the_user_is_kept(ros, monkeypatch):
    profile = ros.folder / "mine.xml"
    profile.write_text(EMPTY_PROFILE)
    for variable in VARIABLES:
        monkeypatch.setenv(variable, str(profile))
    heartbeats = ros.listen(DiagnosticStatus, ros.topics.robots)
    agent = ros.start("swarm_agent", "tb", pose="none", region="a")
    ros.wait(lambda: heartbeats)
    assert shared_memory_ports(agent)


@pytest.fixture
def active_profiles(monkeypatch):
    monkeypatch.setattr(os, "environ", {})
    return lambda: [Path(os.environ[name]).name for name in VARIABLES if name in os.environ]


def test_the_station_profile_replaces_an_inherited_robot_profile(active_profiles):
    use_profile(ROBOT_PROFILE)
    assert active_profiles() == ["fastdds_robot.xml"]
    use_profile(STATION_PROFILE)
    assert active_profiles() == ["fastdds.xml"]


@pytest.mark.parametrize(
    "transports, loaded", [("UDPv4", 1), ("LARGE_DATA", 1), ("SHM", 0), ("DEFAULTv6", 0)]
)
def test_the_udp_only_profile_is_not_loaded_for_transports_without_udp_v4(
    active_profiles, transports, loaded
):
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = transports
    use_profile(ROBOT_PROFILE)
    assert len(active_profiles()) == loaded
