"""A file's `target` or `initial`, and how to rewrite it with the fewest changes."""

from collections.abc import Sequence
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import UserText, normalise_keyword, normalise_number, read_amount
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.editing.sketch import Shape
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.model import apportion
from swarm_tasks.scenario.shares import REST, read_shares, read_target_entry


class _Written(NamedTuple):
    """One entry as the file spells it. An entry of a list has no key."""

    key: str | None
    text: str


class Amounts:
    """The share, percentage or head count that the file gives each of its regions.

    Attributes:
        rest: the index of the region that takes the rest, or None.
        counts: the head count of each region. They exceed the swarm if it is too small for them.
        are_head_counts: whether the file spells the amounts as head counts.
    """

    def __init__(self, entry: Entry, names: RegionNames, robots: int) -> None:
        target = read_target_entry(entry, names, robots)
        self._regions = names.regions
        self._is_list = entry.is_list
        self.rest = None if target["rest"] is None else names.regions.index(target["rest"])
        if self.rest is None:
            self.counts: list[int] = apportion(target["target"], robots).tolist()
        else:
            self.counts = list(target["fixed"])
            self.counts[self.rest] = max(robots - sum(self.counts), 0)
        self._shares = target["target"] or self.counts
        #: The entries in the file's order, by the index of their region.
        self._written: dict[int, _Written]
        if entry.is_list:
            self._written = {k: _Written(None, a.text()) for k, a in enumerate(entry.items(""))}
        else:
            index = {region: k for k, region in enumerate(names.regions)}
            self._written = {
                index[names.find(*key.user_text())]: _Written(key.text(), amount.text())
                for key, amount in entry.pairs("")
            }
        self.are_head_counts = self.rest is not None or all(
            _spells(text, self.counts[region]) for region, (_, text) in self._written.items()
        )

    def counts_of(self, zones: Sequence[Shape]) -> list[int]:
        """Returns the file's head count for each zone of a sketch. A new zone has 0."""
        return [0 if zone.origin is None else self.counts[zone.origin] for zone in zones]

    def shares_of(self, zones: Sequence[Shape]) -> list[float]:
        """Returns a weight for each zone of a sketch, in proportion to the file's amount."""
        return [0 if zone.origin is None else self._shares[zone.origin] for zone in zones]

    def shares_give(self, zones: Sequence[Shape], counts: Sequence[int]) -> bool:
        """Returns whether the file has shares or percentages that give the zones these counts."""
        if self.are_head_counts:
            return False
        texts: dict[int | None, str] = {k: text for k, (_, text) in self._written.items()}
        amounts = [UserText(texts.get(zone.origin, "0"), "") for zone in zones]
        try:
            shares = read_shares(amounts, len(zones), sum(counts), "")
        except InputError:  # a zone with a share has been deleted
            return False
        return bool((apportion(shares, sum(counts)) == counts).all())

    def rewritten(
        self, zones: Sequence[Shape], counts: Sequence[int], rest: int | None = None
    ) -> Collection:
        """Returns the entries that give the zones these counts, and the rest to the zone `rest`."""
        keeps_shares = rest is None and self.shares_give(zones, counts)
        positions: dict[int | None, int] = {region: k for k, region in enumerate(self._written)}
        kept, added = [], []
        for k, zone in enumerate(zones):
            amount: int | str = REST if k == rest else counts[k]
            if zone.origin is not None and zone.origin in self._written:
                key, text = self._written[zone.origin]
                name = key and (key if zone.name == self._regions[zone.origin] else zone.name)
                unchanged = keeps_shares or _spells(text, amount)
                kept.append(Item(name, amount, positions[zone.origin], unchanged))
            elif amount or self._is_list:
                added.append(Item(None if self._is_list else zone.name, amount))
        return Collection(sorted(kept, key=lambda item: item.origin or 0) + added)


def _spells(text: str, amount: int | str) -> bool:
    """Returns whether an amount in the file is this head count, or the word `rest`."""
    if REST in (amount, normalise_keyword(text)):
        return amount == normalise_keyword(text)
    number = normalise_number(text)
    value = read_amount(number.removesuffix("%"), "")
    return value == amount and not (value and number.endswith("%"))
