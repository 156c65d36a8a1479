"""What a gateway says about itself on the health topic, for `status`, `doctor` and the console."""

from __future__ import annotations

from typing import NamedTuple

from swarm_tasks.topics import OK, Health

_SENDER = "gateway"


class GatewayReport(NamedTuple):
    """The settings of one gateway.

    The report is never a warning. A gateway has no robots whenever a swarm starts, which would
    then be a fault in every bag.
    """

    #: The endpoints on which it listens, with commas between them.
    listen: str
    #: Whether it admits only the holders of the fleet's keys.
    keys: bool

    def to_health(self) -> Health:
        return Health(_SENDER, OK, self.listen, {"keys": float(self.keys)})

    @classmethod
    def from_health(cls, health: Health) -> GatewayReport | None:
        """Returns None for any other health report."""
        if health.name != _SENDER or health.level != OK:
            return None
        return cls(str(health.message), bool(health.figures.get("keys")))
