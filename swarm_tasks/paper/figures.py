"""The paper's figures of its graphs, and of a swarm on the nine regions."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from swarm_tasks.drawing.charts import draw_floor
from swarm_tasks.drawing.colours import INK
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.style import styled
from swarm_tasks.markov.ensemble import Ensemble
from swarm_tasks.scenario import Scenario


@styled()
def graph_figure(scenario: Scenario) -> Figure:
    """Returns a figure of the scenario's graph, with a circle per region and an arrow per edge."""
    layout = Layout(scenario)
    centres, cell = layout.centres, 2 * layout.radii[0]
    low, high = centres.min(axis=0) - cell / 3, centres.max(axis=0) + cell / 3
    figure = Figure(figsize=tuple(1.3 * (high - low) / cell))
    axes = figure.subplots()
    for a, b in zip(centres[scenario.sources], centres[scenario.destinations], strict=True):
        arrow = FancyArrowPatch(a, b, shrinkA=17, shrinkB=17, mutation_scale=12)
        arrow.set(arrowstyle="-|>", connectionstyle="arc3,rad=0.25", color=INK)
        axes.add_patch(arrow)
    xs, ys = centres.T
    axes.scatter(xs, ys, s=800, facecolors="white", edgecolors=layout.colours, linewidths=2.5)
    for name, (x, y) in zip(scenario.regions, centres, strict=True):
        axes.text(x, y, name, ha="center", va="center")
    axes.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    axes.set_axis_off()
    return figure


@styled()
def snapshots_figure(scenario: Scenario, run: Ensemble, random: np.random.Generator) -> Figure:
    """Returns a figure of the swarm at the start and at the end of the first run in `run`.

    The model has no positions, so each robot is drawn at a random point in its region's square.
    """
    layout, target = Layout(scenario), scenario.target_counts()
    figure = Figure(figsize=(8.4, 4.5))
    for axes, sample in zip(figure.subplots(1, 2), (0, -1), strict=True):
        draw_floor(axes, layout)
        for region, count in enumerate(run.counts[0, sample]):
            square = layout.outlines[region]
            corner, size = square.min(axis=0), np.ptp(square, axis=0)
            spots = corner + size * random.uniform((0.04, 0.04), (0.96, 0.83), (count, 2))
            axes.scatter(*spots.T, s=7, color=layout.colours[region], linewidths=0)
            label = f"{scenario.regions[region]}: {count} (target {target[region]})"
            x, y = corner + size * (0.5, 0.91)
            axes.text(x, y, label, ha="center", va="center", size=8)
        axes.set_title(f"t = {run.times[sample]:g} s")
        axes.set_axis_off()
    return figure
