"""Builds a run's report.html: the verdict, a replay, the figures and the events in one file."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from swarm_tasks.analysis.history import Event
from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.metrics.remarks import format_period
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.presence import PRESENCE_TUNING
from swarm_tasks.analysis.report.replay import player_data
from swarm_tasks.analysis.report.tables import edge_records
from swarm_tasks.analysis.report.verdict import (
    DEFINITIONS,
    LabelledRow,
    duty_rows,
    headline,
    remarks,
    result_rows,
    stretch_title,
)
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing import page
from swarm_tasks.drawing.access_text import describe_blockage, describe_closure, unreachable_faults
from swarm_tasks.drawing.colours import MAX_DISTINCT_COLOURS, region_colours
from swarm_tasks.drawing.page import Html, section, table, tag
from swarm_tasks.drawing.tables import format_count, join_truncated

#: The times in a stretch's summary that are listed as events: the key, the kind and the detail.
_MILESTONES = (
    ("settling_time", "settled", "from here on, at most 2% of the robots need to change region"),
    ("target_reached", "on target", "the regions that the robots chose match the target exactly"),
)


@dataclass(frozen=True)
class _Tuning:
    #: The most rows in a list or table, which bounds the size of the page.
    max_rows: int = 500
    #: The most robots that are named for each fault, so that the table stays narrow.
    max_names: int = 5
    #: The speeds that the player offers, in multiples of real time. They suit runs from seconds to
    #: hours.
    playback_speeds: tuple[float, ...] = (0.5, 1, 2, 5, 10, 30, 100)


_TUNING = _Tuning()


def run_page(metrics: Metrics, figures: Mapping[str, Figure]) -> str:
    """Returns the HTML of the report. `figures` is the result of `run_figures`."""
    run, summary = metrics.run, metrics.summary
    pictures = {name: page.picture(name, figure) for name, figure in figures.items()}
    counts_caption = (
        "The number of robots in each region. A robot counts in a region as soon as it decides to "
        "go there. The mean field is the law's prediction for a very large swarm, without delays "
        "or travel time."
    )
    if len(run.scenario.regions) > MAX_DISTINCT_COLOURS:
        counts_caption += " Each row is a region, and white means that the region is on target."
    return page.document(
        f"{summary['scenario']}: {headline(summary)}",
        _verdict_section(summary, run),
        _replay_section(run),
        *_barrier_section(summary),
        section("Counts", counts_caption, pictures["counts"]),
        section(
            "Error",
            "The number of robots that would have to change region to meet the target, on a log "
            "scale. The swarm has settled once this number stays at or below the dotted line.",
            pictures["error"],
        ),
        *_duty_section(summary, pictures),
        section(
            "One robot",
            "The regions that one robot chose over time. The line is thick while the robot serves "
            "in a region, and thin while it travels or is halted.",
            pictures["trace"],
        ),
        section(
            "Flows and rates",
            "An edge is a step from one region to an adjacent region. The arrows show how many "
            "moves were made along each edge. The plot compares each edge's observed rate (moves "
            "per second that a robot was free to leave) with the rate that the law asks for. If "
            "the robots follow the law, the points lie near the diagonal. An edge with few moves "
            "can reveal only a large error.",
            tag("div", pictures["flows"], pictures["rates"], class_="pair"),
            _edge_table(summary),
        ),
        *_fault_section(summary),
        section(
            "Events",
            "Click a time to show that moment in the replay.",
            _event_table(_events_with_milestones(run, summary)),
        ),
        tag("script", page.asset("floor.js")),
        tag("script", page.asset("player.js", "swarm_tasks.analysis.report")),
    )


def _labelled_table(rows: list[LabelledRow]) -> Html:
    return tag("table", *(tag("tr", tag("th", label), tag("td", text)) for label, text in rows))


def _verdict_section(summary: JsonObject, run: Run) -> Html:
    subtitle = (
        f"Scenario {summary['scenario']} with "
        f"{format_count(len(summary['regions']), 'region')}, under "
        f"the {summary['law']} law. The run lasted {summary['duration']:.1f} s, in the namespace "
        f"{summary['swarm']}."
    )
    if summary["contacts"] is not None:
        subtitle += f" The simulator counted {format_count(summary['contacts'], 'contact')}."
    results: list[Html] = []
    for number, stretch in enumerate(summary["stretches"], 1):
        if len(summary["stretches"]) > 1:
            results.append(tag("h3", stretch_title(number, stretch)))
        results.append(_labelled_table(result_rows(stretch)))
    names = [
        tag("span", tag("span", class_="swatch", style=f"background:{colour}"), name)
        for name, colour in zip(summary["regions"], region_colours(run.scenario), strict=True)
    ]
    columns = {"Target": "target", "Chosen": "final_by_decision", "Inside": "final_by_position"}
    counts = {title: summary[key] for title, key in columns.items() if summary[key] is not None}
    return tag(
        "section",
        page.header(headline(summary), summary["converged"], tag("p", subtitle)),
        page.remark_list(remarks(summary)[: _TUNING.max_rows]),
        tag(
            "div",
            tag("div", *results, class_="wide"),
            table(["At the end", *counts], zip(names, *counts.values(), strict=True)),
            class_="pair",
        ),
        tag("p", " ".join(DEFINITIONS)),
        id="verdict",
    )


def _replay_section(run: Run) -> Html:
    data = player_data(run)
    caption = (
        "Each robot has the colour of the region that it has chosen. It is a disc while it serves "
        "there, a ring while it travels, and a cross while it is halted. Each region's label gives "
        "its current count and its target. Click a robot to follow it."
    )
    if any(robot.duties.any() for robot in run.robots):
        caption += (
            " A badge marks a robot that is busy (B), charging (C), withdrawn (W) or out of "
            "order (!)."
        )
    if data["barriers"]:
        caption += (
            " Hatched red is a closed area, and solid red a blockage. A dashed blockage was seen "
            "by only one robot."
        )
    if data["without_poses"]:
        caption += " Robots without recorded poses are drawn at fixed spots in their region."
    speeds = (tag("option", f"{speed:g}×", value=speed) for speed in _TUNING.playback_speeds)
    return section(
        "Replay",
        caption,
        tag("canvas", id="floor", role="img", aria_label="The floor and its robots"),
        tag(
            "div",
            tag("button", "Play", id="play"),
            tag("input", id="scrub", type="range", max=1, step=0.001, value=0, aria_label="Time"),
            tag("output", id="clock"),
            tag("select", *speeds, id="speed", aria_label="Speed"),
            tag("select", tag("option", "Follow…", value=-1), id="follow", aria_label="Follow"),
            class_="controls",
        ),
        tag("p", id="followed"),
        page.data_script("replay-data", data),
    )


def _barrier_section(summary: JsonObject) -> list[Html]:
    """Returns the section on closed areas and blockages, or an empty list if there were none."""
    periods = [
        *(
            (f"{each['region']} unreachable", unreachable_faults([each])[0], each)
            for each in summary["unreachable"]
        ),
        *(
            (f"closed area {each['name']}", describe_closure(each), each)
            for each in summary["closures"]
        ),
        *(("blockage", describe_blockage(each), each) for each in summary["blockages"]),
    ]
    rows = [(what, where, format_period(period)) for what, where, period in periods]
    caption = (
        "The parts of the floor that robots could not use, and the regions that were therefore "
        "cut off while they had too few or too many robots. Positions are in m. The floors in the "
        "figures below show each area and blockage, whenever it existed."
    )
    content = table(["What", "Where", "When"], rows[: _TUNING.max_rows], left=3)
    return [section("Closed areas and blockages", caption, content)] if rows else []


def _duty_section(summary: JsonObject, pictures: Mapping[str, Html]) -> list[Html]:
    """Returns the section on duties, or an empty list if no robot had a duty."""
    if "duty" not in pictures:
        return []
    caption = (
        "The times at which the law could not move a robot, because the robot was busy, charging, "
        "withdrawn or out of order. The events below say why a robot was out of order."
    )
    return [section("Duty", caption, pictures["duty"], _labelled_table(duty_rows(summary)))]


def _fault_section(summary: JsonObject) -> list[Html]:
    """Returns the section on faults, or an empty list if none was reported."""
    rows = [
        (
            fault["code"],
            join_truncated(fault["reported_by"], _TUNING.max_names),
            fault["message"],
            fault["remedy"],
        )
        for fault in summary["faults"]
    ]
    caption = "Each kind of fault that was reported after the start, with its first message."
    titles = ["Code", "Reported by", "Message", "Remedy"]
    return [section("Faults", caption, table(titles, rows, left=4))] if rows else []


def _edge_table(summary: JsonObject) -> Html:
    """Returns the edges in use: first those that deviate from the law, then the busiest."""

    def format_rate(rate: float | None) -> str:
        return "–" if rate is None else f"{rate:.3g}"

    edges = [edge for edge in edge_records(summary) if edge["moves"] or edge["expected_moves"]]
    edges.sort(key=lambda edge: (edge["follows_law"], -edge["moves"]))
    rows = [
        [
            f"{edge['source']} → {edge['target']}",
            edge["stretch"],
            edge["moves"],
            f"{edge['expected_moves']:.1f}",
            format_rate(edge["observed_rate"]),
            format_rate(edge["policy_rate"]),
            "yes" if edge["follows_law"] else "no",
        ]
        for edge in edges[: _TUNING.max_rows]
    ]
    titles = [
        "Edge",
        "Stretch",
        "Moves seen",
        "Moves expected",
        "Observed rate (1/s)",
        "Law's rate (1/s)",
        "Consistent with the law",
    ]
    title = f"The {len(rows)} busiest edges" if len(rows) < len(edges) else "Every edge in use"
    return tag("details", tag("summary", title), table(titles, rows))


def _events_with_milestones(run: Run, summary: JsonObject) -> list[Event]:
    milestones = [
        Event(stretch["start"] + stretch[key], kind, summary["swarm"], detail)
        for stretch in summary["stretches"]
        for key, kind, detail in _MILESTONES
        if stretch[key]
    ]
    return sorted(run.events + milestones, key=lambda event: event.time)


def _event_table(events: list[Event]) -> Html:
    """Returns the table of events. The same event for several robots at once takes one row."""
    groups: list[list[Event]] = []
    latest_group: dict[tuple[str, str], list[Event]] = {}
    for event in events:
        group = latest_group.get((event.kind, event.detail))
        if (
            group
            and event.time - group[0].time < PRESENCE_TUNING.max_skew
            and event.subject != group[0].subject
        ):
            group.append(event)
        else:
            groups.append([event])
            latest_group[event.kind, event.detail] = groups[-1]
    rows: list[list[object]] = [
        [
            tag("button", f"{first.time:.1f} s", data_time=f"{first.time:.3f}"),
            first.kind,
            first.subject + (f" and {len(others)} more" if others else ""),
            first.detail,
        ]
        for first, *others in groups[: _TUNING.max_rows]
    ]
    if omitted := len(groups) - len(rows):
        rows.append(["", "", "", f"{omitted} more rows are omitted; analyze --csv writes them all"])
    return table(["Time", "Event", "Who", "Detail"], rows, left=4)
