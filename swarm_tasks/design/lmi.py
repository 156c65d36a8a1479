"""The paper's linear matrix inequality (LMI), which gives a decentralised linear law.

Near the target x*, the shares x of the M regions follow ẋ = B u, where u holds the rates and B is
the `input_matrix`. The law u = K (x − x*) with K = Z P⁻¹ decays at the rate α if

    A_ε P + P A_εᵀ + B Z + Zᵀ Bᵀ ⪯ −2αP,    where A_ε = −ε 11ᵀ/M.

P is positive and diagonal. Row e of Z is zero except at the two ends of edge e, and so is row e of
K. See "The LMI" in docs/theory.md.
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


@dataclass(frozen=True)
class LmiTuning:
    """The constants of the LMI, and the limits of its solvers."""

    #: ε in 1/s. A_ε moves the uncontrollable eigenvalue of the total share from 0 to −ε.
    epsilon: float = 1.0
    #: The bound on each entry of K, in 1/s. A larger bound allows a faster decay, but tolerates
    #: less latency.
    max_gain: float = 1.0
    #: The smallest entry of P, relative to the mean entry. It keeps P⁻¹ well conditioned.
    min_p: float = 1e-3
    #: The rounds of `solve_lmi` stop when the decay rate α grows by less than this fraction,
    #: because each round costs a solve.
    min_improvement: float = 1e-3
    #: The most rounds of `solve_lmi`, which bounds its time. A few are usually enough.
    max_rounds: int = 20
    #: A graph with more regions is refused. This size already takes minutes to solve.
    max_regions: int = 200
    #: A graph with more regions goes to the solver SCS, because the solver Clarabel's work grows as
    #: the sixth power of the number of regions.
    max_regions_for_clarabel: int = 36
    #: The absolute and relative tolerance of SCS. A tighter tolerance takes more iterations.
    scs_tolerance: float = 1e-6
    #: The most iterations of SCS, which bounds its time. Stopping early is safe, because the decay
    #: rate α is computed from the resulting K and P, and not taken from the solver.
    scs_max_iterations: int = 5000


LMI_TUNING = LmiTuning()


@dataclass(frozen=True, eq=False)
class LmiSolution:
    """An `Lmi` law, and the matrix P that proves its stability.

    Near the target, the Lyapunov function (x − x*)ᵀ P⁻¹ (x − x*) decays at a rate of at least 2 ×
    `decay_rate`. `epsilon` and `max_gain` are as in `LmiTuning`.
    """

    law: Lmi
    #: The diagonal of P, shape (regions,).
    p: Array
    epsilon: float = LMI_TUNING.epsilon
    max_gain: float = LMI_TUNING.max_gain

    @cached_property
    def decay_rate(self) -> float:
        """The largest α in 1/s for which K and P satisfy the LMI, computed from eigenvalues."""
        law, p = self.law, self.p
        closed_loop = input_matrix(law.scenario) @ law.gain_matrix - self.epsilon / len(p)
        balanced = closed_loop * np.sqrt(p / p[:, None])
        return float(-np.linalg.eigvalsh(balanced + balanced.T)[-1] / 2)

    def time_scaled(self, factor: float) -> LmiSolution:
        """Returns this solution with K, ε and α multiplied by `factor`."""
        law = Lmi(self.law.scenario, self.law.gains * factor)
        return LmiSolution(law, self.p, self.epsilon * factor, self.max_gain * factor)


def solve_lmi(scenario: Scenario, progress: Callable[[str], None]) -> LmiSolution:
    """Returns the solution that maximises α, subject to the LMI and a bound on the entries of K.

    The product αP is not convex. Each round therefore fixes α at the best rate so far, and
    maximises the margin t with −2αP − 2t P_best as the right side, where P_best is the best P so
    far. This is Dinkelbach's method, which takes a few solves where bisection takes a dozen. Each
    round's rate is recomputed from its K and P, so the result does not rely on the solver's
    accuracy. Raises ScenarioError if the graph is too large, or if no solution is found.
    """
    interior_target(scenario, Lmi.name)
    num_regions = len(scenario.regions)
    edges = np.arange(len(scenario.edges))
    if num_regions > LMI_TUNING.max_regions:
        raise ScenarioError(
            f"the law lmi can be designed for at most {LMI_TUNING.max_regions} regions, "
            f"not {num_regions}; use the law certified"
        )
    ends = np.column_stack([scenario.sources, scenario.destinations])

    p, z, margin = cp.Variable(num_regions), cp.Variable(ends.shape), cp.Variable()
    inputs = sparse.csc_array(input_matrix(scenario))
    # `half` is A_ε P + B Z. The left side of the LMI is `half` plus its transpose.
    p_row = cp.reshape(p, (1, num_regions), order="C")
    half = -LMI_TUNING.epsilon / num_regions * np.ones((num_regions, 1)) @ p_row
    for end in range(2):
        # Column v of B Z sums B_e Z[e, v] over the edges that have v at this end.
        spread = sparse.csc_array(
            (np.ones(len(edges)), (edges, ends[:, end])), (len(edges), num_regions)
        )
        half += inputs @ cp.multiply(z[:, [end]], spread)
    limits = [cp.abs(z[:, end]) <= LMI_TUNING.max_gain * p[ends[:, end]] for end in range(2)]
    limits += [p >= LMI_TUNING.min_p, cp.sum(p) == num_regions]

    best: LmiSolution | None = None
    for _ in range(LMI_TUNING.max_rounds):
        rate, scale = (best.decay_rate, best.p) if best else (0.0, np.ones(num_regions))
        inequality = half + half.T + 2 * cp.diag(rate * p + margin * scale) << 0
        if not _solve(cp.Problem(cp.Maximize(margin), [inequality, *limits]), num_regions):
            break
        diagonal = np.maximum(p.value, LMI_TUNING.min_p)  # type: ignore[arg-type]
        gains = np.clip(z.value / diagonal[ends], -LMI_TUNING.max_gain, LMI_TUNING.max_gain)
        found = LmiSolution(Lmi(scenario, gains), diagonal)
        if found.decay_rate > rate:
            best = found
            progress(f"the LMI holds with a decay rate of {found.decay_rate:.4g}/s")
        if found.decay_rate <= rate * (1 + LMI_TUNING.min_improvement):
            break
    if best is None:
        raise ScenarioError(
            "the solver found no gains that provably meet the LMI, which happens when the target's "
            "shares differ by many orders of magnitude; use the law certified or proportional"
        )
    return best


def _solve(problem: cp.Problem, num_regions: int) -> bool:
    """Solves `problem`, and returns whether the solver found a solution."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Solution may be inaccurate")  # the caller checks it
        try:
            if num_regions <= LMI_TUNING.max_regions_for_clarabel:
                problem.solve(cp.CLARABEL)
            else:
                tolerance = LMI_TUNING.scs_tolerance
                iterations = LMI_TUNING.scs_max_iterations
                problem.solve(cp.SCS, eps_abs=tolerance, eps_rel=tolerance, max_iters=iterations)
        except cp.SolverError:
            return False
    return problem.status in cp.settings.SOLUTION_PRESENT
