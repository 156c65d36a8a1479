"""The top-level keys of a scenario file, and readers for the forms that several keys share."""

from dataclasses import asdict
from typing import Any

from swarm_tasks.inputs.values import normalise_keyword, read_choice, read_integer, read_positive
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.law_table import is_law_file
from swarm_tasks.scenario.model import CHOICES, Control, Robot

#: The newest version of the scenario file format that this release reads.
FORMAT = 1
_MAIN_KEYS = ("robots", "target")
_OPTIONAL_KEYS = (
    *("format", "map", "keepout", "obstacles", "grid", "regions", "edges", "one_way"),
    *("initial", "control", "robot", "charging", "kinds", "priority"),
)
KEYS = (*_MAIN_KEYS, *_OPTIONAL_KEYS)


def read_sections(document: Entry) -> dict[str, Entry]:
    """Returns the value of each top-level key. An optional key with no value is left out."""
    # The version is checked first, because a newer format may have keys that are unknown here.
    _check_format(document)
    sections = document.fields(KEYS)
    has_kinds = "kinds" in sections and not sections["kinds"].is_empty
    required = ("target",) if has_kinds else _MAIN_KEYS  # the kinds' robots sum to `robots`
    sections = document.fields(KEYS, required)
    return {key: entry for key, entry in sections.items() if key in required or not entry.is_empty}


def _check_format(document: Entry) -> None:
    for key, value in document.pairs("a scenario, with keys such as 'robots' and 'target'"):
        keyword = normalise_keyword(key.text())
        if keyword == "format" and (version := read_integer(*value.user_text(), 1)) > FORMAT:
            raise value.error(
                f"version {version} is newer than this release reads, which is {FORMAT}; "
                "upgrade swarm_tasks"
            )
        if keyword == "version":
            raise key.error(f"unknown key {key.text()!r}; did you mean 'format'?")


def read_settings(section: Entry | None, defaults: Control | Robot) -> dict[str, Any]:
    """Returns the settings given under `control` or `robot`. `defaults` supplies the valid keys."""
    fields = section.fields(list(asdict(defaults))) if section else {}
    settings: dict[str, Any] = {}
    for key, entry in fields.items():
        if key == "law" and is_law_file(entry.text()):
            raise entry.error(
                "a scenario cannot name a law file, because using a scenario must run no code; "
                f"give the file as --law {entry.text()}, or as the launch argument law"
            )
        if key in CHOICES:
            settings[key] = read_choice(*entry.user_text(), CHOICES[key])
        else:
            settings[key] = read_positive(*entry.user_text())
    return settings


def read_pairs(entry: Entry, example: str) -> list[tuple[Entry, Entry]]:
    """Returns the items of a list of pairs. Error messages show `example`, such as "[x, y]"."""
    pairs = []
    for item in entry.items(f"a list such as [{example}, ...]"):
        members = item.items(f"a pair {example}")
        if len(members) != 2:
            raise item.error(f"expected a pair {example}, got {len(members)} entries")
        pairs.append((members[0], members[1]))
    return pairs
