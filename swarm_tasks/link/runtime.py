"""All that an agent, a counter or any other part of a swarm knows of its process."""

from collections.abc import Callable
from dataclasses import dataclass

from swarm_tasks.link.base import Link
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import Clock, steady_time
from swarm_tasks.link.log import Log


@dataclass(frozen=True)
class Runtime:
    link: Link
    channels: SwarmChannels
    clock: Clock
    log: Log
    #: Real seconds, in a simulation too. Only the ages of the operator's orders go by them.
    steady_time: Callable[[], float] = steady_time
