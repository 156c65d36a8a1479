"""Deriving `robots`, `target` and `initial` from the file and from what the user has typed.

A number that the user has typed always holds. Any other number keeps the file's value, unless the
sums would then be wrong. Each number that has to follow gets a sentence that tells the user.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import normalise_keyword, read_integer, short_repr, strip_spaces
from swarm_tasks.scenario.editing.amounts import Amounts
from swarm_tasks.scenario.editing.settings import EVEN_START, EditError, Settings, blamed_on
from swarm_tasks.scenario.editing.sketch import Shape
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
    target: Amounts
    initial: Amounts | None


class HeadCounts:
    """The numbers that saving would give. Raises EditError if the typed ones contradict each other.

    Attributes:
        robots: the size of the swarm.
        rest: the index of the zone that takes the rest, or None.
        targets: each zone's target. That of the zone `rest` is the number of spares.
        starts: the number of robots that start in each zone.
        starts_evenly: whether the file needs no `initial`.
        consequences: a sentence for each change to a number that the user has not touched.
    """

    def __init__(self, file: FileCounts, zones: Sequence[Shape], settings: Settings) -> None:
        self._file = file
        self._zones = zones
        self.consequences: list[str] = []
        self.rest = self._find_rest(settings.targets)
        fixed = {k: text for k, text in settings.targets.items() if k != self.rest}
        typed_targets = self._read_counts(fixed, "target")
        self.robots, self.targets = self._find_targets(_read_robots(settings), typed_targets)
        self._explain_targets(typed_targets)
        start = settings.values.get("initial", None if file.initial else EVEN_START)
        self.starts_evenly = start == EVEN_START and not settings.starts
        self.starts = self._find_starts(settings)

    def _read_counts(self, texts: Mapping[int, str], column: str) -> dict[int, int]:
        """Returns the head counts in a column of the table. An emptied field counts as 0."""
        counts = {}
        for k, text in texts.items():
            label = f"the {column} of {short_repr(self._zones[k].name)}"
            with blamed_on(column, [k]):
                counts[k] = read_integer(strip_spaces(text) or 0, label, 0, limits.ROBOTS)
        return counts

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

    def _find_targets(self, robots: int | None, typed: dict[int, int]) -> tuple[int, list[int]]:
        """Returns the number of robots and the targets. `robots` is None unless it was typed."""
        old = self._file.target
        shares = old.shares_of(self._zones)
        if robots and self.rest is None:
            remedy = "change the numbers, or choose a zone for the spares"
            return robots, _filled(typed, shares, robots, "target", remedy)
        counts = old.counts_of(self._zones)
        if robots and not old.are_head_counts:  # shares follow the size of the swarm
            scaled = apportion([*shares, max(1 - sum(shares), 0)], robots)
            counts = scaled[:-1].tolist()
        counts = [typed.get(k, count) for k, count in enumerate(counts)]
        if self.rest is not None:
            robots = robots or self._file.robots
            counts[self.rest] = max(robots - sum(counts) + counts[self.rest], 0)
            return robots, counts
        if not sum(counts):
            raise EditError("a scenario needs a target of at least 1 robot", "target")
        if sum(counts) != self._file.robots:
            self.consequences.append(
                f"The number of robots changes from {self._file.robots} to {sum(counts)}, the sum "
                f"of the targets. To keep {self._file.robots}, type that number, or choose a zone "
                "for the spares."
            )
        return sum(counts), counts

    def _explain_targets(self, typed: Mapping[int, int]) -> None:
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

    def _find_starts(self, settings: Settings) -> list[int]:
        old, zone_count = self._file.initial, len(self._zones)
        typed = self._read_counts(settings.starts, "start")
        choice = settings.values.get("initial")
        weights: Sequence[float] = [1] * zone_count
        if choice is None and old:
            weights = old.shares_of(self._zones)
            if not any(weights):  # the zones in which the robots started have been deleted
                weights = self.targets
        elif choice not in (None, EVEN_START):
            chosen = settings.chosen_zone("initial", zone_count)
            weights = [k == chosen for k in range(zone_count)]
        starts = _filled(typed, weights, self.robots, "start", "change the column Start")
        if choice is None and old and not old.shares_give(self._zones, starts):
            self._explain("start", old, starts, set(typed))
        return starts

    def _explain(
        self, column: str, old: Amounts, counts: Sequence[int], touched: set[int | None]
    ) -> None:
        """Adds the consequences of writing a column as head counts."""
        if not old.are_head_counts:
            self.consequences.append(
                f"The {column} is saved as head counts, in place of shares or percentages."
            )
        changes = [
            f"{zone.name} from {before} to {counts[k]}"
            for k, (zone, before) in enumerate(
                zip(self._zones, old.counts_of(self._zones), strict=True)
            )
            if k not in touched and before != counts[k]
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


def _filled(
    typed: Mapping[int, int], weights: Sequence[float], robots: int, column: str, remedy: str
) -> list[int]:
    """Returns the typed counts, and shares the remaining robots by weight among other zones."""
    free_weights = [0 if k in typed else weight for k, weight in enumerate(weights)]
    remaining = robots - sum(typed.values())
    if remaining < 0 or (remaining and not any(free_weights)):
        raise EditError(
            f"the {column}s sum to {robots - remaining}, but there are {robots} robots; {remedy}",
            column,
            sorted(typed),
        )
    counts = apportion(free_weights, remaining).tolist() if remaining else [0] * len(weights)
    return [typed.get(k, count) for k, count in enumerate(counts)]
