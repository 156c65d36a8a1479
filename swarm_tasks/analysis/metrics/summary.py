"""A run's figures, as the JSON values of summary.json. docs/bags.md defines each."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_tasks.analysis.metrics.approach import ApproachSearch
from swarm_tasks.analysis.metrics.arrival import arrival_time, dispatcher
from swarm_tasks.analysis.metrics.law_check import NOT_FOLLOWED, VERDICTS, Flows, LawCheck
from swarm_tasks.analysis.run import Run, Stretch
from swarm_tasks.arrays import Array, IntArray
from swarm_tasks.baselines.bounds import fewest_moves, shortest_time
from swarm_tasks.control.settling import TOLERANCE, misplaced, settled, settling_time
from swarm_tasks.errors import InputError
from swarm_tasks.topics import Duty

FORMAT = 1
#: The end of a stretch over which a law that never rests is averaged.
TAIL = 0.25
#: The events that change a job while it is being done.
_CHANGES = {"lost", "joined", "stopped", *(duty.words for duty in Duty if duty is not Duty.FREE)}

Figures = dict[str, Any]


def _number(value: Any, digits: int = 3) -> float | None:
    return round(float(value), digits) if math.isfinite(value) else None


def _factor(value: float) -> float | None:
    """None where no move was due, so that no factor has a meaning."""
    return _number(value) if value < 1e6 else None


def _spread(values: ArrayLike) -> Figures | None:
    sample = np.asarray(values, dtype=float)
    sample = sample[np.isfinite(sample)]
    if not len(sample):
        return None
    median, high, most = (_number(value) for value in np.percentile(sample, [50, 95, 100]))
    return {"samples": len(sample), "median": median, "p95": high, "max": most}


def _converged(stretch: Stretch, times: Array, counts: IntArray, target: IntArray) -> bool:
    robots = int(target[-1].sum())
    if not robots:
        return False
    if stretch.policy.law.comes_to_rest:
        return bool((counts[-1] == target[-1]).all())
    # Such a law holds shares, not whole robots, and a finite swarm fluctuates about them.
    tail = counts[times >= stretch.end - TAIL * (stretch.end - stretch.start)].mean(axis=0)
    off = misplaced(tail, robots * np.array(stretch.policy.scenario.target))
    return bool(settled(counts[-1], target[-1]) or off <= max(TOLERANCE * robots, 0.5))


def _bounds(run: Run, stretch: Stretch, start: IntArray) -> tuple[Figures, dict[str, str]]:
    """The yardsticks, and why any of them is None."""
    scenario = stretch.policy.scenario

    def dispatched() -> Figures:
        best = dispatcher(run, stretch)
        return {"time": _number(best.time), "distance": _number(best.distance)}

    figures: Figures = {}
    causes = {}
    for key, work_out in (
        ("fewest_moves", lambda: fewest_moves(scenario, start)),
        ("shortest_time", lambda: _number(shortest_time(scenario, start))),
        ("dispatcher", dispatched),
    ):
        try:
            if not start.any():
                raise InputError("no robot was in any region at the start")
            figures[key] = work_out()
        except (InputError, ArithmeticError) as error:
            figures[key], causes[key] = None, str(error)
    return figures, causes


def _edges(stretch: Stretch, flows: Flows) -> list[Figures]:
    deviant = set(flows.deviant().tolist())
    with np.errstate(invalid="ignore", divide="ignore"):
        observed, designed = flows.observed / flows.exposure, flows.expected / flows.exposure
    return [
        {
            "source": source,
            "target": target,
            "moves": int(flows.observed[e]),
            "expected_moves": _number(flows.expected[e]),
            "observed_rate": _number(observed[e], 6),
            "policy_rate": _number(designed[e], 6),
            "follows_law": e not in deviant,
        }
        for e, (source, target) in enumerate(stretch.policy.edges)
    ]


def _stretch(
    run: Run, stretch: Stretch, driven: Array, law_check: LawCheck, search: ApproachSearch | None
) -> Figures:
    times, target = run.times[stretch.rows], run.target_in(stretch)
    decided, placed = run.counts[stretch.rows], run.placed[stretch.rows]
    moves = run.moves[(run.moves["time"] > stretch.start) & (run.moves["time"] <= stretch.end)]
    events = [event.kind for event in run.events if stretch.start < event.time <= stretch.end]
    exact = np.flatnonzero((decided == target).all(axis=1) & target.any(axis=1))
    reached = times[exact[0]] if len(exact) else math.inf
    settling = settling_time(times, placed, target) if target[-1].any() else math.inf
    deciding = settling_time(times, decided, target) if target[-1].any() else math.inf
    closest = search and search.closest(stretch.start, stretch.end)
    flows, converged = law_check.flows(stretch), _converged(stretch, times, placed, target)
    bounds, no_bounds = _bounds(run, stretch, decided[0])
    low, high = flows.factors()
    arrival = arrival_time(run, stretch)
    # A settled swarm may still move and drive, and the ratios count that too.
    last = moves["time"].max(initial=stretch.start + (arrival if arrival < math.inf else 0))
    done = min(max(settling, deciding, last), stretch.end)
    changed = any(e.kind in _CHANGES and stretch.start < e.time <= done for e in run.events)
    return {
        "start": _number(stretch.start),
        "end": _number(stretch.end),
        "law": stretch.policy.law.name,
        "policy": stretch.policy.id,
        "robots": int(target[-1].sum()),
        "initial": decided[0].tolist(),
        "target": target[-1].tolist(),
        "final": placed[-1].tolist(),
        "final_by_decision": decided[-1].tolist(),
        "final_by_position": placed[-1].tolist() if run.located else None,
        "misplaced": round(float(misplaced(placed[-1], target[-1]))),
        "converged": converged,
        "settling_time": _number(settling - stretch.start),
        "settling_time_by_decision": _number(deciding - stretch.start),
        "target_reached": _number(reached - stretch.start),
        "moves": sum(moves["moves"].tolist()),
        **{key: bounds[key] for key in ("fewest_moves", "shortest_time")},
        "moves_after_target": (
            sum(moves["moves"][moves["time"] > reached].tolist()) if len(exact) else None
        ),
        "travel_time": _spread(moves["travel"]),
        "distance": _number(driven.sum()) if run.tracks else None,
        "distance_per_robot": _spread(driven),
        "lost": events.count("lost"),
        "joined": events.count("joined"),
        "closest_approach": search
        and closest
        and {
            "distance": _number(closest.distance, 4),
            "time": _number(closest.time),
            "robots": list(closest.robots),
            "uncertainty": _number(search.uncertainty, 4),
            "pose_interval": _number(search.pose_interval),
        },
        "latency": stretch.policy.scenario.control.latency,
        "count_age": _spread(law_check.count_ages(stretch)),
        "observed_moves": int(flows.observed.sum()),
        "expected_moves": _number(flows.expected.sum()),
        "follows_law": flows.verdict() != NOT_FOLLOWED,
        "arrival_time": _number(arrival),
        "dispatcher": bounds["dispatcher"],
        "law_verdict": flows.verdict(),
        "rate_factors": {"low": _factor(low), "high": _factor(high)},
        "comparable": converged and not changed,
        "no_bounds": no_bounds,
        "edges": _edges(stretch, flows),
    }


def _duty(run: Run, duty: Duty) -> Figures:
    spells = {robot.name: robot.spells(duty, run.end) for robot in run.robots}
    return {
        "robots": [name for name, some in spells.items() if len(some)],
        "time": _number(sum(np.diff(some).sum() for some in spells.values())),
    }


def summarise(run: Run) -> Figures:
    """The whole run's figures, and under `stretches` those of each time under one policy."""
    law_check = LawCheck(run)
    search = ApproachSearch(run.tracks, run.scenario.robot) if len(run.tracks) > 1 else None
    limits = np.array([0.0, *(stretch.end for stretch in run.stretches)])
    odometers = [track.odometer(limits) for track in run.tracks.values()]
    driven = np.diff(np.reshape(odometers, (-1, len(limits))))
    parts = [
        _stretch(run, part, driven[:, k], law_check, search) for k, part in enumerate(run.stretches)
    ]
    last = parts[-1]
    approaches = [part["closest_approach"] for part in parts if part["closest_approach"]]

    def total(key: str) -> Any:
        values = [part[key] for part in parts]
        return None if None in values else sum(values)

    def from_start(key: str) -> float | None:
        return None if last[key] is None else _number(last["start"] + last[key])

    plans = [part["dispatcher"] for part in parts]
    best = all(plans) and {
        "time": _number(last["start"] + plans[-1]["time"]),
        "distance": _number(sum(plan["distance"] for plan in plans)),
    }
    return {
        "format": FORMAT,
        "scenario": run.scenario.name,
        "swarm": run.topics.swarm,
        "law": last["law"],
        "regions": list(run.scenario.regions),
        **{key: last[key] for key in ("robots", "target", "final", "converged", "misplaced")},
        **{key: last[key] for key in ("final_by_decision", "final_by_position")},
        "duration": _number(run.end),
        "settling_time": from_start("settling_time"),
        "settling_time_by_decision": from_start("settling_time_by_decision"),
        "shortest_time": from_start("shortest_time"),
        **{key: total(key) for key in ("moves", "fewest_moves", "lost", "joined")},
        "moves_after_target": last["moves_after_target"],
        "distance": _number(driven.sum()) if run.tracks else None,
        "arrival_time": from_start("arrival_time"),
        "dispatcher": best or None,
        "closest_approach": min(approaches, key=lambda a: a["distance"], default=None),
        "contacts": run.contacts,
        "duty": {duty.value: _duty(run, duty) for duty in Duty if duty is not Duty.FREE},
        "follows_law": all(part["follows_law"] for part in parts),
        "law_verdict": max((part["law_verdict"] for part in parts), key=VERDICTS.index),
        "warnings": [],
        "losses": run.losses,
        "notes": [],
        "stretches": parts,
    }
