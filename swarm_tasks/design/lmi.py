"""The paper's linear matrix inequality: a decentralised linear law with the best decay rate.

    A_ε P + P A_εᵀ + B Z + Zᵀ Bᵀ ⪯ −2αP,    A_ε = −ε 11ᵀ/M,    u = +K (x − x*),    K = Z P⁻¹

P is diagonal, and row e of Z is zero but at the two ends of edge e. So K is too.
"""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import cvxpy as cp
import numpy as np
from scipy import sparse

from swarm_tasks.arrays import Array
from swarm_tasks.control.forward import input_matrix
from swarm_tasks.control.laws.paper import Lmi, interior_target
from swarm_tasks.errors import ScenarioError
from swarm_tasks.scenario.model import Scenario

EPSILON = 1.0  # 1/s: where the eigenvalue of the total mass is put
MAX_GAIN = 1.0  # 1/s: the bound on each entry of K

_SMALLEST_P = 1e-3  # of the mean: keeps P⁻¹ well conditioned
_PRECISION = 1e-3
_MOST_ROUNDS = 20
_MOST_REGIONS = 200  # minutes of solving
_MOST_REGIONS_FOR_CLARABEL = 36  # its work grows as the sixth power of the number of regions


@dataclass(frozen=True, eq=False)
class LmiSolution:
    """The law and its proof: (x − x*)ᵀ P⁻¹ (x − x*) falls at 2 × `decay_rate` near the target."""

    law: Lmi
    p: Array  # the diagonal of P
    epsilon: float = EPSILON
    max_gain: float = MAX_GAIN

    @cached_property
    def decay_rate(self) -> float:
        """The largest α for which K and P meet the inequality, by eigenvalues alone."""
        law, p = self.law, self.p
        closed_loop = input_matrix(law.scenario) @ law.gain_matrix - self.epsilon / len(p)
        balanced = closed_loop * np.sqrt(p / p[:, None])
        return float(-np.linalg.eigvalsh(balanced + balanced.T)[-1] / 2)

    def slowed(self, factor: float) -> LmiSolution:
        """The same solution on a clock that runs `factor` times as fast."""
        law = Lmi(self.law.scenario, self.law.gains * factor)
        return LmiSolution(law, self.p, self.epsilon * factor, self.max_gain * factor)


def solve_lmi(scenario: Scenario, progress: Callable[[str], None]) -> LmiSolution:
    """Maximise α subject to the inequality and |K| ≤ `MAX_GAIN`.

    The product αP is not convex. Each round fixes α at the best rate so far and maximises the
    margin t in ⪯ −2αP − 2t P_best (Dinkelbach's method), which takes a few solves where bisection
    takes a dozen. A round's rate is recomputed from its K and P, so no solver is trusted.
    """
    interior_target(scenario, Lmi.name)
    size, edges = len(scenario.regions), np.arange(len(scenario.edges))
    if size > _MOST_REGIONS:
        raise ScenarioError(
            f"the law lmi can be designed for at most {_MOST_REGIONS} regions, not {size}; "
            "use the law certified"
        )
    ends = np.column_stack([scenario.sources, scenario.destinations])

    p, z, margin = cp.Variable(size), cp.Variable(ends.shape), cp.Variable()
    inputs = sparse.csc_array(input_matrix(scenario))
    half = -EPSILON / size * np.ones((size, 1)) @ cp.reshape(p, (1, size), order="C")
    for end in range(2):
        # Column v of B Z sums B_e Z[e, v] over the edges that have v at this end.
        spread = sparse.csc_array((np.ones(len(edges)), (edges, ends[:, end])), (len(edges), size))
        half += inputs @ cp.multiply(z[:, [end]], spread)
    limits = [cp.abs(z[:, end]) <= MAX_GAIN * p[ends[:, end]] for end in range(2)]
    limits += [p >= _SMALLEST_P, cp.sum(p) == size]

    best: LmiSolution | None = None
    for _ in range(_MOST_ROUNDS):
        rate, scale = (best.decay_rate, best.p) if best else (0.0, np.ones(size))
        inequality = half + half.T + 2 * cp.diag(rate * p + margin * scale) << 0
        if not _solve(cp.Problem(cp.Maximize(margin), [inequality, *limits]), size):
            break
        diagonal = np.maximum(p.value, _SMALLEST_P)  # type: ignore[arg-type]
        law = Lmi(scenario, np.clip(z.value / diagonal[ends], -MAX_GAIN, MAX_GAIN))
        found = LmiSolution(law, diagonal)
        if found.decay_rate > rate:
            best = found
            progress(f"the LMI holds with a decay rate of {found.decay_rate:.4g}/s")
        if found.decay_rate <= rate * (1 + _PRECISION):
            break
    if best is None:
        raise ScenarioError(
            "the solver found no gains that provably meet the LMI, which happens when the target's "
            "shares differ by many orders of magnitude; use the law certified or proportional"
        )
    return best


def _solve(problem: cp.Problem, size: int) -> bool:
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # it is checked anyway
        try:
            if size <= _MOST_REGIONS_FOR_CLARABEL:
                problem.solve(cp.CLARABEL)
            else:
                problem.solve(cp.SCS, eps_abs=1e-6, eps_rel=1e-6, max_iters=5000)
        except cp.SolverError:
            return False
    return problem.status in cp.settings.SOLUTION_PRESENT
