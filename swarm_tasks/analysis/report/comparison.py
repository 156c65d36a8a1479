"""Several runs side by side, as text, as figures and as a page."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from swarm_tasks.analysis.metrics.groups import CONFIDENCE, MEDIANS
from swarm_tasks.analysis.metrics.summary import Figures
from swarm_tasks.analysis.report.verdict import remarks
from swarm_tasks.analysis.run import Run
from swarm_tasks.control.settling import misplaced
from swarm_tasks.drawing.charts import legend_beside, misplaced_axis, thinned
from swarm_tasks.drawing.colours import GREY, SERIES
from swarm_tasks.drawing.page import document, header, picture, remark_list, section, table, tag
from swarm_tasks.drawing.style import plain, styled
from swarm_tasks.drawing.tables import printable, some_of, text_table

_HEAD = (
    *("Run", "Scenario", "Law", "Robots", "Reached"),
    *("Settled (s)", "By decision (s)", "Planner (s)", "Moves", "Planner", "Driven (m)"),
    "Arrived (s)",
)
_FIGURES = {
    "settling_time": ("settling time", "settles sooner"),
    "moves": ("moves", "makes fewer moves"),
}
_DASHES = ("-", "--", "-.", ":")
_NAMED = 12  # runs in a legend; beyond that, runs of one kind share a colour and an entry


def comparison_text(summary: Figures) -> str:
    rows = text_table([_HEAD, *_run_rows(summary), *_group_rows(summary)], "< < < >")
    said = [f"{kind}: {printable(text)}." for kind, text in _remarks(summary)]
    parts = [f"{_headline(summary)}."], rows, _findings(summary), said
    return "\n\n".join("\n".join(part) for part in parts if part)


def comparison_page(summary: Figures, figures: Mapping[str, Figure]) -> str:
    errors, costs = (picture(name, figure) for name, figure in figures.items())
    tables = [rows for rows in (_group_rows(summary), _run_rows(summary)) if rows]
    first, *more = (tag("div", table(_HEAD, rows, left=3), class_="pair") for rows in tables)
    return document(
        _headline(summary),
        header(_headline(summary), summary["converged"]),
        first,
        *(tag("p", finding) for finding in _findings(summary)),
        *more,
        remark_list(_remarks(summary)),
        section("Error", "The robots that would have to change region, on a log scale.", errors),
        section("Time and moves", "The black mark is an all-knowing central planner.", costs),
    )


@styled()
def comparison_figures(summary: Figures, runs: Mapping[str, Run]) -> dict[str, Figure]:
    return {"errors": _errors(summary, runs), "costs": _costs(summary)}


def _headline(summary: Figures) -> str:
    reached = sum(run["converged"] for run in summary["runs"])
    return f"{reached} of {len(summary['runs'])} runs reached their target"


def _remarks(summary: Figures) -> list[tuple[str, str]]:
    """Each once, with the runs that it is about."""
    about: dict[tuple[str, str], list[str]] = {}
    for run in summary["runs"]:
        for remark in remarks(run):
            about.setdefault(remark, []).append(run["name"])
    return [(kind, f"{some_of(names, 5)}: {text}") for (kind, text), names in about.items()]


def _findings(summary: Figures) -> list[str]:
    """What the trials can and cannot tell apart."""
    lines = []
    for difference in summary["differences"]:
        a, b = difference["laws"]
        noun, better = _FIGURES[difference["figure"]]
        if lower := difference["lower"]:
            found = f"{lower} {better} than {b if lower == a else a}"
        else:
            found = f"these trials cannot tell {a} from {b} in {noun}"
        job = f"{printable(difference['scenario'])}, {difference['robots']} robots"
        lines.append(f"{job}: {found} (p = {difference['p']:g}).")
    if any(group["confidence"] < CONFIDENCE for group in summary["groups"]):
        lines.append(f"A {CONFIDENCE:.0%} interval for a median takes six trials of one kind.")
    return lines


def _trials(summary: Figures, group: Figures) -> list[Figures]:
    return [run for run in summary["runs"] if run["name"] in group["runs"]]


def _shown(value: float | None) -> str:
    return "–" if value is None else f"{value:.1f}" if isinstance(value, float) else str(value)


def _run_rows(summary: Figures) -> list[list[object]]:
    return [
        [
            *(run[key] for key in ("name", "scenario", "law", "robots")),
            "yes" if run["converged"] else "no",
            *(_shown(run[key]) for key in MEDIANS),
        ]
        for group in summary["groups"]
        for run in _trials(summary, group)
    ]


def _group_rows(summary: Figures) -> list[list[object]]:
    """For each kind of which there are several trials, the medians and their intervals."""
    rows = []
    for group in summary["groups"]:
        if len(group["runs"]) > 1:
            kind = [group["scenario"], group["law"], group["robots"]]
            reached = f"{group['converged']} of {len(group['runs'])}"
            rows.append(["(median)", *kind, reached, *map(_shown, group["median"].values())])
            sure = f"{group['confidence']:.0%} interval"
            for end, labels in enumerate((("(from)", sure), ("(to)", ""))):
                ends = (_shown(interval[end]) for interval in group["interval"].values())
                rows.append([*labels, "", "", "", *ends])
    return rows


def _errors(summary: Figures, runs: Mapping[str, Run]) -> Figure:
    figure = Figure(figsize=(8, 3.8))
    axes = figure.subplots()
    lines, groups = {}, summary["groups"]
    for number, group in enumerate(groups):
        for trial, name in enumerate(group["runs"]):
            run, named = runs[name], len(runs) <= _NAMED
            rows = thinned(run.times)
            turn, shade = divmod(trial if named and len(groups) == 1 else number, len(SERIES))
            dashes = _DASHES[(trial if named and len(groups) > 1 else turn) % len(_DASHES)]
            error = misplaced(run.counts[rows], run.target[rows])
            (line,) = axes.plot(run.times[rows], error, color=SERIES[shade], ls=dashes, lw=1.2)
            lines[name if named else f"{group['law']}, {group['scenario']}"] = line
    misplaced_axis(axes)
    axes.set(xlabel="time (s)", ylabel="robots misplaced, by decision")
    axes.set_xlim(left=0)
    legend_beside(axes, list(lines.values()), [plain(name) for name in lines])
    return figure


def _costs(summary: Figures) -> Figure:
    figure = Figure(figsize=(8, 1.1 + 0.28 * len(summary["runs"])))
    panels = figure.subplots(1, 2, sharey=True)
    runs = [run for group in summary["groups"] for run in _trials(summary, group)]
    for axes, key, bound, label in zip(
        panels,
        ("settling_time_by_decision", "moves"),
        ("shortest_time", "fewest_moves"),
        ("settling time by decision (s)", "moves"),
        strict=True,
    ):
        for row, run in enumerate(runs):
            if run[key] is None or not run["converged"]:
                word = "never" if run["converged"] else "missed the target"
                axes.text(run[bound] or 0, row, f"  {word}", va="center", color=GREY)
            else:
                axes.barh(row, run[key], 0.6, color=SERIES[4])
            if run[bound] is not None:
                axes.plot([run[bound]] * 2, [row - 0.4, row + 0.4], color="black")
        axes.set_xlabel(label)
        axes.set_xlim(left=0)
        axes.grid(axis="y", visible=False)
    panels[0].set_yticks(range(len(runs)), [plain(run["name"]) for run in runs])
    panels[0].set_ylim(len(runs) - 0.4, -0.6)
    return figure
