"""Parsing JSON that comes from the network, and may be malformed or very large."""

import json
from typing import Any

_MAX_CHARACTERS = 2**20


def parse_json(text: str) -> Any:
    """Returns the parsed value, or None if the text is too long, too deeply nested or not JSON."""
    try:
        return json.loads(text) if len(text) <= _MAX_CHARACTERS else None
    except (ValueError, RecursionError):
        return None
