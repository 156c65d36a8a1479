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
from swarm_tasks.scenario.editing.options import Options
from swarm_tasks.scenario.editing.sketch import Shape, Sketch
from swarm_tasks.scenario.editing.source_text import SourceText
from swarm_tasks.scenario.floor_plan import read_floor_plan
from swarm_tasks.scenario.model import apportion
from swarm_tasks.scenario.sections import read_sections


def digest_of(data: bytes) -> str:
    """Returns the SHA-256 digest that identifies a version of a file."""
    return hashlib.sha256(data).hexdigest()


class Snapshot:
    """The content that a scenario file had at one time.

    A file with overlapping or unreachable zones can be read, so that the user can fix it.

    Attributes:
        digest: the SHA-256 digest of the content.
        source: the content's bytes and text.
        sections: the value of each top-level key.
        plan: the geometry.
        counts: `robots`, `target` and `initial`.
        options: the sections `charging`, `robot` and `control`.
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
        names = self.plan.names
        robots = read_integer(*sections["robots"].user_text(), 1, limits.ROBOTS)
        initial = Amounts(sections["initial"], names, robots) if "initial" in sections else None
        self.counts = FileCounts(robots, Amounts(sections["target"], names, robots), initial)
        self.options = {key: Options(key, sections) for key in ("charging", "robot", "control")}
        self.charging_region = self.options["charging"].text("region") or ""
        with suppress(InputError):  # the user can choose a zone that exists in the editor
            self.charging_region = names.find(self.charging_region, "")
        targets = apportion(self.counts.target.counts, robots).tolist()
        zones = zip(self.plan.outlines, names.regions, targets, strict=True)
        self.sketch = Sketch(
            [Shape(outline, k, name, count) for k, (outline, name, count) in enumerate(zones)],
            [Shape(outline, k) for k, outline in enumerate(self.plan.obstacles)],
        )
