"""Applying the editor's sketch and settings to the text of a scenario file."""

from contextlib import suppress
from functools import cached_property
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.yaml_document import parse_document
from swarm_tasks.scenario.editing import floor_changes
from swarm_tasks.scenario.editing.head_counts import HeadCounts
from swarm_tasks.scenario.editing.options import Options
from swarm_tasks.scenario.editing.settings import EVEN_START, EditError, Settings
from swarm_tasks.scenario.editing.sketch import Sketch
from swarm_tasks.scenario.editing.snapshot import Snapshot
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.editing.yaml_rewriter import YamlRewriter, updated_items
from swarm_tasks.scenario.floor_plan import adjacent_regions, read_floor_plan
from swarm_tasks.scenario.model import Scenario
from swarm_tasks.scenario.reader import read_scenario

#: The keys that list edges, and the sign that stands between the zones of an edge in a message.
_ARROWS = {"edges": "↔", "one_way": "→"}


class Revision:
    """What a scenario file would become if it were saved. Any method may raise InputError.

    Attributes:
        counts: the number of robots, and each zone's target and start.
    """

    def __init__(self, file: Snapshot, sketch: Sketch, settings: Settings) -> None:
        floor_changes.require_valid_shapes(sketch, file.sketch)
        self._file = file
        self._sketch = sketch
        self._settings = settings
        self.counts = HeadCounts(file.counts, sketch.zones, settings)

    def shown_values(self) -> dict[str, str]:
        """Returns the value that holds for each of the editor's fields if it is left empty.

        The result lacks `initial` if the start is neither even nor in one zone, and lacks
        `charging.region` if that zone has been deleted.
        """
        shown = {"robots": str(self.counts.robots)}
        for options in self._file.options.values():
            shown |= options.shown(self._settings)
        if self.counts.starts_evenly:
            shown["initial"] = EVEN_START
        elif self.counts.robots in self.counts.starts:
            shown["initial"] = str(self.counts.starts.index(self.counts.robots))
        with suppress(InputError):
            zone = self._charging_zone()
            shown["charging.region"] = "" if zone is None else str(zone)
        return shown

    @property
    def consequences(self) -> list[str]:
        """A sentence for each change to the file that the user has not made directly."""
        return self.counts.consequences + self._rewritten[1]

    @cached_property
    def data(self) -> bytes:
        """The content of the file."""
        return self._file.source.encode(self._rewritten[0])

    def scenario(self) -> Scenario:
        """Returns the scenario that the new text holds, and checks that it is the one intended."""
        scenario = read_scenario(parse_document(self._rewritten[0], False, self._file.path))
        targets = list(scenario.fixed) or scenario.target_counts().tolist()
        intended = [0 if k == self.counts.rest else n for k, n in enumerate(self.counts.targets)]
        names = tuple(zone.name for zone in self._sketch.zones)
        starts = scenario.initial_counts().tolist()
        if (scenario.regions, targets, starts) != (names, intended, self.counts.starts):
            raise InputError("the saved file would differ from the drawing; use simpler zone names")
        return scenario

    @cached_property
    def _rewritten(self) -> tuple[str, list[str]]:
        """The new text, and the consequences for the keys that describe the floor."""
        file, (zones, obstacles) = self._file, self._sketch
        same_zones = floor_changes.same_shapes(zones, file.sketch.zones)
        # Without any value to write, the rewriter need not parse the text, which is slow.
        same_counts = same_zones and self._settings == Settings()
        values = ({} if same_counts else self._count_changes()) | self._option_changes()
        new_keys, consequences = {}, []
        if not same_zones:
            key = "grid" if "grid" in file.sections else "regions"
            entry = file.sections.get("regions")
            values[key] = floor_changes.rewritten_shapes(zones, file.sketch.zones, entry)
            if key == "grid":
                new_keys["grid"] = "regions"
                values["regions"] = None  # the key may stand beside `grid`, without a value
                consequences.append("The grid is saved as a list of zones, each with its polygon.")
        if obstacles != file.sketch.obstacles:
            entry = file.sections.get("obstacles")
            values["obstacles"] = floor_changes.rewritten_shapes(
                obstacles, file.sketch.obstacles, entry
            )
        rewriter = YamlRewriter(file.source.text)
        rewriter.update(values, new_keys)
        if not same_zones:
            consequences += self._write_edges(rewriter)
        return rewriter.text, consequences

    def _count_changes(self) -> dict[str, Any]:
        """Returns the new `robots`, `target` and `initial`, for `YamlRewriter.update`."""
        old, new, zones = self._file.counts, self.counts, self._sketch.zones
        values: dict[str, Any] = {"target": old.target.rewritten(zones, new.targets, new.rest)}
        if new.robots != old.robots:
            values["robots"] = new.robots
        if old.initial:
            values["initial"] = (
                None if new.starts_evenly else old.initial.rewritten(zones, new.starts)
            )
        elif not new.starts_evenly:
            values["initial"] = {z.name: n for z, n in zip(zones, new.starts, strict=True) if n}
        return values

    def _option_changes(self) -> dict[str, Any]:
        """Returns the new `charging`, `robot` and `control`, for `YamlRewriter.update`."""
        values: dict[str, Any] = {}
        for section, options in self._file.options.items():
            changes = self._changes_to(section, options)
            if changes:
                items = updated_items(options.keys, changes)
                values[section] = Collection(items) if items else None
        return values

    def _changes_to(self, section: str, options: Options) -> dict[str, Any]:
        if section != "charging":
            return options.changes(self._settings)
        zone = self._charging_zone()
        if zone is None:
            return dict.fromkeys(options.keys)
        name = self._sketch.zones[zone].name
        region = {} if name == self._file.charging_region else {"region": name}
        return region | options.changes(self._settings)

    def _charging_zone(self) -> int | None:
        """Returns the index of the zone with the chargers, or None if the robots do not charge."""
        field, zones = "charging.region", self._sketch.zones
        if field in self._settings.values:
            is_chosen = bool(self._settings.values[field])
            return self._settings.chosen_zone(field, len(zones)) if is_chosen else None
        if "charging" not in self._file.sections:
            return None
        region, old_names = self._file.charging_region, self._file.plan.names.regions
        for k, zone in enumerate(zones):
            if zone.origin is not None and old_names[zone.origin] == region:
                return k
        message = f"there is no zone {region!r} in which to charge; choose another zone, or none"
        raise EditError(message, field)

    def _write_edges(self, rewriter: YamlRewriter) -> list[str]:
        """Updates `edges` and `one_way` if the file has either, and returns the consequences."""
        file = self._file
        listed = {key: file.sections[key] for key in _ARROWS if key in file.sections}
        if not listed:
            return []
        items = {
            key: floor_changes.remaining_edges(entry, file.plan.names, self._sketch.zones)
            for key, entry in listed.items()
        }
        consequences = []
        if removed := [
            f"{a} {_ARROWS[key]} {b}"
            for key, entry in listed.items()
            for a, b in floor_changes.removed_edges(entry, items[key])
        ]:
            consequences.append(f"The edges of deleted zones are removed: {', '.join(removed)}.")
        if added := self._edges_of_new_zones(rewriter.text):
            items.setdefault("edges", []).extend(Item(None, pair) for pair in added)
            pairs = ", ".join(f"{a} ↔ {b}" for a, b in added)
            consequences.append(f"The file lists its edges, and gets these new ones: {pairs}.")
        rewriter.update({key: Collection(edges) for key, edges in items.items()})
        return consequences

    def _edges_of_new_zones(self, text: str) -> list[list[str]]:
        """Returns the names of each pair of adjacent zones of which at least one is new."""
        zones = self._sketch.zones
        if all(zone.origin is not None for zone in zones):
            return []
        plan = read_floor_plan(parse_document(text, False, self._file.path))
        return [
            [zones[i].name, zones[j].name]
            for i, j in adjacent_regions(plan)
            if None in (zones[i].origin, zones[j].origin)
        ]
