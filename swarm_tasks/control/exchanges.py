"""What one more robot would change in a region, and which of the region's robots can leave.

A robot is *spare* if its region fills as many places without it. A *swap* is the arrival of a robot
that fills no further place, but makes a robot of another kind spare.
"""

from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from swarm_tasks.control.places import KindCounts, RegionPlaces


class Exchanges(NamedTuple):
    """The effects of one more robot of each kind."""

    #: The kinds of which one more robot would fill one more place.
    vacancies: tuple[int, ...]
    #: The swaps, each as the kind that arrives and the kind of the free robot that becomes spare.
    swaps: tuple[tuple[int, int], ...]


def _changed(counts: KindCounts, kind: int, change: int) -> KindCounts:
    return (*counts[:kind], counts[kind] + change, *counts[kind + 1 :])


@lru_cache(maxsize=2**14)
def exchanges(places: RegionPlaces, counts: KindCounts, held: KindCounts) -> Exchanges:
    """Returns the vacancies and the swaps of a region. `counts` includes the `held` robots."""
    kinds, filled = range(len(counts)), places.filled(counts)
    vacancies = tuple(k for k in kinds if places.filled(_changed(counts, k, 1)) > filled)
    fewer = {kind: _changed(counts, kind, -1) for kind in kinds if counts[kind] > held[kind]}
    # A robot that is spare already can leave by itself, and no other need come to replace it.
    needed = [kind for kind, others in fewer.items() if places.filled(others) < filled]
    swaps = tuple(
        (arriving, leaving)
        for leaving in needed
        for arriving in kinds
        if arriving != leaving
        and arriving not in vacancies
        and places.filled(_changed(fewer[leaving], arriving, 1)) == filled
    )
    return Exchanges(vacancies, swaps)


def surplus(
    places: RegionPlaces, counts: KindCounts, candidates: Iterable[tuple[int, int]]
) -> list[int]:
    """Returns how many robots of each kind can all leave without opening a place.

    `candidates` are the free robots, as pairs of a kind and a number. The earlier are preferred.
    """
    filled, leaving = places.filled(counts), [0] * len(counts)
    for kind, robots in candidates:
        # The last of these robots to leave would each open a place, and the others open none.
        spare = robots - (filled - places.filled(_changed(counts, kind, -robots)))
        leaving[kind] += spare
        counts = _changed(counts, kind, -spare)
    return leaving
