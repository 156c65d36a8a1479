"""Builds a run's report.html: the verdict, a replay, the figures and the events in one file."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.metrics.remarks import format_period
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.events import EventRows, event_rows
from swarm_tasks.analysis.report.fleet_text import kind_table, open_place_sentences, place_table
from swarm_tasks.analysis.report.replay import frame_time, max_moments, player_data
from swarm_tasks.analysis.report.staffing_text import first_staffed_sentence, staffing_table
from swarm_tasks.analysis.report.tables import edge_records
from swarm_tasks.analysis.report.terms import NAMES, definitions, format_rate
from swarm_tasks.analysis.report.timing import origin_sentences, stop_sentences
from swarm_tasks.analysis.report.verdict import (
    LabelledRow,
    duty_rows,
    final_counts,
    headline,
    remarks,
    result_rows,
    settling_sentences,
    stretch_title,
)
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing import page
from swarm_tasks.drawing.access_text import describe_blockage, describe_closure, unreachable_faults
from swarm_tasks.drawing.colours import MAX_DISTINCT_COLOURS, region_colours
from swarm_tasks.drawing.page import Html, section, table, tag
from swarm_tasks.drawing.tables import format_count, join_truncated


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
        "go there."
    )
    misplaced = "The number of robots that would have to change region to meet the target"
    if summary["kinds"]:
        counts_caption += " The target is the number of places that the fleet can fill there."
        misplaced = "The number of open places that the fleet could fill"
    else:
        counts_caption += (
            " The mean field is the law's prediction for a very large swarm, without delays, "
            "travel time or stops."
        )
    if not run.policy.law.has_code:
        counts_caption += " It is missing here, because the law's file was not given."
    if len(run.scenario.regions) > MAX_DISTINCT_COLOURS:
        counts_caption += " Each row is a region, and white means that the region is on target."
    if summary["stops"]:
        counts_caption += " In this plot and those below, a grey band is a stop."
    events = event_rows(run, summary, min(_TUNING.max_rows, max_moments(run)))
    return page.document(
        f"{summary['scenario']}: {headline(summary)}",
        *_leading_sections(summary, run, pictures, _replay_section(run, events)),
        *_barrier_section(summary),
        section("Counts", counts_caption, pictures["counts"]),
        section(
            "Misplaced robots",
            f"{misplaced}, on a log scale. The swarm has settled once this number stays at or "
            "below the dotted line.",
            pictures["error"],
        ),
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
            "Times count from the run's start. Click one to show that moment in the replay.",
            _event_table(events, run),
        ),
        tag("script", page.asset("floor.js")),
        tag("script", page.asset("player.js", "swarm_tasks.analysis.report")),
        style=page.asset("report.css", "swarm_tasks.analysis.report"),
    )


def _labelled_table(rows: list[LabelledRow]) -> Html:
    """Returns a table of labels and texts. A row without a label continues the one before."""
    lines: dict[str, list[Html]] = {}
    for label, text in rows:
        lines.setdefault(label or next(reversed(lines)), []).append(tag("div", text))
    cells = (tag("tr", tag("th", label), tag("td", *texts)) for label, texts in lines.items())
    return tag("table", *cells, class_="results")


def _leading_sections(
    summary: JsonObject, run: Run, pictures: Mapping[str, Html], replay: Html
) -> list[Html]:
    """Returns the verdict, the replay and the duties. A shift's staffing precedes its settling."""
    banner = _banner(summary)
    results = _results(summary, run)
    terms = page.definition_list(definitions([summary]))
    duties = _duty_section(summary, pictures)
    fleet = _fleet_sections(summary, pictures)
    if not summary["staffing"]:
        return [
            tag("section", banner, _remark_list(summary), results, id="verdict"),
            replay,
            *fleet,
            terms,
            *duties,
        ]
    titles, *rows = staffing_table(summary, _TUNING.max_rows)
    staffing = tag("div", pictures["staffing"], table(titles, rows), id="staffed")
    condition = "it holds as many working robots as it needs"
    if summary["kinds"]:
        condition = "working robots with the right traits fill all its places"
    explanation = tag(
        "p",
        f"{first_staffed_sentence(summary)} A region is fully staffed while {condition}, and has "
        "a vacancy otherwise.",
    )
    problems = _remark_list(summary | {"notes": []})
    notes = _remark_list(summary | {"warnings": [], "losses": []})
    return [
        tag("section", banner, staffing, explanation, problems, id="verdict"),
        replay,
        *fleet,
        *duties,
        section("Settling", " ".join(settling_sentences(summary)), results),
        notes,
        terms,
    ]


def _remark_list(summary: JsonObject) -> Html:
    return page.remark_list(remarks(summary)[: _TUNING.max_rows])


