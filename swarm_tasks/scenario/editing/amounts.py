"""A file's `target` or `initial`, and how to rewrite it with the fewest changes."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import UserText, normalise_keyword, normalise_number, read_amount
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.editing.named_amount import NamedAmount, read_parts
from swarm_tasks.scenario.editing.sketch import Shape
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.fleet import ANY
from swarm_tasks.scenario.model import apportion
from swarm_tasks.scenario.places import amount_text, entry_amounts
from swarm_tasks.scenario.shares import REST, read_shares, read_target


class _Written(NamedTuple):
    """One entry as the file spells it. An entry of a list has no key."""

    key: str | None
    #: The amount, or the sum of its parts.
    text: str
    #: The number for each trait or kind, in the file's order. It is empty for a single amount.
    parts: dict[str, int]
    #: The keys of the parts, if the file has them as a mapping and not as one text.
    part_keys: list[str]


class Amounts:
    """The share, percentage or head count that the file gives each of its regions.

    `known` has the traits or the kinds by which a head count may be split.

    Attributes:
        rest: the index of the region that takes the rest, or None.
        counts: the head count of each region. They exceed the swarm if it is too small for them.
        are_head_counts: whether the file spells the amounts as head counts.
    """

    def __init__(
        self, entry: Entry, names: RegionNames, robots: int, known: Sequence[str] = ()
    ) -> None:
        amounts = entry_amounts(entry, names)
        parts = [read_parts(amount, known) for amount in amounts]
        totals = [
            UserText(str(sum(split.values())), entry.label)
            if split is not None
            else amount_text(amount)
            for amount, split in zip(amounts, parts, strict=True)
        ]
        target = read_target(totals, names.regions, robots, entry.label)
        self._regions = names.regions
        self._is_list = entry.is_list
        self.rest = None if target["rest"] is None else names.regions.index(target["rest"])
        if self.rest is None:
            self.counts: list[int] = apportion(target["target"], robots).tolist()
        else:
            self.counts = list(target["fixed"])
            self.counts[self.rest] = max(robots - sum(self.counts), 0)
        self._shares = target["target"] or self.counts
        self._named = [NamedAmount.of(split or {}).named for split in parts]
        entries: list[tuple[int, str | None, Entry]]
        if entry.is_list:
            entries = [(k, None, amount) for k, amount in enumerate(entry.items(""))]
        else:
            index = {region: k for k, region in enumerate(names.regions)}
            entries = [
                (index[names.find(*key.user_text())], key.text(), amount)
                for key, amount in entry.pairs("")
            ]
        #: The entries in the file's order, by the index of their region.
        self._written = {
            k: _Written(key, totals[k].text, parts[k] or {}, _keys_of(amount))
            for k, key, amount in entries
        }
        self.are_head_counts = self.rest is not None or all(
            _spells(written.text, self.counts[region]) for region, written in self._written.items()
        )

    def amounts_of(self, zones: Sequence[Shape]) -> list[NamedAmount]:
        """Returns the file's head count for each zone of a sketch. A new zone has 0."""
        origins = (zone.origin for zone in zones)
        return [
            NamedAmount(0) if k is None else NamedAmount(self.counts[k], self._named[k])
            for k in origins
        ]

    def robots_named(self, name: str) -> int:
        """Returns the number of robots that all regions together have under a trait or a kind."""
        return sum(named.get(name, 0) for named in self._named)

    def shares_of(self, zones: Sequence[Shape]) -> list[float]:
        """Returns a weight for each zone of a sketch, in proportion to the file's amount."""
        return [0 if zone.origin is None else self._shares[zone.origin] for zone in zones]

    def shares_give(self, zones: Sequence[Shape], amounts: Sequence[NamedAmount]) -> bool:
        """Returns whether the file has shares or percentages that give the zones these amounts."""
        if self.are_head_counts or any(self._named) or any(amount.named for amount in amounts):
            return False
        counts = [amount.total for amount in amounts]
        texts: dict[int | None, str] = {k: written.text for k, written in self._written.items()}
        written = [UserText(texts.get(zone.origin, "0"), "") for zone in zones]
        try:
            shares = read_shares(written, len(zones), sum(counts), "")
        except InputError:  # a zone with a share has been deleted
            return False
        return bool((apportion(shares, sum(counts)) == counts).all())

    def rewritten(
        self,
        zones: Sequence[Shape],
        amounts: Sequence[NamedAmount],
        new_name: Callable[[str], str],
        known: Sequence[str],
        rest: int | None = None,
    ) -> Collection:
        """Returns the entries that give the zones these amounts, and the rest to the zone `rest`.

        `new_name` returns the present name of one of the file's traits or kinds, and `known` has
        those that now exist.
        """
        keeps_shares = rest is None and self.shares_give(zones, amounts)
        positions: dict[int | None, int] = {region: k for k, region in enumerate(self._written)}
        kept, added = [], []
        for k, zone in enumerate(zones):
            value = REST if k == rest else yaml_value(amounts[k])
            if zone.origin is not None and zone.origin in self._written:
                written = self._written[zone.origin]
                is_renamed = zone.name != self._regions[zone.origin]
                name = written.key and (zone.name if is_renamed else written.key)
                if k != rest and (amounts[k].named or written.parts.keys() - {ANY}):
                    value, unchanged = self._split_value(written, amounts[k], new_name, known)
                else:
                    unchanged = keeps_shares or _spells(written.text, value)
                kept.append(Item(name, value, positions[zone.origin], unchanged))
            elif value or self._is_list:
                added.append(Item(None if self._is_list else zone.name, value))
        return Collection(sorted(kept, key=lambda item: item.origin or 0) + added)

    def _split_value(
        self,
        written: _Written,
        amount: NamedAmount,
        new_name: Callable[[str], str],
        known: Sequence[str],
    ) -> tuple[Any, bool]:
        """Returns the value for an amount that is or was split, and whether it is unchanged."""
        # Even a part of 0 robots must not keep the name of a trait or a kind that is gone.
        same_names = all(new_name(name) == name in (ANY, *known) for name in written.parts)
        if same_names and written.parts and NamedAmount.of(written.parts) == amount:
            return None, True
        if not (amount.named and written.part_keys):
            return yaml_value(amount), False
        parts, items = amount.parts, []
        for k, (old_name, old_count) in enumerate(written.parts.items()):
            name = new_name(old_name)
            if count := parts.pop(name, 0):
                key = written.part_keys[k] if name == old_name else name
                items.append(Item(key, count, k, count == old_count))
        if self._is_list and not (items and items[0].origin == 0):
            return amount.parts, False  # the first part may share its line with the list's dash
        return Collection(items + [Item(name, count) for name, count in parts.items()]), False


def yaml_value(amount: NamedAmount) -> Any:
    """Returns what the file holds for an amount: a head count, or a mapping of its parts."""
    return amount.parts if amount.named else amount.total


def _keys_of(amount: Entry) -> list[str]:
    return [key.text() for key, _ in amount.pairs("")] if amount.is_mapping else []


def _spells(text: str, amount: int | str) -> bool:
    """Returns whether an amount in the file is this head count, or the word `rest`."""
    if REST in (amount, normalise_keyword(text)):
        return amount == normalise_keyword(text)
    number = normalise_number(text)
    value = read_amount(number.removesuffix("%"), "")
    return value == amount and not (value and number.endswith("%"))
