"""Support for a signed law that the user writes as a Python function, for simulation only."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array
from swarm_tasks.control import checks
from swarm_tasks.control.laws.paper import SignedLaw
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError, PolicyError
from swarm_tasks.scenario.model import Scenario


class UserLaw(SignedLaw):
    """A signed law that calls the user's function. See `realise` for the arguments."""

    name = "user"

    def __init__(
        self, scenario: Scenario, function: Callable[[Array], ArrayLike], vectorised: bool
    ) -> None:
        super().__init__(scenario)
        self.function = function
        self.vectorised = vectorised

    def signed(self, shares: Array) -> Array:
        if shares.ndim > 1 and not self.vectorised:
            return np.apply_along_axis(self.signed, -1, shares)
        signed = checks.finite(self.function(shares), "the law's rates")
        expected = (*shares.shape[:-1], len(self.scenario.edges))
        if signed.shape != expected:
            raise InputError(
                f"the law must return one rate per edge, shape {expected}, not {signed.shape}"
            )
        return signed

    def needs(self, region: int) -> tuple[int, ...]:
        """Returns every region, because the user's function may read any share."""
        return tuple(range(len(self.scenario.regions)))

    def parameters(self) -> dict[str, Any]:
        raise PolicyError("a law written as a Python function cannot be saved or sent to robots")


def realise(
    scenario: Scenario, law: Callable[[Array], ArrayLike], *, vectorised: bool = False
) -> Policy:
    """Returns a policy with non-negative rates that carries the same net flow as a signed law.

    See "Rational realisation" in docs/theory.md.

    Args:
        scenario: the scenario, whose graph must be strongly connected.
        law: a function from the shares, shape (regions,), to one rate per edge in 1/s, shape
            (edges,). The rates may be negative.
        vectorised: whether `law` also accepts shape (..., regions), which makes `simulate` much
            faster.
    """
    if not callable(law):
        raise InputError("the law must be a function from shares to one signed rate per edge")
    guarantee = "The mean field is that of the signed law for as long as no region is empty."
    return Policy(UserLaw(scenario, law, vectorised), {"guarantees": [guarantee]})
