"""Detects a process that cannot keep up with the wall clock, which would look like a slow law."""

from collections import deque
from dataclasses import dataclass

from swarm_tasks.control.policy import Policy
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.link.runtime import Runtime
from swarm_tasks.topics import WARN, Health


@dataclass(frozen=True)
class _Tuning:
    """How a process's delay is measured."""

    #: The period of the timer whose delay is measured, in s. A shorter period gives more samples,
    #: and adds to the load.
    probe_period: float = 0.25
    #: The time over which the delay is averaged, and the least time between two warnings, in s. A
    #: shorter window would warn of harmless hiccups.
    window: float = 10.0


_TUNING = _Tuning()


class OverloadMonitor:
    """Measures how late a process handles its messages, and warns under the name `who`.

    A timer waits in the same queue as the messages, so the timer's delay equals their delay. The
    monitor warns when the mean delay exceeds half the policy's `latency`. The counts are on average
    half a period old already, so their age then exceeds what the law was designed for.
    """

    def __init__(self, runtime: Runtime, who: str) -> None:
        self._clock = runtime.clock
        self._log = runtime.log
        self._name = who
        self._max_delay = float("inf")
        self._enabled = False
        self._delays: deque[tuple[float, float]] = deque()
        self._scheduled_at = self._warned_at = runtime.clock.now()
        self._probe = runtime.clock.every(_TUNING.probe_period, self._check)
        self._health = runtime.link.publisher(runtime.channels.health)
        runtime.link.subscribe(runtime.channels.policy, self._on_policy)
        runtime.link.subscribe(runtime.channels.enabled, self._on_enabled)

    def _on_policy(self, policy: Policy) -> None:
        self._max_delay = policy.scenario.control.latency / 2

    def _on_enabled(self, enabled: bool) -> None:
        if enabled and not self._enabled:  # delays during start-up are harmless
            self._delays.clear()
            self._scheduled_at = self._warned_at = self._clock.now()
        self._enabled = enabled

    def _check(self) -> None:
        now = self._clock.now()
        self._delays.append((now, max(now - self._scheduled_at - _TUNING.probe_period, 0.0)))
        self._scheduled_at = now
        self._probe.reschedule(now + _TUNING.probe_period)
        while self._delays[0][0] < now - _TUNING.window:
            self._delays.popleft()
        # Each delay is weighted by the length of the interval in which it was measured.
        spans = [(delay, delay + _TUNING.probe_period) for _, delay in self._delays]
        lag = sum(delay * span for delay, span in spans) / sum(span for _, span in spans)
        if self._enabled and lag > self._max_delay and now - self._warned_at > _TUNING.window:
            self._warned_at = now
            text = FaultCode.OVERLOADED.fault()
            self._log.warning(f"{text} ({lag:.2f} s)")
            self._health.publish(Health(self._name, WARN, text, {"lag": round(lag, 3)}))
