"""Reading a distribution of robots over the regions, such as `target` or `initial`.

The user gives an *amount* for each region, which is a share, a percentage or a head count. In a
target of head counts, one region's amount may be the word `rest`. That region takes all other
robots. Each `label` is the start of the error message.
"""

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeVar

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import (
    UserText,
    normalise_keyword,
    normalise_number,
    read_amount,
    read_integer,
    short_repr,
)

#: How far the sum of the shares may be from 1, so that rounded shares such as 3 × 0.33 are valid.
SUM_TOLERANCE = Fraction(1, 100)
REST = "rest"
_EXPECTED_AMOUNT = "a share, a percentage or a head count"
_Amount = TypeVar("_Amount")


def amounts_in_region_order(
    pairs: Iterable[tuple[UserText, _Amount]], names: RegionNames
) -> list[_Amount | UserText]:
    """Returns one amount per region, from (region, amount) pairs. An omitted region gets 0."""
    amounts: dict[str, _Amount] = {}
    for name, amount in pairs:
        region = names.find(*name)
        if region in amounts:
            raise InputError(f"{name.label}: the region {region!r} is repeated")
        amounts[region] = amount
    return [amounts.get(region, UserText("0", "")) for region in names.regions]


def is_rest(amount: UserText) -> bool:
    return normalise_keyword(amount.text) == REST


def read_target(
    amounts: Sequence[UserText], regions: Sequence[str], robots: int, label: str
) -> dict[str, Any]:
    """Returns a Scenario's arguments `target`, `fixed` and `rest`, from one amount per region."""
    rest_indices = [k for k, amount in enumerate(amounts) if is_rest(amount)]
    if not rest_indices or len(amounts) != len(regions):
        shares = read_shares(amounts, len(regions), robots, label)
        return {"target": shares, "fixed": (), "rest": None}
    if len(rest_indices) > 1:
        first, second = (regions[k] for k in rest_indices[:2])
        raise InputError(
            f"{label}: only one region can take the rest, not {first!r} and {second!r}"
        )
    reason = f"a target that uses `{REST}` cannot have shares or percentages"
    fixed = tuple(
        0 if k in rest_indices else read_head_count(*amount, reason)
        for k, amount in enumerate(amounts)
    )
    return {"target": (), "fixed": fixed, "rest": regions[rest_indices[0]]}


def read_head_count(text: str, label: str, reason: str) -> int:
    """Returns a whole number of robots. `reason` says why a share is refused."""
    if normalise_number(text).endswith("%") or read_amount(text, label, _EXPECTED_AMOUNT) % 1:
        raise InputError(f"{label}: expected a head count, got {short_repr(text)}; {reason}")
    return read_integer(text, label, 0, limits.ROBOTS)


def read_shares(
    amounts: Sequence[UserText], region_count: int, robots: int, label: str
) -> tuple[float, ...]:
    """Returns shares that sum to 1, from one amount per region.

    Head counts must sum to `robots` exactly. Shares and percentages must sum to 1 within
    `SUM_TOLERANCE`, and are then normalised.
    """
    if len(amounts) != region_count:
        raise InputError(
            f"{label}: expected {region_count} entries, one for each region, got {len(amounts)}"
        )
    # With exact fractions, 7%, 0.07 and 35 of 500 give the same share, and so the same policy.
    values: list[Fraction] = []
    plain_values: list[Fraction] = []  # the non-zero values that have no percent sign
    has_percentages = False
    for amount in amounts:
        text = normalise_number(amount.text)
        is_percentage = text.endswith("%")
        number = text[:-1] if is_percentage else amount.text
        value = Fraction(str(read_amount(number, amount.label, _EXPECTED_AMOUNT)))
        if value > limits.ROBOTS:
            raise InputError(
                f"{amount.label}: {short_repr(amount.text)} is more than the whole swarm"
            )
        values.append(value / 100 if is_percentage else value)
        if value and is_percentage:
            has_percentages = True
        elif value:
            plain_values.append(value)
    total = sum(values, Fraction())
    are_head_counts = not has_percentages and all(v.denominator == 1 for v in plain_values)
    if (are_head_counts and total == robots) or abs(total - 1) <= SUM_TOLERANCE:
        return tuple(float(value / total) for value in values)

    if has_percentages and plain_values and max(plain_values) >= 1:
        raise InputError(f"{label}: it mixes percentages and head counts; use one kind")
    if has_percentages:
        raise InputError(f"{label}: the percentages sum to {100 * float(total):.6g}%, not 100%")
    sums_to_100 = abs(total / 100 - 1) <= SUM_TOLERANCE
    hint = "; for percentages, write % after each" if sums_to_100 else ""
    if are_head_counts and total:
        raise InputError(
            f"{label}: the head counts sum to {float(total):.0f}, "
            f"but there are {robots} robots{hint}"
        )
    raise InputError(
        f"{label}: the entries sum to {float(total):.6g}; shares must sum to 1, "
        f"and head counts must be whole and sum to {robots}{hint}"
    )
