"""A policy: a scenario, a law for it, and what the design verified. Also its file format."""

from __future__ import annotations

import hashlib
import json
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.certified import Certified
from swarm_tasks.control.law import Law
from swarm_tasks.errors import InputError, PolicyError
from swarm_tasks.files import write_atomically
from swarm_tasks.scenario.model import Scenario

FORMAT = 1
MAX_BYTES = 16 * 2**20

_LAWS: dict[str, type[Law]] = {law.name: law for law in (Certified,)}


class Policy:
    """All that a robot needs to know. `certificate` holds what the design verified, as JSON."""

    def __init__(self, law: Law, certificate: Mapping[str, Any] | None = None) -> None:
        self.law = law
        self.scenario = law.scenario
        self.regions = law.scenario.regions
        self.edges = law.scenario.edges
        self.certificate = dict(certificate or {})

    def rates(self, counts: ArrayLike, robots: ArrayLike | None = None) -> Array:
        """c_e in 1/s for each edge. Counts may be stacked, with the regions on the last axis.

        The swarm is sum(counts) unless `robots` says otherwise: an agent knows only the counts
        that its region `needs`, and leaves the others at 0.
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
        """Whole robots per region."""
        return self.scenario.target_counts(robots)

    def needs(self, region: str) -> tuple[str, ...]:
        """The regions whose counts a robot in this one must hear."""
        return tuple(self.regions[v] for v in self.law.needs(self.scenario.index[region]))

    @cached_property
    def id(self) -> str:
        """A short name for this scenario and these gains."""
        content = json.dumps([self.scenario.to_dict(), self.law.name, self.law.parameters()])
        return hashlib.sha256(content.encode()).hexdigest()[:12]

    def to_json(self) -> str:
        """The text of the file, and of the message on the policy topic."""
        document = {
            "format": FORMAT,
            "scenario": self.scenario.to_dict(),
            "law": {"name": self.law.name, **self.law.parameters()},
            "needs": {region: self.needs(region) for region in self.regions},
            "certificate": self.certificate,
        }
        return json.dumps(document, allow_nan=False)

    @classmethod
    def from_json(cls, text: str) -> Policy:
        """The inverse of `to_json`. Raises PolicyError for anything else."""
        if len(text) > MAX_BYTES:
            raise PolicyError(f"the policy is larger than the limit of {MAX_BYTES >> 20} MiB")
        try:
            document = json.loads(text)
            if document["format"] != FORMAT:
                raise PolicyError(f"format {document['format']!r} is unknown")
            scenario = Scenario.from_dict(document["scenario"])
            law = _LAWS[document["law"]["name"]].from_parameters(scenario, document["law"])
            return cls(law, document["certificate"])
        except (KeyError, TypeError, ValueError, RecursionError) as error:
            raise PolicyError(f"not a policy: {error}") from error

    def save(self, path: str | Path) -> None:
        write_atomically(path, self.to_json())


def load_policy(path: str | Path) -> Policy:
    """Read a policy that `Policy.save` wrote."""
    return Policy.from_json(Path(path).read_text(encoding="utf-8"))
