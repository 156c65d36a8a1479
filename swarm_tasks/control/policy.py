"""A policy: a scenario, a law for it, and what the design verified. Also its file format."""

from __future__ import annotations

import hashlib
import json
import math
import os
from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks import law_table
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.checks import region_index
from swarm_tasks.control.laws.base import Law
from swarm_tasks.errors import InputError, PolicyError, UnknownPolicyError
from swarm_tasks.files import write_atomically
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.text import read_text
from swarm_tasks.inputs.values import short_repr
from swarm_tasks.scenario.model import ON_THE_WAY, Robot, Scenario
from swarm_tasks.scenario.stored import exact_keys

#: The newest version of the file. A policy is written in the oldest version that can hold it, so
#: that older agents can read it.
FORMAT = max(5, *(entry.first_format for entry in law_table.LAWS.values()))
MAX_BYTES = 16 * 2**20
#: Counted before parsing, as commas and opening brackets: in memory, `[],` takes 25 times its size.
MAX_VALUES = 2_000_000

_SIMULATED = "simulated"  # a key of the certificate, where every release accepts any


class Policy:
    """All that a robot needs to know. `certificate` holds what the design verified, as JSON."""

    def __init__(self, law: Law, certificate: Mapping[str, Any] | None = None) -> None:
        self.law = law
        self.scenario = law.scenario
        self.regions = law.scenario.regions
        self.edges = law.scenario.edges
        self.certificate = dict(certificate or {})

    def rates(self, counts: ArrayLike, robots: ArrayLike | None = None) -> Array:
        """Returns c_e in 1/s, shape (..., edges): how often one robot takes each edge.

        Args:
            counts: head counts, shape (..., regions).
            robots: the swarm's size, shape (...); by default the counts' sum. An agent knows only
                the counts that its region `needs`, and leaves the others at 0.
        """
        try:
            counts = np.asarray(counts, dtype=float)
        except (TypeError, ValueError) as error:
            raise InputError(f"counts must be numbers: {error}") from error
        if counts.shape[-1:] != (len(self.regions),):
            raise InputError(f"expected {len(self.regions)} counts, got shape {counts.shape}")
        if not ((counts >= 0) & (counts < np.inf)).all():
            raise InputError("counts must be finite and not negative")
        sizes = np.rint(counts.sum(axis=-1) if robots is None else np.asarray(robots))
        return self.law.rates(counts, np.asarray(sizes, dtype=np.int64))

    def target_counts(self, robots: int | None = None) -> IntArray:
        """Returns the target, shape (regions,), for `robots` or the scenario's size."""
        return self.scenario.target_counts(robots)

    def needs(self, region: str) -> tuple[str, ...]:
        """Returns the regions whose counts a robot in `region` must hear. All are names."""
        index = region_index(self.scenario, region, "region")
        return tuple(self.regions[v] for v in self.law.needs(index))

    @property
    def format(self) -> int:
        """The oldest version of the file that can hold this policy."""
        names = {self.law.name, self.scenario.control.law} & law_table.LAWS.keys()
        law_formats = [law_table.LAWS[name].first_format for name in names]
        return max([_scenario_format(self.scenario), *law_formats])

    @property
    def simulated(self) -> bool:
        """Whether a simulation's station has published it, so that no real robot may follow it."""
        return self.certificate.get(_SIMULATED) is True

    def marked(self, simulated: bool) -> Policy:
        """The same policy, with the same id, as a simulation's station or a real one sends it."""
        if simulated == self.simulated:
            return self
        certificate = {key: value for key, value in self.certificate.items() if key != _SIMULATED}
        return Policy(self.law, certificate | {_SIMULATED: True} if simulated else certificate)

    @cached_property
    def id(self) -> str:
        """A short name for this scenario and these gains."""
        content = json.dumps([self.scenario.to_dict(), self.law.name, self.law.parameters()])
        return hashlib.sha256(content.encode()).hexdigest()[:12]

    def to_json(self) -> str:
        """The text of the file, and of the message on the policy topic."""
        document = {
            "format": self.format,
            "scenario": self.scenario.to_dict(),
            "law": {"name": self.law.name, **self.law.parameters()},
            "needs": {region: self.needs(region) for region in self.regions},
            "certificate": self.certificate,
        }
        text = json.dumps(document, allow_nan=False)
        _check_size(text)  # better to hear it now than from every robot
        return text

    @classmethod
    def from_json(cls, text: str) -> Policy:
        """The inverse of `to_json`. Raises PolicyError for anything else."""
        _check_size(text)
        try:
            document = _parse(text)
            scenario = Scenario.from_dict(document["scenario"])
            scenario.require_reachable()
            # Gains that are finite may still overflow; `_check_rates` is there to find that.
            with np.errstate(all="ignore"):
                policy = cls(_law(scenario, document["law"]), _certificate(document["certificate"]))
                _check_rates(policy)
            _check_needs(policy, document["needs"])
            if document["format"] < policy.format:
                raise InputError(f"format: what it holds needs version {policy.format}")
        except InputError as error:
            kind = type(error) if isinstance(error, PolicyError) else PolicyError
            raise kind(f"not a valid policy: {error}") from None
        return policy

    def save(self, path: str | Path) -> None:
        """Write the file `path` in one step, so that a crash leaves it as it was."""
        write_atomically(path, self.to_json())


