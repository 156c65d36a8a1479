"""Noticing that a process on the wall clock cannot keep up, which would pass for a slow law."""

from collections import deque

from swarm_tasks.control.policy import Policy
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import WARN, Health

_PERIOD = 0.25  # s
_WINDOW = 10.0  # s over which the delay is averaged, and between two warnings


class OverloadMonitor:
    """A timer waits in the same queue as the messages, so its delay is theirs.

    It warns when the mean delay passes half the policy's `latency`: the counts are on average half
    a period old already, so their age is then past what the law was designed for.
    """

    def __init__(self, runtime: Runtime, who: str) -> None:
        self._clock, self._log, self._who = runtime.clock, runtime.log, who
        self._limit = float("inf")
        self._enabled = False
        self._delays: deque[tuple[float, float]] = deque()
        self._armed = self._warned = runtime.clock.now()
        self._checks = runtime.clock.every(_PERIOD, self._check)
        self._health = runtime.link.publisher(runtime.channels.health)
        runtime.link.subscribe(runtime.channels.policy, self._on_policy)
        runtime.link.subscribe(runtime.channels.enabled, self._on_enabled)

    def _on_policy(self, policy: Policy) -> None:
        self._limit = policy.scenario.control.latency / 2

    def _on_enabled(self, enabled: bool) -> None:
        if enabled and not self._enabled:  # start-up is slow, and harmless
            self._delays.clear()
            self._armed = self._warned = self._clock.now()
        self._enabled = enabled

    def _check(self) -> None:
        now = self._clock.now()
        self._delays.append((now, max(now - self._armed - _PERIOD, 0.0)))
        self._armed = now
        self._checks.reschedule(now + _PERIOD)
        while self._delays[0][0] < now - _WINDOW:
            self._delays.popleft()
        # Each delay is weighted by the time that it stands for.
        spans = [(delay, delay + _PERIOD) for _, delay in self._delays]
        lag = sum(delay * span for delay, span in spans) / sum(span for _, span in spans)
        if self._enabled and lag > self._limit and now - self._warned > _WINDOW:
            self._warned = now
            text = FaultCode.OVERLOADED.fault()
            self._log.warning(f"{text} ({lag:.2f} s)")
            self._health.publish(Health(self._who, WARN, text, {"lag": round(lag, 3)}))
