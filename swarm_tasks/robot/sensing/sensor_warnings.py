"""Warnings about a robot's sensors that last until their cause is removed."""

from swarm_tasks.fault_codes import Fault, FaultCode


class SensorWarnings:
    """The active warnings, of which there is at most one for each code."""

    def __init__(self) -> None:
        self._by_code: dict[FaultCode, Fault] = {}

    @property
    def active(self) -> tuple[Fault, ...]:
        return tuple(self._by_code.values())

    def add(self, code: FaultCode, **details: object) -> None:
        """Adds a warning. An active warning keeps its text, so the heartbeat stays the same."""
        if code not in self._by_code:
            self._by_code[code] = code.fault(**details)

    def clear(self, code: FaultCode) -> None:
        self._by_code.pop(code, None)
