"""Choosing gains: LMIs, search and bounds. The only user of cvxpy."""

from collections.abc import Callable

from swarm_tasks import law_table
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario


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
    if law not in law_table.LAWS:
        raise InputError(f"unknown law {law!r}; choose from {', '.join(law_table.LAWS)}")
    scenario.require_reachable()
    policy = _designed(scenario, law, progress or (lambda line: None), search)

    from swarm_tasks.design.floor_survey import survey_floor

    if faults := survey_floor(scenario):
        policy.certificate["warnings"] = [*faults, *policy.certificate.get("warnings", ())]
    return policy


def _designed(
    scenario: Scenario, law: str, progress: Callable[[str], None], search: bool
) -> Policy:
    entry = law_table.LAWS[law]
    if entry.design:
        return law_table.load(entry.design)(scenario, progress, search)
    assert entry.law_class is not None
    return Policy(law_table.load(entry.law_class)(scenario))
