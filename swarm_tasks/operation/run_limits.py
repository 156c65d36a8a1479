"""Deciding when a simulated run is over."""

from dataclasses import dataclass
from typing import Literal

from swarm_tasks.link.runtime import Runtime
from swarm_tasks.operation.observer import Observer


@dataclass(frozen=True)
class _Tuning:
    #: The time between checks, in s. A run can overrun its limit by this much.
    check_period: float = 0.5
    #: How long the swarm must be at rest to end the run, in s. The last robots finish parking in
    #: this time.
    rest_time: float = 3.0


_TUNING = _Tuning()
REST_TIME = _TUNING.rest_time


class RunLimits:
    """The conditions that end a run.

    The run ends `duration` seconds after the swarm is first enabled. With `until_rest`, it ends
    earlier once the swarm has been at rest for `rest_time` seconds.
    """

    def __init__(
        self,
        runtime: Runtime,
        observer: Observer,
        duration: float,
        until_rest: bool,
        rest_time: float = REST_TIME,
    ) -> None:
        #: The reason why the run has ended, or an empty string while it continues.
        self.ending: Literal["", "rest", "time limit"] = ""
        self._clock = runtime.clock
        self._observer = observer
        self._duration = duration
        self._until_rest = until_rest
        self._rest_time = rest_time
        self._start_time: float | None = None
        #: The value of `elapsed` at the last check that did not find the swarm at rest.
        self._last_active_time = 0.0
        self._check_job = runtime.clock.every(_TUNING.check_period, self._check)
        runtime.link.subscribe(runtime.channels.enabled, self._on_enabled)

    @property
    def elapsed(self) -> float | None:
        """The time since the swarm was first enabled, in s, or None before that."""
        return None if self._start_time is None else round(self._clock.now() - self._start_time, 6)

    def _on_enabled(self, enabled: bool) -> None:
        if enabled and self._start_time is None:
            self._start_time = self._clock.now()
            self._check_job.reschedule(self._start_time + _TUNING.check_period)

    def _check(self) -> None:
        elapsed = self.elapsed
        if elapsed is None or self.ending:
            return
        if not (self._until_rest and self._observer.at_rest()):
            self._last_active_time = elapsed
        if elapsed - self._last_active_time >= self._rest_time:
            self.ending = "rest"
        elif elapsed >= self._duration:
            self.ending = "time limit"
