"""What a robot says of itself in its heartbeat: its state and its duty."""

from enum import Enum

from swarm_tasks.topics import Duty


class State(str, Enum):
    """SERVING ⇄ TRAVELLING, and either may be HALTED for a time. floor.js has the same order."""

    SERVING = "serving"
    TRAVELLING = "travelling"
    HALTED = "halted"


#: Each duty's number in arrays and pages.
DUTY_CODES = {duty.value: code for code, duty in enumerate(Duty)}
