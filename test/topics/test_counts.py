"""Parsing the values on a relay topic."""

import math

from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.topics import read_relayed


@given(st.lists(st.floats() | st.integers(0, 3), max_size=5))
def test_any_relayed_numbers_are_either_refused_or_consistent(numbers):
    try:
        relayed = read_relayed(numbers)
    except InputError:
        return
    robots, on_the_way, distance, held_surplus = relayed
    assert list(relayed) == [*numbers, 0][:4]
    assert robots >= on_the_way >= 0
    assert min(distance, held_surplus) >= 0


def test_relayed_values_may_have_an_infinite_distance_and_extra_numbers():
    assert read_relayed([2.0, 1.0, math.inf, 7.0, -0.5]) == (2, 1, math.inf, 7)
