"""Detecting the starts that other programs give by publishing `true` on the enabled topic."""

from collections.abc import Callable
from dataclasses import replace

from swarm_tasks.link.base import SwitchableSubscription
from swarm_tasks.link.channel import Qos
from swarm_tasks.link.runtime import Runtime


class ExternalStartDetector:
    """Distinguishes a new `true` from an old latched one that DDS redelivers after a reconnection.

    A volatile subscription receives only new messages, but misses a message that a new publisher
    sends before discovery ends. So the first `true` on the owner's latched subscription also counts
    as a start, since it cannot be a redelivery.

    The detector calls `on_start` for the starts that arrive while detection is on (see
    `set_active`). The argument is whether the `true` is known to be new. A `true` that arrives on
    both subscriptions can cause two calls.
    """

    def __init__(self, runtime: Runtime, on_start: Callable[[bool], None]) -> None:
        self._on_start = on_start
        volatile_channel = replace(runtime.channels.enabled, requested=Qos.RELIABLE)
        self._volatile = SwitchableSubscription(runtime.link, volatile_channel, self._on_volatile)
        self._received_latched_start = False
        self._own_starts_pending = 0

    def set_active(self, wanted: bool) -> None:
        """Switches detection on or off. It is needed only while there is a stop to lift."""
        self._volatile.set_active(wanted)

    def expect_own_start(self) -> None:
        """Makes `on_latched` ignore one `true`, which this process is about to publish."""
        self._own_starts_pending += 1

    def on_latched(self, enabled: bool) -> None:
        """Handles a message from the owner's latched subscription to the enabled topic."""
        if enabled and self._own_starts_pending:
            self._own_starts_pending -= 1
        elif enabled and not self._received_latched_start:
            self._received_latched_start = True
            if self._volatile.active:
                self._on_start(False)

    def _on_volatile(self, enabled: bool) -> None:
        if enabled:
            self._on_start(True)
