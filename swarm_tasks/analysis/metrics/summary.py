"""Computes a run's results as the JSON values of summary.json. docs/bags.md defines each key."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.analysis.metrics.approach import ApproachSearch
from swarm_tasks.analysis.metrics.arrival import arrival_time, dispatcher
from swarm_tasks.analysis.metrics.law_check import (
    NOT_CHECKED,
    NOT_FOLLOWED,
    VERDICTS,
    Flows,
    LawCheck,
)
from swarm_tasks.analysis.metrics.places import place_records
from swarm_tasks.analysis.metrics.staffing import Staffing, shift_staffing
from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.analysis.stops import is_stopped, stopped_time, stops_within
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.baselines.bounds import fewest_moves, shortest_time
from swarm_tasks.control.settling import TOLERANCE, misplaced, settled, settling_time
from swarm_tasks.errors import InputError
from swarm_tasks.topics import Duty

#: The version of the format of summary.json.
FORMAT = 1

#: A summary, or a part of a summary.
JsonObject = dict[str, Any]

_DUTIES = [duty for duty in Duty if duty is not Duty.FREE]
#: The kinds of event that change the job, so that a ratio to a baseline would be unfair.
_JOB_CHANGING_EVENTS = {"lost", "joined", *(duty.label for duty in _DUTIES)}
#: A rate factor this large results only from dividing by an expectation of practically zero.
_MEANINGLESS_FACTOR = 1e6


@dataclass(frozen=True)
class _Tuning:
    #: The final fraction of a stretch over which the counts are averaged, for a law that never
    #: comes to rest. A longer part includes the transient, and a shorter part averages less noise.
    averaged_fraction: float = 0.25
    #: The error of that average, in robots, that is accepted however small the swarm is. Without
    #: it, a small swarm would need a far more exact average than chance allows.
    min_tolerance: float = 0.5


_TUNING = _Tuning()


def summarise(run: Run, staffing: Staffing | None = None) -> JsonObject:
    """Returns the results of the whole run, with those of each stretch under `stretches`.

    The lists `warnings` and `notes` are left empty, because they are derived from this result.
    A caller that has the run's `shift_staffing` passes it, to save counting the robots again.
    """
    law_check = LawCheck(run)
    search = ApproachSearch(run.tracks, run.bodies) if len(run.tracks) > 1 else None
    limits = np.array([0.0, *(stretch.end for stretch in run.stretches)])
    odometers = [
        (robot.track.odometer(limits), robot.task_odometer(limits))
        for robot in run.robots
        if robot.track
    ]
    # Each of these has the shape (tracks, stretches).
    driven, to_task_goals = np.diff(np.reshape(odometers, (-1, 2, len(limits)))).swapaxes(0, 1)
    distances = driven - to_task_goals
    staffing = staffing or shift_staffing(run)
    stretches: list[JsonObject] = [
        _summarise_stretch(run, stretch, distances[:, index], law_check, search)
        | _stops_and_staffing(run, staffing, stretch.start, stretch.end)
        | {"began_with": stretch.began_with}
        | {"task_distance": _rounded(to_task_goals[:, index].sum()) if run.tracks else None}
        for index, stretch in enumerate(run.stretches)
    ]
    last = stretches[-1]
    approaches = [each["closest_approach"] for each in stretches if each["closest_approach"]]

    def total(key: str) -> Any:
        values = [stretch[key] for stretch in stretches]
        return None if None in values else sum(values)

    def from_run_start(key: str) -> float | None:
        return None if last[key] is None else _rounded(last["start"] + last[key])

    verdict = max((stretch["law_verdict"] for stretch in stretches), key=VERDICTS.index)
    peak_rates = [stretch["peak_rate"] for stretch in stretches]
    plans = [stretch["dispatcher"] for stretch in stretches]
    whole_plan = None
    if all(plans):
        whole_plan = {
            "time": _rounded(last["start"] + plans[-1]["time"]),
            "distance": _rounded(sum(plan["distance"] for plan in plans)),
        }
    return {
        "format": FORMAT,
        "scenario": run.scenario.name,
        "swarm": run.topics.swarm,
        "law": last["law"],
        "regions": list(run.scenario.regions),
        **{key: last[key] for key in ("robots", "target", "final", "converged", "misplaced")},
        **{key: last[key] for key in ("final_by_decision", "final_by_position")},
        **{key: last[key] for key in ("priority", "places")},
        "kinds": [
            _kind_totals(each) for each in zip(*(s["kinds"] for s in stretches), strict=True)
        ],
        "duration": _rounded(run.end),
        "time_origin": run.time_origin,
        **_stops_and_staffing(run, staffing, 0.0, run.end),
        "staffing": _summarise_staffing(run, staffing) if staffing else None,
        "settling_time": from_run_start("settling_time"),
        "settling_time_by_decision": from_run_start("settling_time_by_decision"),
        "shortest_time": from_run_start("shortest_time"),
        **{key: total(key) for key in ("moves", "fewest_moves", "lost", "joined")},
        "moves_after_target": last["moves_after_target"],
        "distance": _rounded(distances.sum()) if run.tracks else None,
        "task_distance": _rounded(to_task_goals.sum()) if run.tracks else None,
        "arrival_time": from_run_start("arrival_time"),
        "dispatcher": whole_plan,
        "closest_approach": min(approaches, key=lambda each: each["gap"], default=None),
        "contacts": run.contacts,
        "duty": {duty.value: _summarise_duty(run, duty) for duty in _DUTIES},
        "closures": [period.to_data() for period in run.access.closures],
        "blockages": [period.to_data() for period in run.access.blockages],
        "unreachable": [period.to_data() for period in run.access.unreachable],
        "follows_law": _follows_law(verdict),
        "law_verdict": verdict,
        "law_digest": run.policy.law.digest or None,
        "peak_rate": None if None in peak_rates else max(peak_rates),
        "max_rate": run.scenario.control.max_rate,
        "warnings": [],
        "losses": run.losses,
        "notes": [],
        "stretches": stretches,
    }


def _summarise_stretch(
    run: Run, stretch: Stretch, distances: Array, law_check: LawCheck, search: ApproachSearch | None
) -> JsonObject:
    """Returns one stretch's results. `distances` is how far each robot drove in it, in m."""
    times = run.times[stretch.rows]
    sizes = run.sizes[stretch.rows]
    target, by_decision, by_position = run.filling_in(stretch)
    initial, final_by_decision = run.counts[stretch.rows][[0, -1]].tolist()
    final = run.counts_by_position[stretch.rows][-1].tolist()
    moves = run.moves[(run.moves["time"] > stretch.start) & (run.moves["time"] <= stretch.end)]
    events = [event for event in run.events if stretch.start < event.time <= stretch.end]

    # These three times count from the run's start, and are inf for "never".
    on_target = np.flatnonzero((by_decision == target).all(axis=1) & (sizes > 0))
    target_reached = times[on_target[0]] if len(on_target) else math.inf
    has_robots = bool(sizes[-1])
    settled_by_position = settling_time(times, by_position, target) if has_robots else math.inf
    settled_by_decision = settling_time(times, by_decision, target) if has_robots else math.inf

    converged = has_robots and _converged(stretch, times, by_position, target)
    baselines, missing_baselines = _baselines(run, stretch)
    flows = law_check.flows(stretch)
    low_factor, high_factor = flows.rate_factors()
    arrival = arrival_time(run, stretch)
    # A settled swarm may still move and drive. The ratios include that, so the job lasts as long.
    last_activity = moves["time"].max(
        initial=stretch.start + (arrival if arrival < math.inf else 0)
    )
    job_end = max(settled_by_position, settled_by_decision, last_activity)
    job_changed = (
        run.access.had_barriers(stretch.start, float(job_end))
        or stopped_time(run.stops, stretch.start, min(float(job_end), stretch.end)) > 0
        or any(event.kind in _JOB_CHANGING_EVENTS and event.time <= job_end for event in events)
    )
    moves_after_target = sum(moves["moves"][moves["time"] > target_reached].tolist())
    return {
        "start": _rounded(stretch.start),
        "end": _rounded(stretch.end),
        "law": stretch.policy.law.name,
        "policy": stretch.policy.id,
        "robots": int(sizes[-1]),
        "initial": initial,
        "target": target[-1].tolist(),
        "final": final,
        "final_by_decision": final_by_decision,
        "final_by_position": final if run.has_positions else None,
        "misplaced": round(float(misplaced(by_position[-1], target[-1]))),
        "converged": converged,
        "settling_time": _rounded(settled_by_position - stretch.start),
        "settling_time_by_decision": _rounded(settled_by_decision - stretch.start),
        "target_reached": _rounded(target_reached - stretch.start),
        "moves": sum(moves["moves"].tolist()),
        "fewest_moves": baselines["fewest_moves"],
        "shortest_time": baselines["shortest_time"],
        "moves_after_target": moves_after_target if len(on_target) else None,
        "travel_time": _percentiles(moves["travel"]),
        "distance": _rounded(distances.sum()) if run.tracks else None,
        "distance_per_robot": _percentiles(distances),
        "lost": sum(event.kind == "lost" for event in events),
        "joined": sum(event.kind == "joined" for event in events),
        "closest_approach": _closest_approach(search, stretch) if search else None,
        "latency": stretch.policy.scenario.control.latency,
        "count_age": _percentiles(law_check.count_ages(stretch)),
        "observed_moves": int(flows.observed.sum()),
        "expected_moves": _rounded(flows.expected.sum()),
        "follows_law": _follows_law(flows.verdict()),
        "arrival_time": _rounded(arrival),
        "dispatcher": baselines["dispatcher"],
        "law_verdict": flows.verdict(),
        "rate_factors": {"low": _rate_factor(low_factor), "high": _rate_factor(high_factor)},
        "comparable": converged and not job_changed,
        "no_bounds": missing_baselines,
        "unchecked_time": _rounded(law_check.unchecked_time(stretch)),
        "unchecked_cause": flows.unchecked_cause or None,
        "peak_rate": _rounded(flows.peak_rate, 6),
        "max_rate": stretch.policy.scenario.control.max_rate,
        "edges": _summarise_edges(stretch, flows),
        "priority": list(stretch.policy.scenario.priority),
        "places": place_records(run, stretch),
        "kinds": _summarise_kinds(run, stretch, distances, flows),
    }


