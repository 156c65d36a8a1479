"""The designs of the paper's laws at a peak rate of `max_rate`, for fair comparisons."""

from collections.abc import Callable
from functools import partial

from swarm_tasks.control.laws.scaled import ScaledLaw, ScaledLmi, ScaledOpenLoop, ScaledProportional
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import paper
from swarm_tasks.design.linearisation import delay_sentence
from swarm_tasks.scenario.model import Scenario


def _design_scaled(
    law_class: type[ScaledLaw],
    design_published: Callable[[Scenario, Callable[[str], None], bool], Policy],
    scenario: Scenario,
    progress: Callable[[str], None],
    search: bool,
) -> Policy:
    """Returns the published law's policy, sped up or slowed down until its peak is `max_rate`."""
    published = design_published(scenario, progress, search)
    figures, name = published.certificate, published.law.name
    peak, max_rate = figures["peak_rate"], scenario.control.max_rate
    scale = max_rate / peak if peak else 1.0
    decay = scale * figures["decay_rate"]
    if peak:
        scaling = (
            f"Every rate is {scale:.3g} times that of {name}, which peaks at {peak:.3g}/s, so the "
            f"peak is max_rate, {max_rate:g}/s. The peak is that of the mean field from the "
            "scenario's start; another start or a small swarm can exceed it."
        )
    else:
        scaling = f"The rates are those of {name}, since it moves no robot from this start."
    guarantees = [
        scaling,
        f"With fresh counts the mean field takes the same path as under {name}, and converges near "
        f"the target at the rate {decay:.3g}/s or faster.",
    ]
    certificate = {"guarantees": guarantees, "peak_rate": scale * peak, "decay_rate": decay}
    if "delay_margin" in figures:
        certificate["delay_margin"] = margin = figures["delay_margin"] / scale
        guarantees.append(delay_sentence(margin, scenario.control.latency))
    return Policy(law_class(published.law, scale), certificate)


design_scaled_open_loop = partial(_design_scaled, ScaledOpenLoop, paper.design_open_loop)
design_scaled_proportional = partial(_design_scaled, ScaledProportional, paper.design_proportional)
design_scaled_lmi = partial(_design_scaled, ScaledLmi, paper.design_lmi)
