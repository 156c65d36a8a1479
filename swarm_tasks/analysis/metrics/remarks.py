"""The summary's warnings, notes and faults: what to know before trusting a run's results."""

from collections.abc import Iterator
from dataclasses import dataclass

from swarm_tasks.analysis.history import ABSENT, UNKNOWN_KIND
from swarm_tasks.analysis.metrics.law_check import NOT_FOLLOWED
from swarm_tasks.analysis.metrics.summary import JsonObject
from swarm_tasks.analysis.run import Run
from swarm_tasks.drawing.access_text import unreachable_faults
from swarm_tasks.drawing.tables import format_count, join_truncated, truncate_lines
from swarm_tasks.markov.peak_rate import max_rate_warning
from swarm_tasks.topics import OK, Duty

_BASELINE_NAMES = {
    "fewest_moves": "the central planner's moves",
    "shortest_time": "the central planner's time",
    "dispatcher": "the dispatcher",
}


@dataclass(frozen=True)
class _Tuning:
    #: There is a warning if the 95th percentile of the counts' age exceeds the design's latency by
    #: this factor. With a factor near 1, the recorder's own jitter would cause warnings.
    stale_count_factor: float = 1.5
    #: How many robots' problems, or names of robots, are listed, so that the verdict stays short.
    max_listed: int = 5


_TUNING = _Tuning()


def warnings(run: Run, summary: JsonObject) -> list[str]:
    """Returns a sentence for each problem that occurred in the run."""
    return [
        *_unreachable_warnings(summary),
        *_process_warnings(run),
        *_robot_warnings(run, summary),
        *_law_warnings(summary),
        *(
            f"the design of the law warned: {each}"
            for each in run.stretches[0].policy.failed_checks
        ),
    ]


def notes(run: Run, summary: JsonObject) -> list[str]:
    """Returns a sentence for each circumstance that limits or qualifies the results."""
    sentences = [*run.notes, *_barrier_notes(summary), *_baseline_notes(summary)]
    sentences += _law_notes(summary)
    if names := _charging_or_withdrawn(run):
        sentences.append(
            "robots that were charging or withdrawn at the end are not counted: "
            + join_truncated(names, _TUNING.max_listed)
        )
    return [*sentences, *_overlap_notes(run, summary["closest_approach"])]


def _overlap_notes(run: Run, closest: JsonObject | None) -> Iterator[str]:
    """Yields a note if the recorded poses of two robots overlap, and no simulator saw a contact."""
    if not closest:
        return
    touching = sum(run.bodies[name].radius for name in closest["robots"])
    if closest["distance"] >= touching:
        return
    limit = "the sum of the two robots' radii" if run.scenario.kinds else "a robot's diameter"
    if run.contacts == 0:
        yield (
            f"the closest approach is less than {limit}, but it is only estimated from the "
            "recorded poses. The simulator checks every step, and no robots touched"
        )
    elif run.contacts is None:
        yield (
            f"two robots came closer than {limit} ({touching:g} m). Either they touched, or their "
            "poses are inaccurate, or the simulation ignores collisions"
        )


def faults(run: Run) -> list[JsonObject]:
    """Returns a record for each known fault that a robot or a process had from the start on."""
    reports = [(health.name, health.fault) for health, _, last in run.health_warnings if last >= 0]
    reports += [(robot.name, fault) for robot in run.robots for fault in robot.faults]
    records: dict[str, JsonObject] = {}
    for reporter, fault in reports:
        if not fault.code:
            continue
        if fault.key not in records:
            records[fault.key] = {
                "code": fault.key,
                "message": str(fault),
                "remedy": fault.remedy(reporter),
                "reported_by": [],
            }
        records[fault.key]["reported_by"].append(reporter)
    for record in records.values():
        record["reported_by"] = list(dict.fromkeys(record["reported_by"]))
    return list(records.values())


def _charging_or_withdrawn(run: Run) -> list[str]:
    """Returns the robots that are deliberately not counted at the end."""
    return [
        robot.name
        for robot in run.robots
        if robot.last_heartbeat.duty in (Duty.CHARGING, Duty.WITHDRAWN)
        and robot.states[-1] != ABSENT
    ]


def _labelled_stretches(summary: JsonObject) -> Iterator[tuple[str, JsonObject]]:
    """Yields a label such as ` in stretch 2`, and the stretch. An only stretch has no label."""
    stretches = summary["stretches"]
    for number, stretch in enumerate(stretches, 1):
        yield (f" in stretch {number}" if len(stretches) > 1 else ""), stretch


def format_period(period: JsonObject, decimals: int = 0) -> str:
    """Returns the times of one of the summary's periods, such as `from 3 s to the end`."""
    end = "the end" if period["end"] is None else f"{period['end']:.{decimals}f} s"
    return f"from {period['start']:.{decimals}f} s to {end}"


def _unreachable_warnings(summary: JsonObject) -> list[str]:
    """Returns a sentence for each place that cut regions off, with the regions and the times."""
    regions_by_period: dict[str, list[JsonObject]] = {}
    for each in summary["unreachable"]:
        regions_by_period.setdefault(format_period(each), []).append(each)
    periods_by_message: dict[str, list[str]] = {}
    for period, regions in regions_by_period.items():
        for fault in unreachable_faults(regions):
            periods_by_message.setdefault(fault, []).append(period)
    sentences = [
        f"{message} ({join_truncated(periods, _TUNING.max_listed)})"
        for message, periods in periods_by_message.items()
    ]
    return truncate_lines(sentences, _TUNING.max_listed, "regions were cut off in {} more cases")


