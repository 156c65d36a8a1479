"""The reproduction of the paper: every figure of its experiments, and a table of its claims."""

import json
from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from swarm_tasks.design import design_policy
from swarm_tasks.drawing.simulation_figures import counts_figure, traces_figure
from swarm_tasks.drawing.style import FIGURE_FORMATS, save_figure
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.files import make_output_folder, write_atomically
from swarm_tasks.inputs.values import read_choice, read_integer
from swarm_tasks.markov.ensemble import simulate
from swarm_tasks.markov.peak_rate import exceeds_max_rate, peak_rate
from swarm_tasks.paper import experiments
from swarm_tasks.paper.experiments import CASES, SIZES, TRACE_DURATIONS, DistantStarts, SteadyState
from swarm_tasks.paper.figures import graph_figure, snapshots_figure
from swarm_tasks.scenario import config_path, load_scenario

_TABLES = ("claims.md", "claims.json")


@dataclass(frozen=True)
class Reproduction:
    """The measurements of `reproduce`, and the names of the files that it wrote."""

    seed: int
    runs: int
    steady_state: list[SteadyState]
    distant_starts: list[DistantStarts]
    #: The head counts of the run on nine regions, under the keys `initial`, `final` and `target`.
    nine_regions: dict[str, list[int]]
    files: list[str]
    #: For each `scenario` and `law`, the law's `peak_rate` and the scenario's `max_rate`, in 1/s.
    peak_rates: list[dict[str, Any]] = field(default_factory=list)

    def to_markdown(self) -> str:
        """Returns the text of claims.md."""
        steady = markdown_table(
            (
                *("law", "robots", "time (s)", "variance", "if independent"),
                *("switches per robot", "still switching (1/s)"),
            ),
            (asdict(row).values() for row in self.steady_state),
        )
        distant = markdown_table(
            ("scenario", "law", "starts", "left the simplex", "missed the target"),
            (asdict(row).values() for row in self.distant_starts),
        )
        nine = markdown_table(
            ("", *(f"r{i + 1}" for i in range(len(self.nine_regions["target"])))),
            ((name, *counts) for name, counts in self.nine_regions.items()),
        )
        peaks = markdown_table(
            ("scenario", "law", "peak rate (1/s)", "max_rate (1/s)", "exceeds max_rate"),
            (
                [
                    *row.values(),
                    "yes" if exceeds_max_rate(row["peak_rate"], row["max_rate"]) else "no",
                ]
                for row in self.peak_rates
            ),
        )
        return "\n\n".join(
            [
                f"# The claims of arXiv 1703.08243, measured (seed {self.seed})",
                "## Feedback removes the variance and the switching",
                f"four_chain, {self.runs} runs. The variance is that of the final shares, summed "
                "over the regions;\nindependent robots would have Σ x*(1 − x*) / N.",
                steady,
                "## The LMI law can fail from a distant start",
                "Mean fields from uniformly random starts. The signed law leaves the simplex when "
                "it drives a\nshare below zero. Its realisation holds that share at zero instead, "
                "and may still arrive.",
                distant,
                "## The LMI law spreads a swarm over nine regions",
                f"One run of {experiments.NINE_REGIONS_DURATION:g} s.",
                nine,
                "## The laws run as published, whatever max_rate is",
                "Their times therefore cannot be compared with each other, or with those of other "
                "laws.\n`swarm-tasks sweep` scales them to one peak rate.",
                peaks,
            ]
        )


def reproduce(
    folder: str | Path,
    seed: int = 0,
    *,
    runs: int = 200,
    starts: int = 200,
    kind: str = "png",
    progress: Callable[[str], None] = lambda line: None,
) -> Reproduction:
    """Runs the paper's experiments, and writes their figures and the table of claims to `folder`.

    Args:
        runs: the number of runs for each law and swarm size.
        starts: the number of random starts for each mean field.
        kind: the format of the figures: png, svg or pdf.
        progress: called with a line of text before each experiment.
    """
    seed = read_integer(seed, "seed")
    runs = read_integer(runs, "runs", 2, 10_000)
    starts = read_integer(starts, "starts", 1, 100_000)
    kind = read_choice(kind, "format", FIGURE_FORMATS)
    cases = {
        f"chain_case{number}_{law}_{robots}": (number, law, robots)
        for number, law in enumerate(CASES, 1)
        for robots in SIZES
    }
    names = ["chain_graph", *cases, "chain_one_robot", "nine_regions_graph", "nine_regions"]
    files = [*(f"{name}.{kind}" for name in names), *_TABLES]
    folder = make_output_folder(folder, files)

    def save(name: str, figure: Figure) -> None:
        save_figure(figure, folder / f"{name}.{kind}")

    # The scenarios are loaded by path, so that a file in the working folder cannot shadow them.
    chain, nine = (load_scenario(config_path(f"{n}.yaml")) for n in ("four_chain", "nine_regions"))
    chain_policies = {law: design_policy(chain, law) for law in CASES}
    nine_policies = {law: design_policy(nine, law) for law in ("proportional", "lmi")}
    random = np.random.default_rng(seed)

    steady = []
    for name, (number, law, robots) in cases.items():
        title = f"Case {number}, {law}: {robots} robots"
        progress(title)
        ensemble = experiments.run_case(chain_policies[law], robots, CASES[law], runs, random)
        save(name, counts_figure(chain_policies[law], ensemble, title))
        steady.append(experiments.steady_state(chain_policies[law], ensemble))
    traces = []
    for number, law in enumerate(CASES, 1):
        times, regions = experiments.follow_robot(chain_policies[law], TRACE_DURATIONS[law], random)
        traces.append((f"Case {number}, {law}: one robot", times, regions))
    save("chain_one_robot", traces_figure(chain, traces))
    save("chain_graph", graph_figure(chain))

    progress("nine regions")
    start = nine.initial_counts()
    run = simulate(nine_policies["lmi"], start, experiments.NINE_REGIONS_DURATION, seed=random)
    save("nine_regions", snapshots_figure(nine, run, random))
    save("nine_regions_graph", graph_figure(nine))
    counts = {"initial": start, "final": run.final[0], "target": nine.target_counts()}

    distant = []
    for policy in (*(chain_policies[law] for law in nine_policies), *nine_policies.values()):
        progress(f"{starts} random starts: {policy.law.name} on {policy.scenario.name}")
        distant.append(experiments.distant_starts(policy, starts, seed))

    listed = {name: values.tolist() for name, values in counts.items()}
    peaks = [
        {
            "scenario": policy.scenario.name,
            "law": policy.law.name,
            "peak_rate": peak_rate(policy),
            "max_rate": policy.scenario.control.max_rate,
        }
        for policy in (*chain_policies.values(), *nine_policies.values())
    ]
    result = Reproduction(seed, runs, steady, distant, listed, files, peaks)
    texts = (result.to_markdown(), json.dumps(asdict(result), indent=2))
    for name, text in zip(_TABLES, texts, strict=True):
        write_atomically(folder / name, text + "\n")
    return result
