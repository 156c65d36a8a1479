"""A law's peak rate, by which laws are made comparable. See "Fair comparisons" in
docs/choosing-a-law.md.
"""

from dataclasses import dataclass

import numpy as np

from swarm_tasks import law_table
from swarm_tasks.arrays import Array
from swarm_tasks.control.laws.mixed_relay import MixedRelay
from swarm_tasks.control.policy import Policy
from swarm_tasks.control.settling import settled
from swarm_tasks.markov.mean_field import mean_field_spans


@dataclass(frozen=True)
class _Tuning:
    """The sampling of the mean field. Its unit of time is 1 / (the highest rate at the start), so
    that a law whose rates are all doubled is sampled at the same states.
    """

    #: The first span of time. Each later span is as long as all before it.
    first_span: float = 0.25
    #: The most spans. The limit ends the search if the mean field settles late or never.
    max_spans: int = 10
    #: The samples in one span. The peak may be sharp, where a region is about to empty.
    samples_per_span: int = 100


_TUNING = _Tuning()
#: A peak rate that is within this fraction of `max_rate` counts as equal to it.
_TOLERANCE = 1e-3


def peak_rate(policy: Policy) -> float:
    """Returns the highest rate at which `policy` makes one robot leave its region, in 1/s.

    It is the maximum along the mean field from the scenario's start until the swarm has settled,
    over the regions that hold at least one robot. If the design has stored it in the certificate,
    it is not computed again. A mixed fleet has no mean field, so its peak is taken at the start.
    """
    if isinstance(stored := policy.certificate.get("peak_rate"), float):
        return stored
    scenario = policy.scenario
    if scenario.kinds and isinstance(law := policy.law, MixedRelay):
        rates = law.rates_by_kind(scenario.initial_kind_counts())
        return float(f"{law.reduce_by_source(np.add, rates).max():.5g}")
    start = scenario.initial_counts().astype(float)
    peak = _highest_leaving_rate(policy, start)
    if not peak:
        return 0.0  # the mean field stays where it is
    limit = scenario.control.max_rate if policy.law.keeps_to_max_rate else np.inf
    spans = mean_field_spans(policy, start, _TUNING.first_span / peak, _TUNING.samples_per_span)
    counts = start[None]
    for _ in range(_TUNING.max_spans):
        if peak >= limit * (1 - _TOLERANCE) or settled(counts[-1], policy.target_counts()):
            break
        counts = scenario.robots * next(spans)[1]
        peak = max(peak, _highest_leaving_rate(policy, counts))
    return float(f"{peak:.5g}")


def exceeds_max_rate(peak: float, max_rate: float) -> bool:
    """Returns whether a peak rate is above `max_rate` by more than the error of its estimate."""
    return peak > max_rate * (1 + _TOLERANCE)


def max_rate_warning(law: str, peak: float, max_rate: float) -> str:
    """Returns a warning if the law named `law` peaks above `max_rate`, and else an empty string."""
    if not exceeds_max_rate(peak, max_rate):
        return ""
    scaled = law_table.entry_of(law).scaled
    advice = f"; for a fair comparison with other laws, use {scaled}" if scaled else ""
    return f"{law} peaks at {peak:.3g}/s, which exceeds max_rate, {max_rate:g}/s{advice}"


def _highest_leaving_rate(policy: Policy, counts: Array) -> float:
    """Returns the highest sum of the rates out of an occupied region, for counts (..., regions)."""
    rates = policy.rates(counts, policy.scenario.robots)
    return float((policy.law.reduce_by_source(np.add, rates) * (counts >= 1)).max())
