"""The simulated robots' batteries."""

from dataclasses import dataclass

import numpy as np

from swarm_tasks.inputs.values import read_positive
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.planar import World


@dataclass(frozen=True)
class BatteryTuning:
    """The model of a simulated battery."""

    #: The time from full to empty, in s, if the user gives none. Two hours is typical of a small
    #: robot.
    default_life: float = 7200.0
    #: How many times faster a battery charges than it drains. With a lower ratio, more of the swarm
    #: is at the chargers at any time.
    charge_speed_ratio: float = 8.0
    #: How far above the level for charging each battery starts at least, as a share of a full
    #: charge, so that no robot leaves to charge at once.
    initial_margin: float = 0.1
    #: A robot charges only while it is slower than this, in m/s and in rad/s, so that it does not
    #: charge while driving through the charging region.
    stationary_speed: float = 0.01


BATTERY_TUNING = BatteryTuning()


class Batteries:
    """The batteries of all the robots in a `World`.

    A battery drains at a constant rate, from full to empty in `life` s. It charges while its robot
    is stationary in the charging region. The initial levels are random, so that the robots do not
    all leave to charge at once.
    """

    def __init__(self, scenario: Scenario, world: World, life: float, seed: int | None) -> None:
        self._world = world
        self._life = read_positive(life, "battery_life")
        charging = scenario.charging
        self._charging_region = scenario.index[charging.region] if charging else None
        lowest = (charging.below if charging else 0.0) + BATTERY_TUNING.initial_margin
        #: Each robot's state of charge, from 0 to 1.
        self.levels = np.random.default_rng(seed).uniform(min(lowest, 1.0), 1, len(world.poses))
        self.charging = np.zeros(len(world.poses), dtype=bool)

    def step(self, dt: float) -> None:
        """Advances the batteries by `dt` s, and cuts the motor power of robots that are empty."""
        world = self._world
        if self._charging_region is not None:
            in_region = world.floor.locate_all(world.poses[:, :2]) == self._charging_region
            stationary = abs(world.velocities).max(axis=1) < BATTERY_TUNING.stationary_speed
            self.charging = in_region & stationary
        rates = np.where(self.charging, BATTERY_TUNING.charge_speed_ratio, -1.0) / self._life
        self.levels = (self.levels + rates * dt).clip(0, 1)
        world.powered[:] = self.levels > 0
