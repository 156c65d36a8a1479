"""Tests the overview figure of a scenario."""

from pathlib import Path

import numpy as np
import shapely

from swarm_tasks.drawing.scenario_figure import scenario_figure
from swarm_tasks.scenario import load_scenario


def test_discs_lie_in_their_regions_with_areas_proportional_to_the_counts():
    scenario = load_scenario(Path(__file__).parents[1] / "samples" / "scenario-1.yaml")
    [axes] = scenario_figure(scenario).axes
    _, edges, _, discs, rings = axes.collections
    for outline, centre in zip(scenario.polygons, discs.get_offsets(), strict=True):
        assert shapely.Polygon(outline).contains(shapely.Point(*centre))
    per_robot = discs.get_sizes()[0] / 2
    assert np.allclose(discs.get_sizes() / per_robot, [2, 10, 5, 3])
    assert np.allclose(rings.get_sizes() / per_robot, [15, 0, 0, 5])
    assert len(edges.get_segments()) == 4
    assert sum(text.arrow_patch is not None for text in axes.texts) == 1
