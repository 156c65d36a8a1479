"""What a sweep runs: its laws, its scenarios, and the cells that combine them."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations, product
from typing import Any

from swarm_tasks import law_table
from swarm_tasks.control.imperfect_counts import ImperfectCounts
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import read_choice, read_integer, read_positive
from swarm_tasks.inputs.yaml_document import Entry, read_document
from swarm_tasks.scenario import Scenario
from swarm_tasks.scenario.bundled import scenario_path
from swarm_tasks.scenario.law_names import read_law
from swarm_tasks.scenario.reader import read_scenario
from swarm_tasks.sweeps.axes import Axis, Value, listed, require_distinct
from swarm_tasks.sweeps.levels import LEVELS, Level

#: The most runs in a sweep. All their rows are kept in memory.
_MAX_RUNS = 1_000_000
#: The most cells in a sweep. Each has a line in the report, and most need a design.
_MAX_CELLS = 10_000
#: The highest seed. A spreadsheet keeps only 15 digits of a number.
_MAX_SEED = 10**14


def digest_of(content: object) -> str:
    """Returns the SHA-256 of a JSON value, as 64 hexadecimal digits."""
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()


@dataclass(frozen=True)
class SweptLaw:
    """A law of a sweep.

    Attributes:
        name: the law's name in the results.
        designed_as: the law that is designed, which for one of the paper's is its scaled variant.
        file: the text of a user's law, which is read once so that an edit cannot affect the sweep.
    """

    name: str
    designed_as: str
    file: LawFile | None = None

    @classmethod
    def read(cls, value: object, as_published: bool) -> SweptLaw:
        law = read_law(value, "law")
        if law_table.is_law_file(law):
            file = LawFile.read(law)
            return cls(file.name, file.name, file)
        return cls(law, law if as_published else law_table.LAWS[law].scaled or law)

    @cached_property
    def digest(self) -> str | None:
        return f"sha256:{self.file.digest}" if self.file else None


@dataclass(frozen=True, eq=False)
class Variant:
    """The scenario with one swarm size and one value of each varied key, which `label` lists."""

    label: str
    scenario: Scenario

    @cached_property
    def digest(self) -> str:
        """The digest of all that the scenario holds, including the ground of its map."""
        return digest_of(self.scenario.to_dict())


@dataclass(frozen=True, eq=False)
class Cell:
    """One point of the grid. Its runs differ only in their seeds."""

    law: SweptLaw
    variant: Variant
    #: The value of each varied key, by the name of its axis.
    values: Mapping[str, Value]
    imperfect_counts: ImperfectCounts
    level: Level

    @cached_property
    def design_name(self) -> str:
        """A name that two cells share if they have the same policy. It is fit for a file."""
        law = "".join(letter if letter.isalnum() else "_" for letter in self.law.name[:40])
        digest = digest_of([self.variant.digest, self.law.designed_as, self.law.digest])
        return f"{law}-{self.variant.scenario.robots}-{digest[:12]}"

    @cached_property
    def key(self) -> str:
        """A name that two cells share if their runs are the same, whichever sweep they are in."""
        counts = digest_of(self.imperfect_counts.settings())[:12]
        return f"{self.design_name}-{counts}-{self.level.name}"


class Grid:
    """The checked arguments of `sweep`, and the cells that follow from them.

    The constructor raises InputError for bad input. It runs no law's code.
    """

    def __init__(
        self,
        scenario: str | os.PathLike[str],
        *,
        laws: object = None,
        robots: object = None,
        vary: Iterable[tuple[str, object]] = (),
        levels: object = None,
        runs: int | str,
        seed: int | str,
        duration: float | str | None = None,
        as_published: bool = False,
    ) -> None:
        self.source = os.fspath(scenario)
        document = read_document(scenario_path(scenario))
        #: The scenario as its file has it.
        self.base = Variant("", read_scenario(document))
        self.axes = [Axis.read(key, values) for key, values in vary]
        _require_separate_keys(self.axes)
        laws = self._take_axis(("control", "law"), listed(laws))
        robots = self._take_axis(("robots",), listed(robots))
        #: The laws as the user named them.
        self.law_sources = [str(law) for law in laws or [self.base.scenario.control.law]]
        self.as_published = bool(as_published)
        self.laws = [SweptLaw.read(law, as_published) for law in self.law_sources]
        self.sizes = [
            read_integer(size, "robots", 1, limits.ROBOTS)
            for size in robots or [self.base.scenario.robots]
        ]
        names = [read_choice(level, "level", LEVELS) for level in listed(levels) or ["jump"]]
        if self.base.scenario.kinds and "jump" in names:
            raise InputError("level: jump knows only head counts, so use bodies for a mixed fleet")
        self.levels = [level for name, level in LEVELS.items() if name in names]
        require_distinct([law.name for law in self.laws], "law")
        require_distinct(self.sizes, "robots")
        require_distinct(names, "level")

        first_seed = read_integer(seed, "seed", 0, _MAX_SEED)
        #: Every cell is run with the same seeds.
        self.seeds = range(first_seed, first_seed + read_integer(runs, "runs", 1, _MAX_RUNS))
        #: The time limit of every run in s, or None for a limit that suits each scenario.
        self.duration = None if duration is None else read_positive(duration, "duration")
        texts_by_axis = [axis.texts for axis in self.axes]
        cell_count = len(self.laws) * len(self.sizes) * len(self.levels)
        cell_count *= math.prod(map(len, texts_by_axis))
        limits.require_within(cell_count, _MAX_CELLS, "combinations of values", "sweep")
        limits.require_within(cell_count * len(self.seeds), _MAX_RUNS, "runs", "sweep")

        self.variants: dict[str, Variant] = {}
        self.cells = [
            cell
            for size in self.sizes
            for texts in product(*texts_by_axis)
            for cell in self._cells_with(document, size, texts)
        ]

    @property
    def run_count(self) -> int:
        return len(self.cells) * len(self.seeds)

    def _take_axis(self, path: tuple[str, ...], given: list[Any]) -> list[Any]:
        """Returns the values of a key that has an argument of its own, but may be varied too."""
        for axis in self.axes:
            if axis.path == path:
                if given:
                    raise InputError(f"{path[-1]}: it is also varied; give its values only once")
                self.axes.remove(axis)
                return list(axis.texts)
        return given

    def _cells_with(self, document: Entry, size: int, texts: Sequence[str]) -> list[Cell]:
        """Returns the cells of one swarm size, in which the axes have the values `texts`."""
        chosen = list(zip(self.axes, texts, strict=True))
        counts = ImperfectCounts.read({axis.name: text for axis, text in chosen})
        changes = [(axis, text) for axis, text in chosen if axis.changes_scenario]
        label = ", ".join([f"robots={size}", *(f"{axis.name}={text}" for axis, text in changes)])
        if label not in self.variants:
            try:
                self.variants[label] = Variant(label, self._read_variant(document, size, changes))
            except InputError as error:
                raise InputError(f"with {label}: {error}") from None
        values = {axis.name: axis.values[axis.texts.index(text)] for axis, text in chosen}
        return [
            Cell(law, self.variants[label], values, counts, level)
            for level, law in product(self.levels, self.laws)
        ]

    def _read_variant(
        self, document: Entry, size: int, changes: Sequence[tuple[Axis, str]]
    ) -> Scenario:
        for axis, text in changes:
            document = axis.applied(document, text)
        keeps_fleet = self.base.scenario.kinds and size == self.base.scenario.robots
        scenario = read_scenario(document, None if keeps_fleet else size)  # a kind may be varied
        scenario.require_reachable()
        if any(level.has_bodies for level in self.levels):
            scenario.require_room()
        return scenario


def _require_separate_keys(axes: Sequence[Axis]) -> None:
    """Raises InputError if one axis would overwrite the values of another."""
    for a, b in combinations(axes, 2):
        if all(first == second for first, second in zip(a.path, b.path, strict=False)):
            raise InputError(f"vary: {a.name} and {b.name} set the same key")
