"""What Gazebo and turtlesim ask of a scenario."""

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Scenario

#: Their default: nine regions, and few enough robots for either.
SMALL_SCENARIO = "nine_regions_small"
#: Beyond this, turtles hide the floor, and steering every robot takes more than a core.
CARRIED = 50
#: Where a simulator tells its time at every step, for `swarm_clock` to pass on.
FAST_CLOCK = "/fast_clock"


def require_floor(scenario: Scenario, simulator: str) -> None:
    if not scenario.polygons:
        raise InputError(
            f"{simulator} needs regions with polygons, and those of {scenario.name} have none"
        )


def size_warning(scenario: Scenario, simulator: str) -> str:
    """Empty unless the swarm is too large for the simulator."""
    if scenario.robots <= CARRIED:
        return ""
    return (
        f"{scenario.robots} robots are too many for {simulator}, which carries about {CARRIED}: "
        f"expect it to crawl. Take fewer robots, {SMALL_SCENARIO} or the built-in simulator"
    )
