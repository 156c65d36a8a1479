"""An interpreter with only the libraries that `SWARM_TASKS_INSTALL=robot` installs.

The variable ROBOT_PYTHON may name the interpreter of such an installation. Without it, the tests
use the current interpreter and hide the other libraries.
"""

import os
import sys

import pytest

LEFT_OUT = [
    "cryptography",
    "cvxpy",
    "lz4",
    "matplotlib",
    "mcap",
    "networkx",
    "PIL",
    "rosbags",
    "scipy",
    "skimage",
]


@pytest.fixture
def python(tmp_path):
    """Provides the command for a Python interpreter that has only a robot's libraries.

    With -m or -c, Python searches its working folder first, so a module there can hide a library.
    """
    folder = tmp_path / "robot"
    folder.mkdir()
    if robot_python := os.environ.get("ROBOT_PYTHON"):
        inherited = ("PYTHONPATH", "LD_LIBRARY_PATH", "_ROS_WHEELS_BOOTSTRAP_COMPLETE")
        return [
            "env",
            f"--chdir={folder}",
            *(f"--unset={name}" for name in inherited),
            robot_python,
        ]
    for name in LEFT_OUT:
        (folder / f"{name}.py").write_text(f"raise ModuleNotFoundError({name!r}, name={name!r})")
    return ["env", f"--chdir={folder}", sys.executable]
