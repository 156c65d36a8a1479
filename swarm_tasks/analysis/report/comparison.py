"""Presents a comparison of several runs as text, as figures and as a web page."""

from collections.abc import Mapping
from dataclasses import dataclass

from matplotlib.figure import Figure

from swarm_tasks.analysis.metrics.groups import COMPARISON_TUNING, MEDIAN_KEYS
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.verdict import DEFINITIONS, LabelledRow, remarks
from swarm_tasks.analysis.run import Run
from swarm_tasks.control.settling import misplaced
from swarm_tasks.drawing.charts import format_misplaced_axis, legend_beside, sample_indices
from swarm_tasks.drawing.colours import GREY, SERIES
from swarm_tasks.drawing.page import document, header, picture, remark_list, section, table, tag
from swarm_tasks.drawing.style import safe_label, styled
from swarm_tasks.drawing.tables import join_truncated, printable, text_table

#: Each column's title, in two lines. The columns from "Settling" on are those of `MEDIAN_KEYS`.
_COLUMN_TITLES = (
    ("", "Run"),
    ("", "Scenario"),
    ("", "Law"),
    ("", "Robots"),
    ("Target", "reached"),
    ("Settling", "time (s)"),
    ("Settled by", "decision (s)"),
    ("Planner", "time (s)"),
    ("", "Moves"),
    ("Planner", "moves"),
    ("", "Driven (m)"),
    ("All robots", "still (s)"),
)
#: For each compared key: its name, and what is said of the law with the lower value.
_COMPARISON_WORDS = {
    "settling_time": ("settling time", "settles sooner"),
    "moves": ("number of moves", "makes fewer moves"),
}
_LINE_STYLES = ("-", "--", "-.", ":")


@dataclass(frozen=True)
class _Tuning:
    #: The most runs that a legend names. With more, each group has one colour and one entry.
    max_legend_entries: int = 12
    #: The most runs that are named for one warning or note, so that the line stays short.
    max_names: int = 5


_TUNING = _Tuning()


def comparison_text(summary: JsonObject) -> str:
    """Returns the comparison as text for a terminal."""
    title_rows = zip(*_COLUMN_TITLES, strict=True)
    paragraphs = (
        [f"{_headline(summary)}."],
        text_table([*title_rows, *_run_rows(summary), *_group_rows(summary)], "< < < >"),
        _findings(summary),
        [f"{kind}: {printable(text)}." for kind, text in _remarks(summary)],
    )
    return "\n\n".join("\n".join(lines) for lines in paragraphs if lines)


def comparison_page(summary: JsonObject, figures: Mapping[str, Figure]) -> str:
    """Returns the HTML of the comparison. `figures` is the result of `comparison_figures`."""
    errors, costs = (picture(name, figure) for name, figure in figures.items())
    titles = [" ".join(lines).strip() for lines in _COLUMN_TITLES]
    first_table, *other_tables = (
        tag("div", table(titles, rows, left=3), class_="pair")
        for rows in (_group_rows(summary), _run_rows(summary))
        if rows
    )
    return document(
        _headline(summary),
        header(_headline(summary), summary["converged"]),
        first_table,
        *(tag("p", finding) for finding in _findings(summary)),
        *other_tables,
        tag("p", " ".join(DEFINITIONS)),
        remark_list(_remarks(summary)),
        section(
            "Error",
            "The number of robots that would have to change region to meet the target, on a log "
            "scale.",
            errors,
        ),
        section(
            "Time and moves",
            "Each bar is one run. The black mark is the result of an ideal central planner, which "
            "knows the counts of all regions.",
            costs,
        ),
    )


@styled()
def comparison_figures(summary: JsonObject, runs: Mapping[str, Run]) -> dict[str, Figure]:
    """Returns the figures `errors` and `costs`."""
    return {"errors": _error_figure(summary, runs), "costs": _cost_figure(summary)}


def _headline(summary: JsonObject) -> str:
    reached = sum(run["converged"] for run in summary["runs"])
    return f"{reached} of {len(summary['runs'])} runs reached their target"


def _remarks(summary: JsonObject) -> list[LabelledRow]:
    """Returns each different warning, loss and note once, after the names of its runs."""
    runs_by_remark: dict[LabelledRow, list[str]] = {}
    for run in summary["runs"]:
        for remark in remarks(run):
            runs_by_remark.setdefault(remark, []).append(run["name"])
    return [
        (kind, f"{join_truncated(names, _TUNING.max_names)}: {text}")
        for (kind, text), names in runs_by_remark.items()
    ]


