"""Parsing the counter's messages that hold more than one number."""

from collections.abc import Sequence

from swarm_tasks.control.laws.region_values import (
    KindValues,
    MixedRelayValues,
    RegionValues,
    RelayValues,
)
from swarm_tasks.errors import InputError
from swarm_tasks.topics.json_text import parse_json

_UINT32_LIMIT = 2**32


def read_relayed(numbers: Sequence[float]) -> RegionValues:
    """Parses the `data` of a message on a relay topic. Raises InputError if the data is invalid.

    The message has three or four numbers, and more if the scenario has kinds or priorities. Any
    numbers beyond those are reserved for later releases.
    """
    if len(numbers) < 3:
        raise InputError("it does not hold a count, the robots on their way and a distance")
    count, on_the_way, distance = map(float, numbers[:3])
    if not (_is_count(count) and _is_count(on_the_way) and on_the_way <= count and distance >= 0):
        raise InputError("its counts are not whole, or its distance is not 0 or more")
    held_surplus = float(numbers[3]) if len(numbers) > 3 else 0.0
    if not _is_count(held_surplus):
        raise InputError("its held surplus is not a whole number")
    plain = RelayValues(int(count), int(on_the_way), distance, int(held_surplus))
    return _read_mixed([float(number) for number in numbers[4:]]) or plain


def _read_mixed(numbers: Sequence[float]) -> MixedRelayValues | None:
    """Parses the numbers after the held surplus, or returns None if they are no values by kind."""
    width = len(KindValues._fields)
    if not (numbers and _is_count(numbers[0]) and 4 < 4 + width * numbers[0] <= len(numbers)):
        return None
    kinds = []
    for start in range(4, 4 + width * int(numbers[0]), width):
        *counts, distance, slack = numbers[start : start + width]
        robots, held, on_the_way, surplus = counts
        if not (all(map(_is_count, counts)) and max(on_the_way, surplus) <= robots - held):
            raise InputError("a kind's counts are not whole, or do not add up")
        if not (distance >= 0 and slack in (-1, 0, 1)):
            raise InputError("a kind's distance is not 0 or more, or its slack is not -1, 0 or 1")
        kinds.append(
            KindValues(int(robots), int(held), int(on_the_way), int(surplus), distance, int(slack))
        )
    if not all(map(_is_count, numbers[1:4])):
        raise InputError("its numbers of places are not whole")
    quota, filled, staffed = map(int, numbers[1:4])
    return MixedRelayValues(quota, filled, staffed, tuple(kinds))


def read_names(text: str) -> list[str]:
    """Parses the `data` of a message on the silent topic, which is a JSON list of robot names."""
    names = parse_json(text)
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError("it is not a JSON list of names")
    return names


def _is_count(number: float) -> bool:
    return 0 <= number < _UINT32_LIMIT and number % 1 == 0
