"""Configures Fast DDS to survive killed peers, discover the graph, and handle many endpoints."""

import contextlib
import ctypes
import os
import re
import sys
from dataclasses import dataclass
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from swarm_tasks.scenario import config_path

#: The Fast DDS profile in config/ for a robot's agent, which is also the default.
ROBOT_PROFILE = "fastdds_robot.xml"
#: The profile for the counter, the design node, the recorder and the processes that simulate many
#: robots.
STATION_PROFILE = "fastdds.xml"
# Fast DDS reads the first variable from ROS Kilted on, and the second in earlier releases.
_PROFILE_VARIABLES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")
# The mangled C++ names of DomainParticipantFactory's get_instance and lookup_participant, and of
# the overload of DomainParticipant's set_listener that takes a timeout.
_SYMBOLS = (
    "_ZN8eprosima7fastdds3dds24DomainParticipantFactory12get_instanceEv",
    "_ZNK8eprosima7fastdds3dds24DomainParticipantFactory18lookup_participantEj",
    "_ZN8eprosima7fastdds3dds17DomainParticipant12set_listenerEPNS1_25DomainParticipantListenerE"
    "NSt6chrono8durationIlSt5ratioILl1ELl1EEEE",
)


@dataclass(frozen=True)
class _Tuning:
    """How Fast DDS is shut down."""

    #: The longest wait for a running discovery callback to return, in whole seconds. The limit
    #: keeps a stuck callback from blocking the exit.
    callback_timeout: int = 5


_TUNING = _Tuning()


def use_profile(name: str) -> None:
    """Selects the Fast DDS profile with this file name. Call it before ROS starts.

    It does nothing if the user has set a profile, or has chosen transports without UDPv4.
    """
    inherited = str(config_path(ROBOT_PROFILE))  # set by a parent of ours, such as `demo`
    users_own = any(
        os.environ.get(variable) not in (None, "", inherited) for variable in _PROFILE_VARIABLES
    )
    if not users_own and not re.search("SHM|v6", os.environ.get("FASTDDS_BUILTIN_TRANSPORTS", "")):
        before_kilted = int(version("rclpy").partition(".")[0]) < 9
        variable = _PROFILE_VARIABLES[1] if before_kilted else _PROFILE_VARIABLES[0]
        os.environ[variable] = str(config_path(name))


def _client_profile() -> str:
    """Returns the path of the Fast DDS profile in use if it sets the protocol CLIENT, else "".

    A discovery server shows such a client only a part of the ROS graph.
    """
    for path in filter(None, map(os.environ.get, _PROFILE_VARIABLES)):
        with contextlib.suppress(OSError):
            text = re.sub(rb"<!--.*?-->", b"", Path(path).read_bytes(), flags=re.DOTALL)
            if re.search(rb"<discoveryProtocol>\s*CLIENT\s*<", text):
                return path
    return ""


def has_discovery_server() -> bool:
    """Returns whether this process uses a discovery server.

    A server may show the process only the topics on which the process has an endpoint.
    """
    named = any(map(os.environ.get, ("ROS_DISCOVERY_SERVER", "FASTDDS_ENVIRONMENT_FILE")))
    return named or bool(_client_profile())


def ask_for_whole_graph() -> None:
    """Makes this process a super client of any discovery server. Call it before ROS starts.

    A TurtleBot 4's setup script turns that off for everything but a terminal.
    """
    if has_discovery_server():
        os.environ["ROS_SUPER_CLIENT"] = "TRUE"


def hidden_graph_advice() -> str:
    """Returns advice for the user if a profile still hides the ROS graph, and otherwise "".

    A profile overrides the variable that `ask_for_whole_graph` sets.
    """
    profile = _client_profile()
    return profile and f"on this computer, change CLIENT to SUPER_CLIENT in {profile}"


def domain() -> str:
    """Returns the ROS domain ID, as text."""
    return os.environ.get("ROS_DOMAIN_ID") or "0"


def stop_discovery_callbacks(domain_id: int) -> bool:
    """Removes the discovery listener of Fast DDS 3.2. Call it just before ROS shuts down.

    Returns whether this process has a Fast DDS 3.2 participant in the domain `domain_id`, and that
    participant's listener was removed.

    ROS removes the listener with an infinite timeout, which overflows in the pip wheels. If a
    callback is running then, the shutdown spins for ever while holding the lock that the callback
    needs. After this call, no callback can be running.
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
    return bool(participant) and set_listener(participant, None, _TUNING.callback_timeout) == 0


def exit_at_once() -> NoReturn:
    """Exits with status 0 without destroying the endpoints, which would take as long as start-up.

    Fast DDS would leave its shared memory behind, so this first removes the shared-memory files
    whose locks this process holds.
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
