from itertools import combinations

import numpy as np
import pytest
from support.bags import grid

from swarm_tasks.drawing.colours import region_colours
from swarm_tasks.drawing.layout import Layout


def test_neighbours_among_a_hundred_regions_differ_in_colour():
    scenario = grid([1] * 100, columns=9)
    colours = region_colours(scenario)
    assert all(
        colours[a] != colours[b]
        for a, b in zip(scenario.sources, scenario.destinations, strict=True)
    )


@pytest.mark.parametrize("regions", [2, 4, 30])
def test_tasks_with_no_place_are_drawn_apart_with_their_robots_inside(regions):
    layout = Layout(grid([1] * regions, columns=min(regions, 6), placed=False))
    assert (
        min(np.hypot(*(a - b)) for a, b in combinations(layout.centres, 2)) > 2 * layout.radii.max()
    )
    seats = layout.seats(np.full(200, 1))
    assert np.hypot(*(seats - layout.centres[1]).T).max() < layout.radii[1]
