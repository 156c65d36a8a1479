"""The launch files in the real launch system, and stand-ins for the programs that they start."""

import os
import re
import sys
from pathlib import Path

FOLDER = Path(__file__).parents[2] / "launch"
# What `ros2 launch` does, without needing the package to be in an install space.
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
# Notes how it was called, and runs until it is interrupted.
_STAND_IN = """#!{python}
import json, os, signal, sys
signal.signal(signal.SIGINT, lambda *_: sys.exit())
with open(__file__ + ".new", "w") as note:
    json.dump({{"argv": sys.argv[1:], "environment": dict(os.environ)}}, note)
os.rename(__file__ + ".new", __file__ + ".json")
signal.pause()
"""


def launch(ros, file, **arguments):
    words = [f"{name}:={value}" for name, value in arguments.items()]
    path = str(file if isinstance(file, Path) else FOLDER / f"{file}.launch.py")
    return ros.start_command("launch", [sys.executable, "-u", "-c", _LAUNCH, path, *words])


def pids(child, name=r"\w+"):
    """Of the processes of this name that the launch has started, in order."""
    started = rf"\[{name}-\d+\]: process started with pid \[(\d+)\]"
    return [int(pid) for pid in re.findall(started, child.output())]


def alive(pid):
    return Path(f"/proc/{pid}").exists()


def install_stand_in(prefix, package, executable):
    """A program in a ROS package, or on the PATH. Gives the note that it writes when started."""
    index = prefix / "share/ament_index/resource_index/packages"
    path = prefix / ("lib" if package else "bin") / package / executable
    for folder in (index, path.parent):
        folder.mkdir(parents=True, exist_ok=True)
    if package:
        (index / package).touch()
    path.write_text(_STAND_IN.format(python=sys.executable))
    os.chmod(path, 0o755)
    return path.with_suffix(".json")
