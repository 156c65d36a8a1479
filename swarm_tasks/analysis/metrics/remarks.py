"""What a user should know before trusting a run's figures, or its robots."""

from collections.abc import Iterator

from swarm_tasks.analysis.history import ABSENT
from swarm_tasks.analysis.metrics.summary import Figures
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.tables import some_of
from swarm_tasks.topics import OK, Duty

#: Counts are too old for the design when a twentieth of them exceed its latency by this factor.
LATE = 1.5
_YARDSTICKS = {
    "fewest_moves": "the planner's moves",
    "shortest_time": "the planner's time",
    "dispatcher": "the dispatcher",
}


def _on_leave(run: Run) -> list[str]:
    """The robots that are out of the count at the end, and are meant to be."""
    leave = (Duty.CHARGING, Duty.WITHDRAWN)
    return [r.name for r in run.robots if r.last.duty in leave and r.states[-1] != ABSENT]


def warnings(run: Run, summary: Figures) -> list[str]:
    never_started = f"the swarm was never started: {run.topics.enabled} stayed false"
    warnings = [] if run.started else [never_started]
    for health, first, last in run.troubles:
        when = f"at {first:.0f} s" if last - first < 1 else f"from {first:.0f} s to {last:.0f} s"
        warnings.append(
            f"{health.name}: {health.message} ({'before the start' if last < 0 else when})"
        )
    if run.contacts and not any("contacts" in health.figures for health, _, _ in run.troubles):
        warnings.append("robots touched in the simulator")
    if (missing := len(run.robots) - summary["robots"] - len(_on_leave(run))) > 0:
        warnings.append(
            f"{missing} of the {len(run.robots)} robots heard did not count at the end, being "
            f"silent, out of order or in no region; the target is for the other {summary['robots']}"
        )
    troubled: dict[str, list[str]] = {}
    for robot in run.robots:
        if robot.last.level > OK and robot.states[-1] != ABSENT:
            troubled.setdefault(robot.last.message, []).append(robot.name)
    for message, names in list(troubled.items())[:5]:
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        warnings.append(f"{names[0]}{others} ended in trouble: {message}")
    for number, figures in enumerate(summary["stretches"], 1):
        where = f" in stretch {number}" if len(run.stretches) > 1 else ""
        age, latency = figures["count_age"], figures["latency"]
        if age and age["p95"] > LATE * latency:
            warnings.append(
                f"counts were up to {age['p95']:.2f} s old{where}, but the design allows for "
                f"{latency:g} s: raise the scenario's latency, or lighten the load"
            )
        if not figures["follows_law"]:
            edge = max(figures["edges"], key=lambda e: abs(e["moves"] - e["expected_moves"]))
            warnings.append(
                f"the robots did not follow the law{where}: they made {figures['observed_moves']} "
                f"moves where it calls for {figures['expected_moves']:.0f}; from {edge['source']} "
                f"to {edge['target']}, {edge['moves']} for {edge['expected_moves']:.0f}"
            )
    return warnings


def faults(run: Run) -> list[Figures]:
    """Each known fault that a robot or a process had from the start on, with its first message."""
    found = [(health.name, health.fault) for health, _, last in run.troubles if last >= 0]
    found += [(robot.name, fault) for robot in run.robots for fault in robot.faults]
    rows: dict[str, Figures] = {}
    for name, fault in found:
        if fault.code:
            first = {"code": fault.key, "message": str(fault), "remedy": fault.remedy(name)}
            rows.setdefault(fault.key, first | {"reported_by": []})["reported_by"].append(name)
    return [row | {"reported_by": list(dict.fromkeys(row["reported_by"]))} for row in rows.values()]


def _yardsticks(summary: Figures) -> Iterator[str]:
    for number, figures in enumerate(summary["stretches"], 1):
        where = f" in stretch {number}" if len(summary["stretches"]) > 1 else ""
        causes = figures["no_bounds"]
        for cause in dict.fromkeys(causes.values()):
            names = " or ".join(_YARDSTICKS[key] for key in causes if causes[key] == cause)
            yield f"there is no figure{where} for {names}: {cause}"
        if figures["converged"] and not figures["comparable"]:
            yield (
                f"there are no ratios{where}: robots came, went, had duties or were stopped, "
                "which the planner and the dispatcher know nothing of"
            )


def notes(run: Run, summary: Figures) -> list[str]:
    notes = [*run.notes, *_yardsticks(summary)]
    if names := _on_leave(run):
        notes.append(f"charging or withdrawn at the end, and so not counted: {some_of(names, 5)}")
    closest, diameter = summary["closest_approach"], 2 * run.scenario.robot.radius
    if not closest or closest["distance"] >= diameter or run.contacts:
        return notes
    if run.contacts == 0:
        return [
            *notes,
            "the closest approach is an estimate between recorded poses; the simulator, which "
            "looks at every step, found that no robots touched",
        ]
    return [
        *notes,
        f"poses came closer than a robot's diameter of {diameter:g} m: robots touched, poses are "
        "off, or this is a simulation whose robots pass through each other",
    ]
