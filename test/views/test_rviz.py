"""Tests the RViz configuration, triangulation and labels."""

import numpy as np
import pytest
import shapely
import yaml
from hypothesis import given
from hypothesis import strategies as st
from support.floors import AWKWARD, scenario_file

from swarm_tasks.scenario import config_path, load_scenario
from swarm_tasks.topics import Topics
from swarm_tasks.views.rviz import ascii_label, rviz_config, triangulate


@given(st.lists(st.integers(1, 9), min_size=3, max_size=14), st.booleans())
def test_triangles_cover_any_star_exactly_and_face_up(radii, turned):
    corners = radii * np.exp(2j * np.pi * np.arange(len(radii)) / len(radii) + 0.3j * turned)
    outline = np.column_stack([corners.real, corners.imag]).round(6)
    a, b, c = (triangulate(outline) @ [1, 1j]).T
    areas = ((b - a).conj() * (c - a)).imag / 2
    shape = shapely.Polygon(outline)
    assert areas.min() > -1e-9 and areas.sum() == pytest.approx(shape.area)
    centroids = ((a + b + c) / 3)[areas > 1e-6]
    assert shapely.intersects_xy(shape, centroids.real, centroids.imag).all()


def test_the_bundled_configuration_matches_the_default_scenario():
    bundled = yaml.safe_load(config_path("swarm.rviz").read_text())
    assert yaml.safe_load(rviz_config(load_scenario("nine_regions"), Topics())) == bundled


def test_the_configuration_follows_the_swarms_namespace_and_floor(tmp_path):
    config = rviz_config(load_scenario(scenario_file(tmp_path, AWKWARD)), Topics("/blue"))
    manager = yaml.safe_load(config)["Visualization Manager"]
    assert manager["Displays"][0]["Topic"]["Value"] == "/blue/markers"
    view = manager["Views"]["Current"]
    assert (view["X"], view["Y"]) == (515, -10) and 500 < 30 * view["Scale"] < 750


def test_labels_are_ascii():
    assert ascii_label("Bay 7") == "Bay 7" and ascii_label("Küche").startswith("Kuche")
