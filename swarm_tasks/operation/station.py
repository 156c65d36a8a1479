"""What an operator's commands need from the station besides its topics. It needs no ROS."""

from collections.abc import Callable, Sequence
from typing import Protocol

from swarm_tasks.fault_codes import Fault
from swarm_tasks.operation.waiting import Steps


class NoAnswerError(Exception):
    """The order was not carried out, because the node that had to act is absent or has refused."""


class Station(Protocol):
    """The discovery of a swarm's nodes, and the services of its design node."""

    @property
    def has_design_node(self) -> bool:
        """Whether any node publishes the policy."""

    def why_not_found(self) -> str:
        """Returns advice if no robot, counter or design node has been found, and else ""."""

    def design_conflict(self) -> Fault:
        """Returns a fault if more than one node publishes a policy, and else NO_FAULT."""

    def discover(self) -> Steps[None]:
        """Waits until the robots have been discovered, or until it is clear that there are none."""

    def retarget(self, words: Sequence[str]) -> Steps[str]:
        """Asks for a new target, and returns the id of the new policy once it has been published.

        Raises InputError if the design node refuses the target, and NoAnswerError without one.
        """

    def start_by_service(self, is_wanted: Callable[[], bool]) -> Steps[bool]:
        """Has a design node that takes no start orders enable the swarm, if there is such a node.

        Returns whether the node's service was called. It is called only if `is_wanted` still
        returns True once the service has been found. Raises NoAnswerError if the node refuses.
        """
