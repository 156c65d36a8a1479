"""When a simulated run is over."""

from typing import Literal

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer

_LOOK_EVERY = 0.5  # s
_REST = 3.0  # s at rest that end a run: long enough for the last robots to park


class RunLimits:
    """The run ends `duration` s after the swarm's start, or, if `until_rest`, once it rests."""

    def __init__(
        self, runtime: Runtime, observer: Observer, duration: float, until_rest: bool
    ) -> None:
        self._clock, self._observer = runtime.clock, observer
        self._duration, self._until_rest = duration, until_rest
        self._started: float | None = None
        self._last_unrest = 0.0  # when the swarm was last seen not to rest, in s from the start
        self.ending: Literal["", "rest", "time limit"] = ""
        self._looks = runtime.clock.every(_LOOK_EVERY, self._look)
        runtime.link.subscribe(runtime.channels.enabled, self._on_enabled)

    @property
    def elapsed(self) -> float | None:
        """Seconds since the swarm was first enabled, if it has been."""
        return None if self._started is None else round(self._clock.now() - self._started, 6)

    def _on_enabled(self, enabled: bool) -> None:
        if enabled and self._started is None:
            self._started = self._clock.now()
            self._looks.reschedule(self._started + _LOOK_EVERY)

    def _look(self) -> None:
        if (elapsed := self.elapsed) is None or self.ending:
            return
        if not (self._until_rest and self._observer.at_rest()):
            self._last_unrest = elapsed
        if elapsed - self._last_unrest >= _REST:
            self.ending = "rest"
        elif elapsed >= self._duration:
            self.ending = "time limit"
