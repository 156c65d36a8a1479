"""Changing top-level values in a YAML text, while every other character stays as it is."""

from collections.abc import Mapping, Sequence
from typing import Any

import yaml

from swarm_tasks.inputs.values import normalise_keyword
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item, Patch
from swarm_tasks.scenario.editing.yaml_spans import Span, parse_spans


class YamlRewriter:
    """An editor for one YAML document whose root is a mapping. Every change updates `text`.

    No comment is lost: one inside a value that is replaced or removed moves above that value. If a
    value with an anchor changes, each of its aliases is replaced with the old value.
    """

    def __init__(self, text: str) -> None:
        self.text = text if text.endswith("\n") else text + "\n"

    def has_anchor_or_alias(self, key: str) -> bool:
        """Returns whether a top-level value may be tied to another value by an anchor or alias."""
        value = self._find(key)
        return value is not None and any(
            isinstance(token, yaml.AnchorToken | yaml.AliasToken)
            and value.start <= token.start_mark.index < value.end
            for token in yaml.scan(self.text, yaml.SafeLoader)
        )

    def set(self, key: str, value: Any) -> None:
        """Writes a top-level value in flow style."""
        self.update({key: value})

    def set_block(self, key: str, items: Sequence[Item], instead_of: str | None = None) -> None:
        """Writes a top-level value in block style, unless the whole document is in flow style.

        `instead_of` names another top-level key, which the new key replaces.
        """
        block = Collection([Item(item.name, item.value) for item in items], prefers_block=True)
        self.update({instead_of or key: block}, {instead_of: key} if instead_of else None)

    def set_items(self, key: str, items: Sequence[Item]) -> None:
        """Sets the entries of a top-level mapping or list, and keeps its style where possible."""
        old = self._find(key)
        if old and old.entries and not old.is_block:
            self.set(key, Collection([Item(item.name, item.value) for item in items]))
        else:
            self.update({key: Collection(items, prefers_block=True)})

    def update(self, values: Mapping[str, Any], new_keys: Mapping[str, str] | None = None) -> None:
        """Sets several top-level values. Each is a Python value, a `Collection`, or None to remove.

        `new_keys` gives a new name for some of the keys in `values`.
        """
        if not values:
            return
        root = parse_spans(self.text)
        keys = [key.text for key, _ in root.entries if key]
        patch = Patch(self.text)
        patch.change_collection(root, updated_items(keys, values, new_keys), root.start)
        self.text = patch.apply(root)

    def reorder(self, key: str, order: Sequence[int]) -> None:
        """Puts the entries of a top-level list in another order, which is given by their indices.

        In block style, an entry takes along the comments beside it and above it.
        """
        if list(order) == sorted(order):
            return
        root = parse_spans(self.text)
        name, value = next(entry for entry in root.entries if entry[1] is self._find(key))
        assert name
        patch = Patch(self.text)
        patch.reorder_list(name, value, order)
        self.text = patch.apply(root)

    def _find(self, key: str) -> Span | None:
        """Returns the span of a top-level value, or None if the key is missing."""
        for name, value in parse_spans(self.text).entries:
            if name and normalise_keyword(name.text) == normalise_keyword(key):
                return value
        return None


def updated_items(
    keys: Sequence[str], values: Mapping[str, Any], new_keys: Mapping[str, str] | None = None
) -> list[Item]:
    """Returns the items of a mapping that has `keys`, after `values` have been set in it.

    `values` and `new_keys` are as in `YamlRewriter.update`. The file's keys keep their spelling,
    which may differ in letter case and word separators.
    """
    positions = {normalise_keyword(key): k for k, key in enumerate(keys)}
    items = [Item(key, None, k, unchanged=True) for k, key in enumerate(keys)]
    new_keys = new_keys or {}
    for key, value in values.items():
        if (k := positions.get(normalise_keyword(key))) is None:
            items.append(Item(new_keys.get(key, key), value))
        else:
            items[k] = Item(new_keys.get(key, keys[k]), value, k)
    return [item for item in items if item.unchanged or item.value is not None]
