"""Single values as people type them: in a file, a flag, a launch argument or a ROS parameter.

Each function takes text or a Python value, and raises InputError with a message that starts with
`what`, the name under which the user knows the value.
"""

import difflib
import math
import re
import reprlib
import unicodedata
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import suppress
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits

_INVISIBLE = "\u200b\u200e\u200f\u2060\ufeff"
_QUOTES = ('""', "''", "“”", "‘’", "„“", "«»")
_SIGNS = str.maketrans("−–－＋．，／％’", "---+.,/%'")
_FLAGS = dict.fromkeys(("true", "yes", "on", "y", "1"), True)
_FLAGS |= dict.fromkeys(("false", "no", "off", "n", "0"), False)

_PLAIN = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
_GROUPED = re.compile(r"([+-]?[1-9]\d{0,2}(?P<gap>[\s',.])\d{3}((?P=gap)\d{3})*)([.,]\d+)?")
_ONE_GROUP = re.compile(r"[+-]?[1-9]\d{0,2}(?P<gap>[,.])\d{3}")
_NOT_FINITE = re.compile(r"[+-]?(\.?(inf|nan)|infinity|∞)", re.IGNORECASE)
_LONGEST_NUMBER = 400
_LISTED_OPTIONS = 12

_SHORT = reprlib.Repr()
_SHORT.maxstring = _SHORT.maxother = 80
_SHORT.maxlevel = 2


class UserText(NamedTuple):
    """A piece of text, and how a message about it starts."""

    text: str
    what: str


def short_repr(value: object) -> str:
    """The value for a message: on one line, and short however large it is."""
    return "nothing" if isinstance(value, str) and not value else _SHORT.repr(value)


def trimmed(text: str) -> str:
    """Without the spaces around it, visible or not."""
    return text.strip().strip(_INVISIBLE).strip()


def unquoted(text: str) -> str:
    """Trimmed, and without the quotes that a shell or a word processor has left around it."""
    text = trimmed(text)
    return trimmed(text[1:-1]) if len(text) > 1 and text[0] + text[-1] in _QUOTES else text


def spelling(value: object) -> str:
    """A number's text, with the signs of other keyboards as ASCII."""
    return unquoted(value).translate(_SIGNS) if isinstance(value, str) else str(value)


def _decimal(text: str) -> Decimal | None:
    """The exact number, with its digits grouped or not, and a decimal point or comma."""
    if _PLAIN.fullmatch(text):
        return Decimal(text)
    if grouped := _GROUPED.fullmatch(text):
        text = grouped[1].replace(grouped["gap"], "") + (grouped[4] or "")
        if (grouped[4] or "").startswith(grouped["gap"]):
            return None
    text = text.replace(",", ".")
    return Decimal(text) if _PLAIN.fullmatch(text) else None


def _exact(value: object, what: str, kind: str, doubtful: str) -> Decimal:
    """`doubtful` holds the marks that, before three digits, may as well separate thousands."""
    typed = isinstance(value, str | Real) and not isinstance(value, bool)
    text = spelling(value) if typed else ""
    group = _ONE_GROUP.fullmatch(text) if isinstance(value, str) else None
    if group and group["gap"] in doubtful:
        thousands = text.replace(group["gap"], "")
        small = float(text.replace(",", "."))
        raise InputError(
            f"{what}: {short_repr(value)} is ambiguous; write {thousands} or {small:g}"
        )
    result = None
    if len(text) <= _LONGEST_NUMBER:
        above, slash, below = text.partition("/")
        result = _decimal(above.strip())
        if slash and result is not None:
            divisor = _decimal(below.strip())
            result = result / divisor if divisor else None
    if _NOT_FINITE.fullmatch(text) or (result is not None and not math.isfinite(result)):
        raise InputError(f"{what}: {short_repr(value)} is not finite")
    if result is None:
        raise InputError(f"{what}: expected {kind}, got {short_repr(value)}")
    return result


