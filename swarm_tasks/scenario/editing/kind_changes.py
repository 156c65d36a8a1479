"""The changes that the editor's table of kinds makes to a file's `kinds`."""

import re
from collections.abc import Sequence
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import (
    find_name,
    normalise_keyword,
    read_integer,
    read_positive,
    short_repr,
    strip_spaces,
)
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.editing.settings import EditError, KindFields, blamed_on
from swarm_tasks.scenario.editing.yaml_format import format_flow
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.editing.yaml_rewriter import updated_items
from swarm_tasks.scenario.fleet import ANY, Kind, traits_of
from swarm_tasks.scenario.kinds import read_name, read_words

#: The keys of a kind's body that the editor has fields for. The other keys stay as they are.
_BODY_KEYS = ("radius", "max_speed")


class FileKinds:
    """The kinds in the file. `entry` is the value of its key `kinds`, or None.

    Attributes:
        kinds: the kinds, as the scenario reader has read them.
        fields: the text in each kind's fields before the user changes any.
    """

    def __init__(self, entry: Entry | None, kinds: tuple[Kind, ...]) -> None:
        self.kinds = kinds
        bodies = [body for _, body in entry.pairs("")] if entry else []
        #: Each kind's values by their keys as the file spells them. `plain: 5` has no keys.
        self._values = [
            {key.text(): value for key, value in body.pairs("")} if body.is_mapping else {}
            for body in bodies
        ]
        self.fields = [self._fields_of(origin) for origin in range(len(kinds))]

    def rewritten(self, origin: int, name: str, values: dict[str, Any]) -> Item:
        """Returns the entry that gives one of the kinds a name, and the `values` by their keys."""
        old = _read_values(self.fields[origin], "")
        changes = {key: values.get(key) for key in old | values if old.get(key) != values.get(key)}
        if not changes:
            return Item(name, None, origin, unchanged=True)
        if not self._values[origin]:
            return Item(name, values if len(values) > 1 else values["robots"], origin)
        if traits := changes.get("traits"):
            changes["traits"] = self._rewritten_traits(origin, traits)
        return Item(name, Collection(updated_items(list(self._values[origin]), changes)), origin)

    def _rewritten_traits(self, origin: int, traits: list[str]) -> Collection:
        """Returns a list of traits in which those that remain keep their places in the file."""
        entry = self._value(origin, "traits")
        added, items = traits.copy(), []
        for k, word in enumerate(read_words(entry) if entry else ()):
            if trait := find_name(word.text, added):
                added.remove(trait)
                items.append(Item(None, trait, k, trait == word.text))
        return Collection(items + [Item(None, trait) for trait in added])

    def _fields_of(self, origin: int) -> KindFields:
        kind = self.kinds[origin]
        body = {
            key: format_flow(getattr(kind.robot, key))
            for key in _BODY_KEYS
            if self._value(origin, key)
        }
        return KindFields(origin, kind.name, str(kind.robots), ", ".join(kind.traits), **body)

    def _value(self, origin: int, key: str) -> Entry | None:
        values = self._values[origin]
        return values.get(find_name(key, list(values)) or "")


