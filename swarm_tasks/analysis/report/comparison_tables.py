"""The tables of a comparison, and the labels that tell its runs apart."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

from swarm_tasks.analysis.metrics.groups import STAFFED, figure_of
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.fleet_text import open_place_count
from swarm_tasks.analysis.report.terms import NAMES, format_rate, format_share
from swarm_tasks.drawing.fleet_text import describe_kinds
from swarm_tasks.drawing.tables import format_count

#: The figures of each table, with their units. A baseline follows the figure that it bounds.
_TABLES = {
    "Times": {
        "settling_time_by_decision": "s",
        "shortest_time": "s",
        "settling_time": "s",
        "arrival_time": "s",
        "dispatcher_time": "s",
    },
    "Moves and distance": {
        "moves": "",
        "fewest_moves": "",
        "distance": "m",
        "dispatcher_distance": "m",
    },
}
#: With more regions, a table with a column for each would be too wide to read.
_MAX_REGION_COLUMNS = 12


class Column(NamedTuple):
    """A column's title, its cell for a run, and its cells for a group's median and interval."""

    title: str
    of_run: Callable[[JsonObject], str]
    of_group: Callable[[JsonObject], tuple[str, str]] = lambda _: ("", "")


class ComparisonTable(NamedTuple):
    """A table whose first two columns name the law and the run."""

    heading: str
    titles: list[str]
    rows: list[list[str]]


def trials(summary: JsonObject, group: JsonObject) -> list[JsonObject]:
    """Returns the summary of each run of a group."""
    return [run for run in summary["runs"] if run["name"] in group["runs"]]


def group_label(summary: JsonObject, group: JsonObject) -> str:
    """Returns a group's law, and those parts of its job in which the groups differ.

    The kinds and the priority are long, so they are given only if nothing else tells groups apart.
    """
    keys = ("scenario", "robots")
    alike = [each for each in summary["groups"] if all(each[key] == group[key] for key in keys)]
    varying = [
        text
        for key, text in _job_parts(group).items()
        if text and _varies(summary["groups"] if key in keys else alike, key)
    ]
    return ", ".join([group["law"], *varying])


def shared_job(summary: JsonObject) -> str:
    """Returns a sentence on what `group_label` leaves out, or "" if it leaves out nothing."""
    groups = summary["groups"]
    group = groups[0]
    parts = _job_parts(group) | {"scenario": f"the scenario {group['scenario']}"}
    if parts["kinds"]:
        parts["kinds"] = f"the kinds {describe_kinds(group['kinds'])}"
    if parts["priority"]:
        parts["priority"] = f"the {parts['priority']}"
    shared = [text for key, text in parts.items() if text and not _varies(groups, key)]
    return f"Every run had {' and '.join(shared)}." if shared else ""


def has_positions(run: JsonObject) -> bool:
    """Returns whether a run's robots could be counted by position."""
    return run.get("final_by_position") is not None


def comparison_tables(summary: JsonObject) -> list[ComparisonTable]:
    """Returns the table of the outcomes, and then those of the costs.

    A figure that no run's bag can give has no column.
    """
    runs = summary["runs"]
    columns = {"Outcome": _outcome_columns(runs)}
    if by_region := _region_columns(runs):
        columns[f"{NAMES[STAFFED]}, by region"] = by_region
    for heading, units in _TABLES.items():
        columns[heading] = [
            _figure_column(key, unit) for key, unit in units.items() if _is_known(runs, key)
        ]
    for key, unit in (("moves", ""), ("distance", " (m)")):
        if by_kind := _kind_columns(runs, key):
            columns[f"{NAMES[key]}{unit}, by kind"] = by_kind
    return [_table(summary, heading, each) for heading, each in columns.items()]


def _job_parts(group: JsonObject) -> dict[str, str]:
    """Returns words for each part of a group's job, by its key, or "" if it lacks that part."""
    return {
        "scenario": group["scenario"],
        "robots": format_count(group["robots"], "robot"),
        "kinds": describe_kinds(group["kinds"]),
        "priority": f"priority {' > '.join(group['priority'])}" if group["priority"] else "",
    }


def _varies(groups: Sequence[JsonObject], key: str) -> bool:
    return any(group[key] != groups[0][key] for group in groups)


