"""Keeping Python's garbage collector from taking a large share of a large simulation's time."""

import contextlib
import gc
from collections.abc import Iterator

_ALLOCATIONS = 100_000  # between two collections: more than the messages of one step


@contextlib.contextmanager
def rare_collections() -> Iterator[None]:
    """A step makes thousands of objects that are freed within it, and hardly any cycles."""
    usual = gc.get_threshold()
    gc.set_threshold(_ALLOCATIONS, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)
