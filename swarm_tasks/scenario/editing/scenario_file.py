"""Opening a scenario file as a `Sketch`, and saving an edited sketch back into the file."""

import hashlib
import os
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.files import write_atomically
from swarm_tasks.geometry.polygons import Outline
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.text import decode_text, read_bytes
from swarm_tasks.inputs.values import normalise_keyword, read_integer
from swarm_tasks.inputs.yaml_document import Entry, normalise_spaces, parse_document
from swarm_tasks.scenario.editing.sketch import Shape, Sketch
from swarm_tasks.scenario.editing.yaml_format import Verbatim
from swarm_tasks.scenario.editing.yaml_rewriter import Item, YamlRewriter
from swarm_tasks.scenario.floor_plan import adjacent_regions, read_floor_plan
from swarm_tasks.scenario.model import Scenario, apportion
from swarm_tasks.scenario.reader import read_scenario
from swarm_tasks.scenario.sections import read_sections
from swarm_tasks.scenario.shares import REST, read_target_entry

_REWRITTEN_KEYS = ("robots", "regions", "obstacles", "edges", "one_way", "target", "initial")


def _sha256(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def file_digest(path: Path) -> str:
    """Returns the SHA-256 digest of the file's current content."""
    return _sha256(read_bytes(path, limits.FILE_BYTES))


class ScenarioFile:
    """A snapshot of a scenario file, taken when the editor opens it.

    A file with overlapping or unreachable zones can be opened, so that the user can fix it.

    Attributes:
        digest: the SHA-256 digest of the snapshot.
        plan: the geometry in the snapshot.
        sketch: the snapshot's zones and obstacles, from which editing starts.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        self._bytes = read_bytes(path, limits.FILE_BYTES)
        self.digest = _sha256(self._bytes)
        self._text, self._encoding_guessed = decode_text(self._bytes, path)
        document = parse_document(self._text, self._encoding_guessed, path)
        self._sections = read_sections(document)
        self.plan = read_floor_plan(document)
        if self.plan.outlines is None:
            raise self.plan.regions_entry.error(
                "the regions have no polygons, so there is no floor to edit"
            )
        self._robots = read_integer(*self._sections["robots"].user_text(), 1)
        targets = self._head_counts("target")
        zones = zip(self.plan.outlines, self.plan.names.regions, targets, strict=True)
        self.sketch = Sketch(
            [Shape(outline, k, name, count) for k, (outline, name, count) in enumerate(zones)],
            [Shape(outline, k) for k, outline in enumerate(self.plan.obstacles)],
        )

    def scenario_with(self, sketch: Sketch) -> Scenario:
        """Returns the scenario that saving the sketch would give. Raises InputError if invalid."""
        return self._read_back(self._rewritten_text(sketch), sketch)

    def save(self, sketch: Sketch, expected_digest: str) -> str:
        """Writes the sketch into the file, and returns the file's new digest.

        Raises InputError and writes nothing if the scenario would be invalid, or if the file on
        disk does not have the expected digest because another program has changed it.
        """
        text = self._rewritten_text(sketch)
        self._read_back(text, sketch)
        data = self._bytes if sketch == self.sketch else self._encode(text)
        if not self.path.exists() or file_digest(self.path) != expected_digest:
            raise InputError(
                f"{self.path} has changed on disk since it was opened, so it was not overwritten; "
                "reload this page to start from the changed file"
            )
        if not os.access(self.path, os.W_OK):
            raise InputError(f"cannot write {self.path}: it is read-only")
        write_atomically(self.path.resolve(), data)
        return _sha256(data)

    def _encode(self, text: str) -> bytes:
        """Returns the text as bytes, with CRLF line endings if the snapshot has them."""
        if b"\r" in self._bytes:
            text = text.replace("\n", "\r\n")
        if self._encoding_guessed:
            # Reusing the guessed encoding keeps the bytes of comments in any other code page.
            with suppress(UnicodeEncodeError):
                return text.encode("cp1252")
        return text.encode()

    def _read_back(self, text: str, sketch: Sketch) -> Scenario:
        """Returns the scenario in the text.

        Raises InputError if the scenario's region names or target differ from those of `sketch`.
        """
        scenario = read_scenario(parse_document(text, False, self.path))
        drawn = [(zone.name, zone.target) for zone in sketch.zones]
        if drawn != list(zip(scenario.regions, scenario.target_counts().tolist(), strict=True)):
            raise InputError("the saved file would differ from the drawing; use simpler zone names")
        return scenario

    def _head_counts(self, key: str) -> list[int]:
        """Returns the snapshot's `target` or `initial` as a head count for each region."""
        names = self.plan.names
        target = read_target_entry(self._sections[key], names, self._robots)
        return Scenario(self._robots, tuple(names.regions), (), **target).target_counts().tolist()

    def _old_counts(self, key: str, zones: Sequence[Shape]) -> list[int]:
        """Returns each edited zone's `target` or `initial` in the snapshot. A new zone gets 0."""
        counts = self._head_counts(key)
        return [0 if zone.origin is None else counts[zone.origin] for zone in zones]

    def _rewritten_text(self, sketch: Sketch) -> str:
        """Returns the snapshot's text, changed only where the sketch requires it."""
        if sketch == self.sketch:
            return self._text
        names = RegionNames()
        for zone in sketch.zones:
            names.add(zone.name, "regions")  # refuses an invalid or repeated name
        targets = [zone.target for zone in sketch.zones]
        robots = sum(targets)
        if len(sketch.zones) < 2 or not robots:
            raise InputError("a scenario needs at least 2 zones, and a target of at least 1 robot")
        rewriter = YamlRewriter(normalise_spaces(self._text))
        # A rewrite may remove an anchor that an alias needs. Every value that has an anchor or an
        # alias is therefore written out in full, even if it has not changed.
        aliased = {key for key in _REWRITTEN_KEYS if rewriter.has_anchor_or_alias(key)}
        if robots != self._robots or "robots" in aliased:
            rewriter.set("robots", robots)
        self._write_shapes(rewriter, sketch, aliased)
        counts = {"target": targets}
        if "initial" in self._sections:
            old_initial = self._old_counts("initial", sketch.zones)
            weights = old_initial if any(old_initial) else targets
            counts["initial"] = apportion(weights, robots).tolist()
        for key, new_counts in counts.items():
            self._write_counts(rewriter, key, sketch.zones, new_counts, force=key in aliased)
        self._write_edges(rewriter, sketch, aliased)
        self._write_charging(rewriter, sketch)
        return rewriter.text

    def _write_shapes(self, rewriter: YamlRewriter, sketch: Sketch, aliased: set[str]) -> None:
        """Updates `regions` and `obstacles`. An edited `grid` is replaced with `regions`.

        `aliased` holds the top-level keys that must be rewritten even if they are unchanged.
        """
        old = self.sketch
        zones = _shape_items(sketch.zones, old.zones, lambda outline: {"polygon": outline})
        if _without_targets(sketch.zones) != _without_targets(old.zones) or "regions" in aliased:
            if "grid" in self._sections:
                rewriter.set_block("regions", zones, instead_of="grid")
            else:
                rewriter.set_items("regions", zones)
        if sketch.obstacles != old.obstacles or "obstacles" in aliased:
            rewriter.set_items("obstacles", _shape_items(sketch.obstacles, old.obstacles, tuple))

    def _write_counts(
        self, rewriter: YamlRewriter, key: str, zones: list[Shape], counts: list[int], force: bool
    ) -> None:
        """Updates `target` or `initial`. With `force`, even an unchanged value is rewritten.

        Shares and percentages keep their spelling as long as they still give these head counts.
        """
        entry = self._sections[key]
        same_counts = counts == self._old_counts(key, zones) and sum(counts) == self._robots
        names = [(zone.origin, zone.name) for zone in zones]
        same_names = names == list(enumerate(self.plan.names.regions))
        if same_counts and same_names and not force:
            return
        # For each region index, this holds the amount in the file and its index within the entry.
        old_amounts: dict[int, tuple[int, Entry]]
        if entry.is_list:
            old_amounts = {k: (k, amount) for k, amount in enumerate(entry.items(""))}
        else:
            old_amounts = {
                self._region_index(name): (k, amount)
                for k, (name, amount) in enumerate(entry.pairs(""))
            }
        items = []
        for zone, count in zip(zones, counts, strict=True):
            if zone.origin is not None and zone.origin in old_amounts:
                index, amount = old_amounts[zone.origin]
                if same_counts or normalise_keyword(amount.text()) in (str(count), REST):
                    items.append(Item(zone.name, Verbatim(amount.text()), index, unchanged=True))
                else:
                    items.append(Item(zone.name, count, index))
            elif count:
                items.append(Item(zone.name, count))
        if entry.is_list:
            rewriter.set(key, {item.name: item.value for item in items})
        else:
            rewriter.set_items(key, items)

    def _write_edges(self, rewriter: YamlRewriter, sketch: Sketch, aliased: set[str]) -> None:
        """Updates `edges` and `one_way` for renamed, removed and new zones, if the file has either.

        A new zone gets a two-way edge to each adjacent zone.
        """
        if "edges" not in self._sections and "one_way" not in self._sections:
            return
        new_names = {zone.origin: zone.name for zone in sketch.zones}
        has_new_zones = None in new_names
        for key in ("edges", "one_way"):
            old_edges = self._sections[key].items("a list") if key in self._sections else []
            items = []
            for k, edge in enumerate(old_edges):
                ends = [self._region_index(end) for end in edge.items("a pair [a, b]")]
                if all(end in new_names for end in ends):
                    unchanged = all(new_names[end] == self.plan.names.regions[end] for end in ends)
                    items.append(Item(None, [new_names[end] for end in ends], k, unchanged))
            if key == "edges" and has_new_zones:
                plan = read_floor_plan(parse_document(rewriter.text, False, self.path))
                for i, j in adjacent_regions(plan):
                    first, second = sketch.zones[i], sketch.zones[j]
                    if first.origin is None or second.origin is None:
                        items.append(Item(None, [first.name, second.name]))
            changed = len(items) != len(old_edges) or not all(item.unchanged for item in items)
            if changed or key in aliased:
                rewriter.set_items(key, items)

    def _write_charging(self, rewriter: YamlRewriter, sketch: Sketch) -> None:
        """Updates `charging.region` if that zone has been renamed."""
        if "charging" not in self._sections:
            return
        items = []
        for k, (key, value) in enumerate(self._sections["charging"].pairs("a mapping")):
            items.append(Item(key.text(), Verbatim(value.text()), k, unchanged=True))
            if normalise_keyword(key.text()) == "region":
                index = self._region_index(value)
                for zone in sketch.zones:
                    if zone.origin == index and zone.name != self.plan.names.regions[index]:
                        items[-1] = Item(key.text(), zone.name, k)
        if not all(item.unchanged for item in items):
            rewriter.set_items("charging", items)

    def _region_index(self, name: Entry) -> int:
        return self.plan.names.regions.index(self.plan.names.find(*name.user_text()))


def _without_targets(zones: Sequence[Shape]) -> list[Shape]:
    return [zone._replace(target=0) for zone in zones]


def _shape_items(
    shapes: Sequence[Shape], old_shapes: Sequence[Shape], to_value: Callable[[Outline], Any]
) -> list[Item]:
    """Returns a YAML item for each shape. `to_value` turns an outline into the item's value."""
    # The shapes that came from the file must exist in it, and keep their order without repeats.
    origins = [shape.origin for shape in shapes if shape.origin is not None]
    if origins != sorted(set(origins) & set(range(len(old_shapes)))):
        raise InputError("sketch: it does not belong to this file")
    items = []
    for shape in shapes:
        unchanged = shape.origin is not None and shape.polygon == old_shapes[shape.origin].polygon
        items.append(Item(shape.name or None, to_value(shape.polygon), shape.origin, unchanged))
    return items
