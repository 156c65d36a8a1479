"""What Fast DDS needs to be told, to be found quickly and to bear thousands of endpoints."""

import contextlib
import os
import sys
from importlib.metadata import version
from pathlib import Path
from typing import NoReturn

from swarm_tasks.scenario import config_path

# Fast DDS reads the first from Kilted on, and the second before.
_PROFILES = ("FASTDDS_DEFAULT_PROFILES_FILE", "FASTRTPS_DEFAULT_PROFILES_FILE")


def tune_dds() -> None:
    """Call it before ROS starts. A profile of the user's own stays in force."""
    if not any(map(os.environ.get, _PROFILES)):
        before_kilted = int(version("rclpy").partition(".")[0]) < 9
        os.environ[_PROFILES[before_kilted]] = str(config_path("fastdds.xml"))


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
