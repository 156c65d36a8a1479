"""Ending a long loop in good order when the process is told to end."""

import contextlib
import signal
from collections.abc import Iterator


@contextlib.contextmanager
def noting_signals() -> Iterator[list[int]]:
    """Within the block, SIGINT, SIGTERM and SIGHUP only add their number to the list."""
    received: list[int] = []
    numbers = [signal.SIGINT, signal.SIGTERM]
    if signal.getsignal(signal.SIGHUP) != signal.SIG_IGN:  # nohup keeps its meaning
        numbers.append(signal.SIGHUP)
    previous = {
        number: signal.signal(number, lambda n, _: received.append(n)) for number in numbers
    }
    try:
        yield received
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
