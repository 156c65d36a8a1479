"""What an agent has of its own robot: its sensors, and a base that takes commands."""

from swarm_tasks.fault_codes import NO_FAULT, Fault
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.sensing.sensor_state import SensorState


class RobotInterface:
    """A robot with no pose and no wheels. Real and simulated robots are subclasses.

    A subclass keeps its `sensors` fed. `pose_topic` is as a heartbeat gives it.
    """

    def __init__(self, sensors: SensorState | None = None, pose_topic: str = "none") -> None:
        self.sensors, self.pose_topic = sensors, pose_topic

    def command_fault(self) -> Fault:
        """Why commands would not arrive, if so."""
        return NO_FAULT

    def waits_for_scan(self) -> bool:
        """Whether scans come that cannot be used yet."""
        return False

    def send(self, command: Velocity | Pose) -> None:
        """Pass on a velocity, a goal, or STOP in either mode."""

    def brake(self) -> None:
        """Stop the wheels themselves, if `send` does not reach them and others may drive them."""

    def flush(self) -> None:
        """Wait for the last command to arrive, before the process ends."""
