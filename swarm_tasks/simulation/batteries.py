"""The simulated robots' batteries."""

import numpy as np

from swarm_tasks.floor.floor import floor_of
from swarm_tasks.inputs.values import positive
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.simulation.planar import World

LIFE = 7200.0  # s from full to flat
_CHARGES_FASTER = 8.0


class Batteries:
    """Each drains evenly in `life` s, and charges while its robot stands in the charging region.

    They start at various levels, so that the robots do not all leave at once.
    """

    def __init__(self, scenario: Scenario, world: World, life: float, seed: int | None) -> None:
        self._world, self._life = world, positive(life, "battery_life")
        self._floor, charging = floor_of(scenario), scenario.charging
        self._chargers = scenario.index[charging.region] if charging else None
        least = (charging.below if charging else 0.0) + 0.1
        #: From 0 to 1.
        self.levels = np.random.default_rng(seed).uniform(min(least, 1.0), 1, len(world.poses))
        self.charging = np.zeros(len(world.poses), dtype=bool)

    def step(self, dt: float) -> None:
        """A robot whose battery is flat loses its motors."""
        world = self._world
        if self._chargers is not None:
            there = self._floor.locate_all(world.poses[:, :2]) == self._chargers
            self.charging = there & (abs(world.velocities).max(axis=1) < 0.01)
        rates = np.where(self.charging, _CHARGES_FASTER, -1.0) / self._life
        self.levels = (self.levels + rates * dt).clip(0, 1)
        world.powered[:] = self.levels > 0
