"""All that an agent, a counter or any other part of a swarm knows of its process."""

from dataclasses import dataclass

from swarm_tasks.link.base import Link
from swarm_tasks.link.channels import SwarmChannels
from swarm_tasks.link.clock import Clock
from swarm_tasks.link.log import Log


@dataclass(frozen=True)
class Runtime:
    link: Link
    channels: SwarmChannels
    clock: Clock
    log: Log
