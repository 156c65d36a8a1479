"""Checking the names of regions, and finding the region that a user has typed."""

import unicodedata
from collections import defaultdict
from collections.abc import Iterable
from contextlib import suppress

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import (
    MAX_LISTED_OPTIONS,
    read_bool,
    read_number,
    short_repr,
    strip_quotes,
    strip_spaces,
    suggestion,
)

#: The Unicode categories of control characters, surrogates, and line and paragraph separators.
_FORBIDDEN_CATEGORIES = ("Cc", "Cs", "Zl", "Zp")


def _normalise_name(name: str) -> str:
    """Returns a form in which names that look the same are equal.

    For example, é may be one code point or two, and words may have one space or several between
    them.
    """
    return " ".join(unicodedata.normalize("NFC", strip_spaces(name)).split())


class RegionNames:
    """The region names of a scenario, in order, with a lookup that tolerates other spellings.

    The names given to the constructor are trusted. `add` checks a name that a user has typed.
    """

    def __init__(self, regions: Iterable[str] = ()) -> None:
        self.regions: list[str] = []
        self._by_normalised: dict[str, str] = {}
        self._by_casefolded: dict[str, list[str]] = defaultdict(list)
        for region in regions:
            self._append(region)

    def _append(self, region: str) -> None:
        self.regions.append(region)
        self._by_normalised[_normalise_name(region)] = region
        self._by_casefolded[_normalise_name(region).casefold()].append(region)

    def add(self, name: object, label: str) -> None:
        """Appends a region.

        Raises InputError, with a message that starts with `label`, if the name is invalid or
        repeated.
        """
        if not isinstance(name, str) or not strip_spaces(name):
            raise InputError(f"{label}: expected a region's name, got {short_repr(name)}")
        limits.require_within(len(self.regions) + 1, limits.REGIONS, "regions", label)
        limits.require_within(len(name), limits.NAME_LENGTH, "characters in a name", label)
        if any(unicodedata.category(character) in _FORBIDDEN_CATEGORIES for character in name):
            raise InputError(f"{label}: the name {short_repr(name)} holds a control character")
        if _normalise_name(name) in self._by_normalised:
            raise InputError(f"{label}: the region {short_repr(name)} is repeated")
        self._append(name)

    def find(self, value: object, label: str) -> str:
        """Returns the region that the value names, as the scenario spells it.

        Letter case only matters where two regions differ in nothing else. Raises InputError, with a
        message that starts with `label`, if no region or several regions match.
        """
        matches = self._match_text(value) if isinstance(value, str) else self._match_parsed(value)
        if len(matches) > 1:
            either = " or ".join(map(repr, matches[:MAX_LISTED_OPTIONS]))
            raise InputError(f"{label}: {short_repr(value)} is ambiguous; it could be {either}")
        if not matches:
            hint = suggestion(str(value), self.regions)
            raise InputError(f"{label}: unknown region {short_repr(value)}; {hint}")
        return matches[0]

    def _match_text(self, text: str) -> list[str]:
        for name in (_normalise_name(text), _normalise_name(strip_quotes(text))):
            if name in self._by_normalised:
                return [self._by_normalised[name]]
            if name.casefold() in self._by_casefolded:
                return self._by_casefolded[name.casefold()]
        return []

    def _match_parsed(self, value: object) -> list[str]:
        """Returns the regions whose names parse to this number or bool.

        ROS delivers `region:=01` as the number 1, and `region:=no` as False.
        """
        read = read_bool if isinstance(value, bool) else read_number
        matches = []
        for region in self.regions:
            with suppress(InputError):
                if read(region, "") == value and not (read is read_bool and region.isdigit()):
                    matches.append(region)
        return matches


def read_region(value: object, regions: Iterable[str], label: str) -> str:
    """Returns the member of `regions` that the value names. See `RegionNames.find`."""
    return RegionNames(regions).find(value, label)
