"""Presents a comparison of several runs as text and as a web page."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from swarm_tasks.analysis.metrics.groups import COMPARISON_TUNING, STAFFED
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.comparison_plots import comparison_figures
from swarm_tasks.analysis.report.comparison_tables import (
    ComparisonTable,
    comparison_tables,
    group_label,
    has_positions,
    shared_job,
)
from swarm_tasks.analysis.report.terms import NAMES, definition_lines, definitions, format_share
from swarm_tasks.analysis.report.timing import describe_stops
from swarm_tasks.analysis.report.verdict import LabelledRow, remarks
from swarm_tasks.drawing import page
from swarm_tasks.drawing.page import Html, section, tag
from swarm_tasks.drawing.tables import join_truncated, printable, text_table, title_rows

__all__ = ["comparison_figures", "comparison_page", "comparison_text"]

#: For each compared key, what is said of the better law.
_ADVANTAGES = {
    STAFFED: "keeps the regions fully staffed for longer",
    "settling_time": "settles sooner",
    "moves": "makes fewer moves",
}
#: The terms that only a comparison uses, and their meanings.
_GROUP_TERMS = [
    ("Median", "the middle value of a law's runs. A run that missed its target ranks last."),
    ("Interval", "the range that holds the true median, with the stated confidence."),
]
_TEST_TERMS = [("p", "the chance of so large a difference between laws that are equally good.")]
_BY_PLACES = " With kinds, it is the number of open places that the fleet could fill."


@dataclass(frozen=True)
class _Tuning:
    #: The most runs that are named for one remark, and laws in the headline, to keep lines short.
    max_names: int = 5
    #: The width at which a column's title wraps in the terminal, so that a table fits 100 columns.
    title_width: int = 13


_TUNING = _Tuning()


def comparison_text(summary: JsonObject) -> str:
    """Returns the comparison as text for a terminal."""
    paragraphs = (
        [printable(line) for line in (f"{_headline(summary)}.", *_introduction(summary))],
        *map(_table_lines, comparison_tables(summary)),
        _findings(summary),
        definition_lines(summary["runs"], _statistical_terms(summary)),
        [f"{kind}: {printable(text)}." for kind, text in _remarks(summary)],
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def comparison_page(summary: JsonObject, figures: Mapping[str, Figure]) -> str:
    """Returns the HTML of the comparison. `figures` is the result of `comparison_figures`."""
    pictures = {name: page.picture(name, figure) for name, figure in figures.items()}
    outcome, *others = comparison_tables(summary)
    reached = None if _all_shifts(summary) else summary["converged"]
    staffing = [pictures["staffing"]] if "staffing" in pictures else []
    return page.document(
        _headline(summary),
        page.header(_headline(summary), reached, tag("p", " ".join(_introduction(summary)))),
        *staffing,
        _html_table(outcome),
        tag("ul", *(tag("li", finding) for finding in _findings(summary)), id="findings"),
        page.remark_list(_remarks(summary)),
        *(tag("section", tag("h2", each.heading), _html_table(each)) for each in others),
        page.definition_list(definitions(summary["runs"], _statistical_terms(summary))),
        section(
            "Against the baselines",
            "Each bar is one run, and the black mark is what an ideal controller needs for the "
            "same job.",
            pictures["costs"],
        ),
        section(
            "Misplaced robots",
            "The number of robots that would have to change region to meet the target, on a log "
            f"scale.{_BY_PLACES if any(run.get('kinds') for run in summary['runs']) else ''}",
            pictures["errors"],
        ),
        style=page.asset("report.css", "swarm_tasks.analysis.report"),
    )


def _statistical_terms(summary: JsonObject) -> list[LabelledRow]:
    has_trials = len(summary["groups"]) < len(summary["runs"])
    return [*(_GROUP_TERMS if has_trials else ()), *(_TEST_TERMS if summary["differences"] else ())]


def _html_table(table: ComparisonTable) -> Html:
    return tag("div", page.table(table.titles, table.rows, left=2), class_="runs")


def _table_lines(table: ComparisonTable) -> list[str]:
    titles = title_rows(table.titles, _TUNING.title_width)
    return [table.heading, *text_table([*titles, *table.rows], "< < >")]


def _all_shifts(summary: JsonObject) -> bool:
    return all(run.get("staffing") for run in summary["runs"])


def _targets_reached(summary: JsonObject) -> str:
    reached = sum(run["converged"] for run in summary["runs"])
    return f"{reached} of {len(summary['runs'])} runs reached their target"


def _headline(summary: JsonObject) -> str:
    if not _all_shifts(summary):
        return _targets_reached(summary)
    shares = [
        f"{format_share(group['median'][STAFFED])} under {group_label(summary, group)}"
        for group in summary["groups"]
    ]
    return f"Share of the time fully staffed: {join_truncated(shares, _TUNING.max_names)}"


def _introduction(summary: JsonObject) -> list[str]:
    """Returns sentences on what the runs have in common, and on what their times include."""
    runs = summary["runs"]
    sentences = [shared_job(summary)]
    if _all_shifts(summary):
        sentences.append(f"At the end, {_targets_reached(summary)}.")
    sentences.append("Times count from each run's start.")
    if any(len(run.get("stretches", ())) > 1 for run in runs):
        sentences += [
            "After a retarget they are the times of the last stretch, still from the run's start.",
            "A baseline's time is added to that stretch's start. Moves and distances are totals.",
        ]
    if stopped := [run["name"] for run in runs if run.get("stops")]:
        names = join_truncated(stopped, _TUNING.max_names)
        sentences.append(
            f"The results include the time for which these runs were stopped: {names}."
        )
    return list(filter(None, sentences))


def _remarks(summary: JsonObject) -> list[LabelledRow]:
    """Returns each different stop, warning, loss and note once, after the names of its runs."""
    runs_by_remark: dict[LabelledRow, list[str]] = {}
    for run in summary["runs"]:
        stops = [(NAMES["stopped_time"], describe_stops(run))] if run.get("stops") else []
        for remark in (*stops, *remarks(run)):
            runs_by_remark.setdefault(remark, []).append(run["name"])
    return [
        (kind, f"{join_truncated(names, _TUNING.max_names)}: {text}")
        for (kind, text), names in runs_by_remark.items()
    ]


def _findings(summary: JsonObject) -> list[str]:
    """Returns a sentence for each statistical test, and advice if there are too few trials."""
    names = dict(NAMES)
    if not any(map(has_positions, summary["runs"])):
        names["settling_time"] = NAMES["settling_time_by_decision"]
    lines = []
    for difference in summary["differences"]:
        (a, b), key = difference["laws"], difference["figure"]
        if better := difference["lower"]:
            finding = f"{better} {_ADVANTAGES[key]} than {b if better == a else a}"
        else:
            finding = f"no significant difference between {a} and {b}"
        job = f"{printable(difference['scenario'])}, {difference['robots']} robots"
        lines.append(f"{names[key]} ({job}): {finding} (p = {difference['p']:g}).")
    confidence = COMPARISON_TUNING.confidence
    if any(group["confidence"] < confidence for group in summary["groups"]):
        lines.append(
            f"A {confidence:.0%} confidence interval for a median needs at least six runs with the "
            "same scenario, law and number of robots."
        )
    return lines
