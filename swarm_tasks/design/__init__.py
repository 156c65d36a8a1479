"""Choosing gains: LMIs, search and bounds. The only user of cvxpy."""

from collections.abc import Callable

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import LAWS, Scenario


def design_policy(
    scenario: Scenario,
    law: str | None = None,
    progress: Callable[[str], None] | None = None,
    *,
    search: bool = True,
) -> Policy:
    """Returns a policy for `scenario`, whose `certificate` holds what the design verified.

    Args:
        law: its name; by default the scenario's. `auto` gives `certified` or `relay`.
        progress: called with a line of text now and then.
        search: without it, `certified` keeps its first choice of gains: found at once and with
            the same guarantees, but slower to settle. The certificate then has no forecast.
    """
    law = scenario.control.law if law is None else law
    if law not in LAWS:
        raise InputError(f"unknown law {law!r}; choose from {', '.join(LAWS)}")
    scenario.require_reachable()
    policy = _designed(scenario, law, progress or (lambda line: None), search)

    from swarm_tasks.design.survey import survey

    if faults := survey(scenario):
        policy.certificate["warnings"] = [*faults, *policy.certificate.get("warnings", ())]
    return policy


def _designed(
    scenario: Scenario, law: str, progress: Callable[[str], None], search: bool
) -> Policy:
    if law == "auto":
        from swarm_tasks.design.choice import design_auto

        return design_auto(scenario, progress, search)
    if law == "relay":
        from swarm_tasks.design.relay import design_relay

        return design_relay(scenario, progress, search)
    if law != "certified":
        from swarm_tasks.design.paper import design_paper_law

        return design_paper_law(scenario, law, progress)
    from swarm_tasks.design.certified import design_certified

    return design_certified(scenario, progress, search)
