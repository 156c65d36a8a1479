"""Reading single values as people type them in a file, a flag, a launch argument or a parameter.

Each `read_*` function takes text or a Python value, and a `label`. The label tells the user which
value is meant, such as "--seed" or "lab.yaml, line 3: robots". A bad value raises InputError with
a message that starts with the label.
"""

import difflib
import math
import re
import reprlib
import unicodedata
from collections.abc import Iterable, Sequence
from decimal import Decimal
from numbers import Real
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits

#: The largest number of options that one error message lists.
MAX_LISTED_OPTIONS = 12

_INVISIBLE_CHARACTERS = "\u200b\u200e\u200f\u2060\ufeff"
_QUOTE_PAIRS = ('""', "''", "“”", "‘’", "„“", "«»")
_SIGNS_TO_ASCII = str.maketrans("−–－＋．，／％’", "---+.,/%'")
_BOOLEANS = dict.fromkeys(("true", "yes", "on", "y", "1"), True)
_BOOLEANS |= dict.fromkeys(("false", "no", "off", "n", "0"), False)

#: Matches 12, -0.5, .5, 5e-1 and 1_000.
_PLAIN_NUMBER = re.compile(r"[+-]?(\d+(_\d+)*\.?\d*|\.\d+)([eE][+-]?\d{1,4})?")
#: Matches a number with thousands separators, such as 1,234.5, 1.234,5 and 1 234.
_GROUPED_NUMBER = re.compile(
    r"(?P<integer>[+-]?[1-9]\d{0,2}(?P<separator>[\s',.])\d{3}((?P=separator)\d{3})*)"
    r"(?P<fraction>[.,]\d+)?"
)
#: Matches 1,250 and 1.250, where the separator could mark either thousands or decimals.
_AMBIGUOUS_NUMBER = re.compile(r"[+-]?[1-9]\d{0,2}(?P<separator>[,.])\d{3}")
_NOT_FINITE = re.compile(r"[+-]?(\.?(inf|nan)|infinity|∞)", re.IGNORECASE)
#: In characters. Every finite float fits, even when written without an exponent.
_MAX_NUMBER_LENGTH = 400

_SHORT_REPR = reprlib.Repr()
_SHORT_REPR.maxstring = _SHORT_REPR.maxother = 80
_SHORT_REPR.maxlevel = 2


class UserText(NamedTuple):
    """A value that a user typed, with its label. `read_number(*user_text)` reads the value."""

    text: str
    label: str


def short_repr(value: object) -> str:
    """Returns a repr for an error message, which is one short line however large the value is."""
    return "nothing" if isinstance(value, str) and not value else _SHORT_REPR.repr(value)


def strip_spaces(text: str) -> str:
    """Removes whitespace and zero-width characters from both ends of the text."""
    return text.strip().strip(_INVISIBLE_CHARACTERS).strip()


def strip_quotes(text: str) -> str:
    """Removes surrounding spaces, and a pair of quotes that a shell or a word processor left."""
    text = strip_spaces(text)
    if len(text) > 1 and text[0] + text[-1] in _QUOTE_PAIRS:
        return strip_spaces(text[1:-1])
    return text


def normalise_number(value: object) -> str:
    """Returns a number's text without quotes, and with signs such as − and ％ made ASCII."""
    return strip_quotes(value).translate(_SIGNS_TO_ASCII) if isinstance(value, str) else str(value)


def normalise_keyword(text: str) -> str:
    """Removes letter case and word separators, so that max_rate, Max-Rate and maxRate are equal."""
    return re.sub(r"[\s_-]", "", unicodedata.normalize("NFKC", strip_quotes(text)).casefold())