def load_policy(path: str | Path) -> Policy:
    """Returns the policy that `Policy.save` wrote to the file `path`. Raises PolicyError."""
    path = Path(os.path.expanduser(path))
    try:
        text, _ = read_text(path, MAX_BYTES)
    except InputError as error:
        raise PolicyError(str(error)) from None
    try:
        return Policy.from_json(text)
    except PolicyError as error:
        raise PolicyError(f"{path}: {error}") from None


def _scenario_format(scenario: Scenario) -> int:
    """Returns the oldest version of the policy file that has all the keys that a scenario uses."""
    if scenario.rest or scenario.charging:
        return 5
    if scenario.ground or scenario.obstacles:
        return 4
    if scenario.robot.max_acceleration != Robot.max_acceleration:
        return 3
    return 2 if scenario.control.decide == ON_THE_WAY else 1


def _check_size(text: str) -> None:
    if len(text) > MAX_BYTES:
        raise PolicyError(f"the policy is larger than the limit of {MAX_BYTES >> 20} MiB")
    if sum(map(text.count, ",[{")) > MAX_VALUES:
        raise PolicyError(f"the policy has more than the limit of {MAX_VALUES:,} values")


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        [(key, _)] = Counter(key for key, _ in pairs).most_common(1)
        raise InputError(f"the key {short_repr(key)} is repeated")
    return result


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text)):
        raise InputError(f"the number {short_repr(text)} is not finite")
    return value


def _integer(text: str) -> int:
    _finite(text)  # converting a million digits would take minutes
    return int(text)


def _parse(text: str) -> dict[str, Any]:
    try:
        document = json.loads(
            text,
            object_pairs_hook=_without_repeats,
            parse_constant=_finite,
            parse_float=_finite,
            parse_int=_integer,
        )
    except json.JSONDecodeError as error:
        raise InputError(f"line {error.lineno}: not JSON: {error.msg}") from error
    except RecursionError as error:
        raise limits.past(limits.NESTING, "levels of nesting", "top level") from error
    # The version comes first, as a newer one may have keys that are unknown here.
    version = document.get("format", FORMAT) if isinstance(document, dict) else FORMAT
    if type(version) is not int or not 1 <= version <= FORMAT:
        raise UnknownPolicyError(
            f"format: version {short_repr(version)} is unknown; this release reads up to {FORMAT}, "
            "and a newer version needs a newer swarm_tasks"
        )
    return exact_keys(document, ("format", "scenario", "law", "needs", "certificate"), "top level")


def _law(scenario: Scenario, data: Any) -> Law:
    name = data.get("name") if isinstance(data, dict) else None
    classes = {key: entry.law_class for key, entry in law_table.LAWS.items() if entry.law_class}
    if not isinstance(name, str) or name not in classes:
        raise UnknownPolicyError(
            f"law.name: {short_repr(name)} is unknown; the laws are {', '.join(classes)}"
        )
    law = law_table.load(classes[name]).from_parameters(scenario, data)
    exact_keys(data, ("name", *law.parameters()), "law")
    return law


def _certificate(data: Any) -> dict[str, Any]:
    if not isinstance(data, dict):
        raise InputError(f"certificate: expected an object, got {short_repr(data)}")
    level: list[Any] = [data]
    depth = 1
    while level:
        depth += 1
        limits.within(depth, limits.NESTING, "levels of nesting", "certificate")
        insides = (item.values() if isinstance(item, dict) else item for item in level)
        level = [item for inside in insides for item in inside if isinstance(item, dict | list)]
    return data


def _check_rates(policy: Policy) -> None:
    """Try the law on swarms as far from any target as can be: all robots in alternate regions."""
    alternate = np.arange(len(policy.regions)) % 2
    rates = policy.rates(1 + limits.ROBOTS * np.array([alternate, 1 - alternate]))
    if not np.isfinite(rates).all():
        raise InputError("law: its gains give rates that are not finite")


def _check_needs(policy: Policy, data: Any) -> None:
    """`needs` is there for other programs to read, so it must be what the law really needs."""
    exact_keys(data, policy.scenario.index, "needs")
    for region in policy.regions:
        if data[region] != list(policy.needs(region)):
            raise InputError(f"needs: those of {region!r} are not the ones that the law gives")