def _summarise_kinds(
    run: Run, stretch: Stretch, distances: Array, flows: Flows
) -> list[JsonObject]:
    """Returns each kind's results in a stretch. `distances` is as for `_summarise_stretch`."""
    during = (run.moves["time"] > stretch.start) & (run.moves["time"] <= stretch.end)
    track_kinds = np.array([robot.kind for robot in run.robots if robot.track], dtype=np.int64)
    kinds = zip(stretch.policy.scenario.kinds, flows.by_kind or [flows], strict=False)
    return [
        {
            "name": kind.name,
            "traits": list(kind.traits),
            "radius": kind.robot.radius,
            "max_speed": kind.robot.max_speed,
            "robots": sum(robot.kind == index for robot in run.robots),
            "moves": sum(run.moves["moves"][during & (run.move_kinds == index)].tolist()),
            "distance": _rounded(distances[track_kinds == index].sum()) if run.tracks else None,
            "observed_moves": int(own_flows.observed.sum()),
            "expected_moves": _rounded(own_flows.expected.sum()),
            "law_verdict": own_flows.verdict(),
        }
        for index, (kind, own_flows) in enumerate(kinds)
    ]


def _kind_totals(by_stretch: Sequence[JsonObject]) -> JsonObject:
    """Returns one kind's results for the whole run, given those for each stretch."""
    totals = by_stretch[-1] | {
        "law_verdict": max((each["law_verdict"] for each in by_stretch), key=VERDICTS.index)
    }
    for key in ("moves", "distance", "observed_moves", "expected_moves"):
        if totals[key] is not None:
            totals[key] = round(sum(each[key] for each in by_stretch), 3)
    return totals


