"""The interface between an agent and its own robot's sensors and base."""

from swarm_tasks.fault_codes import NO_FAULT, Fault
from swarm_tasks.robot.datatypes import Pose, Velocity
from swarm_tasks.robot.sensing.sensor_state import SensorState


class RobotInterface:
    """The base class of real and simulated robots. By itself it has no pose and no wheels.

    A subclass passes its measurements to `sensors`. `pose_topic` is the value of the heartbeat's
    field `pose`.
    """

    def __init__(self, sensors: SensorState | None = None, pose_topic: str = "none") -> None:
        self.sensors = sensors
        self.pose_topic = pose_topic

    def command_fault(self) -> Fault:
        """Returns the reason why commands would not reach the base, or NO_FAULT."""
        return NO_FAULT

    def waits_for_scan(self) -> bool:
        """Returns whether scans are arriving that cannot be used yet."""
        return False

    def send(self, command: Velocity | Pose) -> None:
        """Sends a velocity or a goal. STOP is valid for a base that takes goals too."""

    def brake(self) -> None:
        """Stops the wheels directly, if `send` does not reach them and others may drive them."""

    def flush(self) -> None:
        """Waits for the last command to be delivered, before the process ends."""
