"""Tests the shapes that tell the kinds of a mixed fleet apart."""

from itertools import combinations

import numpy as np
import pytest
import shapely
from matplotlib.markers import MarkerStyle

from swarm_tasks.drawing.kind_marks import KIND_MARKS
from swarm_tasks.inputs import limits


def test_every_kind_has_a_mark_that_differs_from_all_others_and_lies_within_the_body():
    assert len(KIND_MARKS) >= limits.KINDS
    shapes = [shapely.Polygon(mark.outline) for mark in KIND_MARKS]
    assert all(shape.is_valid for shape in shapes)
    for first, second in combinations(shapes, 2):
        assert (first ^ second).area > 0.2 * (first | second).area
    for mark in KIND_MARKS:
        corners = mark.outline @ [1, 1j]
        assert np.abs(corners).max() <= 1 + 1e-9
        # RViz fills a mark with a fan of triangles around the origin.
        assert ((corners.conj() * np.roll(corners, -1)).imag > 0).all(), mark.name


def test_matplotlib_draws_all_marks_at_the_same_scale():
    for mark in KIND_MARKS:
        scale = MarkerStyle(mark.marker()).get_transform().transform([1, 0])
        assert scale == pytest.approx([0.5, 0])
