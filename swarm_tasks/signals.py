"""Catching termination signals, so that a long loop can shut down cleanly."""

import contextlib
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def capture_signals() -> Iterator[list[int]]:
    """Yields a list that collects the number of each SIGINT, SIGTERM and SIGHUP received.

    Inside the block these signals have no other effect, so the caller must poll the list.
    """
    received: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # under nohup, SIGHUP stays ignored
        numbers.append(signal.SIGHUP)
    previous_handlers = {
        number: signal.signal(number, lambda n, _: received.append(n)) for number in numbers
    }
    try:
        yield received
    finally:
        for number, handler in previous_handlers.items():
            signal.signal(number, handler)
