"""Whether the station lets a robot move: the operator's start and stop, and fresh counts."""

import math
from dataclasses import dataclass

from swarm_tasks.fault_codes import NO_FAULT, Fault, FaultCode
from swarm_tasks.robot.deciding.local_counts import LocalCounts
from swarm_tasks.topics import stale_after


@dataclass(frozen=True)
class _Tuning:
    #: The longest time in s for which a robot waits for the counter's stop flag after its counts
    #: were stale. The operator may have stopped the swarm while the robot's link was down.
    rejoin_timeout: float = 10.0


_TUNING = _Tuning()


class RunPermission:
    """The reasons to halt that come from the station, and are no fault of this robot."""

    def __init__(self) -> None:
        #: Whether the operator has started the swarm. It is None before the first start or stop.
        self.enabled: bool | None = None
        #: Whether this is a real robot that receives messages from a simulation's station.
        self.simulated_station = False
        self._last_stale = -math.inf
        self._stop_flag: tuple[float, bool] | None = None  # the time of receipt, and the flag

    def on_enabled(self, enabled: bool | None) -> None:
        self.enabled = enabled

    def on_simulated_station(self, detected: bool) -> None:
        self.simulated_station = detected

    def on_stop_flag(self, now: float, stopped: bool) -> None:
        """Takes the counter's stop flag. After an outage it arrives before a latched stop does."""
        self._stop_flag = now, stopped

    def check(self, now: float, counts: LocalCounts, latency: float) -> Fault:
        """Returns STALE_COUNTS, NOT_ENABLED or NO_FAULT, and remembers when the counts were stale.

        `latency` is the scenario's limit on the age of a count, in s.
        """
        counts.expire(now, latency)
        if not counts.is_fresh(now, latency) or (self.enabled is None and not counts.complete):
            self._last_stale = now
            return FaultCode.STALE_COUNTS.fault()
        received, stopped = self._stop_flag or (now, False)
        flag_is_fresh = now - received <= stale_after(latency)
        if not flag_is_fresh and now - self._last_stale < _TUNING.rejoin_timeout:
            return FaultCode.STALE_COUNTS.fault()
        if (stopped and flag_is_fresh) or not self.enabled:
            return FaultCode.NOT_ENABLED.fault()
        return NO_FAULT
