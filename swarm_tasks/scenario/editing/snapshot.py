"""One version of a scenario file, read as far as the editor needs it."""

import hashlib
from contextlib import suppress
from pathlib import Path

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import read_integer
from swarm_tasks.inputs.yaml_document import parse_document
from swarm_tasks.scenario.editing.amounts import Amounts
from swarm_tasks.scenario.editing.head_counts import FileCounts
from swarm_tasks.scenario.editing.kind_changes import FileKinds
from swarm_tasks.scenario.editing.options import Options
from swarm_tasks.scenario.editing.priority_changes import FilePriority
from swarm_tasks.scenario.editing.sketch import Shape, Sketch
from swarm_tasks.scenario.editing.source_text import SourceText
from swarm_tasks.scenario.fleet import traits_of
from swarm_tasks.scenario.floor_plan import read_floor_plan
from swarm_tasks.scenario.model import apportion
from swarm_tasks.scenario.sections import read_sections


def digest_of(data: bytes) -> str:
    """Returns the SHA-256 digest that identifies a version of a file."""
    return hashlib.sha256(data).hexdigest()


class Snapshot:
    """The content that a scenario file had at one time.

    A file with overlapping or unreachable zones can be read, so that the user can fix it. So can a
    file that names a trait or a kind that its fleet lacks.

    Attributes:
        digest: the SHA-256 digest of the content.
        source: the content's bytes and text.
        sections: the value of each top-level key.
        plan: the geometry.
        counts: `robots`, `target` and `initial`.
        stated_robots: the value of the key `robots`, or None if the kinds stand in its place.
        kinds: the kinds of robot.
        priority: the regions that are filled first.
        charging_region: the name of the region with the chargers, or "".
        sketch: the zones and obstacles, from which editing starts.
    """

    def __init__(self, path: Path, data: bytes) -> None:
        self.path = path
        self.digest = digest_of(data)
        self.source = SourceText(data, path)
        document = parse_document(self.source.text, self.source.encoding_guessed, path)
        self.sections = sections = read_sections(document)
        self.plan = read_floor_plan(document)
        if self.plan.outlines is None:
            raise self.plan.regions_entry.error(
                "the regions have no polygons, so there is no floor to edit"
            )
        names, kinds = self.plan.names, self.plan.kinds
        self.kinds = FileKinds(sections.get("kinds"), kinds)
        self.priority = FilePriority(sections.get("priority"), names)
        stated = sections.get("robots")
        self.stated_robots = read_integer(*stated.user_text(), 1, limits.ROBOTS) if stated else None
        robots = sum(kind.robots for kind in kinds) or self.stated_robots or 0
        start = sections.get("initial")
        initial = Amounts(start, names, robots, [kind.name for kind in kinds]) if start else None
        target = Amounts(sections["target"], names, robots, traits_of(kinds))
        self.counts = FileCounts(robots, kinds, target, initial)
        self.charging_region = Options("charging", sections).text("region") or ""
        with suppress(InputError):  # the user can choose a zone that exists in the editor
            self.charging_region = names.find(self.charging_region, "")
        targets = apportion(self.counts.target.counts, robots).tolist()
        zones = zip(self.plan.outlines, names.regions, targets, strict=True)
        self.sketch = Sketch(
            [Shape(outline, k, name, count) for k, (outline, name, count) in enumerate(zones)],
            [Shape(outline, k) for k, outline in enumerate(self.plan.obstacles)],
        )
