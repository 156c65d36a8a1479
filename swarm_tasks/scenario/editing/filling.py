"""Adjusting the targets or starts that the user has not typed, so that they sum to the swarm."""

from collections.abc import Collection, Mapping, Sequence

from swarm_tasks.scenario.editing.named_amount import NamedAmount
from swarm_tasks.scenario.editing.settings import EditError
from swarm_tasks.scenario.model import apportion

#: What the user can do about a column whose sum is wrong.
_REMEDIES = {
    "target": "change the numbers, or choose a zone for the spares",
    "start": "change the column Start",
}


def filled(
    typed: Mapping[int, NamedAmount],
    old: Sequence[NamedAmount],
    weights: Sequence[float],
    robots: int,
    column: str,
) -> list[NamedAmount]:
    """Returns the typed amounts, and shares the remaining robots by weight among the other zones.

    Those zones keep the named parts of their `old` amounts. If there are such parts, and other
    parts that take any robot, the latter take up the difference.
    """
    held = [typed.get(k, NamedAmount.of(amount.named)) for k, amount in enumerate(old)]
    free_weights = [0 if k in typed else weight for k, weight in enumerate(weights)]
    unnamed = [0 if k in typed else amount.unnamed for k, amount in enumerate(old)]
    if any(unnamed) and any(amount.named for amount in old):
        free_weights = list(unnamed)
    remaining = robots - sum(amount.total for amount in held)
    if remaining < 0 or (remaining and not any(free_weights)):
        raise EditError(
            f"the {column}s sum to {robots - remaining}, but there are {robots} robots; "
            + _REMEDIES[column],
            column,
            [k for k, amount in enumerate(held) if k in typed or amount.named],
        )
    shares = _shared(free_weights, remaining)
    return [NamedAmount(a.total + share, a.named) for a, share in zip(held, shares, strict=True)]


def fitted_to_kinds(
    typed: Mapping[int, NamedAmount],
    old: Sequence[NamedAmount],
    sizes: Mapping[str, int],
    complete: Collection[str],
    robots: int,
) -> list[NamedAmount]:
    """Returns the `old` starts, with no more robots of a kind than the typed starts leave over.

    Args:
        sizes: the number of robots of each kind.
        complete: the kinds all of whose robots the file's start names. The result names all too.
        robots: the size of the swarm.
    """
    named = [{} if k in typed else dict(amount.named) for k, amount in enumerate(old)]
    for kind, size in sizes.items():
        naming = {k: amount.named[kind] for k, amount in typed.items() if kind in amount.named}
        if (left := size - sum(naming.values())) < 0:
            raise EditError(
                f"the starts have {size - left} robots of the kind {kind!r}, but there are {size}; "
                + _REMEDIES["start"],
                "start",
                sorted(naming),
            )
        cells = [(parts, kind) for parts in named if kind in parts]
        _scale(cells, left, may_grow=kind in complete)
    # A typed start that takes any robots may leave fewer than the other zones name.
    left = max(robots - sum(amount.total for amount in typed.values()), 0)
    _scale([(parts, kind) for parts in named for kind in parts], left, may_grow=False)
    return [
        NamedAmount(kept.total + amount.unnamed, kept.named)
        for amount, kept in zip(old, map(NamedAmount.of, named), strict=True)
    ]


def _scale(cells: Sequence[tuple[dict[str, int], str]], total: int, may_grow: bool) -> None:
    """Scales the numbers in `cells`, each a mapping and its key, so that they sum to `total`."""
    counts = [parts[kind] for parts, kind in cells]
    if any(counts) and (may_grow or sum(counts) > total):
        for (parts, kind), count in zip(cells, _shared(counts, total), strict=True):
            parts[kind] = count


def _shared(weights: Sequence[float], robots: int) -> list[int]:
    return apportion(weights, robots).tolist() if robots else [0] * len(weights)
