"""Puts a run's summary into words, for both the terminal and report.html."""

from dataclasses import dataclass

from swarm_tasks.analysis.metrics.law_check import FOLLOWED, NOT_CHECKED, NOT_FOLLOWED, TOO_FEW
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.fleet_text import (
    describe_open_places,
    kind_table,
    open_place_sentences,
    place_table,
)
from swarm_tasks.analysis.report.staffing_text import (
    first_staffed_sentence,
    staffing_headline,
    staffing_table,
)
from swarm_tasks.analysis.report.terms import NAMES, definition_lines, format_share
from swarm_tasks.analysis.report.timing import (
    describe_moment,
    is_stopped_at_end,
    origin_sentences,
    stop_sentences,
)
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

#: The titles of the head counts at the end, and their keys in the summary.
_FINAL_COUNTS = {
    "Target": "target",
    "By decision": "final_by_decision",
    "By position": "final_by_position",
}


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
    lines = [f"{headline(summary)}.", *map(printable, open_place_sentences(summary))]
    lines += stop_sentences(summary)
    if summary.get("staffing"):
        lines += ["", *text_table(staffing_table(summary, _TUNING.max_regions))]
        lines += ["", first_staffed_sentence(summary), "", *settling_sentences(summary)]
    lines += ["", *_region_table(summary)]
    if summary.get("places"):
        lines += ["", *text_table(place_table(summary, _TUNING.max_regions), "<")]
    if summary.get("kinds"):
        lines += ["", *text_table(kind_table(summary), "< < > > > <")]
    lines += ["", *origin_sentences(summary)]
    for number, stretch in enumerate(summary["stretches"], 1):
        lines.append("")
        if len(summary["stretches"]) > 1:
            lines.append(stretch_title(number, stretch))
        lines += text_table(result_rows(stretch), "<")
    if rows := duty_rows(summary):
        lines += ["", *text_table(rows, "<")]
    if summary["contacts"] is not None:
        lines.append(f"  The simulator counted {format_count(summary['contacts'], 'contact')}.")
    lines += ["", *definition_lines([summary])]
    if remark_lines := [f"{kind}: {printable(text)}." for kind, text in remarks(summary)]:
        rest = "{} more warnings and notes are in the summary (--json)."
        lines += ["", *truncate_lines(remark_lines, _TUNING.max_remarks, rest)]
    return "\n".join(lines)


def headline(summary: JsonObject) -> str:
    """Returns the run's main result in one sentence, without a full stop."""
    return staffing_headline(summary) if summary.get("staffing") else _outcome(summary)


def settling_sentences(summary: JsonObject) -> list[str]:
    """Returns whether a shift ended on target, and how to read its settling times."""
    return [
        f"{_outcome(summary)}.",
        "A shift settles anew whenever a robot leaves, so its settling times say little.",
    ]


def final_counts(summary: JsonObject) -> dict[str, list[int]]:
    """Returns the target and the head counts at the end, by their titles."""
    return {title: summary[key] for title, key in _FINAL_COUNTS.items() if summary[key] is not None}


def stretch_title(number: int, stretch: JsonObject) -> str:
    """Returns the heading of a stretch's results. `number` counts from 1."""
    span = f"{stretch['start']:.1f} s to {stretch['end']:.1f} s"
    title = f"Stretch {number}, {span}: target {'reached' if stretch['converged'] else 'missed'}"
    if stopped := stretch.get("stopped_time"):
        title += f", stopped for {stopped:.1f} s"
    return title


def result_rows(stretch: JsonObject) -> list[LabelledRow]:
    """Returns the main results of one stretch. A result that the bag cannot give has no row."""
    rows = [*_settling_rows(stretch), *_driving_rows(stretch)]
    if (share := stretch.get("fully_staffed")) is not None:
        rows.insert(0, (NAMES["fully_staffed"], f"{format_share(share)} of the time"))
    if open_places := describe_open_places(stretch):
        rows.append((NAMES["open_places"], f"at the end, {open_places}"))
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


def _outcome(summary: JsonObject) -> str:
    """Returns whether the run ended on target, in one sentence without a full stop."""
    robots, misplaced = summary["robots"], summary["misplaced"]
    if not robots:
        return "Missed the target: no robot was in any region at the end"
    at_the_end = f"{misplaced} of {format_count(robots, 'robot')} misplaced at the end"
    if not summary["converged"]:
        return f"Missed the target: {at_the_end}{_hindrance_clause(summary)}"
    if not misplaced:
        return f"Reached the target: {format_count(robots, 'robot')}, none misplaced"
    return f"Reached the target, and fluctuates about it: {at_the_end}"


