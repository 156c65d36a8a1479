"""Simulate many runs of a swarm without ROS, and plot them.

Robots switch regions at once, on counts as old as the scenario's latency. The exit status is 1 if
a run ends unsettled or, under a law that never rests, if the swarm is off target on average.
"""

from __future__ import annotations

import argparse
import json
import math
import secrets
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_tasks.cli.options import add_scenario, scenario_from
from swarm_tasks.cli.outcome import Outcome, tell

if TYPE_CHECKING:
    from swarm_tasks.control.policy import Policy
    from swarm_tasks.simulation.ensemble import Ensemble

EXAMPLE = "swarm-tasks simulate nine_regions --law lmi --runs 100 --out runs"

_FILES = ("summary.json", "ensemble.npz", "counts.png", "settling.png")
_TRACES = "traces.png"
_RUNS, _RUNS_TIMES_EDGES = 100, 4000
_INTERVALS = 200
_MOST_EXTENSIONS = 3
_MOST_ROWS = 25
_MOST_TRACES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add = parser.add_argument
    add("--runs", metavar="R", help=f"how many runs (default {_RUNS}, fewer on a large graph)")
    add("--seed", metavar="S", help="the random seed (default: a new one, which is printed)")
    add("--duration", metavar="T", help="seconds to simulate (default: long enough to settle)")
    add("--latency", metavar="T", help="the counts' age in seconds (default: the scenario's)")
    method = parser.add_mutually_exclusive_group().add_argument
    method("--step", metavar="DT", help="use the discrete-time chain, with this step in seconds")
    method("--exact", action="store_true", help="use the exact process however large the swarm")
    add("--trace", metavar="REGION", action="append", help="follow a robot that starts there")
    add("--out", metavar="DIR", help="write the summary, the runs and the plots here")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.control.checks import seconds
    from swarm_tasks.design import design_policy
    from swarm_tasks.files import claim_folder
    from swarm_tasks.scenario.limits import within
    from swarm_tasks.scenario.values import positive, region_named, whole
    from swarm_tasks.simulation.ensemble import simulate
    from swarm_tasks.simulation.study import affordable_step, comes_to_rest, long_enough

    # All input is checked before the design, which takes seconds.
    scenario = scenario_from(args)
    usual = max(1, min(_RUNS, _RUNS_TIMES_EDGES // max(len(scenario.edges), 1)))
    runs = usual if args.runs is None else whole(args.runs, "--runs", 1)
    seed = secrets.randbelow(10**6) if args.seed is None else whole(args.seed, "--seed")
    duration = None if args.duration is None else positive(args.duration, "--duration")
    step = None if args.step is None else positive(args.step, "--step")
    latency = scenario.control.latency
    if args.latency is not None:
        latency = seconds(args.latency, "--latency", zero=True)
    trace = [region_named(name, scenario.regions, "--trace") for name in args.trace or ()]
    within(len(trace), _MOST_TRACES, "robots", "--trace")
    folder = args.out and claim_folder(args.out, (*_FILES, _TRACES) if trace else _FILES)

    policy = design_policy(scenario, progress=tell)
    start, rests = scenario.initial_counts(), comes_to_rest(policy, scenario.robots)
    # The last robots of a small swarm can take much longer than the mean field does.
    extensions = _MOST_EXTENSIONS if duration is None and rests else 0
    duration = duration or long_enough(policy, start)
    if step is None and not args.exact:
        step = affordable_step(policy, start, duration, latency)
    run_for = partial(simulate, policy, start, runs=runs, seed=seed, latency=latency, step=step)
    for stretch in (2**k for k in range(extensions + 1)):
        tell(f"simulating {duration * stretch:g} s")
        ensemble = run_for(duration * stretch, samples=_INTERVALS * stretch + 1, trace=trace)
        # Where waiting is cheap and the law promises it, wait for the last robot to stop.
        moving = policy.law.rests and step is None and policy.rates(ensemble.final).any()
        if ensemble.settling_times.max() < math.inf and not moving:
            break

    data = _summary(policy, ensemble, rests) | {"seed": seed, "latency": latency, "step": step}
    text = _text(data, rests)
    if folder:
        _write(folder, policy, ensemble, data)
        text += f"\nThe summary, the runs and the plots are in {folder}."
    return Outcome(data, text, 0 if data["converged"] else 1)


def _summary(policy: Policy, ensemble: Ensemble, rests: bool) -> dict[str, Any]:
    import numpy as np

    from swarm_tasks.control.settling import settled

    def finite(time: float) -> float | None:
        return float(time) if time < math.inf else None

    scenario, target = policy.scenario, policy.target_counts()
    settled_runs = int(np.isfinite(ensemble.settling_times).sum())
    converged = settled_runs == len(ensemble.moves)
    if not rests:
        average = ensemble.counts[:, len(ensemble.times) // 2 :].mean(axis=(0, 1))
        converged |= bool(settled(average / scenario.robots, scenario.target))
    return {
        "scenario": scenario.name,
        "law": policy.law.name,
        "regions": list(scenario.regions),
        "robots": scenario.robots,
        "runs": len(ensemble.moves),
        "duration": float(ensemble.times[-1]),
        "initial": ensemble.counts[0, 0].tolist(),
        "target": target.tolist(),
        "final": ensemble.final.mean(axis=0).tolist(),
        "final_deviation": ensemble.final.std(axis=0).tolist(),
        "converged": converged,
        "settled_runs": settled_runs,
        "settling_time": finite(np.median(ensemble.settling_times)),
        "moves": float(np.median(ensemble.moves)),
        "each_run": {
            "settling_time": [finite(time) for time in ensemble.settling_times],
            "moves": ensemble.moves.tolist(),
            "switches": ensemble.switches.tolist(),
        },
    }


def _text(data: dict[str, Any], rests: bool) -> str:
    method = f"steps of {data['step']:.3g} s" if data["step"] else "exact jumps"
    age = f"counts {data['latency']:g} s old" if data["latency"] else "fresh counts"
    width = max(map(len, ["region", *data["regions"][:_MOST_ROWS]]))
    columns = (data[key] for key in ("regions", "initial", "target", "final", "final_deviation"))
    rows = [
        f"{name:<{width}}  {initial:>7}  {target:>7}  {final:>9.1f} ± {deviation:.1f}"
        for name, initial, target, final, deviation in zip(*columns, strict=True)
    ]
    if len(rows) > _MOST_ROWS:
        rows[_MOST_ROWS:] = [f"and {len(rows) - _MOST_ROWS} more regions, which --json gives"]
    verdict = f"{data['settled_runs']} of {data['runs']} runs settled"
    if not rests and data["settled_runs"] < data["runs"]:
        side = "on" if data["converged"] else "off"
        verdict = f"This swarm never rests. On average it is {side} target"
    elif data["settling_time"] is not None:
        verdict += f", in a median of {data['settling_time']:.4g} s"
    return "\n".join(
        [
            f"{data['scenario']} under {data['law']}: {data['robots']} robots for "
            f"{data['duration']:g} s ({method}, {age}, seed {data['seed']})",
            "",
            f"{'region':<{width}}  initial   target      final",
            *rows,
            "",
            f"{verdict}. The median run made {data['moves']:.0f} moves.",
        ]
    )


def _write(folder: Path, policy: Policy, ensemble: Ensemble, data: dict[str, Any]) -> None:
    import numpy as np

    from swarm_tasks.drawing import simulation_figures
    from swarm_tasks.drawing.style import plain, save_figure
    from swarm_tasks.files import write_atomically

    summary, arrays, counts, settling = (folder / name for name in _FILES)
    write_atomically(summary, json.dumps(data, indent=2) + "\n")
    np.savez_compressed(arrays, regions=policy.regions, **vars(ensemble))
    # A long wait for the last robot must not squeeze all that happens into a corner of the plots.
    shown = max(np.searchsorted(ensemble.times, 2 * ensemble.settling_times.max()), _INTERVALS) + 1
    times, traced = ensemble.times, ensemble.traces[0].T
    ensemble = replace(ensemble, times=times[:shown], counts=ensemble.counts[:, :shown])
    title = f"{plain(data['scenario'])} under {data['law']}: {data['robots']} robots"
    save_figure(simulation_figures.counts_figure(policy, ensemble, title), counts)
    save_figure(simulation_figures.settling_figure(policy, ensemble, title), settling)
    traces = [
        (f"A robot that starts in {plain(policy.regions[path[0]])}", times, path) for path in traced
    ]
    if traces:
        save_figure(simulation_figures.traces_figure(policy.scenario, traces), folder / _TRACES)
