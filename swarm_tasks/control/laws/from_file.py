"""The law that a user's file defines. See docs/own-law.md."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache, partial
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.law_file import EdgeEnd, LawFile, require_law_name
from swarm_tasks.control.laws.base import HEADROOM, Law
from swarm_tasks.control.realisation import Realisation
from swarm_tasks.errors import LawError, PolicyError
from swarm_tasks.scenario.model import Scenario

#: A signed rate up to this size, in 1/s, is rounding noise, and must not keep a swarm from resting.
_ROUNDING_ERROR = 1e-12
#: The hexadecimal digits of a digest that a message shows.
_SHOWN_DIGITS = 12


@dataclass(frozen=True)
class _Tuning:
    #: How many results of a user's function are remembered. A move changes only two counts, so a
    #: simulation asks for most results again and again. Each takes about 300 bytes.
    remembered_rates: int = 2**15


_TUNING = _Tuning()


class FileLaw(Law):
    """A user's k_e(y_S, y_T), realised rationally and capped at `max_rate`.

    A policy holds only the law's name and its file's digest. A law that was read from a policy
    therefore has no code, and no rates, until `with_code` gives it the file.

    Args:
        digest: the `LawFile.digest` of the file.
        rests_on_target: whether the design found every rate to be zero on target.
    """

    continuous = None
    keeps_to_max_rate = True
    rounds_target = True

    def __init__(self, scenario: Scenario, name: str, digest: str, rests_on_target: bool) -> None:
        self.name = name  # type: ignore[misc]
        super().__init__(scenario)
        self.digest = digest
        self.rests_on_target = rests_on_target
        self.realisation = Realisation(scenario)
        self._file: LawFile | None = None
        #: The edges for which `rates` calls the user's function; see `seen_from`.
        self._known_edges = np.ones(len(scenario.edges), dtype=bool)

    @property
    def has_code(self) -> bool:
        return self._file is not None

    def with_code(self, files: Sequence[LawFile]) -> FileLaw:
        """Runs the one of `files` that has this law's digest, and no other. Raises LawError."""
        file = next((file for file in files if file.digest == self.digest), None)
        if file is None:
            raise LawError(self._why_missing(files))
        file.require_function()
        law = copy.copy(self)
        law._file = file
        return law

    def with_scenario(self, scenario: Scenario) -> FileLaw:
        """Returns the same law for another target or another start."""
        law = FileLaw(scenario, self.name, self.digest, self.rests_on_target)
        law._file = self._file
        return law

    def seen_from(self, region: int) -> FileLaw:
        """Leaves out each edge with an end whose count a robot in `region` does not receive.

        The user's function might fail for the counts of 0 that stand in for those.
        """
        known, _ = self.local_masks(region)
        law = copy.copy(self)
        law._known_edges = known[self.scenario.sources] & known[self.scenario.destinations]
        return law

    def signed(self, shares: Array) -> Array:
        scenario = self.scenario
        counts = shares * scenario.robots
        ends = counts[..., scenario.sources], counts[..., scenario.destinations]
        return self._signed_rates(*ends, np.array(scenario.robots), self._known_edges)

    def rates(self, counts: Array, robots: IntArray) -> Array:
        sources = self.scenario.sources
        at_source, at_destination = counts[..., sources], counts[..., self.scenario.destinations]
        # An edge carries the flow k_e · y_S, so its k_e does not matter while its source is empty.
        needed = self._known_edges & (at_source > 0) & (robots > 0)[..., None]
        signed = self._signed_rates(at_source, at_destination, robots, needed)
        rates = self.realisation.rates(signed, counts)
        max_rate = self.scenario.control.max_rate / HEADROOM
        excess = np.maximum(self.reduce_by_source(np.add, rates) / max_rate, 1.0)
        return rates / excess[..., sources]

    def is_at_rest(self, counts: Array) -> bool:
        """Without the code, a swarm is taken to rest only on a target on which the law rests."""
        if self.has_code:
            return super().is_at_rest(counts)
        return self.rests_on_target and bool((counts == self.target_counts(counts.sum())).all())

    def needs(self, region: int) -> tuple[int, ...]:
        return self.realisation.needs(region)

    def parameters(self) -> dict[str, Any]:
        return {"sha256": self.digest, "rests_on_target": self.rests_on_target}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> FileLaw:
        name, digest, rests_on_target = map(parameters.get, ("name", "sha256", "rests_on_target"))
        require_law_name(name, "law.name")
        if not (isinstance(digest, str) and re.fullmatch("[0-9a-f]{64}", digest)):
            raise PolicyError("the law's 'sha256' must be 64 hexadecimal digits")
        if not isinstance(rests_on_target, bool):
            raise PolicyError("the law's 'rests_on_target' must be true or false")
        return cls(scenario, str(name), digest, rests_on_target)

    def signed_flows(self, at_source: Array, at_destination: Array) -> Array:
        """Returns k_e · n_S in robots per second, for each edge's own two head counts.

        All shapes are (edges,), and the swarm has the scenario's size.
        """
        robots = np.array(self.scenario.robots)
        return at_source * self._signed_rates(at_source, at_destination, robots, at_source > 0)

    def require_repeatable(self, counts: Array) -> None:
        """Raises LawError unless the function gives the same rates twice for each row of `counts`.

        Robots and simulations remember its results, which would hide a state or a random number.
        """
        results = []
        for _ in range(2):
            _remembering.cache_clear()
            results.append(self.rates(counts, np.array(self.scenario.robots)))
        if not np.array_equal(results[0], results[1]):
            raise LawError(
                f"{self.name}.py: signed_rate gave two results for the same arguments; it must "
                "keep no state, and draw no random numbers"
            )

    def _signed_rates(
        self, at_source: Array, at_destination: Array, robots: IntArray, needed: np.ndarray
    ) -> Array:
        """Returns k_e in 1/s where the mask `needed` is set, and else 0.

        The head counts of the two ends and the result have shape (..., edges).
        """
        if self._file is None:
            raise LawError(f"{self._why_missing(())}; give it as law='{self.name}.py'")
        targets = self.target_counts(robots)
        columns = (
            *(at_source, targets[..., self.scenario.sources]),
            *(at_destination, targets[..., self.scenario.destinations]),
            np.maximum(robots, 1)[..., None],
        )
        signed = np.zeros(np.broadcast(needed, *columns).shape)
        # Assignments broadcast these small arrays several times as fast as `np.broadcast_arrays`.
        table = np.empty((1 + len(columns), *signed.shape))
        for row, values in enumerate((needed, *columns)):
            table[row] = values
        needed = table[0] > 0
        arguments = table[1:, needed].tolist()
        # NumPy need not warn of a division by zero, since a result that is not finite is refused.
        with np.errstate(all="ignore"):
            signed[needed] = list(map(_remembering(self._file), *arguments))
        return signed * (np.abs(signed) > _ROUNDING_ERROR)

    def _why_missing(self, files: Sequence[LawFile]) -> str:
        wanted = self.digest[:_SHOWN_DIGITS]
        for file in files:
            if file.name == self.name:
                return (
                    f"{file.path.name} has the digest {file.digest[:_SHOWN_DIGITS]}, but the "
                    f"policy was designed with another version, whose digest is {wanted}"
                )
        return f"the policy needs the law file {self.name}.py with the digest {wanted}"


@lru_cache(maxsize=8)
def _remembering(file: LawFile) -> Callable[..., float]:
    """Returns `_signed_rate` for a file, as a function that remembers its recent results."""
    return lru_cache(_TUNING.remembered_rates)(partial(_signed_rate, file))


def _signed_rate(
    file: LawFile, n_s: float, target_s: float, n_t: float, target_t: float, robots: float
) -> float:
    """Returns k_e for the head counts and the target head counts of the two ends."""
    size = np.float64(robots)
    source = EdgeEnd(n_s / size, target_s / size, np.float64(n_s))
    return file.signed_rate(source, EdgeEnd(n_t / size, target_t / size, np.float64(n_t)))
