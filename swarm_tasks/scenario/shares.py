"""A distribution over the regions, typed as shares, percentages or head counts.

In a target of head counts, one region may take the `rest`.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import (
    RegionNames,
    UserText,
    amount,
    keyword,
    short_repr,
    spelling,
    unquoted,
    whole,
)
from swarm_tasks.scenario.model import Scenario

#: How far from 1 the sum of shares that were rounded by hand may be.
ROUNDING = Fraction(1, 100)
REST = "rest"


def in_order(pairs: Iterable[tuple[UserText, UserText]], names: RegionNames) -> list[UserText]:
    """The amounts of (region, amount) pairs in the regions' order. One that is left out gets 0."""
    amounts: dict[str, UserText] = {}
    for name, typed in pairs:
        region = names.find(*name)
        if region in amounts:
            raise InputError(f"{name.what}: the region {region!r} is repeated")
        amounts[region] = typed
    return [amounts.get(region, UserText("0", "")) for region in names.regions]


def read_target(
    amounts: Sequence[UserText], regions: Sequence[str], robots: int, what: str
) -> dict[str, Any]:
    """A Scenario's `target`, `fixed` and `rest`, from one amount a region."""
    rests = [k for k, typed in enumerate(amounts) if keyword(typed.text) == REST]
    if not rests or len(amounts) != len(regions):
        return {"target": read_shares(amounts, len(regions), robots, what), "fixed": (), REST: None}
    if len(rests) > 1:
        first, second = (regions[k] for k in rests[:2])
        raise InputError(f"{what}: only one region can take the rest, not {first!r} and {second!r}")
    fixed = tuple(0 if k in rests else _head_count(*typed) for k, typed in enumerate(amounts))
    return {"target": (), "fixed": fixed, REST: regions[rests[0]]}


def _head_count(text: str, what: str) -> int:
    if spelling(text).endswith("%") or amount(text, what) % 1:
        raise InputError(f"{what}: beside `{REST}`, expected a head count, got {short_repr(text)}")
    return whole(text, what, 0, limits.ROBOTS)


def read_shares(
    amounts: Sequence[UserText], regions: int, robots: int, what: str
) -> tuple[float, ...]:
    """Shares that sum to 1, from one amount a region."""
    if len(amounts) != regions:
        raise InputError(f"{what}: expected {regions} entries, one a region, got {len(amounts)}")
    # Exact fractions make 7%, 0.07 and 35 of 500 the same share, and so the same policy.
    values: list[Fraction] = []
    bare: list[Fraction] = []
    for text, where in amounts:
        percent = spelling(text).endswith("%")
        value = Fraction(str(amount(spelling(text)[:-1] if percent else text, where)))
        if value > limits.ROBOTS:
            raise InputError(f"{where}: {short_repr(text)} is more than the whole swarm")
        values.append(value / 100 if percent else value)
        if value and not percent:
            bare.append(value)
    exact = sum(values, Fraction())
    percentages = len(bare) < sum(map(bool, values))
    head_counts = not percentages and all(value.denominator == 1 for value in bare)
    if (head_counts and exact == robots) or abs(exact - 1) <= ROUNDING:
        return tuple(float(value / exact) for value in values)
    total = float(exact)
    if percentages and bare and max(bare) >= 1:
        raise InputError(f"{what}: it mixes percentages and head counts; use one kind")
    if percentages:
        raise InputError(f"{what}: the percentages sum to {100 * total:.6g}%, not 100%")
    hint = "; for percentages, write % after each" if abs(exact / 100 - 1) <= ROUNDING else ""
    if head_counts and total:
        raise InputError(
            f"{what}: the head counts sum to {total:.0f}, but there are {robots} robots{hint}"
        )
    raise InputError(
        f"{what}: the entries sum to {total:.6g}; shares must sum to 1, "
        f"and head counts must be whole and sum to {robots}{hint}"
    )


def retargeted(scenario: Scenario, words: Sequence[str], counts: ArrayLike) -> Scenario:
    """The scenario with the target that words such as `r1=10%` give, starting from `counts`.

    The words are read as a file's `target` is; amounts without names are a list.
    """
    standing = [whole(count, "counts") for count in np.ravel(counts).tolist()]
    if len(standing) != len(scenario.regions):
        raise InputError(f"counts: expected {len(scenario.regions)}, got {len(standing)}")
    robots = sum(standing)
    if not robots:
        raise InputError("no robot is counted in any region, so there is no swarm to retarget")
    words = _rejoined(words)
    if (
        words
        and not any("=" in word for word in words)
        and re.match(rf"(?i)[\d.]|{REST}$", words[0])
    ):
        amounts = [UserText(word, "target") for word in words]
    else:
        amounts = in_order(map(_assignment, words), RegionNames(scenario.regions))
    changed = replace(
        scenario,
        robots=robots,
        initial=tuple(count / robots for count in standing),
        **read_target(amounts, scenario.regions, robots, "target"),
    )
    changed.require_room_for(changed.target_counts(), "target")
    return changed


def _rejoined(words: Sequence[str]) -> list[str]:
    """Whole words again, where a shell has split `r1 = 10 %,` at its spaces."""
    joined: list[str] = []
    for word in filter(None, map(str.strip, words)):
        if joined and (joined[-1].endswith("=") or re.match(r"=|%[,;]?$|[,;]$", word)):
            joined[-1] += word
        else:
            joined.append(word)
    return [word.rstrip(",;") for word in joined]


def _assignment(word: str) -> tuple[UserText, UserText]:
    name, equals, value = word.rpartition("=")
    if not (equals and name):
        raise InputError(
            f"target: expected REGION=AMOUNT, such as r1=10%, got {short_repr(word)}; "
            "a name with spaces needs quotes"
        )
    return UserText(name, "target"), UserText(value, f"target.{unquoted(name)}")
