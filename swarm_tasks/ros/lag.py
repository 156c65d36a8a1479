"""Noticing that a process cannot keep up, which would otherwise pass for a slow law."""

from collections import deque
from collections.abc import Callable

from swarm_tasks.control.policy import Policy
from swarm_tasks.ros.node import SwarmNode
from swarm_tasks.ros.subscriptions import follow_enabled, follow_policy
from swarm_tasks.topics import WARN, Health

_PERIOD = 0.25  # s
_WINDOW = 10.0  # s over which the delay is averaged, and between two warnings


class LagMonitor:
    """A timer waits in the same queue as the messages, so its delay is theirs.

    It warns when the mean delay passes half the policy's `latency`: the counts are on average half
    a period old already, so their age is then past what the law was designed for.
    """

    def __init__(self, node: SwarmNode, report: Callable[[Health], None], who: str) -> None:
        self._node, self._report, self._who = node, report, who
        self.limit = float("inf")
        self.enabled = False
        self._delays: deque[tuple[float, float]] = deque()
        self._armed = self._warned = node.now()
        self._checks = node.every(_PERIOD, self._check)
        follow_policy(node, self._adopt)
        follow_enabled(node, self._hear_enabled)

    def _adopt(self, policy: Policy) -> None:
        self.limit = policy.scenario.control.latency / 2

    def _hear_enabled(self, enabled: bool) -> None:
        if enabled and not self.enabled:  # start-up is slow, and harmless
            self._delays.clear()
            self._armed = self._warned = self._node.now()
        self.enabled = enabled

    def _check(self) -> None:
        now = self._node.now()
        self._delays.append((now, max(now - self._armed - _PERIOD, 0.0)))
        self._armed = now
        self._checks.move(now + _PERIOD)
        while self._delays[0][0] < now - _WINDOW:
            self._delays.popleft()
        # Each delay is weighted by the time that it stands for.
        spans = [(delay, delay + _PERIOD) for _, delay in self._delays]
        lag = sum(delay * span for delay, span in spans) / sum(span for _, span in spans)
        if self.enabled and lag > self.limit and now - self._warned > _WINDOW:
            self._warned = now
            text = "this machine cannot keep up: messages wait longer than the latency allows"
            self._node.get_logger().warning(f"{text} ({lag:.2f} s)")
            self._report(Health(self._who, WARN, text, {"lag": round(lag, 3)}))
