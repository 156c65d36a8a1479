"""The requirements that external simulators, such as Gazebo and turtlesim, put on a scenario."""

from dataclasses import dataclass

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Scenario

#: The default scenario for Gazebo and turtlesim. It has few enough robots for both.
SMALL_SCENARIO = "nine_regions_small"
#: The topic on which a simulator publishes its time at every step, for `swarm_clock` to relay.
FAST_CLOCK = "/fast_clock"


@dataclass(frozen=True)
class SimulatorTuning:
    """The limits of the external simulators."""

    #: The largest swarm that causes no warning. With more robots, turtles hide the floor, and
    #: controlling all robots takes more than one CPU core.
    max_robots: int = 50


SIMULATOR_TUNING = SimulatorTuning()


def require_floor(scenario: Scenario, simulator: str) -> None:
    """Raises InputError, naming the `simulator`, if the scenario's regions have no polygons."""
    if not scenario.polygons:
        raise InputError(
            f"{simulator} needs regions with polygons, and those of {scenario.name} have none"
        )


def size_warning(scenario: Scenario, simulator: str) -> str:
    """Returns a warning if the swarm is too large for the simulator, or else an empty string."""
    if scenario.robots <= SIMULATOR_TUNING.max_robots:
        return ""
    return (
        f"{scenario.robots} robots are too many for {simulator}, which handles about "
        f"{SIMULATOR_TUNING.max_robots}: it will run very slowly. "
        f"Use fewer robots, {SMALL_SCENARIO} or the built-in simulator"
    )
