"""A ROS domain of one's own, on this machine only: a simulation must never drive a real robot."""

import contextlib
import os
import random
import shlex
import socket
from collections.abc import Iterator

from swarm_tasks.errors import InputError

# Higher domains use ports that Linux hands out to other programs.
_DOMAINS = range(1, 102)
# Each of these can lead discovery off the machine, or keep a simulation's nodes from each other.
_LEAKS = (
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
# An SROS 2 keystore grants access to the domain for which it was made, and so not to a private one.
_UNSET_IN_PRIVATE_DOMAIN = (*_LEAKS, "ROS_SECURITY_ENABLE")


def localhost_only() -> dict[str, str]:
    """The environment variables that confine discovery to this machine."""
    return {name: "" for name in _LEAKS if name in os.environ} | _localhost_switches()


def _localhost_switches() -> dict[str, str]:
    # Fast DDS would also load a profile that it finds in the working folder.
    switches = {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "SKIP_DEFAULT_XML_FILE": "1"}
    if os.environ.get("ROS_DISTRO") == "humble":  # it knows only the old switch
        switches["ROS_LOCALHOST_ONLY"] = "1"
    return switches


def joining_script() -> str:
    """For a shell to source, so that it reaches the private domain that this process is in."""
    variables = _localhost_switches() | {"ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"]}
    exports = "".join(f"export {name}={shlex.quote(value)}\n" for name, value in variables.items())
    return f"unset {' '.join(_UNSET_IN_PRIVATE_DOMAIN)}\n{exports}"


def _unused(domain: int) -> bool:
    """Whether the discovery ports of the domain's first participants are free."""
    try:
        for participant in range(32):
            with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
                probe.bind(("127.0.0.1", 7410 + 250 * domain + 2 * participant))
    except OSError:
        return False
    return True


@contextlib.contextmanager
def private_domain() -> Iterator[int]:
    """Put this process and its children in a free domain on localhost, for the block's length."""
    for domain in random.SystemRandom().sample(_DOMAINS, len(_DOMAINS)):
        if str(domain) == os.environ.get("ROS_DOMAIN_ID"):
            continue
        # A port that DDS leaves alone marks the domain as taken, and frees itself on any exit.
        with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as claim:
            try:
                claim.bind(("127.0.0.1", 7409 + 250 * domain))
            except OSError:
                continue
            if _unused(domain):
                with _private_environment(domain):
                    yield domain
                return
    raise InputError("every ROS domain on this machine is in use")


@contextlib.contextmanager
def _private_environment(domain: int) -> Iterator[None]:
    """It also undoes what the block itself sets, such as the Fast DDS profile."""
    before = dict(os.environ)
    for name in _UNSET_IN_PRIVATE_DOMAIN:
        os.environ.pop(name, None)
    os.environ.update(_localhost_switches(), ROS_DOMAIN_ID=str(domain))
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