def _follows_law(verdict: str) -> bool | None:
    return None if verdict == NOT_CHECKED else verdict != NOT_FOLLOWED


def _stops_and_staffing(
    run: Run, staffing: Staffing | None, start: float, end: float
) -> JsonObject:
    """Returns the results that a run and a stretch have alike, for the time between two limits."""
    during = (start <= run.times) & (run.times < end)
    return {
        "stops": [_period(*stop) for stop in stops_within(run.stops, start, end)],
        "stopped_time": _rounded(stopped_time(run.stops, start, end)) if run.enabled else None,
        "fully_staffed": _share(staffing.share(during=during)) if staffing else None,
    }


def _summarise_staffing(run: Run, staffing: Staffing) -> JsonObject:
    """Returns a shift's results for all regions at once, and for each that needed robots."""
    running = ~is_stopped(run.stops, run.times)

    def results(region: int | None) -> JsonObject:
        vacancies = staffing.intervals(staffing.masks(region)[1]).tolist()
        longest = max(vacancies, key=lambda period: period[1] - period[0], default=None)
        return {
            "share": _share(staffing.share(region)),
            "share_without_stops": _share(staffing.share(region, running)),
            "longest_vacancy": longest and _period(*longest),
        }

    first_time = run.times[staffing.masks()[0]].min(initial=math.inf)
    needed = staffing.needed[[stretch.rows.start for stretch in run.stretches]]
    return {
        "fleet_size": len(run.robots),
        **results(None),
        "first_time": _rounded(first_time),
        "share_since": _share(staffing.share(during=run.times >= first_time)),
        "regions": [
            {"region": name, "needed": needed[:, region].tolist(), **results(region)}
            for region, name in enumerate(run.scenario.regions)
            if needed[:, region].any()
        ],
    }


