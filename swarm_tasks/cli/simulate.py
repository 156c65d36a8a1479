"""Simulate many runs of a swarm without ROS, and plot them.

Robots switch regions at once, on counts as old as the scenario's latency. The exit status is 1 if
a run ends unsettled or, under a law that never rests, if the swarm is off target on average.
"""

import argparse
from typing import Any

from swarm_tasks.cli._common import Outcome, add_scenario, scenario_from, tell
from swarm_tasks.drawing.tables import shortened, text_table

EXAMPLE = "swarm-tasks simulate nine_regions --law lmi --runs 100 --out runs"

_MOST_ROWS = 25
_MOST_TRACES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add = parser.add_argument
    add("--runs", metavar="R", help="how many runs (default 100, fewer on a large graph)")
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
    from swarm_tasks.drawing.simulation_files import claim_study_folder, save_study
    from swarm_tasks.inputs.limits import within
    from swarm_tasks.inputs.values import positive, region_named, whole
    from swarm_tasks.markov.study import comes_to_rest, run_study

    # All input is checked before the design, which takes seconds.
    scenario = scenario_from(args)
    readers: dict[str, Any] = {
        "runs": lambda text, flag: whole(text, flag, minimum=1),
        "seed": whole,
        "duration": positive,
        "step": positive,
        "latency": lambda text, flag: seconds(text, flag, zero=True),
    }
    given = {name: text for name in readers if (text := getattr(args, name)) is not None}
    options = {name: readers[name](text, f"--{name}") for name, text in given.items()}
    trace = [region_named(name, scenario.regions, "--trace") for name in args.trace or ()]
    within(len(trace), _MOST_TRACES, "robots", "--trace")
    folder = args.out and claim_study_folder(args.out, bool(trace))

    policy = design_policy(scenario, progress=tell)
    study = run_study(policy, exact=args.exact, trace=trace, progress=tell, **options)
    text = _text(study.summary, comes_to_rest(policy))
    if folder:
        save_study(study, folder)
        text += f"\nThe summary, the runs and the plots are in {folder}."
    return Outcome(study.summary, text, 0 if study.summary["converged"] else 1)


def _text(data: dict[str, Any], rests: bool) -> str:
    method = f"steps of {data['step']:.3g} s" if data["step"] else "exact jumps"
    age = f"counts {data['latency']:g} s old" if data["latency"] else "fresh counts"
    ends = zip(data["final"], data["final_deviation"], strict=True)
    final = [f"{mean:9.1f} ± {deviation:.1f}" for mean, deviation in ends]
    rows = zip(data["regions"], data["initial"], data["target"], final, strict=True)
    head, *lines = text_table([("region", "initial", "target", "    final"), *rows], "< > >7 <", "")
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
            head,
            *shortened(lines, _MOST_ROWS, "and {} more regions, which --json gives"),
            "",
            f"{verdict}. The median run made {data['moves']:.0f} moves.",
        ]
    )
