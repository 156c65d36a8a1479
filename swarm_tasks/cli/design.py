"""Design a policy, and print what it guarantees and what to expect of it.

The gains of `certified` are shaped for the scenario, and for its `initial` if it has one. `auto`
simulates it beside `relay`, and keeps the better. The same scenario always gets the same policy.
"""

import argparse
from pathlib import Path
from typing import Any

from swarm_tasks.cli._common import Outcome, add_scenario, scenario_from, tell, wrapped
from swarm_tasks.drawing.tables import shortened, text_table
from swarm_tasks.errors import InputError

EXAMPLE = "swarm-tasks design nine_regions --out policy.json"

_MOST_LISTED = 25


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    add = parser.add_argument
    add("--out", metavar="FILE", help="save the policy here; only an earlier policy is replaced")
    add("--no-search", action="store_true", help="keep the first choice of gains: quick to design")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.design import design_policy

    scenario = scenario_from(args)
    out = None if args.out is None else _claim(Path(args.out).expanduser())
    policy = design_policy(scenario, progress=tell, search=not args.no_search)
    if out:
        policy.save(out)
    if not (scenario.law_named or args.no_search):
        from swarm_tasks.design.auto import advice

        tell("trying the law relay beside it")
        policy.certificate["warnings"] += filter(None, [advice(policy)])
    data = {
        "scenario": scenario.name,
        "law": policy.law.name,
        "decide": scenario.control.decide,
        "id": policy.id,
        "regions": list(policy.regions),
        "robots": scenario.robots,
        "initial": scenario.initial and scenario.initial_counts().tolist(),
        "target": policy.target_counts().tolist(),
        "needs": {region: policy.needs(region) for region in policy.regions},
        "out": out and str(out),
        **policy.certificate,
    }
    return Outcome(data, "\n".join(_lines(data)))


def _claim(path: Path) -> Path:
    """Refuse, before the seconds of the design, to write over anything but a policy."""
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


def _lines(data: dict[str, Any]) -> list[str]:
    shown = [f"{name}={n}" for name, n in zip(data["regions"], data["target"], strict=True)]
    shown = shortened(shown, _MOST_LISTED, "and {} more, which --json lists")
    method = f", gains by {data['method']}" if "method" in data else ""
    lines = [
        f"{data['scenario']} under {data['law']}: {data['robots']} robots{method}",
        *wrapped(" ".join(shown), "Target: "),
        "",
        "Verified:",
        *(line for sentence in data["guarantees"] for line in wrapped(sentence, "  - ")),
    ]
    if "choice" in data:
        lines += ["", *wrapped(f"{data['choice']['reason']}.", f"Chose {data['law']}: ")]
    if "expected" in data:
        lines += ["", *_forecast(data)]
    for warning in data.get("warnings", ()):
        lines += ["", *wrapped(f"{warning}.", "Warning: ")]
    if data["out"]:
        lines += ["", f"Saved the policy as {data['out']}."]
    return lines


def _forecast(data: dict[str, Any]) -> list[str]:
    expected = data["expected"]

    def row(name: str, value: float | None, bound: float | None, unit: str) -> list[str]:
        def figure(number: float) -> str:
            return f"{number:,.{int(bool(unit))}f}{unit}"

        ours = f"over {figure(expected['duration'])}" if value is None else figure(value)
        best = "" if bound is None else figure(bound)
        ratio = f"{value / bound:.2f}" if value and bound else ""
        return [name, ours, best, ratio]

    start = "the scenario's start" if data["initial"] else "an even spread"
    runs = f"medians of {expected['runs']} runs" if expected["runs"] > 1 else "one run"
    rows = [
        ["", "expected", "central planner", "ratio"],
        row("settled to within 2%", expected["settling_time"], data["shortest_time"], " s"),
        row("exactly on target", expected["rest_time"], None, " s"),
        row("moves", expected["moves"], data["fewest_moves"], ""),
    ]
    return [f"From {start} ({runs}, without travel time):", *text_table(rows, "<24 >14 >16 >6")]
