"""Reading diagnostic_msgs/DiagnosticStatus, the message type of heartbeats and health reports.

The messages may come from rclpy or from a bag.
"""

import math
from typing import Any

from swarm_tasks.errors import InputError

# The values of the field `level`.
OK = 0
WARN = 1
ERROR = 2

_MAX_KEYS = 64
_MAX_TEXT_LENGTH = 1024


def read_values(message: Any) -> dict[str, str]:
    """Returns the message's key-value pairs. Raises InputError if the message is too large."""
    if len(message.values) > _MAX_KEYS:
        raise InputError(f"it has more than {_MAX_KEYS} keys")
    values = {pair.key: pair.value for pair in message.values}
    if max(map(len, (message.name, message.message, *values, *values.values()))) > _MAX_TEXT_LENGTH:
        raise InputError(f"it has a text longer than {_MAX_TEXT_LENGTH} characters")
    return values


def split_value(key: str, text: str) -> dict[str, str]:
    """Returns the pairs that carry a text of any length: `key`, then `key.2`, `key.3` and so on.

    Older releases reject a whole message that has a longer value, but ignore unknown keys.
    """
    starts = range(0, len(text), _MAX_TEXT_LENGTH)
    parts = enumerate((text[start : start + _MAX_TEXT_LENGTH] for start in starts), 1)
    return {key if number == 1 else f"{key}.{number}": part for number, part in parts}


def joined_value(values: dict[str, str], key: str, default: str) -> str:
    """Returns the text that `split_value` has split, or `default` if `key` is missing."""
    text, number = values.get(key, default), 2
    while part := values.get(f"{key}.{number}"):
        text, number = text + part, number + 1
    return text


def read_level(message: Any) -> int:
    """Returns the message's level as a number. rclpy gives the level as `bytes`."""
    return ord(message.level) if isinstance(message.level, bytes) else int(message.level)


def parse_finite(key: str, text: str) -> float:
    """Parses a finite number, or raises an InputError that names `key`."""
    try:
        value = float(text)
    except ValueError:
        value = math.nan
    if not math.isfinite(value):
        raise InputError(f"its '{key}' is not a finite number")
    return value


def parse_whole(key: str, text: str) -> int:
    """Parses a whole number of up to 18 digits, or raises an InputError that names `key`."""
    if not (text.isdecimal() and len(text) < 19):
        raise InputError(f"its '{key}' is not a whole number")
    return int(text)
