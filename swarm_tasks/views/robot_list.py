"""The console's list of robots, in which those that need the operator come first."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

from swarm_tasks.fault_codes import Fault, FaultCode
from swarm_tasks.topics import Duty, Heartbeat, name_order

_UNCONFIRMED_STOP = {
    "message": "has not confirmed the stop",
    "remedy": "check its link; if it is still moving, stop it by its own switch",
}


class StopState(NamedTuple):
    """An operator's stop that is in force."""

    #: The ids of the stops. A stop by a `false` flag has none.
    ids: list[str]
    #: The number of robots that have confirmed the stop.
    confirmed: int
    #: The robots whose heartbeats say that they may still move.
    unconfirmed: list[str]
    #: The robots that are not heard, so that nothing is known of them.
    silent: list[str]


def robot_rows(
    robots: Sequence[Heartbeat],
    status: dict[str, Any],
    withdrawn: Collection[str],
    stop: StopState | None,
) -> list[dict[str, Any]]:
    """Returns a row for each robot, in the format of `RobotRow` in assets/robot_list.js.

    `status` is as `Observer.status` returns it. Silent robots are listed too, so that they can be
    withdrawn. So are the `withdrawn` robots that are switched off, so that they can be restored.
    """
    problems = defaultdict(list)
    for name in stop.unconfirmed if stop else ():
        problems[name].append(_UNCONFIRMED_STOP)
    for name in status["silent"]:
        problems[name].append(_problem(name, FaultCode.SILENT.fault()))
    for fault in status["faults"]:
        problems[fault["robot"]].append({key: fault[key] for key in ("message", "remedy")})
    heard = {robot.name: robot for robot in robots}
    for name, robot in heard.items():
        # `status` has no fault for a robot that is not enabled, but this one has missed the start.
        if robot.fault.code is FaultCode.NOT_ENABLED and status["enabled"] and not stop:
            problems[name].append(_problem(name, robot.fault))
        if robot.blind:
            problems[name].append(_problem(name, FaultCode.BLIND.fault()))
    silent = set(status["silent"])

    def row(name: str) -> dict[str, Any]:
        robot = heard.get(name) or Heartbeat(
            name, "", "not heard", duty=Duty.WITHDRAWN.value if name in withdrawn else ""
        )
        return {
            "name": name,
            "kind": robot.kind,
            "region": robot.region,
            "state": "silent" if name in silent else robot.state,
            "duty": robot.duty.replace("_", " "),
            "battery": robot.battery,
            "problems": problems[name],
        }

    names = {*heard, *silent, *withdrawn}
    return [row(n) for n in sorted(names, key=lambda n: (not problems[n], name_order(n)))]


def _problem(name: str, fault: Fault) -> dict[str, str]:
    return {"message": fault, "remedy": fault.remedy(name)}
