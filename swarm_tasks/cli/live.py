"""What the verbs that operate a live swarm share."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from swarm_tasks.cli.board import table
from swarm_tasks.cli.outcome import Outcome

if TYPE_CHECKING:
    from swarm_tasks.operation.commands import Commands


def nobody_there(swarm: str) -> Outcome:
    from swarm_tasks.operation.doctor import nobody

    _, problem, remedy = nobody(swarm)
    return Outcome({"robots": 0, "error": problem}, f"{problem}: {remedy}", 1)


def order(swarm: str, done: str, give: Callable[[Commands], list[str]]) -> Outcome:
    """Give an order, and say which robots have confirmed it. Exit 1 unless all have."""
    from swarm_tasks.operation.commands import NoAnswerError, operate

    with operate(swarm) as commands:
        try:
            unconfirmed = give(commands)
        except NoAnswerError as error:
            if commands.listen().nobody:
                return nobody_there(swarm)
            return Outcome({"error": str(error)}, str(error), 1)
        if commands.monitor.nobody:
            return nobody_there(swarm)
        status = commands.monitor.status()
    confirmed = status["robots"] - len(unconfirmed)
    lines = [f"{done}: {confirmed} of {status['robots']} robots confirm", *table(status)]
    if unconfirmed:
        lines.append(f"NOT confirmed by {', '.join(unconfirmed)}")
    return Outcome(status | {"unconfirmed": unconfirmed}, "\n".join(lines), int(bool(unconfirmed)))
