"""The editor's fields for the single values under `charging`, `robot` and `control`."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import (
    normalise_keyword,
    normalise_number,
    read_amount,
    read_choice,
    read_positive,
    read_share,
    strip_spaces,
)
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.law_table import KINDS_LAW
from swarm_tasks.scenario.editing.settings import Settings, blamed_on
from swarm_tasks.scenario.editing.yaml_format import Verbatim, format_flow
from swarm_tasks.scenario.model import LAWS, Charging, Control, Robot


class _Positive:
    """A field for a positive number, which is the usual kind."""

    def read(self, text: str, label: str) -> Any:
        """Returns the value of the file's text. Raises InputError."""
        return read_positive(text, label)

    def read_typed(self, text: str, label: str) -> Any:
        """Returns the value of the field's text. Raises InputError."""
        return self.read(text, label)

    def show(self, value: Any) -> str:
        """Returns the field's text for a value."""
        return format_flow(value)

    def write(self, value: Any) -> Verbatim:
        """Returns the file's text for a value."""
        return Verbatim(self.show(value))


class _Duration(_Positive):
    """A field for a time, which may be 0."""

    def read(self, text: str, label: str) -> Any:
        return read_amount(text, label)


class _Law(_Positive):
    """A field for the name of a law."""

    def read(self, text: str, label: str) -> Any:
        return read_choice(text, label, LAWS)


class _Level(_Positive):
    """A field for a battery level. It is in per cent, whereas the file may also hold a share."""

    def read(self, text: str, label: str) -> Any:
        return read_share(text, label)

    def read_typed(self, text: str, label: str) -> Any:
        level = read_share(normalise_number(text).removesuffix("%").strip() + "%", label)
        if 0 < level < 0.01:
            raise InputError(f"{label}: the level is in per cent; for a fifth of a charge, type 20")
        return level

    def show(self, value: Any) -> str:
        return format_flow(100 * value)

    def write(self, value: Any) -> Verbatim:
        return Verbatim(f"{self.show(value)}%")


#: For each section, the class that holds its defaults, and the kind of field for each of its keys.
SECTIONS: dict[str, tuple[type, dict[str, _Positive]]] = {
    "charging": (Charging, {"below": _Level(), "until": _Level(), "wait": _Duration()}),
    "robot": (
        Robot,
        dict.fromkeys(("radius", "max_speed", "max_turn", "max_acceleration"), _Positive()),
    ),
    "control": (Control, {"law": _Law(), "max_rate": _Positive(), "latency": _Positive()}),
}


class Options:
    """One section of the file, which may be missing. `has_kinds` changes the default law.

    Attributes:
        keys: the section's keys, as the file spells them.
    """

    def __init__(
        self, section: str, sections: Mapping[str, Entry], has_kinds: bool = False
    ) -> None:
        self._section = section
        defaults, self._fields = SECTIONS[section]
        self._defaults = Control(law=KINDS_LAW) if has_kinds and defaults is Control else defaults
        pairs = list(sections[section].pairs("a mapping")) if section in sections else []
        self.keys = [key.text() for key, _ in pairs]
        self._texts = {normalise_keyword(key.text()): value.text() for key, value in pairs}

    def text(self, key: str) -> str | None:
        """Returns the file's text for a key, or None if the key is missing."""
        return self._texts.get(normalise_keyword(key))

    def shown(self, settings: Settings) -> dict[str, str]:
        """Returns each field's text by its name: the file's value, or the default if touched."""
        shown = {}
        for key, field in self._fields.items():
            name = f"{self._section}.{key}"
            value = getattr(self._defaults, key) if name in settings.values else self._value(key)
            shown[name] = str(self.text(key)) if value is None else field.show(value)
        return shown

    def changes(self, settings: Settings) -> dict[str, Any]:
        """Returns the new text for each key that the user has changed, or None to remove it."""
        changes: dict[str, Any] = {}
        for key, field in self._fields.items():
            name = f"{self._section}.{key}"
            if name not in settings.values:
                continue
            if text := strip_spaces(settings.values[name]):
                with blamed_on(name):
                    value = field.read_typed(text, name)
                if value != self._value(key):
                    changes[key] = field.write(value)
            elif self.text(key) is not None:
                changes[key] = None
        return changes

    def _value(self, key: str) -> Any:
        """Returns the file's value or the default, or None if the file's value is invalid."""
        text = self.text(key)
        if text is None:
            return getattr(self._defaults, key)
        with suppress(InputError):  # the user can then correct it in the editor
            return self._fields[key].read(text, "")
        return None