def _law_notes(summary: JsonObject) -> list[str]:
    """Returns why a user's law was not checked, and whether the law exceeded `max_rate`."""
    causes = dict.fromkeys(stretch["unchecked_cause"] for stretch in summary["stretches"])
    sentences = [
        f"the law's rates are unknown, so there is no check of the law, mean field or peak rate: "
        f"{each}"
        for each in causes
        if each
    ]
    too_fast = max_rate_warning(summary["law"], summary["peak_rate"] or 0.0, summary["max_rate"])
    return [*sentences, too_fast] if too_fast else sentences


def _barrier_notes(summary: JsonObject) -> Iterator[str]:
    for where, stretch in _labelled_stretches(summary):
        if time := stretch["unchecked_time"]:
            yield (
                f"the check of the law leaves out {time:.0f} s{where}, in which closed areas or "
                "blockages changed the robots' rates. The mean field takes no account of them"
            )


def _process_warnings(run: Run) -> Iterator[str]:
    if not run.started:
        yield f"the swarm was never started: {run.topics.enabled} stayed false"
    for health, first, last in run.health_warnings:
        if last < 0:
            when = "before the start"
        elif last - first < 1:
            when = f"at {first:.0f} s"
        else:
            when = f"from {max(first, 0):.0f} s to {last:.0f} s"
        yield f"{health.name}: {health.message} ({when})"
    contacts_reported = any("contacts" in health.figures for health, _, _ in run.health_warnings)
    if run.contacts and not contacts_reported:
        yield "robots touched in the simulator"


def _robot_warnings(run: Run, summary: JsonObject) -> Iterator[str]:
    missing = len(run.robots) - summary["robots"] - len(_charging_or_withdrawn(run))
    if missing > 0:
        yield (
            f"at the end, {missing} of the {len(run.robots)} robots had stopped sending "
            "heartbeats, were out of order or were in no region. The target applies to the "
            f"{format_count(summary['robots'], 'robot')} still counted"
        )
    if unknown := [robot.name for robot in run.robots if robot.kind == UNKNOWN_KIND]:
        yield (
            f"robots that reported none of the kinds {', '.join(run.scenario.kind_index)} count "
            f"nowhere: {join_truncated(unknown, _TUNING.max_listed)}"
        )
    names_by_message: dict[str, list[str]] = {}
    for robot in run.robots:
        if robot.last_heartbeat.level > OK and robot.states[-1] != ABSENT:
            names_by_message.setdefault(robot.last_heartbeat.message, []).append(robot.name)
    for message, names in list(names_by_message.items())[: _TUNING.max_listed]:
        others = f" and {len(names) - 1} more" if len(names) > 1 else ""
        yield f"{names[0]}{others} still reported a problem at the end: {message}"


def _law_warnings(summary: JsonObject) -> Iterator[str]:
    for where, stretch in _labelled_stretches(summary):
        age, latency = stretch["count_age"], stretch["latency"]
        if age and age["p95"] > _TUNING.stale_count_factor * latency:
            yield (
                f"5% of the counts were at least {age['p95']:.2f} s old{where}, but the law is "
                f"designed for {latency:g} s. Raise the scenario's latency, or reduce the load on "
                "the computers and the network"
            )
        if stretch["follows_law"] is False:
            worst = max(
                stretch["edges"], key=lambda edge: abs(edge["moves"] - edge["expected_moves"])
            )
            yield (
                f"the robots did not follow the law{where}: "
                f"{format_count(stretch['observed_moves'], 'move')} seen, "
                f"{stretch['expected_moves']:.0f} expected. The largest difference is from "
                f"{worst['source']} to {worst['target']} ({worst['moves']} seen, "
                f"{worst['expected_moves']:.0f} expected)"
            )
        for kind in stretch["kinds"]:
            if kind["law_verdict"] == NOT_FOLLOWED:
                yield (
                    f"the robots of the kind {kind['name']} did not follow their rates{where}: "
                    f"{format_count(kind['observed_moves'], 'move')} seen, "
                    f"{kind['expected_moves']:.0f} expected"
                )


def _baseline_notes(summary: JsonObject) -> Iterator[str]:
    """Yields the reasons why a comparison with the planner or the dispatcher is missing."""
    never = {"shortest_time"} if summary["kinds"] else set()
    if never:
        yield "with kinds there is no central planner's time, because that bound only counts heads"
    for where, stretch in _labelled_stretches(summary):
        causes = {key: cause for key, cause in stretch["no_bounds"].items() if key not in never}
        for cause in dict.fromkeys(causes.values()):
            names = " or ".join(_BASELINE_NAMES[key] for key in causes if causes[key] == cause)
            yield f"the run cannot be compared with {names}{where}: {cause}"
    stretches = summary["stretches"]
    unfair = [
        str(number)
        for number, stretch in enumerate(stretches, 1)
        if stretch["converged"] and not stretch["comparable"]
    ]
    if unfair:
        noun = "stretch" if len(unfair) == 1 else "stretches"
        where = f" in {noun} {join_truncated(unfair, _TUNING.max_listed)}"
        yield (
            "there are no ratios to the central planner or the dispatcher"
            f"{where if len(stretches) > 1 else ''}, because the job changed before it was done: "
            "robots joined, left, became unavailable or were stopped, or a part of the floor could "
            "not be used"
        )
