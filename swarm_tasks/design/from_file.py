"""The design of a user's law. It has no gains to choose, so the design checks it, and no more.

See "What design checks" in docs/own-law.md.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.control.forward import net_inflow
from swarm_tasks.control.law_file import LawFile
from swarm_tasks.control.laws.from_file import FileLaw
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import TOLERANCE, misplaced
from swarm_tasks.design.linearisation import decay_rate, delay_margin, delay_sentence
from swarm_tasks.design.trial_starts import typical_starts
from swarm_tasks.errors import ScenarioError
from swarm_tasks.markov.mean_field import mean_field, mean_field_spans
from swarm_tasks.markov.peak_rate import exceeds_max_rate, peak_rate
from swarm_tasks.scenario.model import Scenario

_SEED = 2017
_NO_CERTIFICATE = (
    "Nothing is proved about this law. The checks cover only the states that they tried."
)
#: The warning on a user's law after a change of target.
_UNCHECKED_TARGET = "the law has not been checked for this target, and may fail or not reach it"


@dataclass(frozen=True)
class _Tuning:
    """The effort of the checks."""

    #: The starts that are sampled on a small graph, beside the scenario's own.
    starts: int = 11
    #: A large graph gets fewer, so that starts × edges stays within this limit, but at least one.
    max_starts_times_edges: int = 1200
    #: The mean field runs for this many time constants of the slowest mode, so that an error has
    #: shrunk 400-fold when the second half of the run begins.
    time_constants: float = 12.0
    #: The limits of that time, in units of 1/max_rate. The lower one leaves time to cross the
    #: graph, and the upper one bounds the computing time.
    min_duration: float = 100.0
    max_duration: float = 2000.0
    #: The run is divided into this many spans of doubling length, after each of which it may end.
    spans: int = 7
    #: The check ends after this many starts have failed, since those take the longest to compute.
    max_failures: int = 3
    #: The step of the finite differences, in robots.
    difference_step: float = 1e-4
    #: Two slopes differ if they are further apart than this fraction of the steepest slope. A
    #: difference between left and right is a kink.
    slope_tolerance: float = 0.01
    #: For a law with a kink, the decay is measured from this many starts. Each lies this fraction
    #: of the way from the target to a random distribution, or as far in the opposite direction.
    nearby_starts: int = 6
    nearby_fraction: float = 0.02
    #: The measurement lasts this many time constants of the averaged slopes. The faster modes die
    #: out in its first half.
    measured_time_constants: float = 6.0
    #: A misplaced share below this is mostly the error of the integration.
    least_measurable_error: float = 2e-6
    #: A decay rate or a net flow below this, in units of max_rate, counts as zero.
    negligible: float = 1e-6


_TUNING = _Tuning()


@dataclass
class _Findings:
    """The sentences and the figures that the checks have produced so far."""

    checks: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    figures: dict[str, Any] = field(default_factory=dict)


def design_from_file(scenario: Scenario, progress: Callable[[str], None], search: bool) -> Policy:
    """Returns the policy of the law file that `control.law` names. Raises LawError if it fails.

    A law that runs but fails a check gets a warning, since a researcher may want to study it.
    Without `search`, the convergence is not checked.
    """
    file = LawFile.read(scenario.control.law)
    scenario = scenario.with_law(file.name)
    if not scenario.edges:
        raise ScenarioError(f"the law {file.name} needs at least two regions")
    progress(f"checking {file.path.name}")
    law = FileLaw(scenario, file.name, file.digest, rests_on_target=False).with_code([file])
    affordable = _TUNING.max_starts_times_edges // len(scenario.edges)
    number = max(min(_TUNING.starts, affordable), 1)
    sampled = typical_starts(scenario, number, np.random.default_rng(_SEED))
    starts = np.array([scenario.initial_counts(), *sampled], dtype=float)
    target = law.target_counts(scenario.robots).astype(float)
    law.require_repeatable(np.vstack([starts, target]))
    law.rests_on_target = law.is_at_rest(target)

    findings = _Findings()
    if _check_target(law, target, findings):
        _check_near_target(law, target, findings)
    _check_peak_rate(law, findings)
    if search:
        progress(f"integrating the mean field from {len(starts)} starts")
        _check_convergence(law, starts, target, findings)
    findings.checks.append(law.realisation.describe())
    return _policy(law, findings)


def retargeted_file_law(law: FileLaw, scenario: Scenario) -> Policy:
    """Returns the same law for a new target. It runs no code, so the station needs no file."""
    findings = _Findings(warnings=[_UNCHECKED_TARGET])
    return _policy(law.with_scenario(scenario.with_law(law.name)), findings)


def _policy(law: FileLaw, findings: _Findings) -> Policy:
    sentences = {
        "checks": [*findings.checks, _NO_CERTIFICATE],
        "failed_checks": findings.warnings,
        "warnings": list(findings.warnings),  # `design_policy` adds its warnings about the floor
    }
    return Policy(law, {"guarantees": [], **sentences, **findings.figures})


def _check_target(law: FileLaw, target: Array, findings: _Findings) -> bool:
    """Checks that the robots stop on target. Returns whether the target is an equilibrium."""
    scenario = law.scenario
    if law.rests_on_target:
        findings.checks.append(f"At rest: on target, all rates are 0 for {scenario.robots} robots.")
        return True
    flows = law.rates(target, np.array(scenario.robots)) * target[scenario.sources]
    inflow = net_inflow(scenario, flows)
    if np.abs(inflow).max() < _TUNING.negligible * scenario.control.max_rate:
        findings.warnings.append(
            f"the target is not at rest: its flows balance, but {flows.sum():.3g} robots a second "
            "keep switching regions"
        )
        return True
    findings.warnings.append(
        f"the target is not at rest, and not an equilibrium: {scenario.regions[inflow.argmin()]} "
        f"loses {-inflow.min():.3g} robots a second there"
    )
    return False


def _check_near_target(law: FileLaw, target: Array, findings: _Findings) -> None:
    """Finds the local decay rate, and the delay margin if the law is smooth at the target."""
    control = law.scenario.control
    negligible = _TUNING.negligible * control.max_rate
    step = _TUNING.difference_step
    sides = np.array([_jacobian(law, target, each) for each in (step, -step)])
    coarse = np.array([_jacobian(law, target, each) for each in (10 * step, -10 * step)])
    (right, left), steepest = sides, np.abs(sides).max()
    tolerance = _TUNING.slope_tolerance * steepest + negligible
    if steepest > np.abs(coarse).max() + tolerance:  # the slope grows as the step shrinks
        findings.checks.append("No local decay rate: the law has no finite slope at the target.")
        return
    jacobian = (left + right) / 2
    decay = decay_rate(jacobian)
    is_smooth = np.abs(right - left).max() <= tolerance
    if not is_smooth and decay > negligible:
        decay = _measured_decay_rate(law, target, _TUNING.measured_time_constants / decay)
    findings.figures["decay_rate"] = decay
    if decay < -negligible:
        findings.warnings.append(
            f"the target is unstable: near it, an error grows at the rate {-decay:.3g}/s"
        )
    elif decay <= negligible:
        findings.warnings.append(
            "the local decay rate is 0: near the target, some error shrinks slowly or not at all"
        )
    elif is_smooth:
        findings.checks.append(f"Local decay rate: {decay:.3g}/s, by linearising at the target.")
        if law.rests_on_target:
            _check_delay_margin(delay_margin(jacobian), control.latency, findings)
    else:
        findings.checks.append(
            f"Local decay rate: about {decay:.2g}/s, the slowest from {_TUNING.nearby_starts} "
            "starts near the target. The law has a kink there, so it has no linearisation, and its "
            "tolerance of old counts is unknown."
        )


def _check_delay_margin(margin: float, latency: float, findings: _Findings) -> None:
    findings.figures["delay_margin"] = margin
    if margin > latency:
        findings.checks.append(delay_sentence(margin, latency))
    else:
        findings.warnings.append(
            f"the gains are too high for the latency of {latency:g} s: near the target, counts "
            f"that are over {margin:.3g} s old make the swarm oscillate"
        )


def _jacobian(law: FileLaw, target: Array, step: float) -> Array:
    """Returns ∂ṅ/∂n at the target without the cap, in 1/s, shape (regions, regions).

    It uses one-sided differences of `step` robots. The step is always upwards for an empty region.
    """
    scenario = law.scenario
    ends = np.array([scenario.sources, scenario.destinations])
    on_target = law.signed_flows(*target[ends])
    jacobian = np.zeros((len(target), len(target)))
    for end, regions in enumerate(ends):
        steps = np.where(target[regions] > 0, step, abs(step))
        shifted = target[ends]
        shifted[end] += steps
        slopes = (law.signed_flows(*shifted) - on_target) / steps
        np.add.at(jacobian, (scenario.destinations, regions), slopes)
        np.subtract.at(jacobian, (scenario.sources, regions), slopes)
    return jacobian


def _measured_decay_rate(law: FileLaw, target: Array, duration: float) -> float:
    """Returns the slowest decay of a small error in the second half of `duration` s, in 1/s."""
    shares = target / target.sum()
    duration = min(duration, _TUNING.max_duration / law.scenario.control.max_rate)
    far = np.random.default_rng(_SEED).dirichlet(np.ones(len(shares)), _TUNING.nearby_starts // 2)
    offsets = _TUNING.nearby_fraction * (far - shares)
    least = _TUNING.least_measurable_error
    rates = []
    for start in np.maximum(shares + np.vstack([offsets, -offsets]), 0):
        trajectory = mean_field(Policy(law), start / start.sum(), [0, duration / 2, duration])
        first, middle, last = np.maximum(misplaced(trajectory, shares), least)
        if last > least:
            rates.append(np.log(middle / last) / (duration / 2))
        elif first > least:  # the error has decayed at least this fast
            rates.append(np.log(first / least) / duration)
    return float(min(rates))


def _check_peak_rate(law: FileLaw, findings: _Findings) -> None:
    max_rate = law.scenario.control.max_rate
    findings.figures["peak_rate"] = peak = peak_rate(Policy(law))
    if exceeds_max_rate(max_rate, peak):
        limit = f"below max_rate, {max_rate:g}/s"
    else:
        limit = "where max_rate caps it"
    findings.checks.append(f"Peak rate from the scenario's start: {peak:.3g}/s, {limit}.")


def _check_convergence(law: FileLaw, starts: Array, target: Array, findings: _Findings) -> None:
    """Checks from which of `starts` the mean field settles."""
    scenario = law.scenario
    max_rate = scenario.control.max_rate
    decay = findings.figures.get("decay_rate", 0.0) / max_rate
    wanted = _TUNING.time_constants / decay if decay > _TUNING.negligible else 0.0
    duration = float(np.clip(wanted, _TUNING.min_duration, _TUNING.max_duration)) / max_rate
    shares = target / scenario.robots
    errors: list[float] = []
    converged = 0
    for start in starts:
        errors.append(_last_error(Policy(law), start, shares, duration))
        converged += errors[-1] <= TOLERANCE
        if len(errors) - converged == _TUNING.max_failures:
            break
    findings.figures |= {"sampled_starts": len(errors), "converged_starts": converged}
    result = f"with fresh counts, the mean field settled from {converged} of {len(errors)} starts"
    if converged == len(errors):
        findings.checks.append(f"Convergence: {result}.")
    else:
        findings.warnings.append(
            f"{result}; at worst, {max(errors):.0%} of the swarm was still misplaced after "
            f"{duration:,.0f} s"
        )


def _last_error(policy: Policy, start: Array, target: Array, duration: float) -> float:
    """Returns the largest misplaced share in the second half of a run of the mean field.

    The run ends after `duration` s, or earlier once its whole second half is settled.
    """
    first_span = duration / 2 ** (_TUNING.spans - 1)
    for _, shares in islice(mean_field_spans(policy, start, first_span, samples=20), _TUNING.spans):
        if (error := float(misplaced(shares, target).max())) <= TOLERANCE:
            break
    return error
