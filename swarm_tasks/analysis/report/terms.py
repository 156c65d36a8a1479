"""The one name of each figure, and the meaning of each term, for all pages and the terminal."""

from collections.abc import Sequence

from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.control.settling import TOLERANCE

#: The name of each figure, by its key in a summary or among a group's medians.
NAMES = {
    "fully_staffed": "Fully staffed",
    "stopped_time": "Stopped",
    "settling_time_by_decision": "Settled by decision",
    "settling_time": "Settled by position",
    "target_reached": "Exactly on target",
    "arrival_time": "All standing still",
    "moves": "Moves",
    "distance": "Distance driven",
    "task_distance": "Driven to task goals",
    "peak_rate": "Peak rate",
    "open_places": "Open places",
    "shortest_time": "Central planner's time",
    "fewest_moves": "Central planner's moves",
    "dispatcher_time": "Dispatcher's time",
    "dispatcher_distance": "Dispatcher's distance",
}

#: Each term and its meaning, for a reader who has not read the manual. A line fits a terminal.
_MEANINGS = {
    "Fully staffed": "a region holds as many working robots as it needs, even if some are busy.",
    "Working": "not halted, withdrawn, out of order or gone to charge. A stop halts every robot.",
    "Stretch": "the part of a run under one target. Each retarget begins a new stretch.",
    "Misplaced": "the robots that would have to change region for the counts to meet the target.",
    "Settled": f"from then on, at most {TOLERANCE:.0%} of the robots are misplaced.",
    "By decision": "a robot counts in the region that it has chosen, even while it is on its way.",
    "By position": "a robot counts in the region that it is in.",
    "Moves": "decisions to go to an adjacent region. A trip is the drive after one or more moves.",
    "All standing still": "from then on, no robot drives any more.",
    "Peak rate": "the highest rate at which the law asked a robot to leave its region.",
    "Central planner": "an ideal controller that knows all counts. Its time includes no driving.",
    "Dispatcher": "an ideal controller: robots drive to mid-region at top speed, and never meet.",
}
_SHIFT_TERMS = ("Fully staffed", "Working")
#: The meanings that are added or replaced if a run has kinds or priorities, and if it has kinds.
_PLACE_MEANINGS = {
    "Place": "room for one robot. The target is met when no assignment would fill more places.",
    "Priority": "the order in which regions are filled when there are too few robots.",
}
_KIND_MEANINGS = {
    "Fully staffed": "working robots fill all the places of a region, even if some are busy.",
    "Misplaced": "one robot for each open place that the fleet could fill.",
    "Trait": "what a place asks of its robot. camera:2,any:1 is two with a camera, and one more.",
}


def definitions(
    summaries: Sequence[JsonObject], more: Sequence[tuple[str, str]] = ()
) -> list[tuple[str, str]]:
    """Returns each term that the results of these runs use with its meaning, and then `more`."""
    unused: list[str] = []
    if not any(run.get("staffing") for run in summaries):
        unused += _SHIFT_TERMS
    if not any(len(run.get("stretches", ())) > 1 for run in summaries):
        unused.append("Stretch")
    if summaries and all(run.get("peak_rate") is None for run in summaries):
        unused.append("Peak rate")
    meanings = dict(_MEANINGS)
    if any(run.get("places") for run in summaries):
        meanings |= _PLACE_MEANINGS
    if any(run.get("kinds") for run in summaries):
        meanings |= _KIND_MEANINGS
    if any(run.get("task_distance") for run in summaries):
        meanings["All standing still"] = "from then on, robots drive only to task goals."
    if not any(run.get("priority") for run in summaries):
        unused.append("Priority")
    return [*(entry for entry in meanings.items() if entry[0] not in unused), *more]


def definition_lines(
    summaries: Sequence[JsonObject], more: Sequence[tuple[str, str]] = ()
) -> list[str]:
    """Returns the `definitions` as lines for a terminal."""
    return [f"  {term}: {meaning}" for term, meaning in definitions(summaries, more)]


def format_rate(rate: float | None) -> str:
    """Returns a rate to three digits, without its unit."""
    return "–" if rate is None else f"{rate:.3g}"


def format_share(share: float | None) -> str:
    """Returns a share of the time as a percentage. Only the whole time is shown as 100%."""
    if share is None:
        return "–"
    return "100%" if share == 1 else f"{min(share, 0.999):.1%}"
