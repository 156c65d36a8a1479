"""Design a policy for a scenario, and print its guarantees and expected performance.

The law `certified` has gains that are optimised for the scenario, including its
`initial` distribution if it has one. The law `auto` simulates both `certified` and
`relay`, and keeps the better one. The same scenario always gives the same policy.
A law in a file of your own is checked, but nothing is proved about it.
"""

import argparse
from pathlib import Path
from typing import Any

from swarm_tasks.cli._common import (
    Outcome,
    add_scenario_arguments,
    load_scenario_from_args,
    print_progress,
    wrap_text,
)
from swarm_tasks.drawing.tables import text_table, truncate_lines
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks design nine_regions --out policy.json"

_MAX_LISTED_REGIONS = 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument(
        "--out",
        metavar="FILE",
        help="save the policy here; an existing file is only overwritten if it is a policy",
    )
    parser.add_argument(
        "--no-search",
        action="store_true",
        help="design quickly, by skipping the search for better gains and the forecast",
    )


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.control.laws.mixed_relay import MixedRelay
    from swarm_tasks.design import design_policy
    from swarm_tasks.drawing.fleet_text import scenario_records

    scenario = load_scenario_from_args(args)
    # The path is checked first, because the design takes seconds.
    out = None if args.out is None else _checked_output_path(Path(args.out).expanduser())
    policy = design_policy(scenario, progress=print_progress, search=not args.no_search)
    if out:
        policy.save(out)
    if not (scenario.law_named or scenario.kinds or args.no_search):
        from swarm_tasks.design.auto import relay_advice

        print_progress("checking whether the law relay would do better")
        if warning := relay_advice(policy):
            policy.certificate["warnings"] += [warning]
    too_narrow = policy.law.too_narrow if isinstance(policy.law, MixedRelay) else []
    data = {
        "scenario": scenario.name,
        "law": policy.law.name,
        **({"law_digest": policy.law.digest} if policy.law.digest else {}),
        "decide": scenario.control.decide,
        "id": policy.id,
        "regions": list(policy.regions),
        "robots": scenario.robots,
        "initial": scenario.initial and scenario.initial_counts().tolist(),
        "target": policy.target_counts().tolist(),
        **scenario_records(scenario, too_narrow),
        "needs": {region: policy.needs(region) for region in policy.regions},
        "out": out and str(out),
        **policy.certificate,
    }
    return Outcome(data, "\n".join(_format_result(data)))


def _checked_output_path(path: Path) -> Path:
    """Returns the path, unless saving there would overwrite something other than a policy."""
    from swarm_tasks.control.policy import load_policy

    if path.is_dir():
        raise InputError(f"--out: {path} is a folder; name a file, such as {path / 'policy.json'}")
    if path.exists() and (not path.is_file() or path.stat().st_size):
        try:
            load_policy(path)
        except InputError:
            raise InputError(
                f"--out: {path} exists and is not a policy; name another file"
            ) from None
    return path


def _format_result(data: dict[str, Any]) -> list[str]:
    from swarm_tasks.drawing.fleet_text import kind_lines, target_amounts

    targets = list(map("{}={}".format, data["regions"], target_amounts(data)))
    targets = truncate_lines(targets, _MAX_LISTED_REGIONS, "and {} more, which --json lists")
    method = f", gains by {data['method']}" if "method" in data else ""
    sentences = data.get("checks", data["guarantees"])
    lines = [
        f"{data['scenario']} under {data['law']}: {data['robots']} robots{method}",
        *wrap_text(" ".join(targets), "Target: "),
        *wrap_text(", ".join(data["priority"]), "Filled first, in this order: "),
        *(["", *kind_lines(data["kinds"])] if data["kinds"] else []),
        "",
        "Checked, with no certificate:" if "checks" in data else "Verified:",
        *(line for sentence in sentences for line in wrap_text(sentence, "  - ")),
    ]
    if "choice" in data:
        lines += ["", *wrap_text(f"{data['choice']['reason']}.", f"Chose {data['law']}: ")]
    if "expected" in data:
        lines += ["", *_format_forecast(data)]
    elif data["kinds"]:
        lines += ["", "There is no forecast for a mixed fleet. `swarm-tasks demo` simulates it."]
    for warning in data.get("warnings", ()):
        lines += ["", *wrap_text(f"{warning}.", "Warning: ")]
    if data["out"]:
        lines += ["", f"Saved the policy as {data['out']}."]
    return lines


def _format_forecast(data: dict[str, Any]) -> list[str]:
    """Returns a table of the expected times and moves, beside the bounds of a central planner."""
    expected = data["expected"]

    def row(name: str, value: float | None, bound: float | None, unit: str) -> list[str]:
        def format_number(number: float) -> str:
            decimals = 1 if unit else 0  # a number of moves has no unit
            return f"{number:,.{decimals}f}{unit}"

        if value is None:  # the forecast ended before this point was reached
            expected_text = f"over {format_number(expected['duration'])}"
        else:
            expected_text = format_number(value)
        bound_text = "" if bound is None else format_number(bound)
        ratio = f"{value / bound:.2f}" if value and bound else ""
        return [name, expected_text, bound_text, ratio]

    start = "the scenario's start" if data["initial"] else "an even spread"
    runs = f"medians of {expected['runs']} runs" if expected["runs"] > 1 else "one run"
    rows = [
        ["", "expected", "central planner", "ratio"],
        row("settled to within 2%", expected["settling_time"], data["shortest_time"], " s"),
        row("exactly on target", expected["rest_time"], None, " s"),
        row("moves", expected["moves"], data["fewest_moves"], ""),
    ]
    return [f"From {start} ({runs}, without travel time):", *text_table(rows, "<24 >14 >16 >6")]