def _is_known(runs: Sequence[JsonObject], key: str) -> bool:
    if key == "settling_time":
        return any(map(has_positions, runs))
    return key == "settling_time_by_decision" or any(
        figure_of(run, key) is not None for run in runs
    )


def _format_number(value: float | None) -> str:
    if value is None:
        return "–"
    return f"{value:.1f}" if isinstance(value, float) else str(value)


def _figure_column(key: str, unit: str = "") -> Column:
    format_value = {STAFFED: format_share, "peak_rate": format_rate}.get(key, _format_number)

    def of_run(run: JsonObject) -> str:
        # Without poses, the summary's settling time is the one by decision.
        is_unknown = key == "settling_time" and not has_positions(run)
        return format_value(None if is_unknown else figure_of(run, key))

    def of_group(group: JsonObject) -> tuple[str, str]:
        low, high = group["interval"][key]
        interval = "–" if low is None else f"{format_value(low)} to {format_value(high)}"
        return format_value(group["median"][key]), interval

    return Column(f"{NAMES[key]} ({unit})" if unit else NAMES[key], of_run, of_group)


def _last_retarget(run: JsonObject) -> float | None:
    _, *later = run.get("stretches") or [None]
    return later[-1]["start"] if later else None


def _outcome_columns(runs: Sequence[JsonObject]) -> list[Column]:
    columns = [_figure_column(STAFFED)] if _is_known(runs, STAFFED) else []
    columns.append(
        Column(
            "Target reached",
            lambda run: "yes" if run["converged"] else "no",
            lambda group: (f"{group['converged']} of {len(group['runs'])}", ""),
        )
    )
    if any(run.get("places") for run in runs):
        columns.append(
            Column(
                NAMES["open_places"],
                lambda run: _format_number(open_place_count(run) if run.get("places") else None),
            )
        )
    if _is_known(runs, "peak_rate"):
        columns.append(_figure_column("peak_rate", "1/s"))
    if _is_known(runs, STAFFED):  # the start costs a short shift more of its share
        columns.append(Column("Duration (s)", lambda run: _format_number(run["duration"])))
    if any(run.get("stops") for run in runs):
        title = f"{NAMES['stopped_time']} (s)"
        columns.append(Column(title, lambda run: _format_number(run.get("stopped_time"))))
    if any(map(_last_retarget, runs)):
        title = "Last stretch began at (s)"
        columns.append(Column(title, lambda run: _format_number(_last_retarget(run))))
    return columns


def _region_columns(runs: Sequence[JsonObject]) -> list[Column]:
    """Returns a column of shares for each region that a shift staffed, or none for many."""

    def shares(run: JsonObject) -> dict[str, float]:
        regions = run["staffing"]["regions"] if run.get("staffing") else ()
        return {each["region"]: each["share"] for each in regions}

    def column(name: str) -> Column:
        return Column(name, lambda run: format_share(shares(run).get(name)))

    names = dict.fromkeys(name for run in runs for name in shares(run))
    return list(map(column, names)) if len(names) <= _MAX_REGION_COLUMNS else []


def _kind_columns(runs: Sequence[JsonObject], key: str) -> list[Column]:
    """Returns a column of one figure for each kind that has the figure in any run."""

    def values(run: JsonObject) -> dict[str, float]:
        return {kind["name"]: kind[key] for kind in run.get("kinds", ()) if kind[key] is not None}

    def column(name: str) -> Column:
        return Column(name, lambda run: _format_number(values(run).get(name)))

    return list(map(column, dict.fromkeys(name for run in runs for name in values(run))))


def _table(summary: JsonObject, heading: str, columns: list[Column]) -> ComparisonTable:
    """Returns a table with the median and the interval of each group of trials, then each run."""
    group_rows, run_rows = [], []
    for group in summary["groups"]:
        label = group_label(summary, group)
        if len(group["runs"]) > 1:
            medians, intervals = zip(*(column.of_group(group) for column in columns), strict=True)
            rows = {
                f"median of {len(group['runs'])}": medians,
                f"{group['confidence']:.0%} interval": intervals,
            }
            group_rows += [[label, title, *cells] for title, cells in rows.items() if any(cells)]
        for run in trials(summary, group):
            run_rows.append([label, run["name"], *(column.of_run(run) for column in columns)])
    titles = ["Law", "Run", *(column.title for column in columns)]
    return ComparisonTable(heading, titles, group_rows + run_rows)
