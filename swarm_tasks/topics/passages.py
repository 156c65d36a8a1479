"""The messages by which robots take turns in a passage that is wide enough for only one."""

from __future__ import annotations

import json
import math
from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.topics.json_text import read_object, read_texts

#: Stands for a mouth if a robot's route begins or ends inside the passage.
NO_MOUTH = -1


class PassageRequest(NamedTuple):
    """A robot's request to drive through a passage, which it repeats in its heartbeats."""

    #: The region on whose `passages` topic the counter answers.
    region: str
    #: The passage's name, which all robots derive from its position.
    passage: str
    #: The indices of the mouths by which the robot enters and leaves, or NO_MOUTH.
    entry: int
    exit: int
    #: Whether the robot is in the passage already.
    inside: bool = False
    #: In a fleet of several sizes, the robot's radius in m, and that of the widest oncoming robot
    #: that can pass it on its way through. Otherwise both are 0.
    radius: float = 0.0
    passes: float = 0.0

    @property
    def key(self) -> str:
        """The text by which the counter's answer refers to this request."""
        key = f"{self.passage} {self.entry} {self.exit}"
        return f"{key} {self.passes:g}" if self.passes else key

    def agrees_with(self, other: PassageRequest) -> bool:
        """Returns whether two robots can use the passage together without blocking each other."""
        # Wherever they meet lies on both routes, so the word of either robot is enough.
        if 0 < other.radius <= self.passes or 0 < self.radius <= other.passes:
            return True
        same_entry = self.entry == other.entry != NO_MOUTH
        return same_entry or self.exit == other.exit != NO_MOUTH

    def to_json(self) -> str:
        data = self._asdict()
        if not self.radius:
            del data["radius"], data["passes"]
        return json.dumps(data)

    @classmethod
    def from_json(cls, text: str) -> PassageRequest:
        """Parses a heartbeat's key `passage`. Raises InputError, with the cause, if invalid."""
        data = read_object(text)
        region, passage = read_texts([data.get("region"), data.get("passage")], "passage")
        if any(type(data.get(key)) is not int for key in ("entry", "exit")):
            raise InputError("its 'passage' lacks the numbers of its two mouths")
        radii = data.get("radius", 0.0), data.get("passes", 0.0)
        if any(type(radius) not in (int, float) or not 0 <= radius < math.inf for radius in radii):
            raise InputError("the 'radius' or 'passes' of its 'passage' is no radius in m")
        return cls(region, passage, data["entry"], data["exit"], data.get("inside") is True, *radii)


@dataclass(frozen=True)
class PassageAnswers:
    """The message on a region's `passages` topic. It maps robots' names to their requests' keys."""

    #: The robots that may drive through.
    go: dict[str, str]
    #: The robots that must stay out, or back out.
    wait: dict[str, str]
    #: The id of the counter that answers. Of several counters, all robots obey the least id.
    counter: str = ""

    def answer(self, name: str, request: PassageRequest) -> bool | None:
        """Returns whether the robot may go, or None if the message does not answer the request."""
        if self.wait.get(name) == request.key:
            return False
        return True if self.go.get(name) == request.key else None

    def to_json(self) -> str:
        return json.dumps(vars(self))

    @classmethod
    def from_json(cls, text: str) -> PassageAnswers:
        """Parses the text of a message. Raises InputError, with the cause, if it is invalid."""
        data = read_object(text)
        if not (isinstance(data.get("go"), dict) and isinstance(data.get("wait"), dict)):
            raise InputError("it is not a JSON object with the objects 'go' and 'wait'")
        (counter,) = read_texts([data.get("counter", "")], "counter")
        return cls(data["go"], data["wait"], counter)