def number(value: object, what: str) -> float:
    """A finite number, such as 0.5, .5, 5e-1, "0,5", 1/2 or 1_000."""
    plain = isinstance(value, str) and len(value) <= _LONGEST_NUMBER and _PLAIN.fullmatch(value)
    if plain and math.isfinite(result := float(plain[0])):  # a floor may have 200,000 of them
        return result + 0.0
    return float(_exact(value, what, "a number", doubtful=",")) + 0.0  # -0.0 becomes 0.0


def positive(value: object, what: str) -> float:
    """A rate, time, length or speed."""
    result = number(value, what)
    if result <= 0:
        fault = "is negative" if result else "is zero"
        raise InputError(f"{what}: {short_repr(value)} {fault}; it must be positive")
    if not limits.SMALLEST <= result <= limits.LARGEST:
        raise InputError(
            f"{what}: {short_repr(value)} is outside the limits of "
            f"{limits.SMALLEST:g} to {limits.LARGEST:g}"
        )
    return result


def amount(value: object, what: str) -> float:
    """A share or a head count, not negative. Their sum shows it if "1,000" did not mean 1000."""
    result = float(_exact(value, what, "a share, a percentage or a head count", doubtful=""))
    if result < 0:
        raise InputError(f"{what}: {short_repr(value)} is negative")
    return result + 0.0


def share(value: object, what: str) -> float:
    """A part of a whole, such as 20% or 0.2."""
    text = spelling(value)
    result = number(text[:-1], what) / 100 if text.endswith("%") else number(value, what)
    if not 0 <= result <= 1:
        hint = f"; for a percentage, write {text}%" * (1 < result <= 100 and "%" not in text)
        raise InputError(f"{what}: {short_repr(value)} is not between 0% and 100%{hint}")
    return result


def whole(value: object, what: str, minimum: int = 0, maximum: int | None = None) -> int:
    """A whole number, such as 1000, 1000.0, 1e3 or "1,000". Leading zeros do not mean octal."""
    result = _exact(value, what, "a whole number", doubtful=".")
    if result != int(result):
        raise InputError(f"{what}: expected a whole number, got {short_repr(value)}")
    if result < minimum:
        fault = "is negative" if result < 0 else "is too small"
        raise InputError(f"{what}: {short_repr(value)} {fault}; it must be at least {minimum}")
    if maximum is not None and result > maximum:
        raise InputError(f"{what}: {short_repr(value)} is more than the limit of {maximum:,}")
    return int(result)


def numbers(value: object, what: str) -> tuple[float, ...]:
    """A list of numbers, or text such as "[1, 0.5, 0]", "1 0.5 0" or "1; 0,5; 0"."""
    if isinstance(value, str):
        text = unquoted(value)
        if text[:1] + text[-1:] in ("[]", "()"):
            text = text[1:-1].strip()
        if ";" in text:
            value = text.removesuffix(";").split(";")
        elif "," in text and (re.search(r",\s|\s,", text) or len(text.split()) == 1):
            value = text.removesuffix(",").split(",")
        else:
            value = text.split()
    if not isinstance(value, Iterable) or isinstance(value, bytes | dict):
        raise InputError(f"{what}: expected a list of numbers, got {short_repr(value)}")
    return tuple(number(item, what) for item in value)


def flag(value: object, what: str) -> bool:
    """true or false, yes or no, on or off, 1 or 0, in any letter case."""
    word = unquoted(str(value)).lower()
    if word not in _FLAGS:
        raise InputError(f"{what}: expected true or false, got {short_repr(value)}")
    return _FLAGS[word]


