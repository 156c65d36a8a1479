"""Puts a shift's staffing into words and rows, for both the terminal and report.html."""

from itertools import groupby

from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.fleet_text import ranked_name
from swarm_tasks.analysis.report.terms import NAMES, format_share

ALL_REGIONS = "all at once"


def staffing_headline(summary: JsonObject) -> str:
    """Returns a shift's main result in one sentence, without a full stop."""
    staffing = summary["staffing"]
    subject = "All regions were" if len(staffing["regions"]) > 1 else "The region was"
    return f"{subject} fully staffed for {format_share(staffing['share'])} of the time"


def first_staffed_sentence(summary: JsonObject) -> str:
    """Returns when all regions were first staffed, which shows how much the start has cost."""
    staffing = summary["staffing"]
    if staffing["first_time"] is None:
        return "At no time was every region fully staffed."
    if not staffing["first_time"]:
        return "Every region was fully staffed at the start."
    text = f"Every region was first fully staffed {staffing['first_time']:.1f} s after the start"
    if staffing["share_since"] is None:
        return f"{text}."
    return f"{text}, and for {format_share(staffing['share_since'])} of the time since."


def worst_regions(summary: JsonObject, limit: int) -> list[JsonObject]:
    """Returns the staffing of each region in order, or of the `limit` worst if there are more."""
    regions = summary["staffing"]["regions"]
    if len(regions) <= limit:
        return regions
    return sorted(regions, key=lambda region: region["share"] or 0)[:limit]


def staffing_table(summary: JsonObject, limit: int) -> list[list[str]]:
    """Returns the titles, a row for each of at most `limit` regions, and one for all at once."""
    staffing = summary["staffing"]
    shares = {NAMES["fully_staffed"]: "share"}
    if summary["stops"]:
        shares["Without the stops"] = "share_without_stops"

    def row(name: str, needed: str, results: JsonObject) -> list[str]:
        cells = [format_share(results[key]) for key in shares.values()]
        return [name, needed, *cells, _format_vacancy(results["longest_vacancy"])]

    regions = worst_regions(summary, limit)
    ranks = {name: rank for rank, name in enumerate(summary.get("priority", ()), 1)}
    rows = [
        row(
            ranked_name(each["region"], ranks.get(each["region"])),
            _format_needs(each["needed"]),
            each,
        )
        for each in regions
    ]
    if len(staffing["regions"]) > 1:
        rows.append(row(ALL_REGIONS, "", staffing))
    title = "Region" if len(regions) == len(staffing["regions"]) else f"Worst {limit} regions"
    return [[title, "Needs", *shares, "Longest vacancy"], *rows]


def _format_needs(needed: list[int]) -> str:
    """Returns the robots that a region needed over the stretches, such as `4, then 2`."""
    steps = [count for count, _ in groupby(needed)]
    return ", then ".join(map(str, steps)) if len(steps) <= 2 else f"{min(steps)} to {max(steps)}"


def _format_vacancy(period: JsonObject | None) -> str:
    if period is None:
        return "none"
    return f"{period['end'] - period['start']:.1f} s, from {period['start']:.1f} s"
