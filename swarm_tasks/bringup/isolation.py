"""Isolates a simulation in a private ROS domain on localhost, so it never drives a real robot."""

import contextlib
import os
import random
import shlex
import socket
from collections.abc import Iterator

from swarm_tasks.errors import InputError

# Higher domains use ports in the range that Linux assigns to other programs.
_DOMAINS = range(1, 102)
# The RTPS port numbers: each domain has a block of ports, and each participant has two of them.
_PORTS_PER_DOMAIN = 250
_FIRST_DISCOVERY_PORT = 7410
_LOCALHOST_PARTICIPANTS = 32  # the number that discovery on localhost finds
#: DDS does not use this port of a domain's block, so binding it can reserve the domain.
_RESERVATION_PORT = 7409
# Each of these variables can extend discovery beyond this machine, or prevent a simulation's nodes
# from discovering each other.
_DISCOVERY_VARIABLES = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "ROS2_EASY_MODE",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "FASTDDS_ENVIRONMENT_FILE",
    "FASTDDS_BUILTIN_TRANSPORTS",
    "RMW_FASTRTPS_USE_QOS_FROM_XML",
    "CYCLONEDDS_URI",
    "ZENOH_SESSION_CONFIG_URI",
    "ZENOH_CONFIG_OVERRIDE",
)
# An SROS 2 keystore grants access only to the domain for which it was made.
_UNSET_IN_PRIVATE_DOMAIN = (*_DISCOVERY_VARIABLES, "ROS_SECURITY_ENABLE")


def localhost_only() -> dict[str, str]:
    """Returns the environment variables that confine discovery to this machine."""
    return {
        name: "" for name in _DISCOVERY_VARIABLES if name in os.environ
    } | _localhost_variables()


def _localhost_variables() -> dict[str, str]:
    # Fast DDS would also load a profile that it finds in the working folder.
    variables = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "SKIP_DEFAULT_XML_FILE": "1"}
    if os.environ.get("ROS_DISTRO") == "humble":  # Humble supports only the older variable
        variables["ROS_LOCALHOST_ONLY"] = "1"
    return variables


def joining_script() -> str:
    """Returns a script that a shell can source to join this process's private domain."""
    variables = _localhost_variables() | {"ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"]}
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in variables.items())
    return f"unset {' '.join(_UNSET_IN_PRIVATE_DOMAIN)}\n{exports}"


def _is_unused(domain: int) -> bool:
    """Returns whether the discovery ports of the domain's first participants are free."""
    first_port = _FIRST_DISCOVERY_PORT + _PORTS_PER_DOMAIN * domain
    try:
        for participant in range(_LOCALHOST_PARTICIPANTS):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", first_port + 2 * participant))
    except OSError:
        return False
    return True


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Puts this process and its children in a free domain on localhost, and yields its ID."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        # A bound port marks the domain as taken. The kernel releases the port however this process
        # exits, so no reservation is ever left behind.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as reservation:
            try:
                reservation.bind(("127.0.0.1", _RESERVATION_PORT + _PORTS_PER_DOMAIN * domain))
            except OSError:
                continue
            if _is_unused(domain):
                with _private_environment(domain):
                    yield domain
                return
    raise InputError("every ROS domain on this machine is in use")


@contextlib.contextmanager
def _private_environment(domain: int) -> Iterator[None]:
    """Sets the environment variables of a private domain for the duration of the block.

    On exit it also undoes changes that were made inside the block, such as the Fast DDS profile.
    """
    before = dict(os.environ)
    for name in _UNSET_IN_PRIVATE_DOMAIN:
        os.environ.pop(name, None)
    os.environ.update(_localhost_variables(), ROS_DOMAIN_ID=str(domain))
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
