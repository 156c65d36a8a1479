"""The health report, in which a process publishes its faults and its measurements."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

from swarm_tasks.fault_codes import Fault
from swarm_tasks.topics.diagnostic_status import OK, parse_finite, read_level, read_values


@dataclass(frozen=True)
class Health:
    """A process's report on the run, such as an overload, a duplicate robot name or a contact."""

    #: The name of the reporting process.
    name: str
    level: int = OK
    message: str = ""
    #: Measurements by name, such as `contacts` (the simulator's running total) and `lag` (in s).
    figures: dict[str, float] = field(default_factory=dict)

    @property
    def fault(self) -> Fault:
        """The `message` with its fault code."""
        return Fault.from_text(self.message)

    def values(self) -> dict[str, str]:
        """Returns the key-value pairs of the DiagnosticStatus."""
        return {key: f"{figure:.10g}" for key, figure in self.figures.items()}

    @classmethod
    def from_message(cls, message: Any) -> Health:
        """Parses a DiagnosticStatus. Raises InputError if the message is not a health report.

        The fault code is in `hardware_id`, because older releases accept only numbers as values.
        """
        figures = {key: parse_finite(key, text) for key, text in read_values(message).items()}
        fault = Fault.read(message.message, message.hardware_id)
        return cls(message.name, read_level(message), fault, figures)
