"""Designing a policy: choosing a law's gains and verifying them. No other package uses cvxpy."""

import os
from collections.abc import Callable

from swarm_tasks import law_table
from swarm_tasks.control.laws.base import refuse_kinds
from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario.model import Scenario


def design_policy(
    scenario: Scenario,
    law: str | os.PathLike[str] | None = None,
    progress: Callable[[str], None] | None = None,
    *,
    search: bool = True,
) -> Policy:
    """Returns a policy for `scenario`, whose `certificate` holds what the design verified.

    Args:
        law: the law's name; by default the scenario's law. `auto` chooses `certified` or `relay`.
            The path of a Python file, such as `mine.py`, runs and checks the law in that file.
        progress: called with a line of text at each stage of the design.
        search: whether to search for better gains and to simulate the result. Without the search,
            `certified` keeps its first choice of gains, which is quick to find and has the same
            guarantees, but settles more slowly. The certificate then has no forecast.
    """
    law = scenario.control.law if law is None else str(law)
    if law not in law_table.LAWS and not law_table.is_law_file(law):
        if law == scenario.control.law:  # the scenario of a policy has only the name of its law
            raise InputError(f"unknown law {law!r}; if it is your own, give its file, {law}.py")
        raise InputError(f"unknown law {law!r}; choose from {law_table.LAW_HELP}")
    # A policy names a user's law only if that is the policy's own law.
    if not {law, scenario.control.law} <= law_table.LAWS.keys():
        scenario = scenario.with_law(law)
    if scenario.kinds and law == "auto":
        law = law_table.KINDS_LAW
    if law != law_table.KINDS_LAW:
        refuse_kinds(scenario, os.path.basename(law))
    scenario.require_reachable()
    policy = _run_design(scenario, law, progress or (lambda line: None), search)

    from swarm_tasks.design.floor_survey import survey_floor

    if warnings := survey_floor(scenario):
        policy.certificate["warnings"] = [*warnings, *policy.certificate.get("warnings", ())]
    return policy


def _run_design(
    scenario: Scenario, law: str, progress: Callable[[str], None], search: bool
) -> Policy:
    entry = law_table.entry_of(law)
    if entry.design:
        return law_table.load(entry.design)(scenario, progress, search)
    assert entry.law_class is not None
    return Policy(law_table.load(entry.law_class)(scenario))
