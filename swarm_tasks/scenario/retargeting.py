"""Giving a scenario the new target that an operator types after `swarm-tasks retarget`."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import UserText, read_integer, short_repr, strip_quotes
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.scenario.shares import REST, amounts_in_region_order, read_target


def retargeted(scenario: Scenario, words: Sequence[str], counts: ArrayLike) -> Scenario:
    """Returns a copy of the scenario with a new target. Raises InputError.

    Args:
        words: the target, either as assignments such as `r1=10%`, or as one amount per region.
            The amounts follow the same rules as the `target` in a file.
        counts: the current head count of each region. The counts become the copy's `initial`,
            and their sum its `robots`.
    """
    current = [read_integer(count, "counts") for count in np.ravel(counts).tolist()]
    if len(current) != len(scenario.regions):
        raise InputError(f"counts: expected {len(scenario.regions)}, got {len(current)}")
    robots = sum(current)
    if not robots:
        raise InputError("no robot is counted in any region, so there is no swarm to retarget")
    words = _rejoin_words(words)
    if _is_list_of_amounts(words):
        amounts = [UserText(word, "target") for word in words]
    else:
        assignments = map(_split_assignment, words)
        amounts = amounts_in_region_order(assignments, RegionNames(scenario.regions))
    changed = replace(
        scenario,
        robots=robots,
        initial=tuple(count / robots for count in current),
        **read_target(amounts, scenario.regions, robots, "target"),
    )
    changed.require_room_for(changed.target_counts(), "target")
    return changed


def _rejoin_words(words: Sequence[str]) -> list[str]:
    """Joins the pieces into which a shell splits `r1 = 10 %,`, and drops trailing separators."""
    joined: list[str] = []
    for word in filter(None, map(str.strip, words)):
        if joined and (joined[-1].endswith("=") or re.match(r"=|%[,;]?$|[,;]$", word)):
            joined[-1] += word
        else:
            joined.append(word)
    return [word.rstrip(",;") for word in joined]


def _is_list_of_amounts(words: Sequence[str]) -> bool:
    """Returns whether the words are amounts without region names, such as `0.2 0 0.8`."""
    if not words or any("=" in word for word in words):
        return False
    return bool(re.match(rf"(?i)[\d.]|{REST}$", words[0]))


def _split_assignment(word: str) -> tuple[UserText, UserText]:
    """Returns the region and the amount of a word such as `r1=10%`."""
    name, equals, amount = word.rpartition("=")
    if not (equals and name):
        raise InputError(
            f"target: expected REGION=AMOUNT, such as r1=10%, got {short_repr(word)}; "
            "a name with spaces needs quotes"
        )
    return UserText(name, "target"), UserText(amount, f"target.{strip_quotes(name)}")
