"""What a robot says of itself in its heartbeat: its state and its duty."""

from enum import Enum

from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.topics import Duty


class State(str, Enum):
    """SERVING ⇄ TRAVELLING, and either may be HALTED for a time. floor.js has the same order."""

    SERVING = "serving"
    TRAVELLING = "travelling"
    HALTED = "halted"


#: Each duty's number in arrays and pages.
DUTY_CODES = {duty.value: code for code, duty in enumerate(Duty)}


def __getattr__(name: str) -> str:
    """Released programs import the first words of each fault's message from here, by its code."""
    if name not in FaultCode.__members__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return FaultCode[name].summary.removesuffix(" on")
