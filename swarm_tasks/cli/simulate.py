"""Simulate many runs of a swarm's decisions, without driving or ROS, and plot them.

Robots switch regions instantly, and act on head counts that are delayed by the
scenario's latency. The exit status is 1 if any run fails to settle. For a law under
which robots never stop moving, it is 1 if the swarm is off target on average.
"""

from __future__ import annotations

import argparse
from typing import TYPE_CHECKING, Any

from swarm_tasks.cli._common import (
    Outcome,
    add_imperfect_count_arguments,
    add_scenario_arguments,
    load_scenario_from_args,
    print_progress,
)
from swarm_tasks.drawing.tables import text_table, truncate_lines

if TYPE_CHECKING:
    from swarm_tasks.markov.study import Study

EXAMPLE = "swarm-tasks simulate nine_regions --law lmi --runs 100 --out runs"

_MAX_TABLE_ROWS = 25
#: The most robots that --trace may follow.
_MAX_TRACES = 12


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--runs", metavar="R", help="the number of runs (default: 100, or fewer on a large graph)"
    )
    parser.add_argument(
        "--seed", metavar="S", help="the random seed (default: a new seed, which is printed)"
    )
    parser.add_argument(
        "--duration", metavar="T", help="seconds to simulate (default: long enough to settle)"
    )
    parser.add_argument(
        "--latency",
        metavar="T",
        help="the delay of the head counts, in seconds (default: as in the scenario)",
    )
    add_imperfect_count_arguments(parser)
    method = parser.add_mutually_exclusive_group()
    method.add_argument(
        "--step", metavar="DT", help="simulate in discrete time steps of DT seconds"
    )
    method.add_argument(
        "--exact",
        action="store_true",
        help="simulate every move at its exact time, even where time steps would be faster",
    )
    parser.add_argument(
        "--trace",
        metavar="REGION",
        action="append",
        help="plot the moves of one robot that starts in this region; may be repeated",
    )
    parser.add_argument(
        "--out", metavar="DIR", help="write the summary, the runs and the plots here"
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.control.checks import seconds
    from swarm_tasks.control.imperfect_counts import ImperfectCounts
    from swarm_tasks.design import design_policy
    from swarm_tasks.drawing.simulation_files import claim_study_folder, save_study
    from swarm_tasks.inputs.limits import require_within
    from swarm_tasks.inputs.region_names import read_region
    from swarm_tasks.inputs.values import read_integer, read_positive
    from swarm_tasks.markov.study import run_study

    # All input is checked before the design, which takes seconds.
    scenario = load_scenario_from_args(args)
    readers: dict[str, Any] = {
        "runs": lambda text, flag: read_integer(text, flag, minimum=1),
        "seed": read_integer,
        "duration": read_positive,
        "step": read_positive,
        "latency": lambda text, flag: seconds(text, flag, zero=True),
    }
    given = {name: text for name in readers if (text := getattr(args, name)) is not None}
    options = {name: readers[name](text, f"--{name}") for name, text in given.items()}
    options["imperfect_counts"] = ImperfectCounts.read(vars(args))
    trace = [read_region(name, scenario.regions, "--trace") for name in args.trace or ()]
    require_within(len(trace), _MAX_TRACES, "robots", "--trace")
    folder = args.out and claim_study_folder(args.out, bool(trace))

    policy = design_policy(scenario, progress=print_progress)
    study = run_study(policy, exact=args.exact, trace=trace, progress=print_progress, **options)
    text = _format_summary(study)
    if folder:
        save_study(study, folder)
        text += f"\nThe summary, the runs and the plots are in {folder}."
    return Outcome(study.summary, text, 0 if study.summary["converged"] else 1)


def _format_summary(study: Study) -> str:
    """Returns the printed summary."""
    from swarm_tasks.markov.peak_rate import max_rate_warning

    data = study.summary
    method = f"steps of {data['step']:.3g} s" if data["step"] else "exact jumps"
    age = f"counts {data['latency']:g} s old" if data["latency"] else "fresh counts"
    if study.imperfect_counts:
        age += f", {study.imperfect_counts.describe()}"
    warning = max_rate_warning(data["law"], data["peak_rate"], data["max_rate"])
    peak = f"Warning: {warning}." if warning else f"The peak rate is {data['peak_rate']:.3g}/s."
    final_statistics = zip(data["final"], data["final_deviation"], strict=True)
    final = [f"{mean:9.1f} ± {deviation:.1f}" for mean, deviation in final_statistics]
    rows = zip(data["regions"], data["initial"], data["target"], final, strict=True)
    header, *lines = text_table(
        [("region", "initial", "target", "    final"), *rows], "< > >7 <", ""
    )
    verdict = f"{data['settled_runs']} of {data['runs']} runs settled"
    if not study.can_rest and data["settled_runs"] < data["runs"]:
        side = "on" if data["converged"] else "off"
        verdict = f"This swarm never rests. On average it is {side} target"
    elif data["settling_time"] is not None:
        verdict += f", in a median of {data['settling_time']:.4g} s"
    return "\n".join(
        [
            f"{data['scenario']} under {data['law']}: {data['robots']} robots for "
            f"{data['duration']:g} s ({method}, {age}, seed {data['seed']})",
            "",
            header,
            *truncate_lines(lines, _MAX_TABLE_ROWS, "and {} more regions, which --json gives"),
            "",
            f"{verdict}. The median run made {data['moves']:.0f} moves.",
            peak,
            *(f"Warning: {sentence}." for sentence in study.policy.failed_checks),
        ]
    )
