"""Applying the editor's sketch and settings to the text of a scenario file."""

from contextlib import suppress
from dataclasses import replace
from functools import cached_property
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.yaml_document import parse_document
from swarm_tasks.scenario.editing import floor_changes
from swarm_tasks.scenario.editing.amounts import yaml_value
from swarm_tasks.scenario.editing.head_counts import HeadCounts
from swarm_tasks.scenario.editing.kind_changes import EditedKinds
from swarm_tasks.scenario.editing.options import SECTIONS, Options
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
        self._fleet = fleet = EditedKinds(file.kinds, settings.kinds)
        self._options = {key: Options(key, file.sections, bool(fleet.kinds)) for key in SECTIONS}
        ranks = (
            file.priority.among(sketch.zones) if settings.priority is None else settings.priority
        )
        self._priority = [sketch.zones[k] for k in ranks]
        self.counts = HeadCounts(file.counts, sketch.zones, settings, fleet)

    def shown_values(self) -> dict[str, str]:
        """Returns the value that holds for each of the editor's fields if it is left empty.

        The result lacks `initial` if the start is neither even nor in one zone, and lacks
        `charging.region` if that zone has been deleted.
        """
        shown = {"robots": str(self.counts.robots)}
        for options in self._options.values():
            shown |= options.shown(self._settings)
        starts = [start.total for start in self.counts.starts]
        if self.counts.starts_evenly:
            shown["initial"] = EVEN_START
        elif self.counts.robots in starts:
            shown["initial"] = str(starts.index(self.counts.robots))
        with suppress(InputError):
            zone = self._charging_zone()
            shown["charging.region"] = "" if zone is None else str(zone)
        return shown

    @property
    def consequences(self) -> list[str]:
        """A sentence for each change to the file that the user has not made directly."""
        return [
            *self._fleet.consequences,
            *self._law_consequences(),
            *self.counts.consequences,
            *self._file.priority.consequences(self._sketch.zones),
            *self._rewritten[1],
        ]

    @cached_property
    def data(self) -> bytes:
        """The content of the file."""
        return self._file.source.encode(self._rewritten[0])

    def scenario(self) -> Scenario:
        """Returns the scenario that the new text holds, and checks that it is the one intended."""
        self.counts.require_known_names()
        scenario = read_scenario(parse_document(self._rewritten[0], False, self._file.path))
        if not self._is_intended(scenario):
            raise InputError("the saved file would differ from the drawing; use simpler zone names")
        return scenario

    def _is_intended(self, scenario: Scenario) -> bool:
        counts = self.counts
        targets = list(scenario.fixed) or scenario.target_counts().tolist()
        splits = (counts.targets, scenario.trait_places), (counts.starts, scenario.initial_kinds)
        return (
            scenario.regions == tuple(zone.name for zone in self._sketch.zones)
            and targets
            == [0 if k == counts.rest else t.total for k, t in enumerate(counts.targets)]
            and scenario.initial_counts().tolist() == [start.total for start in counts.starts]
            and scenario.priority == tuple(zone.name for zone in self._priority)
            and [(kind.name, kind.robots) for kind in scenario.kinds]
            == [(kind.name, kind.robots) for kind in self._fleet.kinds]
            and all(
                amount.has_parts(named[k] if named else ())
                for amounts, named in splits
                for k, amount in enumerate(amounts)
            )
        )

    def _law_consequences(self) -> list[str]:
        """Returns a sentence if the file names no law, and gaining or losing kinds changes it."""
        field, options = "control.law", self._options["control"]
        has_kinds = bool(self._fleet.kinds)
        is_chosen = options.text("law") is not None or field in self._settings.values
        if is_chosen or has_kinds == bool(self._file.kinds.kinds):
            return []
        law = options.shown(self._settings)[field]
        return [f"The law becomes {law}, the default {'with' if has_kinds else 'without'} kinds."]

    @cached_property
    def _rewritten(self) -> tuple[str, list[str]]:
        """The new text, and the consequences for the keys that describe the floor."""
        file, (zones, obstacles) = self._file, self._sketch
        same_zones = floor_changes.same_shapes(zones, file.sketch.zones)
        # Without any value to write, the rewriter need not parse the text, which is slow.
        same_fields = replace(self._settings, kinds=None, priority=None) == Settings()
        values: dict[str, Any] = {}
        new_keys: dict[str, str] = {}
        consequences = []
        if self._fleet.is_changed or not (same_zones and same_fields):
            values, new_keys = self._fleet_changes()
            values |= self._count_changes()
            if self._fleet.kinds and file.stated_robots not in (None, file.counts.robots):
                consequences.append("The key `robots` becomes the sum of the kinds' robots.")
        values |= self._option_changes()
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
        file.priority.write(rewriter, self._priority)
        return rewriter.text, consequences

    def _fleet_changes(self) -> tuple[dict[str, Any], dict[str, str]]:
        """Returns the new `robots` and `kinds`, as both arguments of `YamlRewriter.update`.

        If one of the two keys replaces the other, it takes the other's place in the file.
        """
        file, fleet, robots = self._file, self._fleet, self.counts.robots
        if fleet.kinds and not file.kinds.kinds:
            return {"robots": fleet.rewritten(), "kinds": None}, {"robots": "kinds"}
        if fleet.is_dissolved and file.stated_robots is None:
            return {"kinds": robots, "robots": None}, {"kinds": "robots"}
        values: dict[str, Any] = {} if file.stated_robots in (None, robots) else {"robots": robots}
        if fleet.is_changed:
            values["kinds"] = fleet.rewritten() if fleet.kinds else None
        return values, {}

    def _count_changes(self) -> dict[str, Any]:
        """Returns the new `target` and `initial`, for `YamlRewriter.update`."""
        old, new, zones = self._file.counts, self.counts, self._sketch.zones
        fleet, new_name = self._fleet, self._fleet.new_name
        values: dict[str, Any] = {
            "target": old.target.rewritten(zones, new.targets, new_name, fleet.traits, new.rest)
        }
        if old.initial:
            values["initial"] = (
                None
                if new.starts_evenly
                else old.initial.rewritten(zones, new.starts, new_name, fleet.names)
            )
        elif not new.starts_evenly:
            starts = zip(zones, new.starts, strict=True)
            values["initial"] = {z.name: yaml_value(start) for z, start in starts if start.total}
        return values

    def _option_changes(self) -> dict[str, Any]:
        """Returns the new `charging`, `robot` and `control`, for `YamlRewriter.update`."""
        values: dict[str, Any] = {}
        for section, options in self._options.items():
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
