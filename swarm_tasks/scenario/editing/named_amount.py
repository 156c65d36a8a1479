"""One zone's target or start, which may name traits or kinds, as in `camera:2,any:1`."""

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.values import (
    UserText,
    find_name,
    normalise_keyword,
    read_integer,
    strip_quotes,
)
from swarm_tasks.scenario.fleet import ANY
from swarm_tasks.scenario.places import Amount, amount_parts, read_option


@dataclass(frozen=True)
class NamedAmount:
    """A head count, of which some robots may be named by their trait or their kind."""

    total: int
    #: The number of robots for each name other than `any`. No number is 0.
    named: Mapping[str, int] = field(default_factory=dict)

    @classmethod
    def of(cls, parts: Mapping[str, int]) -> "NamedAmount":
        """Returns the sum of these parts, one of which may be `any`."""
        named = {name: count for name, count in parts.items() if count and name != ANY}
        return cls(sum(parts.values()), named)

    @property
    def unnamed(self) -> int:
        """The number of robots that may be of any kind."""
        return self.total - sum(self.named.values())

    @property
    def parts(self) -> dict[str, int]:
        """The number of robots for each name, with `any` last unless its number is 0."""
        return {**self.named, ANY: self.unnamed} if self.unnamed else dict(self.named)

    def __str__(self) -> str:
        """Returns the amount as the user types it."""
        parts = ",".join(f"{name}:{count}" for name, count in self.parts.items())
        return parts if self.named else str(self.total)

    def renamed(self, new_name: Callable[[str], str]) -> "NamedAmount":
        """Returns the amount with other names. Parts that get the same name are added up."""
        parts = Counter({ANY: self.unnamed})
        for name, count in self.named.items():
            parts[new_name(name)] += count
        return NamedAmount.of(parts)

    def has_parts(self, named: Sequence[tuple[str, int]]) -> bool:
        """Returns whether these are the named parts, in any order and any spelling."""
        own, other = (
            {normalise_keyword(name): count for name, count in pairs}
            for pairs in (self.named.items(), named)
        )
        return own == other

    def require_names(self, noun: str, options: Sequence[str], label: str) -> None:
        """Raises InputError for a name outside `options`. `noun` is "trait" or "kind"."""
        for name in self.named:
            read_option(UserText(name, label), noun, options)


def read_parts(amount: Amount, known: Sequence[str]) -> dict[str, int] | None:
    """Returns the parts of an amount in their order, or None if it is not split by name.

    A name is spelled as in `known`. Any other name is kept, so that the user can correct it.
    """
    if (texts := amount_parts(amount)) is None:
        return None
    parts: dict[str, int] = {}
    for key, count in texts:
        name = find_name(key.text, [ANY, *known]) or strip_quotes(key.text)
        if name in parts:
            raise InputError(f"{key.label}: {name!r} is repeated")
        parts[name] = read_integer(*count, 0, limits.ROBOTS)
    return parts


def read_typed_amount(text: UserText, known: Sequence[str]) -> NamedAmount:
    """Returns the amount in a field of the table. An emptied field counts as 0."""
    if (parts := read_parts(text, known)) is not None:
        return NamedAmount.of(parts)
    return NamedAmount(read_integer(text.text or 0, text.label, 0, limits.ROBOTS))
