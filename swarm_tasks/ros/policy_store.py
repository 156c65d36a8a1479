"""Storing the swarm's policy on a standby robot's disk."""

from pathlib import Path

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.order_store import state_file


class DiskPolicyStore:
    """The file that lets the standby `robot` pass the policy on after its own restart."""

    def __init__(self, node: SwarmNode, robot: str) -> None:
        self._log = node.log
        self._file: Path = state_file(node, robot, "standby")

    def read(self) -> Policy | None:
        try:
            return load_policy(self._file) if self._file.exists() else None
        except (InputError, OSError) as error:
            self._log.warn_once(f"cannot use the saved policy: {error}")
            return None

    def write(self, policy: Policy) -> None:
        try:
            policy.save(self._file)
        except InputError as error:
            self._log.warn_once(f"{error}; after a restart, this robot must be given the policy")
