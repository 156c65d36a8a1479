"""The paper's laws with all rates multiplied by one factor. See "Fair comparisons" in
docs/choosing-a-law.md.
"""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, ClassVar

from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.control.laws.base import Law, finite_array
from swarm_tasks.control.laws.paper import Lmi, OpenLoop, Proportional
from swarm_tasks.errors import PolicyError
from swarm_tasks.scenario.model import Scenario


class ScaledLaw(Law):
    """A `published` law whose rates are multiplied by `scale`.

    The mean field follows the published law's path, `scale` times as fast.
    """

    #: The class of the law that is scaled.
    published_class: ClassVar[type[Law]]

    def __init__(self, published: Law, scale: float) -> None:
        if scale <= 0:
            raise PolicyError(f"the law {self.name} needs a positive scale, not {scale:g}")
        super().__init__(published.scenario)
        self.published = published
        self.scale = scale

    def rates(self, counts: Array, robots: IntArray) -> Array:
        return self.scale * self.published.rates(counts, robots)

    def signed(self, shares: Array) -> Array:
        return self.scale * self.published.signed(shares)

    def needs(self, region: int) -> tuple[int, ...]:
        return self.published.needs(region)

    def parameters(self) -> dict[str, Any]:
        return self.published.parameters() | {"scale": self.scale}

    @classmethod
    def from_parameters(cls, scenario: Scenario, parameters: Mapping[str, Any]) -> ScaledLaw:
        published = cls.published_class.from_parameters(scenario, parameters)
        return cls(published, float(finite_array(parameters, "scale", ())))


class ScaledOpenLoop(ScaledLaw):
    name = "open_loop_scaled"
    published_class = OpenLoop
    uses_feedback = False


class ScaledProportional(ScaledLaw):
    name = "proportional_scaled"
    published_class = Proportional


class ScaledLmi(ScaledLaw):
    name = "lmi_scaled"
    published_class = Lmi
