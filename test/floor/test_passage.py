"""The narrow doorways and corridors of a floor."""

import pytest
import shapely

from swarm_tasks.floor.passage import find_passages

WEST = shapely.box(0, 0, 3, 3)


def rooms_with_corridor(width, length):
    corridor = shapely.box(3, 1.5 - width / 2, 3 + length, 1.5 + width / 2)
    return WEST | corridor | shapely.box(3 + length, 0, 6 + length, 3)


@pytest.mark.parametrize(("width", "length"), [(0.5, 3), (0.9, 0.1)], ids=["corridor", "doorway"])
def test_a_passage_has_the_position_and_width_of_the_gap_between_its_walls(width, length):
    [passage] = find_passages(rooms_with_corridor(width, length), 0.6)
    assert passage.position == pytest.approx(3 + length / 2 + 1.5j, abs=1e-3)
    assert passage.width == pytest.approx(width)


def test_a_passage_is_as_wide_as_its_narrowest_point():
    [passage] = find_passages(rooms_with_corridor(1, 3) - shapely.box(4, 1, 4.2, 1.3), 0.6)
    assert passage.width == pytest.approx(0.7)


def test_neither_a_wide_corridor_nor_a_dead_end_is_a_passage():
    assert find_passages(rooms_with_corridor(1.3, 3), 0.6) == ()
    assert find_passages(WEST | shapely.box(3, 1, 6, 1.5), 0.6) == ()


def test_passages_compare_by_value():
    first, again, other = (
        set(find_passages(rooms_with_corridor(width, 3), 0.6)) for width in (0.5, 0.5, 0.6)
    )
    assert first == again != other
