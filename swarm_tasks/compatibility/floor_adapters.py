"""Adapters that keep `Floor(scenario)` and `parking_of` from earlier releases working."""

from abc import ABCMeta
from typing import Any

from swarm_tasks.floor import floor as interface
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.floor.parking import Parking
from swarm_tasks.scenario.model import Scenario


class Floor(metaclass=ABCMeta):  # noqa: B024
    """`Floor(scenario)` returns the scenario's floor, and every floor counts as an instance."""

    def __new__(cls, scenario: Scenario) -> Any:
        return floor_of(scenario)


Floor.register(interface.Floor)  # type: ignore[type-abstract]


def parking_of(floor: interface.Floor, region: int) -> Parking:
    """Returns the region's parking spots."""
    return floor.parking(region)
