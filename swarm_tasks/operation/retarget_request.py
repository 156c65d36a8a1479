"""The words of a retarget, which give a new target, a new priority, or both.

The priority travels among the target's words, as it is typed. A design node of an older release
then refuses the request, whereas it would ignore a parameter that it does not know.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import UserText, short_repr
from swarm_tasks.scenario import Scenario, retargeted
from swarm_tasks.scenario.places import read_priority, require_rest_without_priority

#: The word after which the regions of the priority follow.
PRIORITY_FLAG = "--priority"


class RetargetRequest(NamedTuple):
    """What an operator asks of the design node."""

    #: Items such as `kitchen=3`. If there are none and a priority is given, the target is kept.
    target: Sequence[str]
    #: The regions to fill first, in order. None keeps the priority.
    priority: Sequence[str] | None = None

    @classmethod
    def from_words(cls, words: Sequence[str]) -> RetargetRequest:
        if PRIORITY_FLAG not in words:
            return cls(words)
        position = words.index(PRIORITY_FLAG)
        return cls(words[:position], words[position + 1 :])

    def words(self) -> list[str]:
        priority = [] if self.priority is None else [PRIORITY_FLAG, *self.priority]
        return [*self.target, *priority]

    def applied_to(self, scenario: Scenario, counts: ArrayLike | None) -> Scenario:
        """Returns the scenario that is asked for. Raises InputError.

        `counts` is the swarm as `retargeted` takes it, or None if it is unknown.
        """
        priority = None if self.priority is None else _region_words(self.priority, scenario)
        if priority is not None and not self.target:
            return _with_priority(scenario, priority)
        if counts is None or not np.any(counts):
            raise InputError("no robots are being counted, so there is nothing to design from")
        return retargeted(scenario, self.target, counts, priority)


def _region_words(words: Sequence[str], scenario: Scenario) -> list[str]:
    """Returns one word for each region. The operator may have put commas between them."""
    regions = []
    for word in words:
        if word in scenario.index:
            regions.append(word)
        elif "=" in word:
            raise InputError(f"priority: put the target {short_repr(word)} before {PRIORITY_FLAG}")
        else:
            regions += filter(str.strip, word.split(","))
    return regions


def _with_priority(scenario: Scenario, words: Sequence[str]) -> Scenario:
    """Returns the scenario with another priority, and with all its places.

    The scenario keeps its number of robots. A target of shares would otherwise shrink to the robots
    that are left, and the priority would have nothing to decide.
    """
    names = RegionNames(scenario.regions)
    priority = read_priority([UserText(word, "priority") for word in words], names)
    require_rest_without_priority(scenario.rest, priority, "priority")
    fixed = scenario.fixed
    if not (scenario.rest or scenario.kinds):
        fixed = (fixed or tuple(scenario.target_counts().tolist())) if priority else ()
    changed = replace(scenario, priority=priority, fixed=fixed)
    changed.require_room_for(changed.target_counts(), "target")
    return changed
