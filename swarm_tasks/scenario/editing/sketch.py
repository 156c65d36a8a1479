"""A scenario file under an editor: its zones and obstacles as a sketch, and back as text."""

import hashlib
import math
import os
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.files import write_atomically
from swarm_tasks.geometry.polygons import Outline
from swarm_tasks.inputs import limits, values
from swarm_tasks.inputs.text import decoded, read_bytes
from swarm_tasks.inputs.yaml_document import Entry, parse_document, plain_spaces
from swarm_tasks.scenario.editing.yaml_rewriter import Item, Rewriter, Verbatim
from swarm_tasks.scenario.model import Scenario, apportion
from swarm_tasks.scenario.reader import adjacent_in, plan_in, scenario_in, sections, target_in
from swarm_tasks.scenario.shares import REST
from swarm_tasks.scenario.stored import exact_keys

_REWRITTEN = ("robots", "regions", "obstacles", "edges", "one_way", "target", "initial")


class Shape(NamedTuple):
    """A zone or an obstacle. `origin` is its place in the file, if it came from there."""

    polygon: Outline
    origin: int | None
    name: str = ""
    target: int = 0


class Sketch(NamedTuple):
    zones: list[Shape]
    obstacles: list[Shape]

    def to_dict(self) -> dict[str, Any]:
        return {key: [s._asdict() for s in shapes] for key, shapes in self._asdict().items()}

    @classmethod
    def from_dict(cls, data: Any) -> "Sketch":
        """Raises InputError for anything else than what `to_dict` gives."""
        try:
            parts = exact_keys(data, cls._fields, "sketch")
            return cls(*([_shape(**shape) for shape in parts[key]] for key in cls._fields))
        except (TypeError, OverflowError) as error:
            raise InputError(f"sketch: malformed: {error}") from None


def _shape(polygon: Any, origin: Any, name: Any, target: Any) -> Shape:
    corners = tuple(tuple(corner) for corner in polygon)
    if not all(len(corner) == 2 and all(map(math.isfinite, corner)) for corner in corners):
        raise TypeError("a corner must be a finite x and y")
    if not isinstance(name, str) or not isinstance(origin, int | None):
        raise TypeError("a name must be text, and an origin a number")
    count = values.whole(target, f"the target of {values.short_repr(name)}", 0, limits.ROBOTS)
    return Shape(corners, origin, values.trimmed(name), count)


def _digest_of(data: bytes) -> str:
    return hashlib.sha256(data).hexdigest()


def digest(path: Path) -> str:
    return _digest_of(read_bytes(path, limits.FILE_BYTES))