def _banner(summary: JsonObject) -> Html:
    """Returns the headline, with the stops, what the run was, and what its times count from."""
    subtitle = (
        f"Scenario {summary['scenario']} with "
        f"{format_count(len(summary['regions']), 'region')}, under "
        f"the {summary['law']} law. The run lasted {summary['duration']:.1f} s, in the namespace "
        f"{summary['swarm']}."
    )
    if summary["contacts"] is not None:
        subtitle += f" The simulator counted {format_count(summary['contacts'], 'contact')}."
    paragraphs = [tag("p", " ".join([subtitle, *origin_sentences(summary)]))]
    if sentences := stop_sentences(summary):
        when, *consequences = sentences
        paragraphs.insert(0, tag("p", tag("b", when), " ", " ".join(consequences), id="stops"))
    for sentence in open_place_sentences(summary):
        paragraphs.insert(0, tag("p", tag("b", sentence), id="open-places"))
    reached = None if summary["staffing"] else summary["converged"]
    return page.header(headline(summary), reached, *paragraphs)


def _results(summary: JsonObject, run: Run) -> Html:
    """Returns the results of each stretch, beside the head counts at the end."""
    results: list[Html] = []
    for number, stretch in enumerate(summary["stretches"], 1):
        if len(summary["stretches"]) > 1:
            results.append(tag("h3", stretch_title(number, stretch)))
        results.append(_labelled_table(result_rows(stretch)))
    names = [
        tag("span", tag("span", class_="swatch", style=f"background:{colour}"), name)
        for name, colour in zip(summary["regions"], region_colours(run.scenario), strict=True)
    ]
    counts = final_counts(summary)
    return tag(
        "div",
        tag("div", *results, class_="wide"),
        table(["At the end", *counts], zip(names, *counts.values(), strict=True)),
        class_="pair",
    )


def _replay_section(run: Run, events: EventRows) -> Html:
    data = player_data(run, [event.time for event in events.rows])
    has_kinds = bool(run.scenario.kinds)
    if has_kinds:
        caption = (
            "Each robot has the shape and the size of its kind, and the colour of the region that "
            "it has chosen. It is filled while it serves there, hollow while it travels, and "
            "crossed while it is halted. Each region's label gives the places that are filled, and "
            "those that the fleet can fill."
        )
    else:
        caption = (
            "Each robot has the colour of the region that it has chosen. It is a disc while it "
            "serves there, a ring while it travels, and a cross while it is halted. Each region's "
            "label gives the robots in it and its target."
        )
    caption += " The clock counts from the run's start. Click a robot to follow it."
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
        *([tag("p", id="kind-legend")] if has_kinds else []),
        tag("canvas", id="floor", role="img", aria_label="The floor and its robots"),
        tag(
            "div",
            tag("button", "Play", id="play"),
            tag("input", id="scrub", type="range", max=1, step=0.001, value=0, aria_label="Time"),
            tag("output", id="clock"),
            tag("span", NAMES["stopped_time"], id="stopped", hidden=""),
            tag("select", *speeds, id="speed", aria_label="Speed"),
            tag("select", tag("option", "Follow…", value=-1), id="follow", aria_label="Follow"),
            class_="controls",
        ),
        tag("p", id="followed"),
        page.data_script("replay-data", data),
    )


def _fleet_sections(summary: JsonObject, pictures: Mapping[str, Html]) -> list[Html]:
    """Returns the sections on the places and on the kinds, if the run has any."""
    sections = []
    if summary["places"]:
        titles, *rows = place_table(summary, _TUNING.max_rows)
        caption = "Each region's places under the last target, and the robots that were there."
        if summary["priority"]:
            caption += " When robots are short, the region with the priority 1 is filled first."
        content = [tag("div", table(titles, rows, left=len(titles)), id="places")]
        content += [pictures["fleet"]] if "fleet" in pictures else []
        sections.append(section("Places at the end", caption, *content))
    if summary["kinds"]:
        titles, *rows = kind_table(summary)
        caption = (
            "Each kind's moves and distance, and whether its robots followed the rates of their "
            "own kind. The plots show how many robots of each kind had chosen each region. "
            "Their titles give the places under the last target."
        )
        results = tag("div", table(titles, rows, left=2), id="kind-results")
        sections.append(section("Kinds", caption, results, pictures["kinds"]))
    return sections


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
        "figures below show each area and blockage, whenever it existed. Times count from the "
        "run's start."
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
    if summary["stops"]:
        caption += " The totals include the stops."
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
    edges = [edge for edge in edge_records(summary) if edge["moves"] or edge["expected_moves"]]
    edges.sort(key=lambda edge: (edge["follows_law"] is not False, -edge["moves"]))
    rows = [
        [
            f"{edge['source']} → {edge['target']}",
            edge["stretch"],
            edge["moves"],
            "–" if edge["expected_moves"] is None else f"{edge['expected_moves']:.1f}",
            format_rate(edge["observed_rate"]),
            format_rate(edge["policy_rate"]),
            {True: "yes", False: "no", None: "not checked"}[edge["follows_law"]],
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


def _event_table(events: EventRows, run: Run) -> Html:
    def time_cell(time: float) -> str:
        if not 0 <= frame_time(time) <= frame_time(run.end):
            return "before the start" if time < 0 else "after the end"
        time = frame_time(time)
        return tag("button", f"{time:.1f} s", data_time=f"{time:.3f}")

    rows = [[time_cell(time), *texts] for time, *texts in events.rows]
    if events.omitted:
        note = f"{events.omitted} more rows are omitted; analyze --csv writes them all"
        rows.append(["", "", "", note])
    return tag("div", table(["Time", "Event", "Who", "Detail"], rows, left=4), id="events")
