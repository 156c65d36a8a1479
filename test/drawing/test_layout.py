"""Tests the colours and shapes with which regions are drawn."""

from itertools import combinations

import numpy as np
import pytest
from support.bags import grid

from swarm_tasks.drawing.colours import region_colours
from swarm_tasks.drawing.layout import Layout


def test_adjacent_regions_differ_in_colour_on_a_grid_of_a_hundred():
    scenario = grid([1] * 100, columns=9)
    colours = region_colours(scenario)
    assert all(
        colours[a] != colours[b]
        for a, b in zip(scenario.sources, scenario.destinations, strict=True)
    )


@pytest.mark.parametrize("regions", [2, 4, 30])
def test_regions_without_polygons_are_separate_discs_that_contain_their_robots(regions):
    layout = Layout(grid([1] * regions, columns=min(regions, 6), placed=False))
    assert (
        min(np.hypot(*(a - b)) for a, b in combinations(layout.centres, 2)) > 2 * layout.radii.max()
    )
    positions = layout.placeholder_positions(np.full(200, 1))
    assert np.hypot(*(positions - layout.centres[1]).T).max() < layout.radii[1]