def _converged(stretch: Stretch, times: Array, counts: IntArray, target: IntArray) -> bool:
    """Returns whether the stretch reached its target, by the criterion that suits its law."""
    if stretch.policy.law.comes_to_rest:
        return bool((counts[-1] == target[-1]).all())
    robots = int(target[-1].sum())
    # The other laws control shares, not whole robots, and a finite swarm fluctuates about them.
    averaged_from = stretch.end - _TUNING.averaged_fraction * (stretch.end - stretch.start)
    mean_counts = counts[times >= averaged_from].mean(axis=0)
    error = misplaced(mean_counts, robots * np.array(stretch.policy.scenario.target))
    tolerance = max(TOLERANCE * robots, _TUNING.min_tolerance)
    return bool(settled(counts[-1], target[-1]) or error <= tolerance)


def _baselines(run: Run, stretch: Stretch) -> tuple[JsonObject, dict[str, str]]:
    """Returns the results of the planner and the dispatcher, and the cause of each that is None."""
    scenario = stretch.policy.scenario
    initial_counts = (run.kind_counts if scenario.kinds else run.counts)[stretch.rows.start]

    def planner_time() -> float | None:
        if scenario.kinds:
            raise InputError("that bound is for head counts, and cannot tell kinds apart")
        return _rounded(shortest_time(scenario, initial_counts))

    def dispatcher_result() -> JsonObject:
        plan = dispatcher(run, stretch)
        return {"time": _rounded(plan.time), "distance": _rounded(plan.distance)}

    results: JsonObject = {}
    causes = {}
    for key, compute in (
        ("fewest_moves", lambda: fewest_moves(scenario, initial_counts)),
        ("shortest_time", planner_time),
        ("dispatcher", dispatcher_result),
    ):
        try:
            if not initial_counts.any():
                raise InputError("no robot was in any region at the start")
            results[key] = compute()
        except (InputError, ArithmeticError) as error:
            results[key] = None
            causes[key] = str(error)
    return results, causes


def _closest_approach(search: ApproachSearch, stretch: Stretch) -> JsonObject | None:
    closest = search.closest(stretch.start, stretch.end)
    if closest is None:
        return None
    return {
        "distance": _rounded(closest.distance, 4),
        "time": _rounded(closest.time),
        "robots": list(closest.robots),
        "uncertainty": _rounded(closest.uncertainty, 4),
        "pose_interval": _rounded(search.pose_interval),
        "gap": _rounded(closest.gap, 4),
    }


def _summarise_edges(stretch: Stretch, flows: Flows) -> list[JsonObject]:
    deviant = set(flows.deviant_edges().tolist())
    with np.errstate(invalid="ignore", divide="ignore"):
        observed_rates = flows.observed / flows.exposure
        policy_rates = flows.expected / flows.exposure
    return [
        {
            "source": source,
            "target": target,
            "moves": int(flows.observed[edge]),
            "expected_moves": _rounded(flows.expected[edge]),
            "observed_rate": _rounded(observed_rates[edge], 6),
            "policy_rate": _rounded(policy_rates[edge], 6),
            "follows_law": None if flows.unchecked_cause else edge not in deviant,
        }
        for edge, (source, target) in enumerate(stretch.policy.edges)
    ]


def _summarise_duty(run: Run, duty: Duty) -> JsonObject:
    """Returns the robots that had `duty`, and the sum of their times with it, in s."""
    intervals = {robot.name: robot.duty_intervals(duty, run.end) for robot in run.robots}
    return {
        "robots": [name for name, rows in intervals.items() if len(rows)],
        "time": _rounded(sum(np.diff(rows).sum() for rows in intervals.values())),
    }


def _rounded(value: Any, digits: int = 3) -> float | None:
    """Returns a rounded float, or None in place of inf and NaN, which JSON cannot hold."""
    return round(float(value), digits) if math.isfinite(value) else None


def _period(start: float, end: float) -> JsonObject:
    return {"start": _rounded(start), "end": _rounded(end)}


def _share(value: float) -> float | None:
    """Returns a share of the time, with enough digits that one sample of a long run shows."""
    return _rounded(value, 6)


def _rate_factor(value: float) -> float | None:
    """Returns a rounded rate factor, or None if no move was expected."""
    return _rounded(value) if value < _MEANINGLESS_FACTOR else None


def _percentiles(values: ArrayLike) -> JsonObject | None:
    """Returns the count, median, 95th percentile and maximum of the finite values, if any."""
    sample = np.asarray(values, dtype=float)
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return None
    median, p95, maximum = (_rounded(value) for value in np.percentile(sample, [50, 95, 100]))
    return {"samples": len(sample), "median": median, "p95": p95, "max": maximum}
