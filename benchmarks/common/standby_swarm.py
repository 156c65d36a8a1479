"""A swarm with standby robots that rests on its target, for the benchmarks that then break it."""

import contextlib
from pathlib import Path

from common.network_swarm import NetworkSwarm, network_swarm
from swarm_tasks import design_policy, load_scenario
from swarm_tasks.topics import robot_name

SCENARIO = Path(__file__).with_name("four_regions.yaml")
#: What a standby logs when it begins and ends counting.
_TAKES_OVER, _HANDS_BACK = "takes over the counting", "stands by again"
#: The time that the standbys get to start their counters and to discover the swarm, in s.
_STANDBY_START_TIME = 8.0


def start_robot(swarm: NetworkSwarm, name: str, seed: int) -> None:
    """Starts an agent without a body. The robots fill the regions evenly, in order of name."""
    regions = swarm.policy.regions
    region = regions[swarm.names.index(name) * len(regions) // len(swarm.names)]
    swarm.start_agents(name, {name: {"pose": "none", "region": region, "seed": seed}})


def counting_standbys(swarm: NetworkSwarm) -> list[str]:
    """Returns the running standbys that count, according to their logs."""
    running = (name for name in swarm.standbys if swarm.processes[name].running)
    logs = {name: swarm.processes[name].output() for name in running}
    return [name for name, log in logs.items() if log.rfind(_TAKES_OVER) > log.rfind(_HANDS_BACK)]


@contextlib.contextmanager
def resting_swarm(link: str, robots: int, standbys: list[int], seed: int):
    """Yields a started swarm. `standbys` are the robots' numbers, from 1."""
    policy = design_policy(load_scenario(SCENARIO, robots=robots), search=False)
    with network_swarm(link, policy, list(map(robot_name, standbys))) as swarm:
        swarm.start_station()
        for name in swarm.names:
            start_robot(swarm, name, seed)
        swarm.start_when_ready()
        swarm.watch(_STANDBY_START_TIME)
        yield swarm
