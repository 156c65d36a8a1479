"""The interface between an agent and a robot with ROS drivers."""

import secrets

from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import NO_FAULT, Fault
from swarm_tasks.inputs import values
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.robot.datatypes import STOP, Pose, Velocity
from swarm_tasks.robot.interface import RobotInterface
from swarm_tasks.robot.runner import AgentRunner, OrderStore
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.ros.actuators import Actuator, GoalActuator, VelocityActuator
from swarm_tasks.ros.localisation import LOCALISED_SOURCES, Localisation
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.scanner import ScanSubscriber
from swarm_tasks.ros.transform_listener import TransformListener
from swarm_tasks.topics import ODOM


def ros_agent(
    node: SwarmNode,
    runtime: Runtime,
    name: str,
    settings: AgentSettings,
    order_store: OrderStore | None = None,
    brakes: bool = True,
) -> AgentRunner:
    """Creates an agent that is connected to its robot by `node`, and to its swarm by `runtime`.

    With `brakes`, a halt stops the base on `cmd_vel` even if the agent does not steer the robot.
    """
    brake = VelocityActuator(node, "auto") if brakes and settings.drive != "velocity" else None
    robot = BrakedRobot(brake) if settings.pose == "none" else RosRobot(node, name, settings, brake)
    return AgentRunner(runtime, name, secrets.token_hex(4), settings, robot, order_store)


class BrakedRobot(RobotInterface):
    """A robot that other software may drive. The agent uses the actuator `brake` only for stops."""

    def __init__(
        self, brake: Actuator | None, sensors: SensorState | None = None, pose_topic: str = "none"
    ) -> None:
        super().__init__(sensors, pose_topic)
        self._brake = brake

    def command_fault(self) -> Fault:
        if self._brake:
            # The call connects to the base. Its result is ignored: `cmd_vel` is optional here.
            self._brake.fault()
        return NO_FAULT

    def brake(self) -> None:
        if self._brake:
            self._brake.send(STOP, None)

    def flush(self) -> None:
        if self._brake:
            self._brake.flush()


class RosRobot(BrakedRobot):
    """A robot with a pose source, and optionally with a scanner and a base or a navigator.

    The robot's topics are relative to `node`, whose parameters say how to read them.
    """

    sensors: SensorState

    def __init__(
        self, node: SwarmNode, name: str, settings: AgentSettings, brake: Actuator | None = None
    ) -> None:
        origin = _read_pose_parameter(
            node, "origin", "0 0 0", "the pose source's origin in the shared frame"
        )
        base_frame = node.text("base_frame", "", "the robot's frame in tf, if not a usual one")
        tf = TransformListener(node, name, base_frame)
        source, timeout = settings.pose, settings.pose_timeout
        localisation = Localisation(node, source, origin or Pose(0.0, 0.0, 0.0), timeout, tf)
        sensors, topic = localisation.sensors, localisation.topic
        super().__init__(brake, sensors, "" if topic == f"/{name}/{ODOM}" else topic)
        self._scanner: ScanSubscriber | None = None
        if settings.uses_scan:
            mount = _read_pose_parameter(node, "scan_mount", "", "the scanner's pose on the robot")
            self._scanner = ScanSubscriber(node, sensors, mount, tf)
        self._actuator: Actuator | None = None
        if settings.drive == "goal":
            action = node.text("navigator", "navigate_to_pose", "the navigator's action")
            if action == "none":
                action = ""
            localised = source in LOCALISED_SOURCES
            self._actuator = GoalActuator(node, action, sensors, localisation.frame, localised)
        elif settings.drive == "velocity":
            self._actuator = VelocityActuator(node, settings.command)

    def command_fault(self) -> Fault:
        super().command_fault()
        return self._actuator.fault() if self._actuator else NO_FAULT

    def waits_for_scan(self) -> bool:
        return bool(self._scanner and self._scanner.waits_for_mount)

    def send(self, command: Velocity | Pose) -> None:
        if self._actuator:
            self._actuator.send(command, self.sensors.pose)

    def flush(self) -> None:
        super().flush()
        if self._actuator:
            self._actuator.flush()


def _read_pose_parameter(node: SwarmNode, name: str, default: str, description: str) -> Pose | None:
    """Returns the pose in a parameter, or None if both the parameter and `default` are empty."""
    given = node.setting(name, default, f"{description}: x, y, yaw")
    if given == "" == default:
        return None
    numbers = values.read_numbers(given, name)
    if len(numbers) != 3:
        raise InputError(f"{name}: expected x, y and yaw, but got {len(numbers)} numbers")
    return Pose(*numbers)
