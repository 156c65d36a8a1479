"""The mask of the closed areas, against distances that Shapely measures."""

import numpy as np
import pytest
import shapely

from swarm_tasks.geometry.closure_mask import closure_mask

FLOOR = shapely.box(-3, -2, 9, 6)
RADIUS = 0.2


def values_at(mask, xy):
    """Looks points up as Nav2's filter does. A point outside the mask counts as unknown."""
    cells = np.floor((xy - mask.origin) / mask.resolution).astype(int)
    inside = ((cells >= 0) & (cells < mask.cells.shape[::-1])).all(axis=1)
    columns, rows = (cells * inside[:, None]).T
    return np.where(inside, mask.cells[rows, columns], -1)


@pytest.mark.parametrize(
    "areas",
    [
        [shapely.Polygon([(0, 0), (3, 0.4), (1, 1), (0.5, 3)]), shapely.box(0.8, 0.2, 2, 2)],
        [shapely.box(0, 1.01, 3, 1.011)],
        [shapely.box(0, 0, 3, 3) - shapely.box(0.5, 0.5, 2.5, 2.5)],
    ],
    ids=["overlapping", "thinner than a cell", "round an open area"],
)
def test_the_mask_covers_the_areas_and_a_robots_radius_and_at_most_a_cell_more(areas):
    mask = closure_mask(areas, RADIUS, FLOOR)
    xy = np.random.default_rng(0).uniform(-1, 4, (5000, 2))
    distances = shapely.distance(shapely.union_all(areas), shapely.points(xy))
    assert set(values_at(mask, xy[distances < RADIUS])) == {100}
    assert set(values_at(mask, xy[distances > RADIUS + 0.05 * 2**0.5])) == {-1}


@pytest.mark.parametrize("areas", [[], [shapely.box(1e6, 0, 1e6 + 1, 1)]], ids=["none", "far"])
def test_a_mask_without_areas_is_unknown_and_has_enough_cells_to_redraw_the_whole_costmap(areas):
    mask = closure_mask(areas, RADIUS, FLOOR)
    assert (mask.cells == -1).all() and mask.resolution == 0.05
    assert mask.cells.shape == ((8 + 20) * 20, (12 + 20) * 20)


@pytest.mark.parametrize("floor", [shapely.box(0, 0, 900, 900), shapely.Polygon()])
def test_areas_that_lie_far_apart_get_larger_cells_and_no_larger_message(floor):
    mask = closure_mask([shapely.box(0, 0, 0.1, 0.1), shapely.box(800, 800, 801, 801)], 0.1, floor)
    assert mask.cells.size <= 4e6
    xy = np.array([[-0.09, 0.05], [801.09, 801], [400, 400]])
    assert values_at(mask, xy).tolist() == [100, 100, -1]
