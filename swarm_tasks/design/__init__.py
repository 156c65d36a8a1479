"""Designing a policy: choosing a law's gains and verifying them. No other package uses cvxpy."""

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
        law: the law's name; by default the scenario's law. `auto` chooses `certified` or `relay`.
        progress: called with a line of text at each stage of the design.
        search: whether to search for better gains and to simulate the result. Without the search,
            `certified` keeps its first choice of gains, which is quick to find and has the same
            guarantees, but settles more slowly. The certificate then has no forecast.
    """
    law = scenario.control.law if law is None else law
    if law not in law_table.LAWS:
        raise InputError(f"unknown law {law!r}; choose from {', '.join(law_table.LAWS)}")
    scenario.require_reachable()
    policy = _run_design(scenario, law, progress or (lambda line: None), search)

    from swarm_tasks.design.floor_survey import survey_floor

    if warnings := survey_floor(scenario):
        policy.certificate["warnings"] = [*warnings, *policy.certificate.get("warnings", ())]
    return policy


def _run_design(
    scenario: Scenario, law: str, progress: Callable[[str], None], search: bool
) -> Policy:
    entry = law_table.LAWS[law]
    if entry.design:
        return law_table.load(entry.design)(scenario, progress, search)
    assert entry.law_class is not None
    return Policy(law_table.load(entry.law_class)(scenario))
