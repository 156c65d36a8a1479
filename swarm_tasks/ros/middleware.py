"""What Fast DDS needs to be told: to outlast a kill, find the others and bear many endpoints."""

import contextlib
import ctypes
import os
import re
import sys
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from swarm_tasks.scenario import config_path

#: The profiles in config/. The second is for the station's nodes and for hosts of agents.
ROBOT, STATION = "fastdds_robot.xml", "fastdds.xml"
# Fast DDS reads the first from Kilted on, and the second before.
_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
# The factory's get_instance and lookup_participant, and a participant's set_listener with a limit.
_SYMBOLS = (
    "_ZN8eprosima7fastdds3dds24DomainParticipantFactory12get_instanceEv",
    "_ZNK8eprosima7fastdds3dds24DomainParticipantFactory18lookup_participantEj",
    "_ZN8eprosima7fastdds3dds17DomainParticipant12set_listenerEPNS1_25DomainParticipantListenerE"
    "NSt6chrono8durationIlSt5ratioILl1ELl1EEEE",
)
_CALLBACK_LIMIT = 5  # s


def use_profile(name: str) -> None:
    """Call it before ROS starts. The user's own profile, or transports without UDPv4, stay."""
    inherited = str(config_path(ROBOT))  # as from `demo`, which starts the station
    own = any(os.environ.get(variable) not in (None, "", inherited) for variable in _VARIABLES)
    if not own and not re.search("SHM|v6", os.environ.get("FASTDDS_BUILTIN_TRANSPORTS", "")):
        before_kilted = int(version("rclpy").partition(".")[0]) < 9
        os.environ[_VARIABLES[before_kilted]] = str(config_path(name))


def _client_profile() -> str:
    """The user's profile, if that makes this process a plain client of a discovery server."""
    for path in filter(None, map(os.environ.get, _VARIABLES)):
        with contextlib.suppress(OSError):
            text = re.sub(rb"<!--.*?-->", b"", Path(path).read_bytes(), flags=re.DOTALL)
            if re.search(rb"<discoveryProtocol>\s*CLIENT\s*<", text):
                return path
    return ""


def has_discovery_server() -> bool:
    """Whether this process may be told only of the topics that it has itself."""
    named = any(map(os.environ.get, ("ROS_DISCOVERY_SERVER", "FASTDDS_ENVIRONMENT_FILE")))
    return named or bool(_client_profile())


def ask_for_whole_graph() -> None:
    """Call it before ROS starts. A TurtleBot 4's set-up says no for anything but a terminal."""
    if has_discovery_server():
        os.environ["ROS_SUPER_CLIENT"] = "TRUE"


def hidden_graph() -> str:
    """What to set, if the graph stays hidden all the same: a profile outranks the variable."""
    profile = _client_profile()
    return profile and f"on this computer, change CLIENT to SUPER_CLIENT in {profile}"


def domain() -> str:
    return os.environ.get("ROS_DOMAIN_ID") or "0"


def stop_discovery_callbacks(domain_id: int) -> bool:
    """Call it just before ROS ends. Says whether there was a participant of Fast DDS 3.2 to tell.

    ROS does the same with no time limit, which overflows in the pip wheels: if a callback is under
    way, it spins for ever with the lock that the callback needs. After this call none can be.
    """
    try:
        library = ctypes.CDLL("libfastdds.so.3.2", mode=os.RTLD_NOLOAD)
        factory, lookup, set_listener = (library[name] for name in _SYMBOLS)
    except (OSError, AttributeError):
        return False
    factory.restype = lookup.restype = ctypes.c_void_p
    lookup.argtypes = ctypes.c_void_p, ctypes.c_uint32
    set_listener.argtypes = ctypes.c_void_p, ctypes.c_void_p, ctypes.c_int64
    participant = lookup(factory(), domain_id)
    return bool(participant) and set_listener(participant, None, _CALLBACK_LIMIT) == 0


def exit_at_once() -> NoReturn:
    """Taking the endpoints down one by one would take as long as the start did.

    That leaves Fast DDS's shared memory behind, so remove the files whose lock this process holds.
    """
    for descriptor in list(Path("/proc/self/fd").glob("*")):
        with contextlib.suppress(OSError):
            lock = descriptor.readlink()
            if lock.match("/dev/shm/fast*_el"):
                name = lock.name.removesuffix("_el")
                for leftover in (lock.name, name, f"sem.{name}_mutex"):
                    lock.with_name(leftover).unlink(missing_ok=True)
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)
