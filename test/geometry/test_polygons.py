"""Grids, adjacency and the canonical form of polygons."""

import math

import networkx as nx
import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.geometry import polygons


def rotated(outlines, angle):
    """Returns the outlines rotated by `angle`, and rounded to the millimetre as a user would."""
    rotation = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    return [[*map(tuple, np.round(np.array(points) @ rotation, 3))] for points in outlines]


def test_a_grid_runs_row_by_row_from_the_origin():
    cells = polygons.grid(2, 3, 4.0)
    assert [cell[0] for cell in cells] == [(0, 0), (4, 0), (8, 0), (0, 4), (4, 4), (8, 4)]
    assert cells[0] == ((0, 0), (4, 0), (4, 4), (0, 4))


@given(st.integers(1, 4), st.integers(2, 4), st.floats(0.1, 50), st.floats(0, 7))
def test_cells_are_adjacent_by_their_sides_and_not_their_corners(rows, columns, cell, angle):
    lattice = nx.convert_node_labels_to_integers(nx.grid_2d_graph(rows, columns), ordering="sorted")
    cells = rotated(polygons.grid(rows, columns, cell), angle)
    assert polygons.adjacent(cells, "") == sorted(lattice.edges)


@given(st.floats(0, 7))
def test_rooms_along_a_slanted_hall_touch_it_and_do_not_overlap(angle):
    hall = [(0, 0), (9, 0), (9, 2), (0, 2)]
    rooms = [[(x, 2), (x + 2, 2), (x + 2, 5), (x, 5)] for x in (1, 4)]
    outlines = rotated([hall, *rooms], angle)
    polygons.require_apart("abc", outlines, "abc")
    assert polygons.adjacent(outlines, "") == [(0, 1), (0, 2)]


def test_thin_wedges_that_meet_at_a_point_are_not_adjacent():
    rim = [(9 * math.cos(k * math.tau / 60), 9 * math.sin(k * math.tau / 60)) for k in range(60)]
    wedges = [[(0, 0), rim[k - 1], rim[k]] for k in range(60)]
    assert polygons.adjacent(wedges, "") == sorted(nx.cycle_graph(60).edges)


@given(st.integers(0, 5), st.booleans(), st.booleans())
def test_a_polygon_is_the_same_from_any_corner_and_in_either_direction(start, backwards, closed):
    ell = [(0, 0), (2, 0), (2, 1), (1, 1), (1, 2), (0, 2)]
    points = (ell[start:] + ell[:start])[:: -1 if backwards else 1]
    assert polygons.outline(points + points[:closed], "") == tuple(ell)
