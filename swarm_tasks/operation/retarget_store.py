"""The policies that `retarget` has made, on the station's disk, for the design node's restart."""

import os
from collections.abc import Container
from dataclasses import replace
from pathlib import Path

from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Scenario

_FIRST = "first.json"


def _target(scenario: Scenario) -> object:
    return (scenario.fixed, scenario.rest) if scenario.rest else scenario.target


class RetargetStore:
    """Under `root` is a folder for each `first` policy, with those that were made from it."""

    def __init__(self, root: Path, first: Policy) -> None:
        self._root, self._folder, self._first = root, root / first.id, first

    @property
    def empty(self) -> bool:
        return not self._saved()

    def save(self, policy: Policy) -> None:
        policy.save(self._folder / f"{policy.id}.json")
        self._first.save(self._folder / _FIRST)

    def find(self, held: Container[str]) -> Policy | None:
        """The latest policy made from this first one, among those whose ids the robots hold."""
        path = self._latest(held, own=True)
        return load_policy(path) if path else None

    def carried_over(self, held: Container[str]) -> Scenario | None:
        """The first scenario, with the target to which the robots were retargeted under another.

        Returns None if they hold no such target. Raises InputError if it does not fit.
        """
        if not (path := self._latest(held, own=False)):
            return None
        live, new = load_policy(path).scenario, self._first.scenario
        if live.regions != new.regions:
            raise InputError("the scenario has other regions now")
        if not path.with_name(_FIRST).exists():
            raise InputError("an older release made it, for another scenario")
        if _target(load_policy(path.with_name(_FIRST)).scenario) != _target(new):
            raise InputError("the scenario's own target has been changed")
        keys = "robots", "initial", "target", "fixed", "rest"
        scenario = replace(new, **{key: getattr(live, key) for key in keys})
        scenario.require_room_for(scenario.target_counts(), "target")
        return scenario

    def _saved(self) -> list[Path]:
        try:
            return list(self._root.glob("*/*.json"))
        except OSError:
            return []

    def _latest(self, held: Container[str], own: bool) -> Path | None:
        paths = [p for p in self._saved() if p.stem in held and (p.parent == self._folder) == own]
        return max(paths, key=os.path.getmtime, default=None)
