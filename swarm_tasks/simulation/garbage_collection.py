"""Keeps Python's garbage collector from taking a large share of a large simulation's time."""

import contextlib
import gc
from collections.abc import Iterator
from dataclasses import dataclass


@dataclass(frozen=True)
class _Tuning:
    """How often the garbage collector runs during a simulation."""

    #: Net object allocations between two collections. It exceeds the messages of one step, which
    #: would otherwise trigger collections that find nothing.
    allocations_per_collection: int = 100_000


_TUNING = _Tuning()


@contextlib.contextmanager
def rare_collections() -> Iterator[None]:
    """Makes collections rare in the block.

    A step creates thousands of objects that reference counting frees, and hardly any cycles.
    """
    usual = gc.get_threshold()
    gc.set_threshold(_TUNING.allocations_per_collection, *usual[1:])
    try:
        yield
    finally:
        gc.set_threshold(*usual)


@contextlib.contextmanager
def permanent_allocations() -> Iterator[None]:
    """Disables collection in the block, and then exempts all existing objects from collection.

    Use it while building objects that live as long as the process. Every collection would
    otherwise traverse all of them, and free none.
    """
    gc.disable()
    try:
        yield
        gc.freeze()
    finally:
        gc.enable()
