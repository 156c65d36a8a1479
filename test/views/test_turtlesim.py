"""Tests the turtlesim setup calls against a fake turtlesim."""

import numpy as np
import pytest
import shapely
from PIL import ImageColor
from support.floors import AWKWARD, scenario_file
from support.turtles import WIDTH, Pond

from swarm_tasks.drawing.colours import region_colours
from swarm_tasks.scenario import load_scenario
from swarm_tasks.views.turtlesim import WindowTransform, setup_calls

TINY = {"robots": 2, "grid": {"rows": 1, "columns": 2, "cell": 1.0}, "target": [1, 1]}


@pytest.fixture(params=["nine_regions_small", "corridor", AWKWARD, TINY], ids=lambda p: str(p)[:12])
def scenario(request, tmp_path):
    source = request.param
    return load_scenario(source if isinstance(source, str) else scenario_file(tmp_path, source))


def turtlesim_after_setup(scenario):
    turtlesim = Pond()
    for call in setup_calls(scenario, seed=1):
        turtlesim.call(*call)
    return turtlesim


def test_the_floor_fills_the_window_whatever_its_size(scenario):
    window = WindowTransform.around(scenario)
    corners = np.array([window.to_window(complex(*c)) for p in scenario.polygons for c in p])
    low, high = min(*corners.real, *corners.imag), max(*corners.real, *corners.imag)
    assert 0.1 < low < 0.5 and high == pytest.approx(WIDTH - low)


def test_setup_leaves_one_turtle_per_robot_in_its_region_with_its_pen_off(scenario):
    turtles, window = turtlesim_after_setup(scenario).turtles, WindowTransform.around(scenario)
    assert list(turtles) == [f"robot_{n + 1}" for n in range(scenario.robots)]
    positions = shapely.points([window.to_floor(t.x, t.y, t.theta)[:2] for t in turtles.values()])
    counts = [shapely.Polygon(outline).contains(positions).sum() for outline in scenario.polygons]
    assert counts == scenario.initial_counts().tolist()
    assert all(turtle.pen["off"] for turtle in turtles.values())


def test_each_region_is_fully_outlined_in_its_colour_and_nothing_else_is_drawn(scenario):
    pixels, window = (
        np.array(turtlesim_after_setup(scenario).image),
        WindowTransform.around(scenario),
    )
    pixel = 1 / 45 / window.scale  # in m
    painted = 0
    for outline, colour in zip(scenario.polygons, region_colours(scenario), strict=True):
        rows, columns = (pixels == ImageColor.getrgb(colour)).all(axis=-1).nonzero()
        drawn = shapely.MultiPoint(
            np.column_stack(window.to_floor(columns / 45, WIDTH - rows / 45, 0)[:2])
        )
        border = shapely.LinearRing(outline)
        assert shapely.distance(border, shapely.get_parts(drawn)).max() < 8 * pixel
        along = border.interpolate(np.linspace(0, 1, 40), normalized=True)
        assert shapely.distance(drawn, along).max() < 5 * pixel
        painted += len(rows)
    assert painted == (pixels != 255).any(axis=-1).sum()
