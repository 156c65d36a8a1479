"""Adapting a robot's velocity commands to how well its pose has followed the earlier ones."""

from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.robot.monitoring.deadband_compensator import DeadbandCompensator
from swarm_tasks.robot.monitoring.tracking_check import TrackingCheck
from swarm_tasks.scenario.model import Robot


class CommandLimiter:
    """A filter that slows a robot while its pose is suspect, and compensates a dead band.

    After a turn test the robot is on trial: it drives slowly until the tracking check has passed
    one more segment. `period` is the time between two commands, in s.
    """

    def __init__(self, robot: Robot, tracking: TrackingCheck, period: float) -> None:
        self._tracking = tracking
        self._compensator = DeadbandCompensator(robot, period)
        self._has_dead_band = False
        #: The tracking check's `passed_count` at the start of the trial. None means no trial.
        self._passed_before_trial: int | None = None

    @property
    def on_trial(self) -> bool:
        return self._passed_before_trial is not None

    def start_trial(self) -> None:
        self._passed_before_trial = self._tracking.passed_count

    def end_trial(self) -> None:
        self._passed_before_trial = None

    def limit(self, command: Velocity) -> Velocity:
        """Returns the command to send, and passes the intended velocity to the tracking check."""
        tracking = self._tracking
        slow_speed = self._compensator.speed
        if (
            self._passed_before_trial is not None
            and tracking.passed_count > self._passed_before_trial
        ):
            self.end_trial()
        if self.on_trial or tracking.suspect:
            command = Velocity(min(command.linear, slow_speed), command.angular)
        tracking.on_command(command)
        self._has_dead_band |= any(
            segment.shows_dead_band(slow_speed) for segment in tracking.failed_segments
        )
        return self._compensator.command(command) if self._has_dead_band else command
