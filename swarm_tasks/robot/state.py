"""The state and the duty that a robot reports in its heartbeat."""

from enum import Enum

from swarm_tasks.topics import Duty


class State(str, Enum):
    """An agent's state: SERVING ⇄ TRAVELLING, and either may be HALTED for a time.

    floor.js lists the states in the same order.
    """

    SERVING = "serving"
    TRAVELLING = "travelling"
    HALTED = "halted"


#: The integer that stands for each duty in NumPy arrays and in web pages.
DUTY_CODES = {duty.value: code for code, duty in enumerate(Duty)}
