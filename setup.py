"""One description for pip and for colcon. The tested versions are in constraints/."""

import os
import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

NAME = "swarm_tasks"
NODES = [
    "design",
    "agent",
    "counter",
    "sim",
    "recorder",
    "host",
    "view",
    "markers",
    "turtles",
    "clock",
    "gateway",
]
MESSAGES = ["diagnostic", "geometry", "nav", "sensor", "std", "visualization"]
# The lower bounds admit what Ubuntu 24.04 ships, so pip leaves an apt ROS's NumPy alone.
AGENT = ["numpy>=1.26,<3", "PyYAML>=6,<7", "shapely>=2,<3"]
STATION = [
    "cryptography>=41",
    "cvxpy>=1.6,<2",
    "lz4>=4,<5",
    "matplotlib>=3.6,<4",
    "mcap>=1.6,<2",
    "networkx>=2.8,<4",
    "pillow>=10,<14",
    "rosbags>=0.11,<0.12",
    "scikit-image>=0.22,<1",
    "scipy>=1.11,<2",
    "zstandard>=0.22,<1",
]

ROOT = Path(__file__).parent
[VERSION] = re.findall(r'__version__ = "(.+)"', (ROOT / NAME / "__init__.py").read_text("utf-8"))

setup(
    name=NAME,
    version=VERSION,
    description="Spread a robot swarm over tasks with decentralised feedback, on ROS 2",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=[NAME, f"{NAME}.*"]),
    package_data={NAME: ["py.typed", "compatibility/*.txt", "*/assets/*", "*/*/assets/*"]},
    data_files=[
        ("share/ament_index/resource_index/packages", [f"resource/{NAME}"]),
        (f"share/{NAME}", ["package.xml"]),
        (f"share/{NAME}/config", sorted(glob("config/*.*"))),
        (f"share/{NAME}/hook", ["resource/executables_path.dsv"]),
        (f"share/{NAME}/launch", sorted(glob("launch/*.launch.py"))),
    ],
    install_requires=AGENT + ([] if os.environ.get("SWARM_TASKS_INSTALL") == "robot" else STATION),
    extras_require={
        # Jazzy (rclpy 7) to Kilted (rclpy 9), from the third-party ros-python-wheels.
        "ros": [
            "ros-rclpy[fastrtps]>=7.1.4,<10",
            "ros-std-srvs>=5.3,<5.6",
            *(f"ros-{kind}-msgs>=5.3,<5.6" for kind in MESSAGES),
        ],
        # QUIC with datagrams, for the `udp/` endpoints, came with Zenoh 1.9.
        "zenoh": ["eclipse-zenoh>=1.9,<2"],
        "mujoco": ["mujoco>=3.5,<5"],
        "test": [
            "hypothesis>=6.100,<7",
            "pexpect>=4.8,<5",
            "playwright>=1.40,<2",
            "psutil>=5.9,<8",
            "pytest>=8,<10",
            "pytest-xdist>=3.2,<4",
        ],
        "lint": ["import-linter>=2.18,<3", "mypy>=1.10,<3", "ruff>=0.17,<1", "types-PyYAML>=6,<7"],
    },
    entry_points={
        "console_scripts": [
            f"swarm-tasks = {NAME}.cli:main",
            *(f"swarm_{node} = {NAME}.nodes.{node}:main" for node in NODES),
        ]
    },
    zip_safe=False,
)