class EditedKinds:
    """The kinds that saving would give. Raises EditError for a mistake in one of their fields.

    `fields` has the rows of the editor's table, or is None to keep the file's kinds.

    Attributes:
        kinds: the names, numbers and traits of the kinds. Their bodies are not filled in.
        names: their names.
        robots: the sum of their robots, which is 0 without kinds.
        traits: the traits that a place may ask for.
        is_changed: whether any field differs from the file's.
        consequences: a sentence for each change that follows from the changes to the kinds.
    """

    def __init__(self, file: FileKinds, fields: Sequence[KindFields] | None) -> None:
        self._file = file
        self._fields = fields = file.fields if fields is None else list(fields)
        origins = [row.origin for row in fields if row.origin is not None]
        if origins != sorted(set(origins) & set(range(len(file.kinds)))):
            raise InputError("settings.kinds: they do not belong to this file")
        self.is_changed = fields != file.fields
        self.consequences: list[str] = []
        self.names = _read_names(fields)
        self._new_names = {
            file.kinds[row.origin].name: name
            for row, name in zip(fields, self.names, strict=True)
            if row.origin is not None
        }
        self._values = [self._values_of(k) for k in range(len(fields))]
        self.kinds = tuple(
            Kind(name, values["robots"], tuple(values.get("traits", ())))
            for name, values in zip(self.names, self._values, strict=True)
        )
        self.robots = sum(kind.robots for kind in self.kinds)
        if self.kinds and not self.robots:
            raise EditError("the kinds have no robots; give one of them a number", "kinds.0.robots")
        self.traits = traits_of(self.kinds)
        if self.is_dissolved:
            self.consequences.append(
                "Without kinds, every robot has the size and the speed under Robot, and the "
                "targets and the start name no traits or kinds."
            )

    @property
    def is_dissolved(self) -> bool:
        """Whether the file has kinds, and all of them have been removed."""
        return bool(self._file.kinds) and not self.kinds

    def new_name(self, name: str) -> str:
        """Returns what one of the file's traits or kinds is now called, if need be `any`."""
        if self.is_dissolved:
            return ANY
        name = self._new_names.get(name, name)
        return find_name(name, self.traits) or name

    def sizes(self) -> dict[str, int]:
        """Returns the number of robots of each kind by name, which is 0 for a removed kind."""
        removed = {self.new_name(kind.name): 0 for kind in self._file.kinds}
        return removed | {kind.name: kind.robots for kind in self.kinds}

    def rewritten(self) -> Collection:
        """Returns the entries of `kinds`."""
        items = [
            Item(name, values)
            if row.origin is None
            else self._file.rewritten(row.origin, name, values)
            for row, name, values in zip(self._fields, self.names, self._values, strict=True)
        ]
        return Collection(items, prefers_block=True)

    def _values_of(self, k: int) -> dict[str, Any]:
        """Returns a kind's values. If another kind's name is one of its traits, it follows."""
        row = self._fields[k]
        values = _read_values(row, f"kinds.{k}")
        if row.origin is not None and row.traits == self._file.fields[row.origin].traits:
            traits = [self._new_names.get(trait, trait) for trait in values.get("traits", ())]
            if traits != values.get("traits", []):
                values["traits"] = traits
                self.consequences.append(
                    f"The traits of {self.names[k]!r} follow the new name: {', '.join(traits)}."
                )
        return values


def _read_names(fields: Sequence[KindFields]) -> list[str]:
    names: list[str] = []
    for k, row in enumerate(fields):
        with blamed_on(f"kinds.{k}.name"):
            limits.require_within(k + 1, limits.KINDS, "kinds", "kinds")
            if not (name := strip_spaces(row.name)):
                raise InputError("a kind has no name; type one")
            if find_name(read_name(name, "kinds"), names):
                raise InputError(f"kinds: the kind {name!r} is repeated")
        names.append(name)
    return names


def _read_values(row: KindFields, group: str) -> dict[str, Any]:
    """Returns a kind's keys in the file with their values. `group` starts each field's name."""
    owner = short_repr(strip_spaces(row.name))
    with blamed_on(f"{group}.robots"):
        number = strip_spaces(row.robots) or 0
        robots = read_integer(number, f"the number of {owner}", 0, limits.ROBOTS)
    values: dict[str, Any] = {"robots": robots}
    with blamed_on(f"{group}.traits"):
        words = re.findall(r"[^\s,;]+", row.traits)
        traits = {normalise_keyword(w): read_name(w, f"the traits of {owner}") for w in words}
    if traits:
        values["traits"] = list(traits.values())
    for key in _BODY_KEYS:
        if text := strip_spaces(getattr(row, key)):
            with blamed_on(f"{group}.{key}"):
                values[key] = read_positive(text, f"the {key} of {owner}")
    return values
