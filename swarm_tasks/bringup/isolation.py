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
# Each of these can lead discovery off the machine.
_LEAKS = (
    "ROS_STATIC_PEERS",
    "ROS_DISCOVERY_SERVER",
    "ROS_SUPER_CLIENT",
    "FASTRTPS_DEFAULT_PROFILES_FILE",
    "FASTDDS_DEFAULT_PROFILES_FILE",
    "CYCLONEDDS_URI",
)


def localhost_only() -> dict[str, str]:
    """The environment variables that confine discovery to this machine."""
    confined = {name: "" for name in _LEAKS if name in os.environ}
    if os.environ.get("ROS_DISTRO") == "humble":  # it knows only the old switch
        confined["ROS_LOCALHOST_ONLY"] = "1"
    return confined | {"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST"}


def joining_script() -> str:
    """For a shell to source, so that it reaches the private domain that this process is in."""
    variables = localhost_only() | {"ROS_DOMAIN_ID": os.environ["ROS_DOMAIN_ID"]}
    return "".join(f"export {name}={shlex.quote(value)}\n" for name, value in variables.items())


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
                with _environment(localhost_only() | {"ROS_DOMAIN_ID": str(domain)}):
                    yield domain
                return
    raise InputError("every ROS domain on this machine is in use")


@contextlib.contextmanager
def _environment(changes: dict[str, str]) -> Iterator[None]:
    """It also undoes what the block itself sets, such as the Fast DDS profile."""
    before = dict(os.environ)
    os.environ.update(changes)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
