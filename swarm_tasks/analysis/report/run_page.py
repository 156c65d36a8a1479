"""report.html: the verdict, a replay, the figures and the events, in one file."""

from collections.abc import Mapping
from typing import Any

from matplotlib.figure import Figure

from swarm_tasks.analysis.history import Event
from swarm_tasks.analysis.metrics import Metrics
from swarm_tasks.analysis.presence import GRACE
from swarm_tasks.analysis.report.replay import player_data
from swarm_tasks.analysis.report.verdict import duties, facts, headline, remarks, stretch_title
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing import page
from swarm_tasks.drawing.colours import DISTINCT, region_colours
from swarm_tasks.drawing.page import Html, section, table, tag
from swarm_tasks.drawing.tables import some_of

_MAX_ROWS = 500
_MILESTONES = (
    ("settling_time", "settled", "at most 2% are misplaced from here on"),
    ("target_reached", "on target", "the decisions add up to the target exactly"),
)
_SPEEDS = (0.5, 1, 2, 5, 10, 30, 100)


def run_page(metrics: Metrics, figures: Mapping[str, Figure]) -> str:
    run, summary = metrics.run, metrics.summary
    pictures = {name: page.picture(name, figure) for name, figure in figures.items()}
    return page.document(
        f"{summary['scenario']}: {headline(summary)}",
        _verdict(summary, run),
        _replay(run),
        section(
            "Counts",
            "A robot counts in a region from the moment it decides to go there. The mean field is "
            "the law's prediction for a very large swarm with fresh counts and no travel time."
            + " Each row is a region, and white is on target."
            * (len(run.scenario.regions) > DISTINCT),
            pictures["counts"],
        ),
        section(
            "Error",
            "The robots that would have to change region to meet the target, on a log scale. The "
            "swarm has settled once this stays at or under the dotted line.",
            pictures["error"],
        ),
        *_duty(summary, pictures),
        section(
            "One robot",
            "Where it counted, in order. The line is thin while it travels or is halted.",
            pictures["trace"],
        ),
        section(
            "Flows and rates",
            "A rate is moves for each second that a robot was free to take the edge. Robots that "
            "follow the law lie on the diagonal, within chance. An edge with few moves shows only "
            "a gross error; the verdict above says how much this run can tell.",
            tag("div", pictures["flows"], pictures["rates"], class_="pair"),
            _edges(summary),
        ),
        *_faults(summary),
        section(
            "Events", "A time takes the replay there.", _events(_with_milestones(run, summary))
        ),
        tag("script", page.asset("floor.js")),
        tag("script", page.asset("player.js", "swarm_tasks.analysis.report")),
    )


def _faults(summary: dict[str, Any]) -> list[Html]:
    rows = [
        (fault["code"], some_of(fault["reported_by"], 5), fault["message"], fault["remedy"])
        for fault in summary["faults"]
    ]
    about = "Each kind of fault that was reported after the start, with its first message."
    head = ["Code", "Reported by", "Message", "Remedy"]
    return [section("Faults", about, table(head, rows, left=4))] if rows else []


def _labelled(rows: list[tuple[str, str]]) -> Html:
    return tag("table", *(tag("tr", tag("th", label), tag("td", text)) for label, text in rows))


def _verdict(summary: dict[str, Any], run: Run) -> Html:
    about = (
        f"{summary['scenario']}, law {summary['law']}, {len(summary['regions'])} regions, "
        f"{summary['duration']:.1f} s of {summary['swarm']}"
    )
    if summary["contacts"] is not None:
        about += f". Contacts in the simulator: {summary['contacts']}"
    stretches: list[Html] = []
    for number, stretch in enumerate(summary["stretches"], 1):
        if len(summary["stretches"]) > 1:
            stretches.append(tag("h3", stretch_title(number, stretch)))
        stretches.append(_labelled(facts(stretch)))
    names = [
        tag("span", tag("span", class_="swatch", style=f"background:{colour}"), name)
        for name, colour in zip(summary["regions"], region_colours(run.scenario), strict=True)
    ]
    columns = {"Target": "target", "Decided": "final_by_decision", "There": "final_by_position"}
    counts = {head: summary[key] for head, key in columns.items() if summary[key] is not None}
    return tag(
        "section",
        page.header(headline(summary), summary["converged"], tag("p", about)),
        page.remark_list(remarks(summary)[:_MAX_ROWS]),
        tag(
            "div",
            tag("div", *stretches, class_="wide"),
            table(["At the end", *counts], zip(names, *counts.values(), strict=True)),
            class_="pair",
        ),
        id="verdict",
    )


