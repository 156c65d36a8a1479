"""Puts a run's summary into words, for both the terminal and report.html."""

from dataclasses import dataclass

from swarm_tasks.analysis.metrics.law_check import FOLLOWED, NOT_FOLLOWED, TOO_FEW
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.control.settling import TOLERANCE
from swarm_tasks.drawing.tables import (
    format_count,
    join_truncated,
    printable,
    text_table,
    truncate_lines,
)
from swarm_tasks.topics import Duty

#: A label, and the text beside it.
LabelledRow = tuple[str, str]

#: Explanations of the terms in the results, for a reader who has not read the manual.
DEFINITIONS = (
    f"Settled: from then on, at most {TOLERANCE:.0%} of the robots need to change region.",
    "By decision: a robot counts in the region that it has chosen, even while it is on its way.",
    "By position: a robot counts in the region that it is in.",
    "Central planner, dispatcher: ideal controllers. Only the dispatcher's time includes driving.",
)


@dataclass(frozen=True)
class _Tuning:
    """Limits that keep the verdict short. The summary always has everything."""

    #: The most regions in the terminal's table, which has a column for each.
    max_regions: int = 12
    #: The most warnings, losses and notes in the terminal.
    max_remarks: int = 12
    #: The most robots that are named for each duty, and the most regions in the headline.
    max_names: int = 5


_TUNING = _Tuning()


def verdict_text(summary: JsonObject) -> str:
    """Returns the whole verdict as text for a terminal."""
    lines = [f"{headline(summary)}.", "", *_region_table(summary)]
    for number, stretch in enumerate(summary["stretches"], 1):
        lines.append("")
        if len(summary["stretches"]) > 1:
            lines.append(stretch_title(number, stretch))
        lines += text_table(result_rows(stretch), "<")
    if rows := duty_rows(summary):
        lines += ["", *text_table(rows, "<")]
    if summary["contacts"] is not None:
        lines.append(f"  The simulator counted {format_count(summary['contacts'], 'contact')}.")
    lines += ["", *(f"  {definition}" for definition in DEFINITIONS)]
    if remark_lines := [f"{kind}: {printable(text)}." for kind, text in remarks(summary)]:
        rest = "{} more warnings and notes are in the summary (--json)."
        lines += ["", *truncate_lines(remark_lines, _TUNING.max_remarks, rest)]
    return "\n".join(lines)


def headline(summary: JsonObject) -> str:
    """Returns the run's outcome in one sentence, without a full stop."""
    robots, misplaced = summary["robots"], summary["misplaced"]
    if not robots:
        return "Missed the target: no robot was in any region at the end"
    at_the_end = f"{misplaced} of {format_count(robots, 'robot')} misplaced at the end"
    if not summary["converged"]:
        return f"Missed the target: {at_the_end}{_cut_off_clause(summary)}"
    if not misplaced:
        return f"Reached the target: {format_count(robots, 'robot')}, none misplaced"
    return f"Reached the target, and fluctuates about it: {at_the_end}"


def stretch_title(number: int, stretch: JsonObject) -> str:
    """Returns the heading of a stretch's results. `number` counts from 1."""
    outcome = "reached" if stretch["converged"] else "missed"
    return f"Stretch {number}, {stretch['start']:.1f} s to {stretch['end']:.1f} s: target {outcome}"


def result_rows(stretch: JsonObject) -> list[LabelledRow]:
    """Returns the main results of one stretch. A result that the bag cannot give has no row."""
    rows = [*_settling_rows(stretch), *_driving_rows(stretch)]
    rows.append(("Robots", f"{stretch['lost']} lost, {stretch['joined']} joined"))
    if age := stretch["count_age"]:
        ages = f"median {age['median']:.2f} s, 95th percentile {age['p95']:.2f} s"
        rows.append(("Age of the counts", f"{ages} (the law allows for {stretch['latency']:g} s)"))
    return rows + _law_rows(stretch)


def duty_rows(summary: JsonObject) -> list[LabelledRow]:
    """Returns a row for each duty that any robot had, with the robots and their total time."""
    return [
        (
            Duty(duty).label.capitalize(),
            f"{totals['time']:.0f} s in total "
            f"({join_truncated(totals['robots'], _TUNING.max_names)})",
        )
        for duty, totals in summary["duty"].items()
        if totals["robots"]
    ]


def remarks(summary: JsonObject) -> list[LabelledRow]:
    """Returns each warning, loss and note, labelled with its kind."""
    labels = {"warnings": "Warning", "losses": "Incomplete", "notes": "Note"}
    return [(label, text) for key, label in labels.items() for text in summary[key]]