def _hindrance_clause(summary: JsonObject) -> str:
    """Returns a clause on the stop and the cut-off regions at the end, if there were any."""
    causes = ["the swarm was stopped"] if is_stopped_at_end(summary) else []
    regions = [each["region"] for each in summary.get("unreachable", ()) if each["end"] is None]
    if regions:
        names = printable(join_truncated(regions, _TUNING.max_names))
        causes.append(f"{names} {'was' if len(regions) == 1 else 'were'} cut off")
    return f", when {' and '.join(causes)}" if causes else ""


def _region_table(summary: JsonObject) -> list[str]:
    """Returns the final counts beside the target. Of many regions, only the worst are listed."""
    lines = []
    regions = list(range(len(summary["regions"])))
    if len(regions) > _TUNING.max_regions:
        errors = [abs(a - b) for a, b in zip(summary["target"], summary["final"], strict=True)]
        state = "have their target's head count" if summary.get("kinds") else "are on target"
        lines.append(f"  {errors.count(0)} of {len(regions)} regions {state}.")
        regions = sorted(filter(errors.__getitem__, regions), key=lambda region: -errors[region])
        regions = regions[: _TUNING.max_regions]
    if regions:
        rows = {"At the end": summary["regions"], **final_counts(summary)}
        lines += text_table([title, *(row[k] for k in regions)] for title, row in rows.items())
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
    def moment_or_never(key: str) -> str:
        return "never" if stretch[key] is None else describe_moment(stretch, stretch[key])

    key = "settling_time_by_decision"
    versus = _versus_baseline(
        stretch, stretch[key], stretch["shortest_time"], " s", "central planner"
    )
    rows = [(NAMES[key], moment_or_never(key) + versus)]
    if stretch["final_by_position"] is not None:
        rows.append((NAMES["settling_time"], moment_or_never("settling_time")))
    moves = stretch["moves"]
    versus = _versus_baseline(stretch, moves, stretch["fewest_moves"], "", "central planner")
    rows.append((NAMES["moves"], f"{format_count(moves, 'change')} of region{versus}"))
    if stretch["target_reached"] is not None:
        later = format_count(stretch["moves_after_target"], "move")
        text = f"by decision, first {moment_or_never('target_reached')}; {later} since"
        rows.append((NAMES["target_reached"], text))
    return rows


def _driving_rows(stretch: JsonObject) -> list[LabelledRow]:
    rows = []
    if travel := stretch["travel_time"]:
        text = f"median {travel['median']:.1f} s, longest {travel['max']:.1f} s"
        stops = ", including any stop on the way" if stretch.get("stops") else ""
        rows.append(("Time per trip", text + stops))
    if per_robot := stretch["distance_per_robot"]:
        plan = stretch["dispatcher"] or {}
        arrival, distance = stretch["arrival_time"], stretch["distance"]
        versus = _versus_baseline(stretch, arrival, plan.get("time"), " s", "dispatcher")
        rows.append((NAMES["arrival_time"], _describe_arrival(stretch) + versus))
        versus = _versus_baseline(stretch, distance, plan.get("distance"), " m", "dispatcher")
        text = f"{distance:.0f} m{versus}, at most {per_robot['max']:.1f} m per robot"
        rows.append((NAMES["distance"], text))
    if to_goals := stretch.get("task_distance"):
        rows.append((NAMES["task_distance"], f"{to_goals:.0f} m, besides the distance above"))
    if closest := stretch["closest_approach"]:
        robots = " and ".join(closest["robots"])
        text = f"{closest['distance']:.3f} m between the centres of {robots}"
        rows.append(("Closest approach", text))
        if stretch.get("kinds"):
            rows.append(("", f"{closest['gap']:.3f} m between their bodies, the least of any pair"))
        rows.append(("", describe_moment(stretch, max(closest["time"] - stretch["start"], 0))))
        if interval := closest["pose_interval"]:
            text = f"± {closest['uncertainty']:.3f} m, because poses are {interval:.2g} s apart"
            rows.append(("", text))
    return rows


def _describe_arrival(stretch: JsonObject) -> str:
    """Returns from when all robots stood still, and says so if they had only been stopped."""
    arrival = stretch["arrival_time"]
    if arrival is None:
        return "not seen in the recording"
    text = describe_moment(stretch, arrival)
    if is_stopped_at_end(stretch):
        was_driving = stretch["start"] + arrival >= stretch["stops"][-1]["start"]
        if was_driving or not stretch["converged"]:
            text += ", but held by the stop"
    return text


def _law_rows(stretch: JsonObject) -> list[LabelledRow]:
    seen, expected = stretch["observed_moves"], stretch["expected_moves"]
    if stretch["law_verdict"] == NOT_CHECKED:
        return [("Followed the law?", f"not checked; see the note (moves: {seen} seen)")]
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
    rows = [("Followed the law?", answers[stretch["law_verdict"]]), ("True rate of moves", rates)]
    if (peak := stretch.get("peak_rate")) is not None:
        rows.append((NAMES["peak_rate"], f"{peak:.3g}/s (max_rate is {stretch['max_rate']:g}/s)"))
    return rows