def _replay(run: Run) -> Html:
    data = player_data(run)
    speeds = (tag("option", f"{speed:g}×", value=speed) for speed in _SPEEDS)
    return section(
        "Replay",
        "A robot has the colour of the region that it counts in: a disc while it serves, a ring on "
        "its way, a cross if halted. Labels give the robots there and the target. Click a robot to "
        "follow it."
        + " A badge marks one that is busy (B), charging (C), withdrawn (W) or out of order (!)."
        * any(robot.duties.any() for robot in run.robots)
        + " Robots without poses are drawn at fixed seats in their region." * bool(data["seated"]),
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


def _duty(summary: dict[str, Any], pictures: Mapping[str, Html]) -> list[Html]:
    if "duty" not in pictures:
        return []
    about = "When robots were not at the law's disposal. The events give the cause of each fault."
    return [section("Duty", about, pictures["duty"], _labelled(duties(summary)))]


def _edges(summary: dict[str, Any]) -> Html:
    edges = [
        (number, edge)
        for number, stretch in enumerate(summary["stretches"], 1)
        for edge in stretch["edges"]
        if edge["moves"] or edge["expected_moves"]
    ]
    edges.sort(key=lambda pair: (pair[1]["follows_law"], -pair[1]["moves"]))
    rows = [
        [
            f"{edge['source']} → {edge['target']}",
            number,
            edge["moves"],
            f"{edge['expected_moves']:.1f}",
            *(
                "–" if edge[k] is None else f"{edge[k]:.3g}"
                for k in ("observed_rate", "policy_rate")
            ),
            "none seen" if edge["follows_law"] else "yes",
        ]
        for number, edge in edges[:_MAX_ROWS]
    ]
    head = ["Edge", "Stretch", "Moves", "Due", "Rate (1/s)", "Policy (1/s)", "Off the law"]
    title = f"The {len(rows)} busiest edges" if len(rows) < len(edges) else "Every edge in use"
    return tag("details", tag("summary", title), table(head, rows))


def _with_milestones(run: Run, summary: dict[str, Any]) -> list[Event]:
    milestones = [
        Event(stretch["start"] + stretch[key], kind, summary["swarm"], detail)
        for stretch in summary["stretches"]
        for key, kind, detail in _MILESTONES
        if stretch[key]
    ]
    return sorted(run.events + milestones, key=lambda event: event.time)


def _events(events: list[Event]) -> Html:
    """What happens to many robots at once is one row."""
    groups: list[list[Event]] = []
    latest: dict[tuple[str, str], list[Event]] = {}
    for event in events:
        group = latest.get((event.kind, event.detail))
        if group and event.time - group[0].time < GRACE and event.subject != group[0].subject:
            group.append(event)
        else:
            groups.append([event])
            latest[event.kind, event.detail] = groups[-1]
    rows: list[list[object]] = [
        [
            tag("button", f"{first.time:.1f} s", data_time=f"{first.time:.3f}"),
            first.kind,
            first.subject + (f" and {len(others)} more" if others else ""),
            first.detail,
        ]
        for first, *others in groups[:_MAX_ROWS]
    ]
    if len(groups) > _MAX_ROWS:
        rows.append(["", "", "", f"{len(groups) - _MAX_ROWS} more rows: analyze --csv writes all"])
    return table(["Time", "Event", "Who", ""], rows, left=4)
