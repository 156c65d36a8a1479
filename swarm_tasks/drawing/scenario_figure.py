"""A scenario at a glance: its floor, its graph, and the robots at the start and at the target."""

from __future__ import annotations

import networkx as nx
import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from shapely.ops import polylabel

from swarm_tasks.arrays import Array
from swarm_tasks.drawing.style import GREY, INK, plain, region_colours, styled
from swarm_tasks.scenario import Scenario

_MOST_LABELS = 100
_MOST_SPRINGS = 300  # the layout by springs takes quadratic memory
_WIDTH = 8.0  # inches
_POINTS = 72 * 0.88  # of the axes, per inch of the figure


def scenario_figure(scenario: Scenario) -> Figure:
    """Each region has a disc whose area is its target, and a ring whose area is its start."""
    places = _places(scenario)
    gap = _gap(places)
    if scenario.polygons:
        corners = np.concatenate(scenario.polygons)
        low, high = corners.min(axis=0), corners.max(axis=0)
    else:
        low, high = places.min(axis=0) - gap / 2, places.max(axis=0) + gap / 2
    margin = 0.02 * (high - low).max()
    low, high = low - margin, high + margin
    longest = min(_WIDTH * max(1, (high - low).max() / gap / 8), 1.5 * _WIDTH)
    inches = longest / (high - low).max()  # per unit of length
    room = min(gap * inches * _POINTS, 150)  # points that each region has to itself
    width, height = (high - low) * inches
    with styled():
        figure = Figure(figsize=(max(width, 5.0), height + 1.1))
        axes = figure.add_subplot(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
        axes.set_title(
            f"{plain(scenario.name, 40)}: {scenario.robots:,} robots, "
            f"{len(scenario.regions):,} regions"
        )
        _draw_floor(axes, scenario, room)
        _draw_edges(axes, scenario, places, room)
        _draw_counts(axes, scenario, places, room)
        _draw_legend(axes, scenario)
    return figure


def _places(scenario: Scenario) -> Array:
    """Where each region's disc goes: deep inside its polygon, or else where the graph suggests."""
    if scenario.polygons:
        return np.array([_heart(shapely.Polygon(corners)) for corners in scenario.polygons])
    graph = nx.Graph()
    graph.add_nodes_from(scenario.regions)
    graph.add_edges_from(scenario.edges)
    layout = nx.kamada_kawai_layout if len(graph) <= _MOST_SPRINGS else nx.circular_layout
    places = np.array(list(layout(graph).values()))
    places -= places.mean(axis=0)
    return places @ np.linalg.svd(places, full_matrices=False)[2].T  # the long side across


def _heart(shape: shapely.Polygon) -> tuple[float, float]:
    convex = shape.area > 0.95 * shape.convex_hull.area and shape.contains(shape.centroid)
    point = shape.centroid if convex else polylabel(shape, tolerance=shape.length / 500)
    return point.x, point.y


def _gap(places: Array) -> float:
    """The usual distance from a place to the nearest other."""
    points = shapely.points(places)
    tree = shapely.STRtree(points)
    _, distances = tree.query_nearest(points, exclusive=True, return_distance=True)
    return float(np.median(distances))


def _draw_floor(axes: Axes, scenario: Scenario, room: float) -> None:
    axes.grid(False)
    if not scenario.polygons:
        axes.set_axis_off()
        return
    axes.set(xlabel="x (m)", ylabel="y (m)")
    tints = [f"{colour}2E" for colour in region_colours(scenario)]
    outlines = [np.array(corners) for corners in scenario.polygons]
    axes.add_collection(
        PolyCollection(outlines, facecolors=tints, edgecolors=GREY, linewidths=min(room / 80, 0.8))
    )


def _draw_edges(axes: Axes, scenario: Scenario, places: Array, room: float) -> None:
    starts, ends = places[scenario.sources], places[scenario.destinations]
    one_way = scenario.reverse < 0
    once = one_way | (scenario.sources < scenario.destinations)
    lines = list(np.stack([starts, ends], axis=1)[once])
    axes.add_collection(LineCollection(lines, colors=INK, linewidths=min(room / 60, 1.1)))
    arrow = {"arrowstyle": "-|>", "color": INK, "lw": 0, "mutation_scale": min(room / 4, 20)}
    for start, end in zip(starts[one_way], ends[one_way], strict=True):
        axes.annotate("", tuple(start + 0.55 * (end - start)), tuple(start), arrowprops=arrow)


def _draw_counts(axes: Axes, scenario: Scenario, places: Array, room: float) -> None:
    target = scenario.target_counts()
    initial = scenario.initial_counts() if scenario.initial else None
    labelled = len(places) <= _MOST_LABELS
    widest = room * (0.36 if labelled else 0.8)
    area = widest**2 / max(target.max(), 0 if initial is None else initial.max())
    x, y = places.T
    axes.scatter(x, y, min(room / 25, 4) ** 2, INK, linewidths=0)  # an empty region is a vertex too
    axes.scatter(x, y, area * target, region_colours(scenario), linewidths=0, zorder=3)
    if initial is not None:
        rings = axes.scatter(x, y, area * initial, facecolors="none", edgecolors=INK, zorder=4)
        rings.set(linewidth=min(room / 40, 0.9), linestyle="dotted")
    for region, name in enumerate(scenario.regions if labelled else ()):
        start = "" if initial is None else f"{initial[region]:,} → "
        largest = max(target[region], 0 if initial is None else initial[region])
        axes.annotate(
            f"{plain(name)}\n{start}{target[region]:,}",
            (x[region], y[region]),
            (0, np.sqrt(area * largest) / 2 + room / 30),
            textcoords="offset points",
            ha="center",
            va="bottom",
            fontsize=float(np.clip(room / 10, 5, 9.5)),
            bbox={"boxstyle": "round,pad=0.15", "fc": "#FFFFFFE0", "lw": 0},
            zorder=5,
        )


def _draw_legend(axes: Axes, scenario: Scenario) -> None:
    keys = [Line2D([], [], ls="", marker="o", ms=9, color=GREY, label="robots at the target")]
    if scenario.initial:
        keys.append(
            Line2D([], [], ls="", marker="o", ms=9, mfc="none", c=INK, label="at the start")
        )
    keys.append(Line2D([], [], color=INK, lw=1.1, label="edge"))
    if not scenario.bidirected:
        keys.append(Line2D([], [], color=INK, lw=1.1, marker=">", label="one way"))
    axes.figure.legend(handles=keys, loc="lower center", ncol=len(keys))
    # Matplotlib 3.6 leaves no room for a figure's legend by itself.
    axes.figure.supxlabel(" ")
