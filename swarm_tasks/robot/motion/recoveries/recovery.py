"""The interface that every recovery implements."""

from abc import ABC, abstractmethod
from enum import Enum, auto

from swarm_tasks.robot.motion.recoveries.context import RecoveryContext


class RecoveryStatus(Enum):
    """Whether a recovery still controls where the robot drives."""

    #: The robot may drive to its parking spot.
    FINISHED = auto()
    #: The recovery has sent the robot elsewhere, and the trip is suspended until it finishes.
    RUNNING = auto()


class Recovery(ABC):
    """A strategy for getting a blocked robot moving again.

    A recovery changes the route or the steering. It never commands the wheels, so its motion still
    passes through the safety layer. One instance serves all of a robot's trips on one floor.
    """

    @abstractmethod
    def applies_to(self, context: RecoveryContext) -> bool:
        """Returns whether this recovery should be started. Must have no side effects."""

    @abstractmethod
    def start(self, context: RecoveryContext) -> RecoveryStatus:
        """Starts the recovery.

        Returns FINISHED if the trip goes on at once, for example on a new route. Returns RUNNING if
        the recovery has sent the robot elsewhere, and needs calls to `update`.
        """

    def update(self, context: RecoveryContext) -> RecoveryStatus:
        """Continues a RUNNING recovery, each time that the progress checker reports STUCK.

        A robot that waits at the end of the recovery's route is reported as STUCK too. After
        FINISHED, the motion planner plans a new route to the parking spot.
        """
        return RecoveryStatus.FINISHED