def _cut_off_clause(summary: JsonObject) -> str:
    """Returns a clause that names the regions which were cut off at the end, if there were any."""
    regions = [each["region"] for each in summary.get("unreachable", ()) if each["end"] is None]
    if not regions:
        return ""
    names = printable(join_truncated(regions, _TUNING.max_names))
    return f", when {names} {'was' if len(regions) == 1 else 'were'} cut off"


def _region_table(summary: JsonObject) -> list[str]:
    """Returns the final counts beside the target. Of many regions, only the worst are listed."""
    lines = []
    columns = list(zip(summary["regions"], summary["target"], summary["final"], strict=True))
    if len(columns) > _TUNING.max_regions:
        off_target = [(name, target, final) for name, target, final in columns if target != final]
        lines.append(f"  {len(columns) - len(off_target)} of {len(columns)} regions are on target.")
        off_target.sort(key=lambda column: -abs(column[1] - column[2]))
        columns = off_target[: _TUNING.max_regions]
    if columns:
        lines += text_table(zip(("region", "target", "final"), *columns, strict=True))
    return lines


def _versus_baseline(
    stretch: JsonObject, value: float | None, baseline: float | None, unit: str, controller: str
) -> str:
    """Returns text in parentheses that compares `value` with an ideal controller's `baseline`.

    An example is ` (1.30 × a dispatcher's 20.0 s)`. The text is empty if there is no baseline. It
    has a ratio only if the swarm reached its target with no change in its robots and no stop.
    """
    if baseline is None:
        return ""
    amount = f"{round(baseline, 1)}{unit}"
    if not stretch["comparable"]:
        return f" (a {controller} needs {amount} for the original job)"
    if value and baseline:
        return f" ({value / baseline:.2f} × a {controller}'s {amount})"
    return f" (a {controller} needs {amount})"


def _settling_rows(stretch: JsonObject) -> list[LabelledRow]:
    def time_or_never(time: float | None) -> str:
        return "never" if time is None else f"{time:.1f} s"

    time = stretch["settling_time_by_decision"]
    versus = _versus_baseline(stretch, time, stretch["shortest_time"], " s", "central planner")
    rows = [("Settled by decision", time_or_never(time) + versus)]
    if stretch["final_by_position"] is not None:
        rows.append(("Settled by position", time_or_never(stretch["settling_time"])))
    moves = stretch["moves"]
    versus = _versus_baseline(stretch, moves, stretch["fewest_moves"], "", "central planner")
    rows.append(("Moves", f"{format_count(moves, 'change')} of region{versus}"))
    if (reached := stretch["target_reached"]) is not None:
        later = format_count(stretch["moves_after_target"], "move")
        rows.append(("Exactly on target", f"first at {reached:.1f} s by decision; {later} since"))
    return rows


def _driving_rows(stretch: JsonObject) -> list[LabelledRow]:
    rows = []
    if travel := stretch["travel_time"]:
        text = f"median {travel['median']:.1f} s, longest {travel['max']:.1f} s"
        rows.append(("Time per trip", text))
    if per_robot := stretch["distance_per_robot"]:
        plan = stretch["dispatcher"] or {}
        arrival, distance = stretch["arrival_time"], stretch["distance"]
        when = "not seen in the recording" if arrival is None else f"{arrival:.1f} s"
        versus = _versus_baseline(stretch, arrival, plan.get("time"), " s", "dispatcher")
        rows.append(("All standing still", when + versus))
        versus = _versus_baseline(stretch, distance, plan.get("distance"), " m", "dispatcher")
        text = f"{distance:.0f} m{versus}, at most {per_robot['max']:.1f} m per robot"
        rows.append(("Distance driven", text))
    if closest := stretch["closest_approach"]:
        robots = " and ".join(closest["robots"])
        text = f"{closest['distance']:.3f} m between centres ({robots} at {closest['time']:.1f} s)"
        rows.append(("Closest approach", text))
        if interval := closest["pose_interval"]:
            text = f"± {closest['uncertainty']:.3f} m, because poses are {interval:.2g} s apart"
            rows.append(("", text))
    return rows


def _law_rows(stretch: JsonObject) -> list[LabelledRow]:
    seen, expected = stretch["observed_moves"], stretch["expected_moves"]
    moves = f"{seen} seen, {expected:.0f} expected under the {stretch['law']} law"
    answers = {
        FOLLOWED: f"yes (moves: {moves})",
        TOO_FEW: f"too few moves to tell ({moves})",
        NOT_FOLLOWED: f"no (moves: {moves})",
    }
    low, high = stretch["rate_factors"]["low"], stretch["rate_factors"]["high"]
    if high is None:
        rates = "cannot be estimated, because the law asked for no moves"
    elif low:
        rates = f"between {low:.2f} and {high:.2f} × the law's rate"
    else:
        rates = f"at most {high:.2f} × the law's rate"
    return [("Followed the law?", answers[stretch["law_verdict"]]), ("True rate of moves", rates)]