def _parse_decimal(text: str) -> Decimal | None:
    """Returns the number, or None. Thousands separators and a decimal comma are allowed."""
    if _PLAIN_NUMBER.fullmatch(text):
        return Decimal(text)
    if grouped := _GROUPED_NUMBER.fullmatch(text):
        fraction = grouped["fraction"] or ""
        if fraction.startswith(grouped["separator"]):
            return None
        text = grouped["integer"].replace(grouped["separator"], "") + fraction
    text = text.replace(",", ".")
    return Decimal(text) if _PLAIN_NUMBER.fullmatch(text) else None


def _read_decimal(value: object, label: str, expected: str, ambiguous_separators: str) -> Decimal:
    """Returns a finite number or a fraction such as 1/2, without rounding it to a float.

    Args:
        expected: what the error message says was expected, such as "a number".
        ambiguous_separators: the characters that are refused before exactly three digits, because
            the user could have meant either thousands or decimals.
    """
    is_readable = isinstance(value, str | Real) and not isinstance(value, bool)
    text = normalise_number(value) if is_readable else ""
    ambiguous = _AMBIGUOUS_NUMBER.fullmatch(text) if isinstance(value, str) else None
    if ambiguous and ambiguous["separator"] in ambiguous_separators:
        as_thousands = text.replace(ambiguous["separator"], "")
        as_decimal = float(text.replace(",", "."))
        raise InputError(
            f"{label}: {short_repr(value)} is ambiguous; write {as_thousands} or {as_decimal:g}"
        )
    result = None
    if len(text) <= _MAX_NUMBER_LENGTH:
        numerator, slash, denominator = text.partition("/")
        result = _parse_decimal(numerator.strip())
        if slash and result is not None:
            divisor = _parse_decimal(denominator.strip())
            result = result / divisor if divisor else None
    if _NOT_FINITE.fullmatch(text) or (result is not None and not math.isfinite(result)):
        raise InputError(f"{label}: {short_repr(value)} is not finite")
    if result is None:
        raise InputError(f"{label}: expected {expected}, got {short_repr(value)}")
    return result


def read_number(value: object, label: str) -> float:
    """Returns a finite number, from a value such as 0.5, .5, 5e-1, "0,5", 1/2 or 1_000."""
    # Plain numbers take a fast path, because a floor may have 200,000 coordinates.
    # Adding 0.0 turns -0.0 into 0.0.
    if (
        isinstance(value, str)
        and len(value) <= _MAX_NUMBER_LENGTH
        and _PLAIN_NUMBER.fullmatch(value)
        and math.isfinite(result := float(value))
    ):
        return result + 0.0
    return float(_read_decimal(value, label, "a number", ambiguous_separators=",")) + 0.0


def read_positive(value: object, label: str) -> float:
    """Returns a rate, time, length or speed between `limits.SMALLEST` and `limits.LARGEST`."""
    result = read_number(value, label)
    if result <= 0:
        problem = "is negative" if result else "is zero"
        raise InputError(f"{label}: {short_repr(value)} {problem}; it must be positive")
    if not limits.SMALLEST <= result <= limits.LARGEST:
        raise InputError(
            f"{label}: {short_repr(value)} is outside the limits of "
            f"{limits.SMALLEST:g} to {limits.LARGEST:g}"
        )
    return result


def read_amount(value: object, label: str, expected: str = "a number that is 0 or more") -> float:
    """Returns a number that is not negative, such as a share, a head count or a noise level.

    `expected` is what the error message asks for if the value is not a number. "1,000" is read as
    1000. If the user meant 1 in a target, the check of the amounts' sum reveals the mistake.
    """
    result = float(_read_decimal(value, label, expected, ambiguous_separators=""))
    if result < 0:
        raise InputError(f"{label}: {short_repr(value)} is negative")
    return result + 0.0


def read_share(value: object, label: str) -> float:
    """Returns a number from 0 to 1, from a value such as 20% or 0.2."""
    text = normalise_number(value)
    is_percentage = text.endswith("%")
    result = read_number(text[:-1], label) / 100 if is_percentage else read_number(value, label)
    if not 0 <= result <= 1:
        lacks_percent_sign = 1 < result <= 100 and "%" not in text
        hint = f"; for a percentage, write {text}%" if lacks_percent_sign else ""
        raise InputError(f"{label}: {short_repr(value)} is not between 0% and 100%{hint}")
    return result


