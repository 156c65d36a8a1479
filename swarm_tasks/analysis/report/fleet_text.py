"""Puts a run's kinds, places and priorities into words and rows, for the terminal and the page."""

from swarm_tasks.analysis.metrics.law_check import FOLLOWED, NOT_FOLLOWED
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.report.terms import NAMES
from swarm_tasks.control.places import describe_places
from swarm_tasks.drawing.fleet_text import describe_kinds, list_places
from swarm_tasks.drawing.tables import format_count


def open_place_count(results: JsonObject) -> int:
    """Returns how many places were open at the end of a run or a stretch."""
    return sum(sum(each["open"].values()) for each in results.get("places", ()))


def describe_open_places(results: JsonObject) -> str:
    """Returns the open places at the end, such as `camera:1 in store; 2 in packing`, or ""."""
    records = results.get("places", ())
    return list_places([each["region"] for each in records], [each["open"] for each in records])


def open_place_sentences(summary: JsonObject) -> list[str]:
    """Returns a sentence that names the places that were open at the end, if there were any."""
    if not (count := open_place_count(summary)):
        return []
    places, names = format_count(count, "place"), describe_open_places(summary)
    if summary["converged"]:
        return [f"These robots fill all that they can, and leave {places} open: {names}."]
    return [f"The run ended with {places} open: {names}."]


def place_table(summary: JsonObject, limit: int) -> list[list[str]]:
    """Returns the titles, and a row of places and robots for each of at most `limit` regions.

    Of too many regions, those with open places are kept first, and then those with a priority.
    """
    regions = list(zip(summary["places"], summary["final"], strict=True))
    title = "Region"
    if len(regions) > limit:
        title = f"{limit} of {len(regions)} regions"
        regions.sort(key=lambda each: (not each[0]["open"], each[0]["rank"] or len(regions) + 1))
    rows = [
        {
            title: each["region"],
            "Priority": str(each["rank"] or "–"),
            "Places": describe_wanted(each),
            "Robots at the end": describe_kinds(each["robots"]) or str(count),
            "Open": describe_places(each["open"]) if each["open"] else "–",
        }
        for each, count in regions[:limit]
    ]
    titles = [key for key in rows[0] if key != "Priority" or summary["priority"]]
    return [titles, *([row[key] for key in titles] for row in rows)]


def describe_wanted(record: JsonObject) -> str:
    """Returns the places of one of the summary's `places`, as an operator types them."""
    return "rest" if record["rest"] else describe_places(record["wanted"])


def ranked_name(region: str, rank: int | None) -> str:
    """Returns a region's name, followed by its rank in `priority` if it has one."""
    return f"{region} (priority {rank})" if rank else region


def kind_table(summary: JsonObject) -> list[list[str]]:
    """Returns the titles, and a row of the whole run's figures for each kind."""
    answers = {FOLLOWED: "yes", NOT_FOLLOWED: "no"}
    titles = ["Kind", "Traits", "Robots", NAMES["moves"], "Driven", "Followed the law?"]
    rows = [
        [
            kind["name"],
            ", ".join(kind["traits"]) or "–",
            str(kind["robots"]),
            str(kind["moves"]),
            "–" if kind["distance"] is None else f"{kind['distance']:.0f} m",
            f"{answers.get(kind['law_verdict'], kind['law_verdict'])} "
            f"({kind['observed_moves']} seen, {kind['expected_moves']:.0f} expected)",
        ]
        for kind in summary["kinds"]
    ]
    return [titles, *rows]
