"""Running launch files in the real launch system, with stand-ins for the programs they start."""

import os
import re
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "launch"
# A script that acts like `ros2 launch`, but does not need the package in an install space.
_LAUNCH = """
import sys
from launch import LaunchDescription, LaunchService
from launch.actions import IncludeLaunchDescription
service = LaunchService(noninteractive=True)
arguments = [word.split(":=", 1) for word in sys.argv[2:]]
include = IncludeLaunchDescription(sys.argv[1], launch_arguments=arguments)
service.include_launch_description(LaunchDescription([include]))
sys.exit(service.run())
"""
# A program that records its arguments and environment, and then runs until it is interrupted.
_STAND_IN = """#!{python}
import json, os, signal, sys
signal.signal(signal.SIGINT, lambda *_: sys.exit())
with open(__file__ + ".new", "w") as note:
    json.dump({{"argv": sys.argv[1:], "environment": dict(os.environ)}}, note)
os.rename(__file__ + ".new", __file__ + ".json")
signal.pause()
"""


def launch(ros, file, **arguments):
    """Starts a launch file, given as a `Path` or as a name in launch/. Returns its process."""
    assignments = [f"{name}:={value}" for name, value in arguments.items()]
    path = str(file if isinstance(file, Path) else FOLDER / f"{file}.launch.py")
    return ros.start_command("launch", [sys.executable, "-u", "-c", _LAUNCH, path, *assignments])


def pids(child, name=r"\w+"):
    """Returns the IDs of the launch's processes whose name matches `name`, in order of start."""
    pattern = rf"\[{name}-\d+\]: process started with pid \[(\d+)\]"
    return [int(pid) for pid in re.findall(pattern, child.output())]


def alive(pid):
    return Path(f"/proc/{pid}").exists()


def install_stand_in(prefix, package, executable):
    """Installs a stand-in program in a ROS package, or on the PATH if `package` is empty.

    Returns the path of the JSON file in which the program records how it was started.
    """
    index = prefix / "share/ament_index/resource_index/packages"
    path = prefix / ("lib" if package else "bin") / package / executable
    for folder in (index, path.parent):
        folder.mkdir(parents=True, exist_ok=True)
    if package:
        (index / package).touch()
    path.write_text(_STAND_IN.format(python=sys.executable))
    os.chmod(path, 0o755)
    return path.with_suffix(".json")