class ScenarioFile:
    """The file as it was opened. It may have faults that moving a zone would mend."""

    def __init__(self, path: Path) -> None:
        self.path, self._bytes = path, read_bytes(path, limits.FILE_BYTES)
        self.digest = _digest_of(self._bytes)
        self._text, self._guessed = decoded(self._bytes, path)
        document = parse_document(self._text, self._guessed, path)
        self._fields, self.plan = sections(document), plan_in(document)
        if self.plan.outlines is None:
            raise self.plan.layout.error(
                "the regions have no polygons, so there is no floor to edit"
            )
        self._robots = values.whole(self._fields["robots"].text(), self._fields["robots"].what, 1)
        parts = zip(
            self.plan.outlines, self.plan.names.regions, self._counts("target"), strict=True
        )
        self.sketch = Sketch(
            [Shape(outline, k, name, count) for k, (outline, name, count) in enumerate(parts)],
            [Shape(outline, k) for k, outline in enumerate(self.plan.obstacles)],
        )

    def scenario_with(self, sketch: Sketch) -> Scenario:
        return self._read(self._text_with(sketch), sketch)

    def save(self, sketch: Sketch, expected: str) -> str:
        """Write a valid scenario over a file with the `expected` digest. Gives the new one."""
        text = self._text_with(sketch)
        self._read(text, sketch)
        text = text.replace("\n", "\r\n") if b"\r" in self._bytes else text
        data = self._bytes if sketch == self.sketch else text.encode()
        with suppress(UnicodeEncodeError):  # comments in another code page keep their bytes
            data = text.encode("cp1252") if self._guessed and sketch != self.sketch else data
        if not self.path.exists() or digest(self.path) != expected:
            raise InputError(
                f"{self.path} has changed on disk since it was opened, so it was not overwritten; "
                "reload this page to start from the new one"
            )
        if not os.access(self.path, os.W_OK):
            raise InputError(f"cannot write {self.path}: it is read-only")
        write_atomically(self.path.resolve(), data)
        return _digest_of(data)

    def _read(self, text: str, sketch: Sketch) -> Scenario:
        scenario = scenario_in(parse_document(text, False, self.path))
        drawn = [(zone.name, zone.target) for zone in sketch.zones]
        if drawn != list(zip(scenario.regions, scenario.target_counts().tolist(), strict=True)):
            raise InputError("the file would not read back as it is drawn; simplify the names")
        return scenario

    def _counts(self, key: str) -> list[int]:
        names = self.plan.names
        target = target_in(self._fields[key], names, self._robots)
        return Scenario(self._robots, tuple(names.regions), (), **target).target_counts().tolist()

    def _text_with(self, sketch: Sketch) -> str:
        if sketch == self.sketch:
            return self._text
        names = values.RegionNames()
        for zone in sketch.zones:
            names.add(zone.name, "regions")
        robots = sum(zone.target for zone in sketch.zones)
        if len(sketch.zones) < 2 or not robots:
            raise InputError("a scenario needs at least 2 zones, and a target of at least 1 robot")
        file = Rewriter(plain_spaces(self._text))
        # An alias may lose its anchor below, so all that have either are written out.
        borrowing = {key for key in _REWRITTEN if file.borrows(key)}
        if robots != self._robots or "robots" in borrowing:
            file.set("robots", robots)
        zones = _items(sketch.zones, self.sketch.zones, lambda outline: {"polygon": outline})
        if _outlines(sketch.zones) != _outlines(self.sketch.zones) or "regions" in borrowing:
            if "grid" in self._fields:
                file.set_block("regions", zones, instead_of="grid")
            else:
                file.set_items("regions", zones)
        if sketch.obstacles != self.sketch.obstacles or "obstacles" in borrowing:
            file.set_items("obstacles", _items(sketch.obstacles, self.sketch.obstacles, tuple))
        counts = {"target": [zone.target for zone in sketch.zones]}
        if "initial" in self._fields:
            old = self._counts("initial")
            kept = [0 if zone.origin is None else old[zone.origin] for zone in sketch.zones]
            counts["initial"] = apportion(kept if any(kept) else counts["target"], robots).tolist()
        for key, new in counts.items():
            self._write_counts(file, key, sketch.zones, new, key in borrowing)
        self._write_edges(file, sketch, borrowing)
        self._write_charging(file, sketch)
        return file.text

    def _write_counts(
        self, file: Rewriter, key: str, zones: list[Shape], counts: list[int], anyway: bool
    ) -> None:
        """Shares and percentages stay as they were typed, for as long as they give these counts."""
        entry, old = self._fields[key], self._counts(key)
        before = [0 if zone.origin is None else old[zone.origin] for zone in zones]
        same = counts == before and sum(counts) == self._robots
        named = [(zone.origin, zone.name) for zone in zones]
        if same and not anyway and named == list(enumerate(self.plan.names.regions)):
            return
        if entry.is_list:
            typed = dict(enumerate(enumerate(entry.items(""))))
        else:
            typed = {
                self._index(name): (k, value) for k, (name, value) in enumerate(entry.pairs(""))
            }
        items = []
        for zone, count in zip(zones, counts, strict=True):
            if zone.origin is not None and zone.origin in typed:
                place, value = typed[zone.origin]
                as_typed = same or values.keyword(value.text()) in (str(count), REST)
                items.append(
                    Item(zone.name, Verbatim(value.text()) if as_typed else count, place, as_typed)
                )
            elif count:
                items.append(Item(zone.name, count))
        if entry.is_list:
            file.set(key, {item.name: item.value for item in items})
        else:
            file.set_items(key, items)

    def _write_edges(self, file: Rewriter, sketch: Sketch, borrowing: set[str]) -> None:
        """Where the file lists them. A new zone gets those that it would have without a list."""
        if not {"edges", "one_way"} & set(self._fields):
            return
        names = {zone.origin: zone.name for zone in sketch.zones}
        for key in ("edges", "one_way"):
            listed = self._fields[key].items("a list") if key in self._fields else []
            items = []
            for k, edge in enumerate(listed):
                ends = [self._index(end) for end in edge.items("a pair [a, b]")]
                if all(end in names for end in ends):
                    same = all(names[end] == self.plan.names.regions[end] for end in ends)
                    items.append(Item(None, [names[end] for end in ends], k, same))
            if key == "edges" and None in names:
                plan = plan_in(parse_document(file.text, False, self.path))
                pairs = ([sketch.zones[end] for end in pair] for pair in adjacent_in(plan))
                items += [
                    Item(None, [a.name, b.name]) for a, b in pairs if None in (a.origin, b.origin)
                ]
            if key in borrowing or len(items) != len(listed) or not all(i.same for i in items):
                file.set_items(key, items)

    def _write_charging(self, file: Rewriter, sketch: Sketch) -> None:
        """Its region keeps up with a new name."""
        if "charging" not in self._fields:
            return
        items = []
        for k, (key, value) in enumerate(self._fields["charging"].pairs("a mapping")):
            items.append(Item(key.text(), Verbatim(value.text()), k, True))
            if values.keyword(key.text()) == "region":
                index = self._index(value)
                for zone in sketch.zones:
                    if zone.origin == index and zone.name != self.plan.names.regions[index]:
                        items[-1] = Item(key.text(), zone.name, k)
        if not all(item.same for item in items):
            file.set_items("charging", items)

    def _index(self, name: Entry) -> int:
        return self.plan.names.regions.index(self.plan.names.find(name.text(), name.what))


def _outlines(zones: Sequence[Shape]) -> list[Shape]:
    return [zone._replace(target=0) for zone in zones]


def _items(shapes: Sequence[Shape], before: Sequence[Shape], written: Any) -> list[Item]:
    known = [shape.origin for shape in shapes if shape.origin is not None]
    if known != sorted(set(known) & set(range(len(before)))):
        raise InputError("sketch: it does not belong to this file")
    return [
        Item(name or None, written(outline), k, k is not None and outline == before[k].polygon)
        for outline, k, name, _ in shapes
    ]
