"""The parts of a robot that exist only if it has a pose and its scenario has a floor."""

from typing import Any, Literal

import numpy as np

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.monitoring.pose_monitor import PoseMonitor
from swarm_tasks.robot.motion.barriers.barrier_monitor import BarrierMonitor
from swarm_tasks.robot.motion.motion_planner import MotionPlanner
from swarm_tasks.robot.sensing.region_locator import RegionLocator
from swarm_tasks.robot.sensing.sensor_state import SensorState
from swarm_tasks.scenario.model import FLOOR_FIELDS, Scenario

#: Who drives: the agent (`velocity`), a navigator (`goal`) or the user's software (`none`).
Drive = Literal["velocity", "goal", "none"]


def same_floor(first: Scenario, second: Scenario) -> bool:
    """Returns whether one `MotionStack` can serve both scenarios."""
    return all(getattr(first, field) == getattr(second, field) for field in FLOOR_FIELDS)


class MotionStack:
    """A robot's floor, with the motion planner, the locator and the monitors built for it.

    The stack serves every trip on that floor. A policy with another floor needs a new stack, which
    on a map may take seconds to build. `planner_options` are keyword arguments of `MotionPlanner`.
    """

    def __init__(
        self,
        sensors: SensorState,
        rng: np.random.Generator,
        drive: Drive,
        scenario: Scenario,
        **planner_options: Any,
    ) -> None:
        self.sensors = sensors
        self.drive = drive
        self.floor = floor_of(scenario)
        self.planner = MotionPlanner(scenario, self.floor, rng, **planner_options)
        self.barriers = BarrierMonitor(self.floor, sensors, self.planner)
        self.locator = RegionLocator(scenario, self.floor, sensors, steered=drive == "velocity")
        delay, period = self.planner.safety.delay, self.planner.safety.period
        self.pose_monitor = PoseMonitor(scenario.robot, self.floor, sensors, delay, period)
        sensors.scan_source.set_robot_radius(
            scenario.robot.radius, self.floor.spacing.widest_radius
        )
        sensors.timing.set_delay(delay)