def _findings(summary: JsonObject) -> list[str]:
    """Returns a sentence for each statistical test, and advice if there are too few trials."""
    lines = []
    for difference in summary["differences"]:
        a, b = difference["laws"]
        quantity, advantage = _COMPARISON_WORDS[difference["figure"]]
        if lower := difference["lower"]:
            finding = f"{lower} {advantage} than {b if lower == a else a}"
        else:
            finding = f"no significant difference in {quantity} between {a} and {b}"
        job = f"{printable(difference['scenario'])}, {difference['robots']} robots"
        lines.append(f"{job}: {finding} (p = {difference['p']:g}).")
    confidence = COMPARISON_TUNING.confidence
    if any(group["confidence"] < confidence for group in summary["groups"]):
        lines.append(
            f"A {confidence:.0%} confidence interval for a median needs at least six runs with the "
            "same scenario, law and number of robots."
        )
    return lines


def _trials(summary: JsonObject, group: JsonObject) -> list[JsonObject]:
    return [run for run in summary["runs"] if run["name"] in group["runs"]]


def _format_cell(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:.1f}" if isinstance(value, float) else str(value)


def _run_rows(summary: JsonObject) -> list[list[object]]:
    return [
        [
            *(run[key] for key in ("name", "scenario", "law", "robots")),
            "yes" if run["converged"] else "no",
            *(_format_cell(run[key]) for key in MEDIAN_KEYS),
        ]
        for group in summary["groups"]
        for run in _trials(summary, group)
    ]


def _group_rows(summary: JsonObject) -> list[list[object]]:
    """Returns three rows for each group of several trials: the medians, and their intervals."""
    rows = []
    for group in summary["groups"]:
        if len(group["runs"]) <= 1:
            continue
        labels = ["(median)", group["scenario"], group["law"], group["robots"]]
        reached = f"{group['converged']} of {len(group['runs'])}"
        rows.append([*labels, reached, *map(_format_cell, group["median"].values())])
        lows, highs = zip(*group["interval"].values(), strict=True)
        level = f"{group['confidence']:.0%} interval"
        rows.append(["(lower limit)", level, "", "", "", *map(_format_cell, lows)])
        rows.append(["(upper limit)", "", "", "", "", *map(_format_cell, highs)])
    return rows


def _error_figure(summary: JsonObject, runs: Mapping[str, Run]) -> Figure:
    """Plots the number of misplaced robots over time, with a line for each run."""
    figure = Figure(figsize=(8, 3.8))
    axes = figure.subplots()
    groups = summary["groups"]
    name_each_run = len(runs) <= _TUNING.max_legend_entries
    legend = {}
    for group_index, group in enumerate(groups):
        for trial, name in enumerate(group["runs"]):
            # The colour identifies the group, or the trial if there is only one group. The line
            # style separates the trials of a group, or else lines whose colour repeats.
            series = trial if name_each_run and len(groups) == 1 else group_index
            repeat, colour = divmod(series, len(SERIES))
            style_index = trial if name_each_run and len(groups) > 1 else repeat
            style = _LINE_STYLES[style_index % len(_LINE_STYLES)]
            run = runs[name]
            rows = sample_indices(run.times)
            error = misplaced(run.counts[rows], run.target[rows])
            (line,) = axes.plot(run.times[rows], error, color=SERIES[colour], ls=style, lw=1.2)
            legend[name if name_each_run else f"{group['law']}, {group['scenario']}"] = line
    format_misplaced_axis(axes)
    axes.set(xlabel="time (s)", ylabel="robots misplaced, by decision")
    axes.set_xlim(left=0)
    legend_beside(axes, list(legend.values()), [safe_label(label) for label in legend])
    return figure


def _cost_figure(summary: JsonObject) -> Figure:
    """Plots each run's settling time and moves as bars, with the planner's bounds as marks."""
    figure = Figure(figsize=(8, 1.1 + 0.28 * len(summary["runs"])))
    panels = figure.subplots(1, 2, sharey=True)
    runs = [run for group in summary["groups"] for run in _trials(summary, group)]
    quantities = (
        ("settling_time_by_decision", "shortest_time", "settling time by decision (s)"),
        ("moves", "fewest_moves", "moves"),
    )
    for axes, (key, bound_key, label) in zip(panels, quantities, strict=True):
        for row, run in enumerate(runs):
            bound = run[bound_key]
            if run[key] is None or not run["converged"]:
                reason = "never settled" if run["converged"] else "missed the target"
                axes.text(bound or 0, row, f"  {reason}", va="center", color=GREY)
            else:
                axes.barh(row, run[key], 0.6, color=SERIES[4])
            if bound is not None:
                axes.plot([bound, bound], [row - 0.4, row + 0.4], color="black")
        axes.set_xlabel(label)
        axes.set_xlim(left=0)
        axes.grid(axis="y", visible=False)
    panels[0].set_yticks(range(len(runs)), [safe_label(run["name"]) for run in runs])
    panels[0].set_ylim(len(runs) - 0.4, -0.6)
    return figure
