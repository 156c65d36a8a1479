"""Every figure of the paper's experiments, and a table of its claims."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, Polygon

from swarm_tasks.design import design_policy
from swarm_tasks.drawing import simulation_figures, style
from swarm_tasks.files import claim_folder, write_atomically
from swarm_tasks.paper import experiments
from swarm_tasks.paper.experiments import CASES, SIZES, DistantStarts, SteadyState
from swarm_tasks.scenario import Scenario, config_path, load_scenario
from swarm_tasks.scenario.values import choice, whole
from swarm_tasks.simulation.ensemble import Ensemble, simulate

_TABLES = ("claims.md", "claims.json")


@dataclass(frozen=True)
class Reproduction:
    """What was measured, and the names of the files that were written."""

    seed: int
    runs: int
    steady_state: list[SteadyState]
    distant_starts: list[DistantStarts]
    nine_regions: dict[str, list[int]]  # head counts: initial, final and target
    files: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_markdown(self) -> str:
        steady = _table(
            (
                *("law", "robots", "time (s)", "variance", "if independent"),
                *("switches per robot", "still switching (1/s)"),
            ),
            (asdict(row).values() for row in self.steady_state),
        )
        distant = _table(
            ("scenario", "law", "starts", "left the simplex", "missed the target"),
            (asdict(row).values() for row in self.distant_starts),
        )
        nine = _table(
            ("", *(f"r{i + 1}" for i in range(len(self.nine_regions["target"])))),
            ((name, *counts) for name, counts in self.nine_regions.items()),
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
    """Run the paper's experiments and write their figures, as png, svg or pdf, and the claims."""
    seed, runs = whole(seed, "seed"), whole(runs, "runs", 2, 10_000)
    starts, kind = (
        whole(starts, "starts", 1, 100_000),
        choice(kind, "format", simulation_figures.KINDS),
    )
    cases = {
        f"chain_case{number}_{law}_{robots}": (number, law, robots)
        for number, law in enumerate(CASES, 1)
        for robots in SIZES
    }
    names = ["chain_graph", *cases, "chain_one_robot", "nine_regions_graph", "nine_regions"]
    files = [*(f"{name}.{kind}" for name in names), *_TABLES]
    folder = claim_folder(folder, files)

    def save(name: str, figure: Figure) -> None:
        style.save_figure(figure, folder / f"{name}.{kind}")

    # By path, so that a file of the same name in the working folder is not taken for the paper's.
    chain, nine = (load_scenario(config_path(f"{n}.yaml")) for n in ("four_chain", "nine_regions"))
    on_chain = {law: design_policy(chain, law) for law in CASES}
    on_nine = {law: design_policy(nine, law) for law in ("proportional", "lmi")}
    random = np.random.default_rng(seed)

    steady = []
    for name, (number, law, robots) in cases.items():
        title = f"Case {number}, {law}: {robots} robots"
        progress(title)
        ensemble = experiments.run_case(on_chain[law], robots, runs, random)
        save(name, simulation_figures.counts_figure(on_chain[law], ensemble, title))
        steady.append(experiments.steady_state(on_chain[law], ensemble))
    traces = [
        (f"Case {number}, {law}: one robot", *experiments.follow_robot(on_chain[law], random))
        for number, law in enumerate(CASES, 1)
    ]
    save("chain_one_robot", simulation_figures.traces_figure(chain, traces))
    save("chain_graph", _graph_figure(chain))

    progress("nine regions")
    start = nine.initial_counts()
    run = simulate(on_nine["lmi"], start, experiments.NINE_REGIONS_DURATION, seed=random)
    save("nine_regions", _snapshots_figure(nine, run, random))
    save("nine_regions_graph", _graph_figure(nine))
    counts = {"initial": start, "final": run.final[0], "target": nine.target_counts()}

    distant = []
    for policy in (policies[law] for policies in (on_chain, on_nine) for law in on_nine):
        progress(f"{starts} random starts: {policy.law.name} on {policy.scenario.name}")
        distant.append(experiments.distant_starts(policy, starts, seed))

    listed = {name: values.tolist() for name, values in counts.items()}
    result = Reproduction(seed, runs, steady, distant, listed, files)
    texts = (result.to_markdown(), json.dumps(result.to_dict(), indent=2))
    for name, text in zip(_TABLES, texts, strict=True):
        write_atomically(folder / name, text + "\n")
    return result


def _table(header: Sequence[str], rows: Iterable[Iterable[object]]) -> str:
    """Markdown whose columns also line up in a terminal."""
    body = [[f"{v:.4g}" if isinstance(v, float) else str(v) for v in row] for row in rows]
    widths = [max(3, *map(len, column)) for column in zip(header, *body, strict=True)]
    lines = [header, ["-" * width for width in widths], *body]
    return "\n".join(f"| {' | '.join(map(str.ljust, line, widths))} |" for line in lines)


def _graph_figure(scenario: Scenario) -> Figure:
    centres = np.array(scenario.polygons).mean(axis=1)
    cell = np.ptp(np.array(scenario.polygons)[0, :, 0])
    low, high = centres.min(axis=0) - cell / 3, centres.max(axis=0) + cell / 3
    with style.styled():
        figure = Figure(figsize=tuple(1.3 * (high - low) / cell))
        axes = figure.subplots()
        for a, b in zip(centres[scenario.sources], centres[scenario.destinations], strict=True):
            arrow = FancyArrowPatch(a, b, shrinkA=17, shrinkB=17, mutation_scale=12)
            arrow.set(arrowstyle="-|>", connectionstyle="arc3,rad=0.25", color=style.INK)
            axes.add_patch(arrow)
        colours = style.region_colours(scenario)
        xs, ys = centres.T
        axes.scatter(xs, ys, s=800, facecolors="white", edgecolors=colours, linewidths=2.5)
        for name, (x, y) in zip(scenario.regions, centres, strict=True):
            axes.text(x, y, name, ha="center", va="center")
        axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_axis_off()
    return figure


def _snapshots_figure(scenario: Scenario, run: Ensemble, random: np.random.Generator) -> Figure:
    """The model has no positions, so each robot is drawn somewhere in its square."""
    squares, target = np.array(scenario.polygons), scenario.target_counts()
    colours = style.region_colours(scenario)
    with style.styled():
        figure = Figure(figsize=(8.4, 4.5))
        for axes, sample in zip(figure.subplots(1, 2), (0, -1), strict=True):
            for region, count in enumerate(run.counts[0, sample]):
                corner, size = squares[region].min(axis=0), np.ptp(squares[region], axis=0)
                axes.add_patch(Polygon(squares[region], fill=False, edgecolor=style.GREY))
                spots = corner + size * random.uniform((0.04, 0.04), (0.96, 0.83), (count, 2))
                axes.scatter(*spots.T, s=7, color=colours[region], linewidths=0)
                label = f"{scenario.regions[region]}: {count} (target {target[region]})"
                x, y = corner + size * (0.5, 0.91)
                axes.text(x, y, label, ha="center", va="center", size=8)
            axes.set(title=f"t = {run.times[sample]:g} s", aspect="equal")
            axes.margins(0.01)
            axes.set_axis_off()
    return figure
