"""Problems that do not halt a robot, but that the operator should see in its heartbeat."""

import math
from dataclasses import dataclass

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode


@dataclass(frozen=True)
class _Tuning:
    #: The time in s for which a notice stays in the heartbeat, so that an operator can read it.
    display_time: float = 30.0


_TUNING = _Tuning()


class Notices:
    """The latest problem that a robot has recovered from, such as a trip that it gave up."""

    def __init__(self) -> None:
        self.current = NO_FAULT
        #: The reason why the swarm's latest policy was refused. It shows while no notice does.
        self.policy_refusal = NO_FAULT
        self._expires = -math.inf

    def report(self, now: float, notice: Fault) -> None:
        self.current = notice
        self._expires = now + _TUNING.display_time

    def on_policy_refused(self, cause: str) -> None:
        self.policy_refusal = FaultCode.UNKNOWN_POLICY.fault(cause=cause)

    def on_policy_accepted(self) -> None:
        self.policy_refusal = NO_FAULT

    def expire(self, now: float) -> None:
        """Drops the current notice if it has been shown for long enough."""
        if now > self._expires:
            self.current = self.policy_refusal
