"""Saving the policies that `retarget` makes, so that they survive a restart of the design node."""

import os
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Scenario
from swarm_tasks.scenario.fleet import Kind, traits_of
from swarm_tasks.scenario.model import TARGET_FIELDS

_FIRST_POLICY_FILE = "first.json"


def _target_key(scenario: Scenario) -> object:
    """Returns a value by which the targets of two scenarios can be compared."""
    amounts = (scenario.fixed, scenario.rest) if scenario.rest else scenario.target
    return amounts, list(map(dict, scenario.trait_places)), scenario.priority


def _carried_kinds(running: Scenario, edited: Scenario) -> tuple[Kind, ...]:
    """Returns the edited kinds, with the numbers of robots that the `running` retarget counted.

    Raises InputError if the retarget's places do not fit these kinds.
    """
    numbers = {kind.name: kind.robots for kind in running.kinds}
    if numbers.keys() != edited.kind_index.keys():
        raise InputError("the scenario has other kinds now")
    asked = {trait for places in running.trait_places for trait, _ in places}
    if lost := asked.difference(traits_of(edited.kinds)):
        raise InputError(f"no kind has the trait {min(lost)!r} now")
    return tuple(replace(kind, robots=numbers[kind.name]) for kind in edited.kinds)


class RetargetStore:
    """The retargeted policies on the station's disk.

    `first` is the policy with which the design node was launched. `root` has a folder for each such
    first policy, which holds a copy of it and the policies that were retargeted from it.
    """

    def __init__(self, root: Path, first: Policy) -> None:
        self._root = root
        self._folder = root / first.id
        self._first = first

    @property
    def empty(self) -> bool:
        """Whether no policy is saved, for this first policy or for any other."""
        return not self._saved_files()

    def save(self, policy: Policy) -> None:
        policy.save(self._folder / f"{policy.id}.json")
        self._first.save(self._folder / _FIRST_POLICY_FILE)

    def find(self, policy_ids: Container[str]) -> Policy | None:
        """Returns the newest retarget of this first policy whose id is in `policy_ids`, if any."""
        path = self._newest_file(policy_ids, own=True)
        return load_policy(path) if path else None

    def carried_over(self, policy_ids: Container[str]) -> Scenario | None:
        """Returns the first policy's scenario with the target of a retarget from before an edit.

        That retarget is the newest one in `policy_ids` that was made from another first policy.
        Returns None if there is none. Raises InputError if its target does not fit the scenario.
        """
        path = self._newest_file(policy_ids, own=False)
        if not path:
            return None
        running = load_policy(path).scenario
        edited = self._first.scenario
        if running.regions != edited.regions:
            raise InputError("the scenario has other regions now")
        if not path.with_name(_FIRST_POLICY_FILE).exists():
            raise InputError("an older release made it, for another scenario")
        original = load_policy(path.with_name(_FIRST_POLICY_FILE)).scenario
        if _target_key(original) != _target_key(edited):
            raise InputError("the scenario's own target has been changed")
        keys = "robots", "initial", "initial_kinds", *TARGET_FIELDS
        carried = {key: getattr(running, key) for key in keys}
        scenario = replace(edited, kinds=_carried_kinds(running, edited), **carried)
        scenario.require_room_for(scenario.target_counts(), "target")
        return scenario

    def _saved_files(self) -> list[Path]:
        try:
            return list(self._root.glob("*/*.json"))
        except OSError:
            return []

    def _newest_file(self, policy_ids: Container[str], own: bool) -> Path | None:
        """Returns the newest saved policy whose id is in `policy_ids`, if any.

        If `own`, only the retargets of this first policy are searched, and otherwise only those of
        other first policies.
        """
        paths = [
            path
            for path in self._saved_files()
            if path.stem in policy_ids and (path.parent == self._folder) == own
        ]
        return max(paths, key=os.path.getmtime, default=None)
