"""A summary in words, for the terminal and the report alike."""

from swarm_tasks.analysis.metrics.summary import Figures
from swarm_tasks.drawing.tables import counted, printable, shortened, some_of, text_table
from swarm_tasks.topics import Duty

_MAX_REGIONS = 12  # in the terminal's table
_MAX_REMARKS = 12


def headline(summary: Figures) -> str:
    robots, misplaced = summary["robots"], summary["misplaced"]
    if not robots:
        return "Missed the target: no robot was in any region at the end"
    if not summary["converged"]:
        return f"Missed the target: {misplaced} of {counted(robots, 'robot')} misplaced at the end"
    if not misplaced:
        return f"Reached the target: {counted(robots, 'robot')}, none misplaced"
    return (
        f"Reached the target, and fluctuates about it: {misplaced} of {robots} misplaced at the end"
    )


def _law(stretch: Figures) -> list[tuple[str, str]]:
    made, factors = counted(stretch["observed_moves"], "move"), stretch["rate_factors"]
    said = f"{stretch['law_verdict']}: {made}, {stretch['expected_moves']:.0f} due"
    low, high = factors["low"], factors["high"]
    if high is None:
        shown = "no error, since no move was due"
    elif low:
        shown = f"rates under {low:.2f} or over {high:.2f} × the policy's"
    else:
        shown = f"only rates over {high:.2f} × the policy's"
    return [(f"Law {stretch['law']}", said), ("The moves rule out", shown)]


def facts(stretch: Figures) -> list[tuple[str, str]]:
    """One stretch's figures, each with a label."""

    def settling(time: float | None) -> str:
        return "never" if time is None else f"{time:.1f} s"

    def against(
        value: float | None, bound: float | None, unit: str = "", whose: str = "central planner"
    ) -> str:
        """A ratio only for the job that the bound is for, done to its end."""
        if bound is None:
            return ""
        if not stretch["comparable"]:
            return f" (a {whose} needs {round(bound, 1)}{unit} for the job as it began)"
        ratio = f"{value / bound:.2f} × " if value and bound else ""
        return f" ({ratio}a {whose}'s {round(bound, 1)}{unit})"

    decided = stretch["settling_time_by_decision"]
    planner = against(decided, stretch["shortest_time"], " s")
    rows = [("Settled by decision", settling(decided) + planner)]
    if stretch["final_by_position"] is not None:
        rows.append(("Settled by position", settling(stretch["settling_time"])))
    rows.append(
        ("Moves", f"{stretch['moves']}{against(stretch['moves'], stretch['fewest_moves'])}")
    )
    if (reached := stretch["target_reached"]) is not None:
        after = counted(stretch["moves_after_target"], "move")
        rows.append(("Exactly on target", f"by decision at {reached:.1f} s, then {after}"))
    if travel := stretch["travel_time"]:
        rows.append(("A trip", f"{travel['median']:.1f} s (median), {travel['max']:.1f} s at most"))
    if each := stretch["distance_per_robot"]:
        best, arrival = stretch["dispatcher"] or {}, stretch["arrival_time"]
        time = against(arrival, best.get("time"), " s", "dispatcher")
        way = against(stretch["distance"], best.get("distance"), " m", "dispatcher")
        rows.append(
            ("All standing still", ("not seen" if arrival is None else f"{arrival:.1f} s") + time)
        )
        most = f"{each['max']:.1f} m at most by one robot"
        rows.append(("Driven", f"{stretch['distance']:.0f} m{way}, {most}"))
    if closest := stretch["closest_approach"]:
        who = " and ".join(closest["robots"])
        sure = f"; ± {closest['uncertainty']:.3f} m at a pose each {closest['pose_interval']:.2g} s"
        least = f"{closest['distance']:.3f} m ({who}, {closest['time']:.1f} s)"
        rows.append(("Closest approach", least + sure * bool(closest["pose_interval"])))
    rows.append(("Robots", f"{stretch['lost']} lost, {stretch['joined']} joined"))
    if age := stretch["count_age"]:
        ages = f"{age['median']:.2f} s, 95% within {age['p95']:.2f} s"
        rows.append(("Age of the counts", f"{ages}; designed for {stretch['latency']:g} s"))
    return rows + _law(stretch)


def duties(summary: Figures) -> list[tuple[str, str]]:
    """Who had each duty, and for how long."""
    return [
        (
            Duty(duty).words.capitalize(),
            f"{figures['time']:.0f} s in all, of {some_of(figures['robots'], 5)}",
        )
        for duty, figures in summary["duty"].items()
        if figures["robots"]
    ]


def remarks(summary: Figures) -> list[tuple[str, str]]:
    """Each warning, loss and note, with the word for its kind."""
    kinds = {"warnings": "Warning", "losses": "Incomplete", "notes": "Note"}
    return [(word, text) for key, word in kinds.items() for text in summary[key]]


def stretch_title(number: int, stretch: Figures) -> str:
    outcome = "reached" if stretch["converged"] else "missed"
    return f"Stretch {number}, {stretch['start']:.1f} s to {stretch['end']:.1f} s: target {outcome}"


def verdict_text(summary: Figures) -> str:
    lines = [f"{headline(summary)}.", ""]
    columns = list(zip(summary["regions"], summary["target"], summary["final"], strict=True))
    if len(columns) > _MAX_REGIONS:
        off = [column for column in columns if column[1] != column[2]]
        lines.append(f"  {len(columns) - len(off)} of {len(columns)} regions are on target.")
        columns = sorted(off, key=lambda column: -abs(column[1] - column[2]))[:_MAX_REGIONS]
    if columns:
        lines += text_table(zip(("region", "target", "final"), *columns, strict=True))
    for number, stretch in enumerate(summary["stretches"], 1):
        lines += ["", stretch_title(number, stretch)] if len(summary["stretches"]) > 1 else [""]
        lines += text_table(facts(stretch), "<")
    if rows := duties(summary):
        lines += ["", *text_table(rows, "<")]
    if summary["contacts"] is not None:
        lines.append(f"  The simulator counted {counted(summary['contacts'], 'contact')}.")
    if said := [f"{kind}: {printable(text)}." for kind, text in remarks(summary)]:
        lines += ["", *shortened(said, _MAX_REMARKS, "{} more are in the summary.")]
    return "\n".join(lines)
