"""The report and the pictures of a mixed fleet, from the sample bag of a real run.

The floor is three rooms of 2.5 m. Two plain robots have a radius of 0.1 m, and a scout of 0.2 m.
"""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from pytest import approx

from swarm_tasks.analysis import Comparison, analyze
from swarm_tasks.analysis.report import animation
from swarm_tasks.analysis.report.fleet_figures import fleet_figures


@pytest.fixture(scope="module")
def mixed():
    return analyze(Path(__file__).parents[2] / "samples" / "bag_mixed")


def test_the_figures_give_each_kind_its_own_shape_and_its_true_size(mixed):
    figures = fleet_figures(mixed.metrics)
    outlines = [path.vertices[:-1] for path in figures["fleet"].axes[0].collections[-1].get_paths()]
    positions = mixed.poses(mixed.times[-1])[0, :, :2]
    radii = [np.hypot(*(each - xy).T).max() for each, xy in zip(outlines, positions, strict=True)]
    assert radii == approx([0.1, 0.1, 0.2])
    assert len(outlines[0]) == len(outlines[1]) != len(outlines[2])
    inspection = figures["kinds"].axes[2]
    assert inspection.get_title() == "inspection (priority 1)\nplaces: camera:2"
    assert inspection.lines[1].get_ydata()[[0, -1]].tolist() == [0, 1]


def test_the_gif_of_a_mixed_fleet_has_all_its_frames(mixed, tmp_path, monkeypatch):
    monkeypatch.setattr(animation, "_TUNING", replace(animation._TUNING, frames=3))
    with Image.open(mixed.save_gif(tmp_path / "replay.gif")) as gif:
        assert gif.n_frames == 3


@pytest.mark.slow
@pytest.mark.browser
def test_the_report_names_the_open_places_and_replays_the_kinds(mixed, page, tmp_path):
    page.on("pageerror", lambda error: pytest.fail(str(error)))
    page.set_viewport_size({"width": 390, "height": 800})
    page.goto(mixed.save(tmp_path)[1].as_uri())
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.inner_text("header #open-places").endswith("open: camera:1 in inspection.")
    cells = page.locator("#places tr:last-child td").all_text_contents()
    assert cells == ["inspection", "1", "camera:2", "1 scout", "camera:1"]
    assert page.locator("#kind-legend > span").all_text_contents() == ["plain", "scout (camera)"]
    assert "mean field" not in page.inner_text("body")
    page.fill("#scrub", "1")
    page.select_option("#follow", label="robot_3")
    assert page.inner_text("#followed") == "robot_3: scout, serving inspection"

    page.goto(Comparison({"a": mixed, "b": mixed}).save(tmp_path / "both")[1].as_uri())
    assert "the kinds 2 plain, 1 scout and the priority inspection" in page.inner_text("header")
    assert page.locator("h2", has_text="by kind").count() == 2
