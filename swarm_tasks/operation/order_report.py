"""What the operator is told about an order, by its verb and by the console alike."""

from dataclasses import dataclass
from typing import Any

from swarm_tasks.drawing.fleet_text import unfillable_faults
from swarm_tasks.drawing.tables import fault_lines, printable
from swarm_tasks.operation.closure_checks import closure_consequences
from swarm_tasks.operation.operator import Confirmation, Operator
from swarm_tasks.operation.station import NoAnswerError
from swarm_tasks.operation.waiting import Steps

#: The word with which the report on each command of `Operator` starts.
PAST_TENSE = {
    "stop": "stopped",
    "start": "started",
    "retarget": "retargeted",
    "withdraw": "withdrawn",
    "restore": "restored",
    "close": "closed",
    "reopen": "reopened",
}
#: If robots do not confirm an order such as `stop`, the faults of at most this many are reported.
_MAX_ROBOTS_WITH_FAULTS = 10
_MINORITY_ACCEPTED = (
    "most of the swarm is missing, and the robots that are heard now go on as the whole swarm; if "
    "the others are only cut off, both parts will fill the target"
)


@dataclass(frozen=True)
class OrderReport:
    """The outcome of an order that has been given."""

    verb: str
    confirmation: Confirmation
    #: The swarm's status after the order, as `Observer.status` returns it.
    status: dict[str, Any]
    #: A sentence for each consequence of the order that needs a warning.
    consequences: list[str]

    @property
    def heading(self) -> str:
        asked, unconfirmed = self.confirmation
        if not asked:
            return "no robot's heartbeat was received, so no robot has confirmed"
        return f"{PAST_TENSE[self.verb]}: {asked - len(unconfirmed)} of {asked} robots confirm"

    def fault_lines(self) -> list[str]:
        """Returns the faults that may explain a missing confirmation, with their remedies."""
        # The empty name selects the faults that belong to a process and not to a robot.
        shown = {"", *self.confirmation.unconfirmed[:_MAX_ROBOTS_WITH_FAULTS]}
        return fault_lines(
            fault
            for fault in self.status["faults"]
            if fault["robot"] in shown and fault["message"] not in self.consequences
        )

    def warning_lines(self) -> list[str]:
        """Returns the consequences, and then a line that names the robots that did not confirm."""
        lines = [f"warning: {printable(text)}" for text in self.consequences]
        if unconfirmed := self.confirmation.unconfirmed:
            lines.append(printable(f"NOT confirmed by {', '.join(dict.fromkeys(unconfirmed))}"))
        return lines


def give_order(operator: Operator, verb: str, *arguments: Any) -> Steps[OrderReport]:
    """Runs the `operator`'s command `verb` with its `arguments`, and returns the report.

    Raises InputError or NoAnswerError as the command does. If no swarm is found, the error is a
    NoAnswerError that says so.
    """
    observer, station = operator.observer, operator.station
    try:
        confirmation = yield from getattr(operator, verb)(*arguments)
    except NoAnswerError as error:
        yield from station.discover()
        raise NoAnswerError(station.why_not_found() or str(error)) from None
    if advice := station.why_not_found():
        raise NoAnswerError(advice)
    consequences = closure_consequences(observer, arguments[0]) if verb == "close" else []
    status = observer.status()
    if verb == "retarget" and observer.policy:
        consequences = [*observer.policy.failed_checks, *unfillable_faults(status)]
    if verb == "start" and operator.accepted_minority:
        consequences = [_MINORITY_ACCEPTED]
    return OrderReport(verb, confirmation, status, consequences)
