"""The services that a process provides to an agent, a counter or any other part of a swarm."""

from collections.abc import Callable
from dataclasses import dataclass

from swarm_tasks.link.base import Link
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import Clock, steady_time
from swarm_tasks.link.log import Log


@dataclass(frozen=True)
class Runtime:
    """A link, a clock and a log, which may be backed by a ROS node or by a simulation."""

    link: Link
    channels: SwarmChannels
    clock: Clock
    log: Log
    #: Returns real time in s, even in a simulation. It is used only for the ages of orders.
    steady_time: Callable[[], float] = steady_time
