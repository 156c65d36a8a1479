"""An observer on ROS, for the command line and the views."""

import os
import time
from typing import Any

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.operation.observer import Observer
from swarm_tasks.ros.executor import Spinner
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.simulation.lockstep.pace import PacedClock
from swarm_tasks.simulation.lockstep.protocol import Progress, progress_channel

_NOBODY_AFTER = 4.0  # s


class Monitor(SwarmNode, Observer):
    """Without a name it hides, and takes no parameters: the command line is not ROS's."""

    def __init__(self, swarm: str | None = None, name: str = "") -> None:
        extras = ("use_global_arguments", "start_parameter_services", "enable_rosout")
        options: dict[str, Any] = dict.fromkeys(extras, bool(name))
        SwarmNode.__init__(self, name or f"_swarm_tasks_{os.getpid()}", swarm, **options)
        #: The latest progress of the simulation, if the swarm is one in lock-step time.
        self.progress: Progress | None = None
        self._following = PacedClock()
        self._began = self.now()
        Observer.__init__(self, self.runtime)
        self.link.subscribe(progress_channel(self.topics), self._on_progress)

    def now(self) -> float:
        return super().now() if self.simulated_time else self._following.now(time.monotonic())

    def _on_progress(self, progress: Progress) -> None:
        self.progress = progress
        self._following.on_time(progress.time, time.monotonic())

    def listen(self, spinner: Spinner) -> None:
        """Spin until everyone has been heard, or it is clear that nobody is there."""
        roster, deadline = self.roster, self._began + _NOBODY_AFTER
        spinner.spin(lambda: roster.complete or (self.now() > deadline and not roster.robots()))
        if any(robot.policy for robot in roster.robots()):
            spinner.spin(lambda: self.policy or not self.has_designer, _NOBODY_AFTER)
        if spinner.interrupted:
            raise KeyboardInterrupt

    @property
    def nobody(self) -> bool:
        """Whether no robot, counter or design node of this swarm is to be found."""
        counter = self.count_publishers(self.topics.size)
        return not (counter or self.has_designer or self.roster.robots())

    def design_conflict(self) -> Fault:
        """The fault of two design nodes that are both at work, if there are."""
        if self.count_publishers(self.topics.policy) <= 1:
            return NO_FAULT
        return FaultCode.SECOND_DESIGN_NODE.fault(detail="both publish a policy")

    @property
    def has_designer(self) -> bool:
        return bool(self.count_publishers(self.topics.policy))