def keyword(text: str) -> str:
    """What max_rate, Max-Rate and maxRate have in common."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", unquoted(text)).casefold())


def _nearest(word: str, options: Sequence[str]) -> str | None:
    """The option most like the word, the first among equals; None if none is much like it."""
    sought = keyword(word[: limits.NAME_LENGTH])
    keys = [keyword(option) for option in options]
    close = difflib.get_close_matches(sought, keys, _LISTED_OPTIONS, cutoff=0.5)
    scores = {key: difflib.SequenceMatcher(None, key, sought).ratio() for key in close}
    return options[keys.index(max(keys, key=lambda key: scores.get(key, 0)))] if close else None


def suggestion(word: str, options: Sequence[str]) -> str:
    """The end of a message about an unknown word: the nearest option, or else what there is."""
    if nearest := _nearest(word, options):
        return f"did you mean {nearest!r}?"
    more = ", ..." if len(options) > _LISTED_OPTIONS else ""
    return f"choose from {', '.join(options[:_LISTED_OPTIONS])}{more}"


def choice(value: object, what: str, options: Iterable[str]) -> str:
    """One of the options, whatever the letter case and the marks between its words."""
    options = tuple(options)
    for option in options:
        if keyword(option) == keyword(str(value)):
            return option
    nearest = _nearest(str(value), options)
    hint = f"; did you mean {nearest!r}?" if nearest else ""
    raise InputError(f"{what}: expected one of {', '.join(options)}, got {short_repr(value)}{hint}")


def _look(name: str) -> str:
    """The same for names that look the same: é as one character or two, one space or several."""
    return " ".join(unicodedata.normalize("NFC", trimmed(name)).split())


class RegionNames:
    """Finds the region that a user means. An exact spelling wins over another letter case."""

    def __init__(self, regions: Iterable[str] = ()) -> None:
        self.regions: list[str] = []
        self._by_look: dict[str, str] = {}
        self._by_letters: dict[str, list[str]] = defaultdict(list)
        for region in regions:
            self._keep(region)

    def _keep(self, region: str) -> None:
        self.regions.append(region)
        self._by_look[_look(region)] = region
        self._by_letters[_look(region).casefold()].append(region)

    def add(self, name: object, what: str) -> None:
        """Name one more region."""
        if not isinstance(name, str) or not trimmed(name):
            raise InputError(f"{what}: expected a region's name, got {short_repr(name)}")
        limits.within(len(self.regions) + 1, limits.REGIONS, "regions", what)
        limits.within(len(name), limits.NAME_LENGTH, "characters in a name", what)
        if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
            raise InputError(f"{what}: the name {short_repr(name)} holds a control character")
        if _look(name) in self._by_look:
            raise InputError(f"{what}: the region {short_repr(name)} is repeated")
        self._keep(name)

    def find(self, value: object, what: str) -> str:
        matches = self._spelled(value) if isinstance(value, str) else self._worth(value)
        if len(matches) > 1:
            either = " or ".join(map(repr, matches[:_LISTED_OPTIONS]))
            raise InputError(f"{what}: {short_repr(value)} is ambiguous; it could be {either}")
        if not matches:
            nearest = suggestion(str(value), self.regions)
            raise InputError(f"{what}: unknown region {short_repr(value)}; {nearest}")
        return matches[0]

    def _spelled(self, text: str) -> list[str]:
        for look in (_look(text), _look(unquoted(text))):
            if look in self._by_look:
                return [self._by_look[look]]
            if look.casefold() in self._by_letters:
                return self._by_letters[look.casefold()]
        return []

    def _worth(self, value: object) -> list[str]:
        """ROS reads `region:=01` as the number 1 and `region:=no` as False: undo that."""
        read = flag if isinstance(value, bool) else number
        matches = []
        for region in self.regions:
            with suppress(InputError):
                if read(region, "") == value and not (read is flag and region.isdigit()):
                    matches.append(region)
        return matches


def region_named(value: object, regions: Iterable[str], what: str) -> str:
    """The region as the scenario spells it. An unknown one is refused, with the nearest."""
    return RegionNames(regions).find(value, what)
