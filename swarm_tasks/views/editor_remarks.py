"""What the editor tells its user about a change: errors, warnings, and the lines that differ.

A *remark* is an error or a warning as JSON, with what the page must mark: the indices of its
`zones` and `obstacles`, the name of its `field`, and its `positions` on the floor.
"""

import difflib
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from swarm_tasks import law_table
from swarm_tasks.control.laws.base import refuse_kinds
from swarm_tasks.control.places import Places
from swarm_tasks.design.floor_survey import survey_floor
from swarm_tasks.drawing.tables import truncate_lines
from swarm_tasks.errors import InputError, ScenarioError
from swarm_tasks.inputs.text import decode_text
from swarm_tasks.scenario.editing.settings import EditError
from swarm_tasks.scenario.graph import Edge
from swarm_tasks.scenario.model import Scenario

#: Matches the positions in a message that are worth circling on the floor.
_POSITION = re.compile(r"(?:passage at|around|itself at) \((-?[\d.]+), (-?[\d.]+)\)")
#: Matches the end of a message that names zones which are not at fault.
_BYSTANDERS = re.compile(r" cannot be reached from .*")
#: Matches a label that only repeats the zone which the message goes on to name.
_REGION_LABEL = re.compile(r"^regions(\..*?)?: (?=the )")
#: The editor's field for each of the file's keys that has another name there.
_FIELD_OF_KEY = {"initial": "start"}


@dataclass(frozen=True)
class _Tuning:
    #: The most changed lines that the page lists. Nobody reads more in a side panel.
    max_changed_lines: int = 200


_TUNING = _Tuning()


def without_line_number(message: str) -> str:
    """Removes the file and the line from an error about unsaved text, which the user cannot see."""
    return re.sub(r"^.*?, line \d+: ", "", message)


def error_remark(error: InputError, zone_names: Sequence[str]) -> dict[str, Any]:
    """Returns the remark for an error about a sketch whose zones have these names."""
    text = _REGION_LABEL.sub("", without_line_number(str(error)))
    remark = _remark("error", text, zone_names)
    if isinstance(error, EditError):
        return remark | {"zones": error.zones, "obstacles": error.obstacles, "field": error.field}
    key = text.partition(": ")[0]  # the scenario reader starts a message with the key
    return remark | {"field": _FIELD_OF_KEY.get(key, key)}


def warning_remarks(
    scenario: Scenario, closed: Sequence[Sequence[Edge]] = ()
) -> list[dict[str, Any]]:
    """Returns a remark for each warning about a valid scenario.

    `closed` has the edges that each kind is too wide for.
    """
    texts = [*_spares_warnings(scenario), *survey_floor(scenario)]
    remarks = [_remark("warning", text, scenario.regions) for text in texts]
    return [*_fleet_remarks(scenario, closed), *remarks] if scenario.kinds else remarks


def _fleet_remarks(
    scenario: Scenario, closed: Sequence[Sequence[Edge]]
) -> Iterator[dict[str, Any]]:
    """Yields the warnings about a law that knows no kinds, and about places that stay open."""
    if (law := scenario.control.law) not in (law_table.KINDS_LAW, "auto"):
        try:
            refuse_kinds(scenario, law)
        except ScenarioError as error:
            yield _remark("warning", str(error), ()) | {"field": "control.law"}
    places = Places(scenario, closed)
    if text := places.describe_unfillable():
        zones = [k for k, unfilled in enumerate(places.unfillable()) if unfilled]
        yield _remark("warning", text, ()) | {"zones": zones}


def _spares_warnings(scenario: Scenario) -> Iterator[str]:
    """Yields what keeps a target with a `rest` region from being met."""
    if scenario.rest is None:
        return
    if sum(scenario.fixed) > scenario.robots:
        shrinking = "the targets without a priority" if scenario.priority else "the targets"
        yield (
            f"the targets need {sum(scenario.fixed)} robots, but there are {scenario.robots}, so "
            f"{shrinking} shrink {'first' if scenario.priority else 'in proportion'}; "
            "add robots, or lower the targets"
        )
    law = scenario.control.law
    law_class = law_table.LAWS[law].law_class
    if law_class and not scenario.kinds and not law_table.load(law_class).comes_to_rest:
        yield f"the law {law} cannot keep spares, so design refuses it; choose certified or relay"


def _remark(kind: str, text: str, zone_names: Sequence[str]) -> dict[str, Any]:
    subject = _BYSTANDERS.sub("", text)
    return {
        "kind": kind,
        "text": text,
        "zones": [k for k, name in enumerate(zone_names) if repr(name) in subject],
        "obstacles": [],
        "field": "",
        "positions": [[float(x), float(y)] for x, y in _POSITION.findall(text)],
    }


def changed_lines(old: bytes, new: bytes, path: Path) -> list[str]:
    """Returns the lines that differ between two contents of a file, each after a - or a +."""
    try:
        old_text = decode_text(old, path)[0]
    except InputError:  # another program has left something other than text
        old_text = ""
    diff = difflib.unified_diff(old_text.split("\n"), decode_text(new, path)[0].split("\n"), n=0)
    lines = [line for line in list(diff)[2:] if not line.startswith("@@")]
    return truncate_lines(lines, _TUNING.max_changed_lines, "and {} more lines")
