"""Starts that other programs give by publishing `true` on the enabled topic."""

from collections.abc import Callable
from dataclasses import replace

from swarm_tasks.link.base import Subscription
from swarm_tasks.link.channel import Qos
from swarm_tasks.link.runtime import Runtime


class ExternalStartDetector:
    """Tells a new `true` from an old one that DDS delivers again when a lost link returns.

    A volatile subscription gets only new messages, but misses what a new publisher sends at once.
    So the first `true` on the latched subscription counts too, since that cannot be a repeat.
    `on_start` is called with whether the `true` is known to be new.
    """

    def __init__(self, runtime: Runtime, on_start: Callable[[bool], None]) -> None:
        self._link, self._on_start = runtime.link, on_start
        self._channel = replace(runtime.channels.enabled, requested=Qos.RELIABLE)
        self._volatile: Subscription | None = None
        self._heard_one, self._own = False, 0

    def listen(self, wanted: bool) -> None:
        """It is `wanted` only while there is a stop to lift."""
        if wanted and not self._volatile:
            self._volatile = self._link.subscribe(self._channel, self._on_volatile)
        elif self._volatile and not wanted:
            self._volatile.close()
            self._volatile = None

    def expect_own(self) -> None:
        """This process is publishing a `true` itself."""
        self._own += 1

    def on_latched(self, enabled: bool) -> None:
        if enabled and self._own:
            self._own -= 1
        elif enabled and not self._heard_one:
            self._heard_one = True
            if self._volatile:
                self._on_start(False)

    def _on_volatile(self, enabled: bool) -> None:
        if enabled:
            self._on_start(True)
