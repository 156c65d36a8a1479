"""Commands that wait for the swarm, written so that the caller decides how to wait.

Such a command is a generator. It yields a `Wait` whenever it needs something to happen, and is then
sent whether that happened in time. A verb blocks on each `Wait`. The console must keep drawing, and
must take a stop while another command is waiting, so it polls a `BackgroundCommand` instead.
"""

import math
from collections.abc import Callable, Generator
from typing import NamedTuple, Protocol, TypeVar

T = TypeVar("T")


class Wait(NamedTuple):
    """A request to go on receiving messages until a condition holds."""

    until: Callable[[], object]
    #: The longest time to wait, in wall-clock s.
    timeout: float = math.inf


#: A command that waits, and finally returns a `T`.
Steps = Generator[Wait, bool, T]


class Spinner(Protocol):
    """The part of `ros.executor.Spinner` that `run_blocking` needs."""

    @property
    def interrupted(self) -> bool: ...

    def spin(self, until: Callable[[], object], timeout: float) -> bool: ...


def run_blocking(steps: Steps[T], spinner: Spinner) -> T:
    """Runs a command to its end, and returns its result.

    A signal raises KeyboardInterrupt where the command is waiting.
    """
    try:
        wait = next(steps)
        while True:
            holds = spinner.spin(*wait)
            wait = steps.throw(KeyboardInterrupt()) if spinner.interrupted else steps.send(holds)
    except StopIteration as end:
        result: T = end.value
        return result


class BackgroundCommand:
    """A command that advances only when it is polled. It begins at the first `poll`."""

    def __init__(self, steps: Steps[None]) -> None:
        self._steps = steps
        self._wait: Wait | None = None
        self._deadline = math.inf

    def poll(self, now: float) -> bool:
        """Advances the command at the wall-clock time `now` in s. Returns whether it has ended."""
        try:
            while True:
                if self._wait is None:
                    self._wait = next(self._steps)
                elif (holds := bool(self._wait.until())) or now >= self._deadline:
                    self._wait = self._steps.send(holds)
                else:
                    return False
                self._deadline = now + self._wait.timeout
        except StopIteration:
            return True

    def cancel(self) -> None:
        """Ends the command where it is waiting, so that it publishes nothing more."""
        self._steps.close()
