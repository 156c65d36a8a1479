"""Presents the results of a sweep as a web page."""

from collections.abc import Mapping, Sequence
from typing import Any

from swarm_tasks.analysis.report.terms import definitions
from swarm_tasks.drawing import page
from swarm_tasks.drawing.page import Html, tag
from swarm_tasks.sweeps.folder import FIGURES, RUNS, SUMMARY
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.report.figures import Plot
from swarm_tasks.sweeps.report.tables import cell_table
from swarm_tasks.sweeps.report.text import headline, introduction, remarks
from swarm_tasks.sweeps.runner import FAILED
from swarm_tasks.sweeps.statistics import (
    ARRIVAL_TIME,
    DECISION_TIME,
    DISTANCE,
    MOVES,
    SETTLING_TIME,
    STEADY_STATE_ERROR,
    CellResult,
    Metric,
)

_EXPLANATIONS = {
    SETTLING_TIME: "The time from which the swarm stays settled: until it rests, or at least "
    "for the last quarter of the time limit. A robot with a body counts by position. The "
    "planner's time is a bound for a large swarm that keeps to max_rate, so a small swarm can beat "
    "it by chance.",
    MOVES: "The changes of region until the run ended. No controller needs fewer than the planner "
    "to meet the target exactly.",
    STEADY_STATE_ERROR: "The mean share of the robots that are misplaced in the last quarter of "
    "the time limit. It compares swarms that never rest, such as those with noisy counts.",
    ARRIVAL_TIME: "The time at which the last robot stopped. The dispatcher starts from the same "
    "positions as the robots.",
    DISTANCE: "The distance that all robots drove. A robot may park before the middle of its "
    "region, so the dispatcher can be beaten.",
}
_TERMS = [
    ("Median", "the middle value of a combination's runs. Its mark is hollow if it is ∞."),
    (
        "Interval",
        "the range that holds the true median with the stated confidence, drawn as a bar.",
    ),
    ("Ratio", "the median, divided by the figure of the ideal controller."),
]


def sweep_page(
    grid: Grid, cells: Sequence[CellResult], plots: Sequence[Plot], manifest: Mapping[str, Any]
) -> str:
    """Returns the HTML of the report. `plots` is the result of `sweep_figures`."""
    title = headline(grid, cells)
    any_failed = any(cell.count(FAILED) for cell in cells)
    levels = [(f"Level {level.name}", f"{level.description}.") for level in grid.levels]
    styles = (
        page.asset("report.css", "swarm_tasks.analysis.report"),
        page.asset("sweep.css", __package__),
    )
    return page.document(
        title,
        page.header(title, False if any_failed else None, tag("p", introduction(grid, cells))),
        page.remark_list(remarks(grid, cells)),
        *(_section(metric, cells, plots) for metric in _EXPLANATIONS),
        _provenance(manifest),
        page.definition_list(definitions([], [*_TERMS, *levels])),
        style=Html("".join(styles)),
    )


def _section(metric: Metric, cells: Sequence[CellResult], plots: Sequence[Plot]) -> Html:
    """Returns a metric's figures and table, or nothing if no level of the sweep measures it."""
    measured = [cell for cell in cells if cell.estimate(metric)]
    if not measured:
        return Html()
    metrics = [metric]
    if metric is SETTLING_TIME and any(cell.estimate(ARRIVAL_TIME) for cell in cells):
        metrics.append(DECISION_TIME._replace(baseline=None))
    table = cell_table(measured, metrics, ratios=True)
    return page.section(
        metric.name,
        _EXPLANATIONS[metric],
        *(_figure(plot) for plot in plots if plot.metric is metric),
        tag("div", page.table(table.titles, table.rows, left=table.labels), class_="runs"),
    )


def _figure(plot: Plot) -> Html:
    links = (tag("a", name, href=f"{FIGURES}/{name}") for name in plot.files)
    svg = plot.files[f"{plot.name}.svg"]
    picture = page.inline_svg(plot.name, svg, plot.figure.get_figwidth())
    return tag("div", picture, tag("p", *links, class_="files"))


def _provenance(manifest: Mapping[str, Any]) -> Html:
    seeds, scenario = manifest["seeds"], manifest["scenario"]
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    facts = [
        ("Seeds", " to ".join(dict.fromkeys(map(str, seeds.values()))) + ", for every combination"),
        (f"Scenario {scenario['name']}", scenario["digest"]),
        *((f"Law {name}", digest) for name, digest in manifest["law_files"].items()),
        ("Versions", f"{versions}, on {manifest['platform']}"),
    ]
    return page.section(
        "Repeating this sweep",
        "The command goes on in this folder. With another --out it makes every run again, and "
        "gives the same results except at the level nodes, which depends on timing.",
        tag("pre", manifest["command"]),
        tag("table", *(tag("tr", tag("th", a), tag("td", b)) for a, b in facts), class_="results"),
        tag("p", *(tag("a", name, href=name) for name in (RUNS, SUMMARY)), class_="files"),
    )
