"""The geometry that keeps the navigator's robots apart."""

import numpy as np
import pytest
import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.simulation.navigation.collision_checker import Segments, free_ray_lengths


def test_a_ray_ends_where_it_first_comes_too_near_a_segment():
    rng = np.random.default_rng(0)
    count = 500
    clearance = 0.3
    origins, starts = rng.normal(size=(2, count)) + 1j * rng.normal(size=(2, count))
    headings, directions = np.exp(1j * rng.uniform(0, 2 * np.pi, (2, count)))
    segments = Segments(starts, directions, rng.uniform(0, 2, count))
    found = free_ray_lengths(
        origins, headings, segments, np.full(count, clearance), 0 * origins, 0.01
    )

    def lines(a, b):
        return shapely.linestrings(np.stack((as_xy(a), as_xy(b)), axis=1))

    obstacles = lines(starts, segments.ends)
    outside = shapely.distance(obstacles, shapely.points(as_xy(origins))) > clearance
    ends = origins + np.minimum(found, 100) * headings
    hit = outside & np.isfinite(found)
    assert hit.sum() > 50
    assert shapely.distance(obstacles, lines(origins, ends))[outside].min() > clearance - 1e-9
    assert shapely.distance(obstacles, shapely.points(as_xy(ends)))[hit] == pytest.approx(clearance)


@pytest.mark.parametrize(
    ("heading", "drift", "free"),
    [(1j, 0, True), (-1j, 0, False), (1, 0, False), (1j, -0.001j, False)],
    ids=["away", "towards", "alongside", "drifting in"],
)
def test_a_robot_that_is_much_too_near_may_only_drive_away(heading, drift, free):
    segment = Segments(np.array([-1 + 0j]), np.array([1 + 0j]), np.array([2.0]))
    origins, headings, drifts = np.array([[0.2j], [heading], [drift]])
    found = free_ray_lengths(origins, headings, segment, np.array([0.3]), drifts, 0.01)
    assert found[0] == (np.inf if free else 0)
