"""The last stage before the base: a trip's command, a turn test, or a stop."""

from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.motion.motion_stack import MotionStack
from swarm_tasks.robot.safety.safety_layer import LocalObstacles
from swarm_tasks.robot.safety.stop_latch import StopLatch
from swarm_tasks.robot.sensing.sensor_state import SensorState


class BaseCommander:
    """Chooses the command that the base is sent, and reports it to the parts that track motion."""

    def __init__(self, stop_latch: StopLatch, sensors: SensorState | None) -> None:
        #: Whether the last command was a velocity of a trip.
        self.steered = False
        self._stop_latch = stop_latch
        self._sensors = sensors

    def choose(
        self,
        now: float,
        stack: MotionStack | None,
        trip_command: Velocity | Pose | None,
        halted: bool,
        busy: bool,
        may_test: bool,
    ) -> Velocity | Pose | None:
        """Returns a velocity, a goal or STOP, or None if the base is to be left alone.

        Args:
            busy: whether the robot's task software is busy, and so may be driving the robot.
            may_test: whether a doubt about the pose is the only reason for the halt.
        """
        command = trip_command
        self.steered = isinstance(command, Velocity)
        if stack and isinstance(command, Velocity):
            command = stack.pose_monitor.limit_command(now, command)
        elif stack and stack.pose_monitor.fault:
            turn = stack.pose_monitor.run_turn_test(now, allowed=may_test and not busy)
            if turn is not None:
                command = stack.planner.safety.limit(now, turn, LocalObstacles())
        command = self._stop_latch.choose_command(now, command, halted, busy)
        if command is STOP and stack:
            stack.planner.safety.stop(now)
        if self._sensors and isinstance(command, Velocity):
            self._sensors.pose_source.on_command(now, command)
        return command
