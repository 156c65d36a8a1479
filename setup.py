from setuptools import find_packages, setup

NODES = ["design", "agent", "counter", "sim", "recorder"]

setup(
    name="swarm_tasks",
    version="0.1.0",
    packages=find_packages(include=["swarm_tasks*"]),
    entry_points={
        "console_scripts": [
            "swarm-tasks = swarm_tasks.cli:main",
            *(f"swarm_{node} = swarm_tasks.nodes.{node}:main" for node in NODES),
        ]
    },
)
