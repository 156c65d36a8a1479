"""Reading what a target or a start asks for beyond head counts: traits, kinds and priorities.

A region's amount may be split by name, as in `{camera: 2, any: 1}` or `camera:2,any:1`. The names
are traits in a target, and kinds in a start. Each `label` is the start of the error message.
"""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import (
    UserText,
    find_name,
    read_integer,
    short_repr,
    strip_quotes,
    suggestion,
)
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.fleet import ANY, Kind, NamedCounts, traits_of
from swarm_tasks.scenario.model import apportion
from swarm_tasks.scenario.shares import (
    REST,
    amounts_in_region_order,
    is_rest,
    read_head_count,
    read_shares,
    read_target,
)

#: A region's amount: the entry of a scenario file, or the text that an operator has typed.
Amount = Entry | UserText


class _Split(NamedTuple):
    """The amounts of all regions, with the named parts taken out."""

    #: Each region's whole amount.
    totals: list[UserText]
    #: The parts other than `any`. It is empty if no region has such a part.
    named: NamedCounts


def read_places(
    amounts: Sequence[Amount],
    regions: Sequence[str],
    robots: int,
    label: str,
    kinds: tuple[Kind, ...] = (),
    priority: tuple[str, ...] = (),
) -> dict[str, Any]:
    """Returns a Scenario's arguments `target`, `fixed`, `rest`, `trait_places` and `priority`."""
    split = _split(amounts, "trait", traits_of(kinds), robots, label)
    fields = read_target(split.totals, regions, robots, label)
    if (kinds or priority) and not fields["rest"]:
        fields["fixed"] = tuple(apportion(fields["target"], robots).tolist())
    return fields | {"trait_places": split.named, "priority": priority}


def read_start(
    entry: Entry, names: RegionNames, robots: int, kinds: tuple[Kind, ...]
) -> dict[str, Any]:
    """Returns a Scenario's arguments `initial` and `initial_kinds`."""
    kind_names = [kind.name for kind in kinds]
    split = _split(entry_amounts(entry, names), "kind", kind_names, robots, entry.label)
    for kind in kinds:
        listed = sum(dict(parts).get(kind.name, 0) for parts in split.named)
        if listed > kind.robots:
            raise entry.error(
                f"it has {listed} robots of the kind {kind.name!r}, but there are {kind.robots}"
            )
    shares = read_shares(split.totals, len(names.regions), robots, entry.label)
    return {"initial": shares, "initial_kinds": split.named}


def read_priority(words: Sequence[UserText], names: RegionNames) -> tuple[str, ...]:
    """Returns the regions that `words` name, in order."""
    priority: list[str] = []
    for word in words:
        if (region := names.find(*word)) in priority:
            raise InputError(f"{word.label}: the region {region!r} is repeated")
        priority.append(region)
    return tuple(priority)


def require_rest_without_priority(rest: str | None, priority: Sequence[str], label: str) -> None:
    """Raises InputError if the region that takes the spares has a priority."""
    if rest in priority:
        raise InputError(
            f"{label}: {rest!r} takes the robots that are left over, so it cannot come first"
        )


def entry_amounts(entry: Entry, names: RegionNames) -> Sequence[Amount]:
    """Returns one amount per region, from a list or a mapping in a scenario file."""
    expected = "a list with an entry for each region, or a mapping of regions to amounts"
    if entry.is_list:
        return entry.items(expected)
    pairs = ((name.user_text(), amount) for name, amount in entry.pairs(expected))
    return amounts_in_region_order(pairs, names)


def _split(
    amounts: Sequence[Amount], noun: str, options: Sequence[str], robots: int, label: str
) -> _Split:
    """Splits each amount. `options` are the valid names, and `noun` says what they name."""
    totals, named = [], []
    for amount in amounts:
        counts: dict[str, int] = {}
        parts = amount_parts(amount)
        for key, count in parts or ():
            name = read_option(key, noun, options)
            if name in counts:
                raise InputError(f"{key.label}: the {noun} {name!r} is repeated")
            counts[name] = read_integer(*count, 0, limits.ROBOTS)
        whole = amount_text(amount) if parts is None else UserText(str(sum(counts.values())), label)
        totals.append(whole)
        named.append(tuple((name, counts[name]) for name in options if counts.get(name)))
    if not any(named):
        return _Split(totals, ())
    if not any(map(is_rest, totals)):
        reason = f"amounts by {noun} cannot stand beside shares or percentages"
        if (listed := sum(read_head_count(*total, reason) for total in totals)) != robots:
            has_spares = noun == "trait" and listed < robots
            hint = f"; to keep spares, give a region the word `{REST}`" if has_spares else ""
            raise InputError(
                f"{label}: the head counts sum to {listed}, but there are {robots} robots{hint}"
            )
    return _Split(totals, tuple(named))


def amount_text(amount: Amount) -> UserText:
    """Returns the text of an amount that a file or a command gives as one value."""
    return amount.user_text() if isinstance(amount, Entry) else amount


def amount_parts(amount: Amount) -> list[tuple[UserText, UserText]] | None:
    """Returns the name and the head count of each part, or None if the amount has no parts."""
    if isinstance(amount, Entry) and amount.is_mapping:
        return [(name.user_text(), count.user_text()) for name, count in amount.pairs("a mapping")]
    text, label = amount_text(amount)
    if ":" not in text or text[:1].isdigit():
        return None
    parts = []
    for part in re.split(r"[,;]\s*(?=[^\d\s])", strip_quotes(text).strip("{} ")):
        name, colon, count = part.partition(":")
        if not colon:
            raise InputError(f"{label}: expected parts such as camera:2, got {short_repr(part)}")
        parts.append((UserText(name, label), UserText(count, f"{label}.{name.strip()}")))
    return parts


def read_option(key: UserText, noun: str, options: Sequence[str]) -> str:
    """Returns `any` or the member of `options` that `key` names. `noun` is `trait` or `kind`."""
    if name := find_name(key.text, [ANY, *options]):
        return name
    word = short_repr(strip_quotes(key.text))
    problem = f"no kind has the trait {word}" if noun == "trait" else f"there is no kind {word}"
    hint = suggestion(key.text, [*options, ANY]) if options else "the scenario has no 'kinds'"
    raise InputError(f"{key.label}: {problem}; {hint}")
