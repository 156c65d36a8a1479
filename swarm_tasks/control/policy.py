"""The policy, which is all that a robot needs to know. `policy_file` defines its file format."""

from __future__ import annotations

import hashlib
import json
import os
from collections.abc import Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control import policy_file
from swarm_tasks.control.checks import region_index
from swarm_tasks.control.law_file import LawFile, LawPaths, read_law_files
from swarm_tasks.control.laws.base import Law
from swarm_tasks.control.places import Places
from swarm_tasks.errors import InputError, PolicyError
from swarm_tasks.files import write_atomically
from swarm_tasks.inputs.text import read_text

#: The key that marks a simulation's policy. It is in the certificate, because every release accepts
#: unknown keys there.
_SIMULATED_KEY = "simulated"


class Policy:
    """A law with its gains and its scenario, and the certificate of its design.

    `certificate` holds what the design verified and expects, as JSON values.
    """

    def __init__(self, law: Law, certificate: Mapping[str, Any] | None = None) -> None:
        self.law = law
        self.scenario = law.scenario
        self.regions = law.scenario.regions
        self.edges = law.scenario.edges
        self.certificate = dict(certificate or {})

    def rates(self, counts: ArrayLike, robots: ArrayLike | None = None) -> Array:
        """Returns the rate at which one robot takes each edge, in 1/s, shape (..., edges).

        Args:
            counts: the head counts, shape (..., regions).
            robots: the size of the swarm, shape (...); by default the sum of the counts. An agent
                must give it, because the agent knows only the counts that its region `needs`, and
                sets the other counts to 0.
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
        """Returns the target head counts, shape (regions,).

        `robots` is the size of the swarm; by default the scenario's.
        """
        return self.law.target_counts(self.scenario.robots if robots is None else robots)

    @property
    def places(self) -> Places | None:
        """The target's places under `relay` with kinds or priorities, and otherwise None.

        `places.staffing(counts)` judges counts by kind, where `target_counts` knows no traits.
        """
        return self.law.places

    @cached_property
    def stated_places(self) -> Places | None:
        """The `places`, also under a law that serves priorities by head counts alone."""
        return self.places or (Places(self.scenario) if self.scenario.priority else None)

    def needs(self, region: str) -> tuple[str, ...]:
        """Returns the names of the regions whose counts a robot in the named `region` needs."""
        index = region_index(self.scenario, region, "region")
        return tuple(self.regions[v] for v in self.law.needs(index))

    @property
    def format(self) -> int:
        """The oldest version of the file that can hold this policy."""
        return policy_file.oldest_format(self.law)

    @property
    def simulated(self) -> bool:
        """Whether a simulation's station published this policy. A real robot must not follow it."""
        return self.certificate.get(_SIMULATED_KEY) is True

    @property
    def failed_checks(self) -> list[str]:
        """A sentence for each check of the design that a user's law has failed or was not given."""
        sentences = self.certificate.get("failed_checks")
        return list(map(str, sentences)) if isinstance(sentences, list) else []

    def with_simulated_flag(self, simulated: bool) -> Policy:
        """Returns this policy with its `simulated` flag set as given. The `id` does not change."""
        if simulated == self.simulated:
            return self
        certificate = {
            key: value for key, value in self.certificate.items() if key != _SIMULATED_KEY
        }
        if simulated:
            certificate[_SIMULATED_KEY] = True
        return Policy(self.law, certificate)

    def with_code(self, files: Sequence[LawFile]) -> Policy:
        """Returns this policy with its law's code, which a user's law takes from one of `files`.

        Only a file with the policy's digest is run. Raises LawError if there is none, or it fails.
        """
        return self if self.law.has_code else Policy(self.law.with_code(files), self.certificate)

    def require_law_file(self, file: LawFile) -> None:
        """Raises InputError unless `file` holds this policy's law, and can be run."""
        if not self.law.digest:
            raise InputError(
                f"law: {file.path.name} cannot change a saved policy of the law {self.law.name}; "
                "design another"
            )
        self.law.with_code([file])

    @cached_property
    def id(self) -> str:
        """A hash of the scenario, the law and the gains, as 12 hexadecimal digits."""
        content = json.dumps([self.scenario.to_dict(), self.law.name, self.law.parameters()])
        return hashlib.sha256(content.encode()).hexdigest()[:12]

    def to_json(self) -> str:
        """Returns the text of the policy file, which is also the message on the policy topic."""
        return policy_file.encode(self.law, self.certificate)

    @classmethod
    def from_json(cls, text: str) -> Policy:
        """Returns the policy that `to_json` wrote as `text`. Raises PolicyError for bad text."""
        return cls(*policy_file.decode(text))

    def save(self, path: str | Path) -> None:
        """Writes the policy to the file `path` atomically, so that a crash leaves the old file."""
        write_atomically(path, self.to_json())


def load_policy(path: str | Path, law: LawPaths | None = None) -> Policy:
    """Returns the policy that `Policy.save` wrote to the file `path`. Raises PolicyError.

    The policy of a user's law opens without the law's file, and then runs no code. To compute
    rates it needs that file as `law`, or LawError is raised.
    """
    path = Path(os.path.expanduser(path))
    try:
        text, _ = read_text(path, policy_file.MAX_BYTES)
    except InputError as error:
        raise PolicyError(str(error)) from None
    try:
        policy = Policy.from_json(text)
    except PolicyError as error:
        raise PolicyError(f"{path}: {error}") from None
    return policy.with_code(read_law_files(law)) if law else policy
