"""Deriving `robots`, `target` and `initial` from the file and from what the user has typed.

A number that the user has typed always holds. Any other number keeps the file's value, unless the
sums would then be wrong. Each number that has to follow gets a sentence that tells the user. With
kinds, the number of robots is their sum, and holds as if it were typed.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import (
    UserText,
    normalise_keyword,
    read_integer,
    short_repr,
    strip_spaces,
)
from swarm_tasks.scenario.editing.amounts import Amounts
from swarm_tasks.scenario.editing.filling import filled, fitted_to_kinds
from swarm_tasks.scenario.editing.kind_changes import EditedKinds
from swarm_tasks.scenario.editing.named_amount import NamedAmount, read_typed_amount
from swarm_tasks.scenario.editing.settings import EVEN_START, EditError, Settings, blamed_on
from swarm_tasks.scenario.editing.sketch import Shape
from swarm_tasks.scenario.fleet import Kind
from swarm_tasks.scenario.model import apportion
from swarm_tasks.scenario.shares import REST


@dataclass(frozen=True)
class _Tuning:
    #: The most zones whose changes one sentence lists, so that it fits in the editor's side panel.
    max_listed_zones: int = 6


_TUNING = _Tuning()


@dataclass(frozen=True)
class FileCounts:
    """The numbers in the file."""

    robots: int
    kinds: tuple[Kind, ...]
    target: Amounts
    initial: Amounts | None


class HeadCounts:
    """The numbers that saving would give. Raises EditError if the typed ones contradict each other.

    Attributes:
        robots: the size of the swarm.
        rest: the index of the zone that takes the rest, or None.
        targets: each zone's target. That of the zone `rest` is the number of spares.
        starts: the robots that start in each zone.
        starts_evenly: whether the file needs no `initial`.
        consequences: a sentence for each change to a number that the user has not touched.
    """

    def __init__(
        self, file: FileCounts, zones: Sequence[Shape], settings: Settings, fleet: EditedKinds
    ) -> None:
        self._file = file
        self._zones = zones
        self._fleet = fleet
        #: For each column of the table, what its amounts are split by, and the valid names.
        self._names = {"target": ("trait", fleet.traits), "start": ("kind", fleet.names)}
        self.consequences: list[str] = []
        self.rest = self._find_rest(settings.targets)
        fixed = {k: text for k, text in settings.targets.items() if k != self.rest}
        typed_targets = self._read_amounts(fixed, "target")
        robots = fleet.robots or _read_robots(settings)
        self.robots, self.targets = self._find_targets(robots, typed_targets)
        self._explain_targets(typed_targets)
        start = settings.values.get("initial", None if file.initial else EVEN_START)
        self.starts_evenly = start == EVEN_START and not settings.starts
        self.starts = self._find_starts(settings)

    def require_known_names(self) -> None:
        """Raises EditError if a target names a trait, or a start a kind, that the fleet lacks."""
        for column, amounts in (("target", self.targets), ("start", self.starts)):
            for k, amount in enumerate(amounts):
                with blamed_on(column, [k]):
                    amount.require_names(*self._names[column], self._label(column, k))

    def _label(self, column: str, zone: int) -> str:
        return f"the {column} of {short_repr(self._zones[zone].name)}"

    def _read_amounts(self, texts: Mapping[int, str], column: str) -> dict[int, NamedAmount]:
        """Returns the amounts in a column of the table."""
        noun, names = self._names[column]
        amounts = {}
        for k, text in texts.items():
            label = self._label(column, k)
            with blamed_on(column, [k]):
                amounts[k] = read_typed_amount(UserText(strip_spaces(text), label), names)
                amounts[k].require_names(noun, names, label)
        return amounts

    def _old_amounts(self, old: Amounts) -> list[NamedAmount]:
        """Returns the file's amount for each zone, with the present names of traits and kinds."""
        return [amount.renamed(self._fleet.new_name) for amount in old.amounts_of(self._zones)]

    def _find_rest(self, texts: Mapping[int, str]) -> int | None:
        typed = sorted(k for k, text in texts.items() if normalise_keyword(text) == REST)
        if len(typed) > 1:
            first, second = (self._zones[k].name for k in typed[:2])
            message = f"only one zone can take the rest, not {first!r} and {second!r}"
            raise EditError(message, "target", typed)
        old_rest = self._old_rest()
        return typed[0] if typed else None if old_rest in texts else old_rest

    def _old_rest(self) -> int | None:
        """Returns the index in the sketch of the file's `rest` zone, or None."""
        origin = self._file.target.rest
        origins = [zone.origin for zone in self._zones]
        return origins.index(origin) if origin is not None and origin in origins else None

    def _find_targets(
        self, robots: int | None, typed: dict[int, NamedAmount]
    ) -> tuple[int, list[NamedAmount]]:
        """Returns the number of robots and the targets. `robots` is None if it may follow them."""
        old = self._file.target
        shares, amounts = old.shares_of(self._zones), self._old_amounts(old)
        if robots and self.rest is None:
            return robots, filled(typed, amounts, shares, robots, "target")
        if robots and not old.are_head_counts:  # shares follow the size of the swarm
            scaled = apportion([*shares, max(1 - sum(shares), 0)], robots)
            amounts = list(map(NamedAmount, scaled[:-1].tolist()))
        amounts = [typed.get(k, amount) for k, amount in enumerate(amounts)]
        total = sum(amount.total for amount in amounts)
        if self.rest is not None:
            robots = robots or self._file.robots
            amounts[self.rest] = NamedAmount(max(robots - total + amounts[self.rest].total, 0))
            return robots, amounts
        if not total:
            raise EditError("a scenario needs a target of at least 1 robot", "target")
        if total != self._file.robots:
            self.consequences.append(
                f"The number of robots changes from {self._file.robots} to {total}, the sum "
                f"of the targets. To keep {self._file.robots}, type that number, or choose a zone "
                "for the spares."
            )
        return total, amounts

    def _explain_targets(self, typed: Mapping[int, NamedAmount]) -> None:
        old, old_rest = self._file.target, self._old_rest()
        if old.rest is not None and old_rest is None and self.rest is None:
            self.consequences.append("No zone takes the rest any more, since its zone was deleted.")
        if old_rest is not None and old_rest != self.rest and old_rest not in typed:
            self.consequences.append(
                f"{self._zones[old_rest].name!r} no longer takes the rest, and gets a target of "
                f"{self.targets[old_rest]}."
            )
        if self.rest is not None or not old.shares_give(self._zones, self.targets):
            self._explain("target", old, self.targets, {*typed, self.rest})

    def _find_starts(self, settings: Settings) -> list[NamedAmount]:
        old, zone_count = self._file.initial, len(self._zones)
        typed = self._read_amounts(settings.starts, "start")
        choice = settings.values.get("initial")
        weights: Sequence[float] = [1] * zone_count
        amounts, complete = [NamedAmount(0)] * zone_count, []
        if choice is None and old:
            weights, amounts = old.shares_of(self._zones), self._old_amounts(old)
            if not any(weights):  # the zones in which the robots started have been deleted
                weights = [target.total for target in self.targets]
            kinds = (k for k in self._file.kinds if old.robots_named(k.name) == k.robots)
            complete = [self._fleet.new_name(kind.name) for kind in kinds]
        elif choice not in (None, EVEN_START):
            chosen = settings.chosen_zone("initial", zone_count)
            weights = [k == chosen for k in range(zone_count)]
        amounts = fitted_to_kinds(typed, amounts, self._fleet.sizes(), complete, self.robots)
        starts = filled(typed, amounts, weights, self.robots, "start")
        if choice is None and old and not old.shares_give(self._zones, starts):
            self._explain("start", old, starts, set(typed))
        return starts

    def _explain(
        self, column: str, old: Amounts, amounts: Sequence[NamedAmount], touched: set[int | None]
    ) -> None:
        """Adds the consequences of writing a column as head counts."""
        if not old.are_head_counts:
            self.consequences.append(
                f"The {column} is saved as head counts, in place of shares or percentages."
            )
        changes = [
            f"{self._zones[k].name} from {before} to {amounts[k]}"
            for k, before in enumerate(self._old_amounts(old))
            if k not in touched and before != amounts[k]
        ]
        if changes:
            unlisted = len(changes) - _TUNING.max_listed_zones
            listed = ", ".join(changes[: _TUNING.max_listed_zones])
            more = f", and {unlisted} more" if unlisted > 0 else ""
            self.consequences.append(
                f"The {column} changes to suit {self.robots} robots: {listed}{more}."
            )


def _read_robots(settings: Settings) -> int | None:
    """Returns the number of robots that the user has typed, or None."""
    text = strip_spaces(settings.values.get("robots", ""))
    with blamed_on("robots"):
        return read_integer(text, "robots", 1, limits.ROBOTS) if text else None
