"""A robot whose drivers speak ROS, as its agent sees it."""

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
from swarm_tasks.ros.localisation import Localisation
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.sensors import Scanner
from swarm_tasks.ros.transforms import Transforms
from swarm_tasks.topics import ODOM, TF


def ros_agent(
    node: SwarmNode,
    runtime: Runtime,
    name: str,
    settings: AgentSettings,
    order_store: OrderStore | None = None,
    brakes: bool = True,
) -> AgentRunner:
    """An agent that reaches its robot through `node`, and its swarm through `runtime`.

    If it `brakes`, a halt stops the base on `cmd_vel` even where the agent does not steer it.
    """
    brake = VelocityActuator(node, "auto") if brakes and settings.drive != "velocity" else None
    robot = BrakedRobot(brake) if settings.pose == "none" else RosRobot(node, name, settings, brake)
    return AgentRunner(runtime, name, secrets.token_hex(4), settings, robot, order_store)


class BrakedRobot(RobotInterface):
    """A robot that others may drive. The agent uses the `brake`, on `cmd_vel`, only to stop it."""

    def __init__(
        self, brake: Actuator | None, sensors: SensorState | None = None, pose_topic: str = "none"
    ) -> None:
        super().__init__(sensors, pose_topic)
        self._brake = brake

    def command_fault(self) -> Fault:
        if self._brake:
            self._brake.fault()  # it finds the base, but a robot may well have none on `cmd_vel`
        return NO_FAULT

    def brake(self) -> None:
        if self._brake:
            self._brake.send(STOP, None)

    def flush(self) -> None:
        if self._brake:
            self._brake.flush()


class RosRobot(BrakedRobot):
    """Its topics are relative to `node`, whose parameters say how to read them."""

    sensors: SensorState

    def __init__(
        self, node: SwarmNode, name: str, settings: AgentSettings, brake: Actuator | None = None
    ) -> None:
        origin = _pose_setting(node, "origin", "0 0 0", "the pose's frame in the shared one")
        tf = Transforms(node, name, node.text("base_frame", "", "in tf, if not a usual one"))
        source, timeout = settings.pose, settings.pose_timeout
        localisation = Localisation(node, source, origin or Pose(0.0, 0.0, 0.0), timeout, tf)
        sensors, topic = localisation.sensors, localisation.topic
        super().__init__(brake, sensors, "" if topic == f"/{name}/{ODOM}" else topic)
        self._scanner: Scanner | None = None
        if settings.uses_scan:
            mount = _pose_setting(node, "scan_mount", "", "the scanner on the robot")
            self._scanner = Scanner(node, sensors, mount, tf)
        self._actuator: Actuator | None = None
        if settings.drive == "goal":
            action = node.text("navigator", "navigate_to_pose", "the action that takes its goals")
            action, localised = "" if action == "none" else action, source in ("amcl", TF)
            self._actuator = GoalActuator(node, action, sensors, localisation.frame, localised)
        elif settings.drive == "velocity":
            self._actuator = VelocityActuator(node, settings.command)

    def command_fault(self) -> Fault:
        super().command_fault()
        return self._actuator.fault() if self._actuator else NO_FAULT

    def waits_for_scan(self) -> bool:
        return bool(self._scanner and self._scanner.waiting)

    def send(self, command: Velocity | Pose) -> None:
        if self._actuator:
            self._actuator.send(command, self.sensors.pose)

    def flush(self) -> None:
        super().flush()
        if self._actuator:
            self._actuator.flush()


def _pose_setting(node: SwarmNode, name: str, default: str, description: str) -> Pose | None:
    given = node.setting(name, default, f"{description}: x, y, yaw")
    if given == "" == default:
        return None
    numbers = values.read_numbers(given, name)
    if len(numbers) != 3:
        raise InputError(f"{name}: expected x, y and yaw, but got {len(numbers)} numbers")
    return Pose(*numbers)