def read_integer(value: object, label: str, minimum: int = 0, maximum: int | None = None) -> int:
    """Returns an integer, from a value such as 1000, 1000.0, 1e3 or "1,000".

    Both bounds are inclusive. A leading zero does not mean octal.
    """
    result = _read_decimal(value, label, "a whole number", ambiguous_separators=".")
    if result != int(result):
        raise InputError(f"{label}: expected a whole number, got {short_repr(value)}")
    if result < minimum:
        problem = "is negative" if result < 0 else "is too small"
        raise InputError(f"{label}: {short_repr(value)} {problem}; it must be at least {minimum}")
    if maximum is not None and result > maximum:
        raise InputError(f"{label}: {short_repr(value)} is more than the limit of {maximum:,}")
    return int(result)


def read_numbers(value: object, label: str) -> tuple[float, ...]:
    """Returns the numbers in a list, or in text such as "[1, 0.5, 0]", "1 0.5 0" or "1; 0,5; 0"."""
    if isinstance(value, str):
        text = strip_quotes(value)
        if text[:1] + text[-1:] in ("[]", "()"):
            text = text[1:-1].strip()
        if ";" in text:
            value = text.removesuffix(";").split(";")
        elif "," in text and (re.search(r",\s|\s,", text) or len(text.split()) == 1):
            value = text.removesuffix(",").split(",")
        else:  # any comma is a decimal comma, as in "1 0,5 0"
            value = text.split()
    if not isinstance(value, Iterable) or isinstance(value, bytes | dict):
        raise InputError(f"{label}: expected a list of numbers, got {short_repr(value)}")
    return tuple(read_number(item, label) for item in value)


def read_bool(value: object, label: str) -> bool:
    """Returns a bool, from true or false, yes or no, on or off, or 1 or 0, in any letter case."""
    word = strip_quotes(str(value)).lower()
    if word not in _BOOLEANS:
        raise InputError(f"{label}: expected true or false, got {short_repr(value)}")
    return _BOOLEANS[word]


def find_name(value: str, names: Iterable[str]) -> str | None:
    """Returns the member of `names` that `value` spells, ignoring letter case and separators."""
    sought = normalise_keyword(value)
    return next((name for name in names if normalise_keyword(name) == sought), None)


def read_choice(value: object, label: str, options: Iterable[str]) -> str:
    """Returns the option that the value names, ignoring letter case and word separators."""
    options = tuple(options)
    if (option := find_name(str(value), options)) is not None:
        return option
    closest = _closest_option(str(value), options)
    hint = f"; did you mean {closest!r}?" if closest else ""
    raise InputError(
        f"{label}: expected one of {', '.join(options)}, got {short_repr(value)}{hint}"
    )


def _closest_option(word: str, options: Sequence[str]) -> str | None:
    """Returns the option most similar to the word, or None. The earlier option wins a tie."""
    sought = normalise_keyword(word[: limits.NAME_LENGTH])
    keys = [normalise_keyword(option) for option in options]
    similar = difflib.get_close_matches(sought, keys, MAX_LISTED_OPTIONS, cutoff=0.5)
    if not similar:
        return None
    scores = {key: difflib.SequenceMatcher(None, key, sought).ratio() for key in similar}
    best = max(keys, key=lambda key: scores.get(key, 0))
    return options[keys.index(best)]


def suggestion(word: str, options: Sequence[str]) -> str:
    """Returns a hint about an unknown word: the closest option, or else a list of the options."""
    if closest := _closest_option(word, options):
        return f"did you mean {closest!r}?"
    more = ", ..." if len(options) > MAX_LISTED_OPTIONS else ""
    return f"choose from {', '.join(options[:MAX_LISTED_OPTIONS])}{more}"
