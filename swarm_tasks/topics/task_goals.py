"""The goals that task software gives its robot, and the status with which the agent answers."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import Any, NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.topics.diagnostic_status import OK, WARN, read_values
from swarm_tasks.topics.names import FRAME

_SECOND = 10**9  # ns


class TaskGoal(NamedTuple):
    """A position in m to drive to, and the heading in rad to turn to there, or None for any.

    `stamp` is in ns. It only identifies the goal, and 0 means that the goal has none.
    """

    x: float
    y: float
    yaw: float | None = None
    stamp: int = 0
    frame: str = FRAME

    @property
    def position(self) -> complex:
        return complex(self.x, self.y)


class TaskGoalState(str, Enum):
    """The state of a task goal, in the words of Nav2's actions. All but ACTIVE are final."""

    ACTIVE = "active"
    SUCCEEDED = "succeeded"
    #: The robot has not set out.
    REJECTED = "rejected"
    #: The robot has set out, and cannot get there.
    ABORTED = "aborted"
    #: The robot has set out, and something else has taken precedence.
    CANCELED = "canceled"


class TaskGoalCode(Enum):
    """Why a task goal is in its state. A member's value is the sentence, and its name the code."""

    DRIVING = "The robot is driving to the goal."
    ARRIVED = "The robot has arrived, {distance:.2f} m from the goal."
    REPLACED = "A newer goal has replaced this one."

    # The message is at fault.
    NOT_FINITE = "The goal's position or orientation is not finite."
    FOREIGN_FRAME = f"The goal is in the frame {{frame}}, and not in the scenario's frame {FRAME}."
    STALE = "The goal was latched before the agent started, or too long ago; publish a new one."

    # The position is at fault.
    OUTSIDE_REGION = "The goal {position} is outside the robot's region {region}."
    IN_OBSTACLE = "The goal {position} is in a wall or an obstacle, or within {gap:.2f} m of one."
    IN_CLOSED_AREA = "The goal {position} is in a closed area, or within {gap:.2f} m of one."
    UNREACHABLE = "No route that the robot fits through leads to the goal {position}."
    OCCUPIED = "Another robot or an obstacle occupies the goal {position}."
    NO_PROGRESS = "The robot has not reached the goal {position} in the time allowed."
    NAVIGATOR_FAILED = "The navigator has {failure} the goal {position}."

    # The robot cannot follow any goal at present.
    NOT_DRIVEN = "The agent does not drive this robot, because its `command` or `pose` is none."
    NO_FLOOR = "The scenario has no floor to drive on."
    STOPPED = "The swarm is stopped, or has not been started."
    WITHDRAWN = "The robot is withdrawn."
    HALTED = "The robot is halted: {fault}."
    OUT_OF_ORDER = "The robot is out of order."
    CHARGING = "The robot has left its task to charge."
    TRAVELLING = "The robot is travelling to its region {region}."
    CALLED_AWAY = "The robot has been called away to the region {region}."
    RELOCATED = "The robot has been moved, or has been given another floor."

    @property
    def key(self) -> str:
        """The code as it is sent, such as `outside_region`."""
        return self.name.lower()

    def reason(self, **details: object) -> Reason:
        """Returns this code with its sentence, whose placeholders are filled from `details`."""
        return Reason(self.key, self.value.format(**details))


class Reason(NamedTuple):
    """The `key` of a `TaskGoalCode`, and its sentence."""

    code: str
    sentence: str


@dataclass(frozen=True)
class TaskGoalStatus:
    """What has become of a task goal. It is sent as a diagnostic_msgs/DiagnosticStatus."""

    #: The goal, without its frame once the status has been sent.
    goal: TaskGoal
    state: TaskGoalState
    #: The `key` of a `TaskGoalCode`.
    code: str
    #: The reason, as a sentence.
    message: str
    #: The robot's name. Only a status that is sent has one.
    name: str = ""

    @property
    def level(self) -> int:
        return WARN if self.state in (TaskGoalState.REJECTED, TaskGoalState.ABORTED) else OK

    def values(self) -> dict[str, str]:
        """Returns the key-value pairs of the DiagnosticStatus."""
        goal = self.goal
        seconds, nanoseconds = divmod(goal.stamp, _SECOND)
        return {
            "state": self.state.value,
            "code": self.code,
            "stamp": f"{seconds}.{nanoseconds:09d}",
            "x": str(goal.x),
            "y": str(goal.y),
            "yaw": "" if goal.yaw is None else str(goal.yaw),
        }

    @classmethod
    def from_message(cls, message: Any) -> TaskGoalStatus:
        """Parses a DiagnosticStatus. Raises InputError if it is not the status of a task goal."""
        values = read_values(message)
        try:
            seconds, nanoseconds = map(int, values["stamp"].split("."))
            yaw = float(values["yaw"]) if values["yaw"] else None
            stamp = seconds * _SECOND + nanoseconds
            goal = TaskGoal(float(values["x"]), float(values["y"]), yaw, stamp)
            state, code = TaskGoalState(values["state"]), values["code"]
        except (KeyError, ValueError) as error:
            raise InputError("it is not the status of a task goal") from error
        return cls(goal, state, code, message.message, message.name)
