"""Reading the `kinds` of a mixed fleet from a scenario file."""

import re
from dataclasses import asdict, replace

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import (
    UserText,
    find_name,
    normalise_keyword,
    read_integer,
    read_positive,
    short_repr,
    strip_quotes,
)
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.fleet import ANY, Kind, Robot
from swarm_tasks.scenario.shares import REST

#: A name must fit into `retarget inspection=camera:2,any:1`, so it has no separators.
_NAME = re.compile(r"[^\W\d_][\w.-]*")


def read_name(value: object, label: str) -> str:
    """Returns the name of a kind or of a trait, or raises InputError."""
    if not (isinstance(value, str) and _NAME.fullmatch(value)):
        raise InputError(
            f"{label}: {short_repr(value)} is no name for a kind or a trait; "
            "begin with a letter, and go on with letters, digits, _, - or ."
        )
    limits.require_within(len(value), limits.NAME_LENGTH, "characters in a name", label)
    if normalise_keyword(value) in (ANY, REST):
        raise InputError(f"{label}: the name {value!r} is reserved for the target; choose another")
    return value


def read_kinds(entry: Entry, defaults: Robot) -> tuple[Kind, ...]:
    """Returns the kinds in the file's order. `defaults` is the file's `robot`."""
    pairs = list(entry.pairs("a mapping such as {scout: {robots: 2, traits: [camera]}}"))
    limits.require_within(len(pairs), limits.KINDS, "kinds", entry.label)
    names: list[str] = []
    for key, _ in pairs:
        name = read_name(strip_quotes(key.text()), key.label)
        if find_name(name, names):
            raise key.error(f"the kind {name!r} is repeated")
        names.append(name)
    spellings = names.copy()
    kinds = tuple(
        _read_kind(name, body, defaults, spellings)
        for name, (_, body) in zip(names, pairs, strict=True)
    )
    robots = sum(kind.robots for kind in kinds)
    if not robots:
        raise entry.error("the kinds have no robots")
    limits.require_within(robots, limits.ROBOTS, "robots", entry.label)
    return kinds


def _read_kind(name: str, body: Entry, defaults: Robot, spellings: list[str]) -> Kind:
    """Returns one kind. `spellings` collects each name as it was first written."""
    if not (body.is_mapping or body.is_list or body.is_empty):  # `plain: 5`
        return Kind(name, read_integer(*body.user_text(), 0, limits.ROBOTS), robot=defaults)
    fields = body.fields(["robots", "traits", *asdict(defaults)], required=["robots"])
    robots = read_integer(*fields.pop("robots").user_text(), 0, limits.ROBOTS)
    traits = []
    for text, label in read_words(fields.pop("traits")) if "traits" in fields else ():
        trait = read_name(strip_quotes(text), label)
        if not (known := find_name(trait, spellings)):
            spellings.append(trait)
            limits.require_within(len(spellings), limits.TRAITS, "traits", label)
        traits.append(known or trait)
    settings = {key: read_positive(*value.user_text()) for key, value in fields.items()}
    return Kind(name, robots, tuple(dict.fromkeys(traits)), replace(defaults, **settings))


def read_words(entry: Entry) -> list[UserText]:
    """Returns the items of a list. One value without brackets counts as a list of one."""
    if entry.is_list or entry.is_mapping:
        return [item.user_text() for item in entry.items("a list such as [a, b]")]
    return [] if entry.is_empty else [entry.user_text()]
