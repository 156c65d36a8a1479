"""An order as the console's page posts it to its server."""

from __future__ import annotations

import re
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import read_choice, read_number
from swarm_tasks.link.clock import steady_time
from swarm_tasks.scenario.stored import require_exact_keys

_VERBS = ("stop", "start", "retarget", "withdraw", "restore", "close", "reopen")
#: The characters that JSON can carry and a ROS string cannot.
_UNSENDABLE = re.compile("[\0\ud800-\udfff]")


class OrderRequest(NamedTuple):
    """A verb with its arguments, and what the operator could see when giving it."""

    #: A random text from the page, by which the page recognises the order's outcome.
    id: str
    verb: str
    #: The verb's arguments, as they would be typed in a terminal.
    words: list[str]
    #: The server's `steady_time` in the last event that the page had received. The operator cannot
    #: have given the order before this time, nor after `received`.
    last_event_time: float
    #: The ids of the stops that the page was showing, which therefore came before this order.
    seen_stops: list[str]
    received: float

    @classmethod
    def from_json(cls, data: Any) -> OrderRequest:
        """Returns the request for a JSON value that has just arrived. Raises InputError."""
        require_exact_keys(data, ("id", "verb", "words", "last_event_time", "seen_stops"), "order")
        verb = read_choice(data["verb"], "verb", _VERBS)
        words = _read_texts(data["words"], "words")
        if not words and verb not in ("stop", "start"):
            raise InputError(f"words: {verb} needs an argument")
        now = steady_time()
        last_event_time = min(read_number(data["last_event_time"], "last_event_time"), now)
        return cls(
            str(data["id"]),
            verb,
            words,
            last_event_time,
            _read_texts(data["seen_stops"], "stops"),
            now,
        )

    def arguments(self) -> tuple[Any, ...]:
        """Returns the arguments for the verb's method of `Operator`.

        A stop counts from the latest possible time and a start from the earliest, so that the stop
        wins whenever the order of the two is unclear.
        """
        match self.verb:
            case "stop":
                return (self.received,)
            case "start":
                return self.last_event_time, self.seen_stops
            case "close":
                return self.words[0], [word.split(",") for word in self.words[1:]]
            case "reopen":
                return (self.words[0],)
        return (self.words,)


def _read_texts(value: Any, label: str) -> list[str]:
    if not (isinstance(value, list) and all(isinstance(each, str) for each in value)):
        raise InputError(f"{label}: expected a list of texts")
    if any(map(_UNSENDABLE.search, value)):
        raise InputError(f"{label}: a text has a character that cannot be sent")
    return value
