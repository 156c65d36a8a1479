"""Giving a scenario the new target that an operator types after `swarm-tasks retarget`."""

import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import UserText, read_integer, short_repr, strip_quotes
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.scenario.places import read_places, read_priority, require_rest_without_priority
from swarm_tasks.scenario.shares import REST, amounts_in_region_order, is_rest


def retargeted(
    scenario: Scenario,
    words: Sequence[str],
    counts: ArrayLike,
    priority: Sequence[str] | None = None,
) -> Scenario:
    """Returns a copy of the scenario with a new target. Raises InputError.

    Args:
        words: the target, either as assignments such as `r1=10%` or `r2=camera:2,any:1`, or as one
            amount per region. The amounts follow the same rules as the `target` in a file.
        counts: the current head count of each region. The counts become the copy's `initial`,
            and their sum its `robots`. For a mixed fleet, give them by kind, with shape
            (regions, kinds).
        priority: the regions to fill first, in order. None keeps the scenario's.
    """
    start = _current_start(scenario, counts)
    names = RegionNames(scenario.regions)
    words = _rejoin_words(words)
    if _is_list_of_amounts(words):
        amounts = [UserText(word, "target") for word in words]
    else:
        amounts = amounts_in_region_order(map(_split_assignment, words), names)
    rest = {
        name for name, amount in zip(scenario.regions, amounts, strict=False) if is_rest(amount)
    }
    if priority is None:
        first = tuple(region for region in scenario.priority if region not in rest)
    else:
        first = read_priority([UserText(region, "priority") for region in priority], names)
    places = read_places(
        amounts, scenario.regions, start["robots"], "target", scenario.kinds, first
    )
    require_rest_without_priority(places["rest"], first, "priority")
    changed = replace(scenario, **start, **places)
    changed.require_room_for(changed.target_counts(), "target")
    return changed


def _current_start(scenario: Scenario, counts: ArrayLike) -> dict[str, Any]:
    """Returns the Scenario's arguments that describe a swarm with these `counts`."""
    values = [read_integer(count, "counts") for count in np.ravel(counts).tolist()]
    regions, kinds = len(scenario.regions), scenario.kinds
    by_kind = bool(kinds) and np.shape(counts) == (regions, len(kinds))
    if len(values) != regions and not by_kind:
        raise InputError(f"counts: expected {regions}, got {len(values)}")
    if not (robots := sum(values)):
        raise InputError("no robot is counted in any region, so there is no swarm to retarget")
    table = np.reshape(values, (regions, -1))
    initial = tuple(count / robots for count in table.sum(axis=1).tolist())
    start = {"robots": robots, "initial": initial, "initial_kinds": ()}
    if by_kind:
        numbers = zip(kinds, table.sum(axis=0).tolist(), strict=True)
        start["kinds"] = tuple(replace(kind, robots=number) for kind, number in numbers)
        start["initial_kinds"] = tuple(
            tuple((kind.name, count) for kind, count in zip(kinds, row, strict=True) if count)
            for row in table.tolist()
        )
    elif kinds and robots != scenario.robots:
        raise InputError(
            f"counts: they sum to {robots}, not {scenario.robots}, so give them by kind, "
            "with shape (regions, kinds)"
        )
    return start


def _rejoin_words(words: Sequence[str]) -> list[str]:
    """Joins the pieces into which a shell splits `r1 = 10 %,`, and drops trailing separators."""
    joined: list[str] = []
    for word in filter(None, map(str.strip, words)):
        if joined and (joined[-1].endswith(("=", ":")) or re.match(r"[=:]|%[,;]?$|[,;]$", word)):
            joined[-1] += word
        elif joined and re.search(r"=.*:", joined[-1]) and re.fullmatch(r"[^=]+:[^=]*", word):
            joined[-1] = f"{joined[-1].rstrip(',;')},{word}"  # `r1=camera:2, any:1`
        else:
            joined.append(word)
    return [word.rstrip(",;") for word in joined]


def _is_list_of_amounts(words: Sequence[str]) -> bool:
    """Returns whether the words are amounts without region names, such as `0.2 0 0.8`."""
    if not words or any("=" in word for word in words):
        return False
    return bool(re.match(rf"(?i)[\d.]|{REST}$|[\w.-]+:\d", words[0]))


def _split_assignment(word: str) -> tuple[UserText, UserText]:
    """Returns the region and the amount of a word such as `r1=10%`."""
    name, equals, amount = word.rpartition("=")
    if not (equals and name):
        raise InputError(
            f"target: expected REGION=AMOUNT, such as r1=10%, got {short_repr(word)}; "
            "a name with spaces needs quotes"
        )
    return UserText(name, "target"), UserText(amount, f"target.{strip_quotes(name)}")
