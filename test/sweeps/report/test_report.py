"""The statistics, the text and the figures of a sweep, from rows whose medians are known."""

import math
from collections import defaultdict
from itertools import combinations

import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg

from swarm_tasks.drawing.style import styled
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.report.panels import PanelLayout
from swarm_tasks.sweeps.result import SweepResult
from swarm_tasks.sweeps.statistics import CellResult


def grid_of(runs=1, vary=None, **arguments):
    return Grid("two.yaml", runs=runs, seed=1, vary=(vary or {}).items(), **arguments)


def result_of(grid, settling_time, **columns):
    """Returns a result in which each run has `settling_time(cell, seed)`, or else that status."""
    rows = []
    for cell in grid.cells:
        for seed in grid.seeds:
            time = settling_time(cell, seed)
            row = defaultdict(lambda: None, law=cell.law.name, status=time, **columns)
            if not isinstance(time, str):
                row.update(status="settled", settling_time=time)
            rows.append(row)
    return SweepResult(grid, rows, {}, None)


def test_the_interval_of_twenty_runs_is_from_the_sixth_to_the_fifteenth():
    [row] = result_of(grid_of(20), lambda _, seed: 21.0 - seed).summary
    # The sign test's table gives these ranks, and a confidence of 95.86%.
    assert [row[f"settling_time{end}"] for end in ("_low", "", "_high")] == [6, 10.5, 15]
    assert row["confidence"] == 0.9586


@pytest.mark.parametrize("status", ["unsettled", "failed"])
def test_a_run_without_a_settling_time_ranks_last_even_with_few_moves(status):
    result = result_of(grid_of(7), lambda _, seed: status if seed > 4 else seed, moves=2, error="x")
    [row] = result.summary
    assert (row["settled"], row["settling_time"], row["moves_high"]) == (4, 4, math.inf)
    assert "4 [1, ∞]" in result.verdict()
    assert result.to_data()["summary"][0]["settling_time_high"] is None


def test_the_text_states_each_peak_rate_and_warns_of_one_above_max_rate():
    grid = grid_of(laws="lmi", as_published=True)
    text = result_of(grid, lambda *_: 1.0, peak_rate=3.17).verdict()
    assert "lmi       3.17" in text and "lmi peaks at 3.17/s, which exceeds max_rate" in text


@pytest.mark.parametrize(
    ("arguments", "x_name", "conditions"),
    [
        ({}, "law", [[]]),
        ({"levels": ["jump", "bodies"]}, "level", [[]]),
        ({"robots": [3, 6], "levels": ["bodies", "jump"]}, "robots", [["jump"], ["bodies"]]),
        ({"robots": [3, 6], "vary": {"latency": [1, 2]}}, "latency", [["3 robots"], ["6 robots"]]),
        (
            {"robots": [3, 6, 9], "vary": {"latency": [1, 2]}},
            "robots",
            [["latency = 1 s"], ["latency = 2 s"]],
        ),
    ],
)
def test_the_key_with_the_most_values_is_the_x_axis(arguments, x_name, conditions):
    grid = grid_of(laws=["relay", "lmi"], **arguments)
    layout = PanelLayout.of(grid, [CellResult(cell, []) for cell in grid.cells])
    assert (layout.x_name, [panel.conditions for panel in layout.panels]) == (x_name, conditions)


def test_a_figure_shows_the_medians_and_the_planner_and_marks_what_did_not_settle():
    def settling_time(cell, seed):
        robots = cell.variant.scenario.robots
        return "unsettled" if robots == 9 else robots + seed

    result = result_of(grid_of(3, robots=[9, 3, 6]), settling_time, shortest_time=2, peak_rate=0.5)
    figure = result.figures()["settling_time"]
    [axes] = figure.axes
    _, planner, medians, unsettled, _ = axes.lines
    assert planner.get_xydata().tolist() == [[3, 2], [6, 2], [9, 2]]
    assert medians.get_xydata()[:2].tolist() == [[3, 5], [6, 8]]
    assert unsettled.get_xydata().tolist() == [[9, axes.get_yticks()[-1]]]
    assert axes.get_yticklabels()[-1].get_text() == "∞"
    labels = [text.get_text() for text in figure.legends[0].texts]
    assert labels == ["proportional (≤ 0.5/s)", "central planner", "not settled"]


def test_the_legend_and_the_panels_of_a_crowded_figure_fit_without_overlap():
    laws = ["certified", "relay", "auto", "lmi", "proportional", "open_loop", "mine.py"]
    grid = grid_of(
        laws=laws, robots=[3, 6], vary={"count_noise": [0, 1, 2], "count_loss": [0, 0.5]}
    )
    figure = result_of(grid, lambda *_: 1.0, peak_rate=0.125).figures()["settling_time"]
    with styled():
        FigureCanvasAgg(figure).draw()
    boxes = [part.get_tightbbox() for part in (*figure.legends, *figure.axes)]
    assert len(boxes) == 5 and not any(a.overlaps(b) for a, b in combinations(boxes, 2))
    assert all(box.x0 >= 0 and box.x1 <= figure.bbox.x1 for box in boxes)


def test_many_panels_are_spread_over_several_figures():
    values = [k / 10 for k in range(5)]
    grid = grid_of(vary={"count_noise": [*values, 1], "count_loss": values, "count_delay": [0, 1]})
    figures = result_of(grid, lambda *_: 1.0).figures()
    assert {name: len(figure.axes) for name, figure in figures.items()} == {
        "settling_time": 8,
        "settling_time_2": 2,
    }
