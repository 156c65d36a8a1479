"""The station of a swarm that runs in this process, without ROS."""

from collections.abc import Callable, Sequence

from swarm_tasks.fault_codes import NO_FAULT, Fault
from swarm_tasks.operation.design_service import DesignService
from swarm_tasks.operation.observer import Observer
from swarm_tasks.operation.waiting import Steps, Wait


class LocalStation:
    """A `Station` whose one design node is the object `design`, and is called directly."""

    has_design_node = True

    def __init__(self, observer: Observer, design: DesignService) -> None:
        self._observer = observer
        self._design = design

    def why_not_found(self) -> str:
        return ""

    def design_conflict(self) -> Fault:
        return NO_FAULT

    def discover(self) -> Steps[None]:
        yield Wait(lambda: self._observer.roster.complete)

    def retarget(self, words: Sequence[str]) -> Steps[str]:
        policy = self._design.retarget(words)
        yield Wait(policy.done)
        return policy.result().id

    def start_by_service(self, is_wanted: Callable[[], bool]) -> Steps[bool]:
        """Returns False at once, because this release's design node takes start orders."""
        yield from ()
        return False
