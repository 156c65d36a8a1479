"""Parsing JSON that comes from the network, and may be malformed or very large."""

import json
from collections.abc import Iterable
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits

_MAX_CHARACTERS = 2**20


def parse_json(text: str) -> Any:
    """Returns the parsed value, or None if the text is too long, too deeply nested or not JSON."""
    try:
        return json.loads(text) if len(text) <= _MAX_CHARACTERS else None
    except (ValueError, RecursionError):
        return None


def read_object(text: str) -> dict[str, Any]:
    """Returns the JSON object in `text`, or raises InputError."""
    if not isinstance(data := parse_json(text), dict):
        raise InputError("it is not a JSON object")
    return data


def read_list(value: object, key: str) -> list[dict[str, Any]]:
    """Returns `value` if it is a list of objects, and else raises InputError that names `key`."""
    if not (isinstance(value, list) and all(isinstance(item, dict) for item in value)):
        raise InputError(f"its {key!r} is not a list of objects")
    return value


def read_texts(value: object, key: str) -> tuple[str, ...]:
    """Returns the strings in the list `value`, or raises InputError that names `key`."""
    if not (isinstance(value, list) and all(isinstance(item, str) for item in value)):
        raise InputError(f"its {key!r} does not consist of names")
    return tuple(value)


def read_positions(value: object, label: str) -> tuple[complex, ...]:
    """Returns a list of [x, y] as positions x + iy, or raises InputError that names `label`."""

    def is_position(xy: object) -> bool:
        return (
            isinstance(xy, list)
            and len(xy) == 2
            and all(
                type(number) in (int, float) and abs(number) <= limits.COORDINATE for number in xy
            )
        )

    if not (isinstance(value, list) and all(map(is_position, value))):
        raise InputError(f"{label} does not consist of positions [x, y]")
    return tuple(complex(x, y) for x, y in value)


def write_positions(positions: Iterable[complex]) -> list[list[float]]:
    """Returns positions x + iy as a list of [x, y], rounded to the millimetre."""
    return [[round(position.real, 3), round(position.imag, 3)] for position in positions]
