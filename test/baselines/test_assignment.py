"""The baselines for a mixed fleet, against hand calculations and brute force."""

import math
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from hypothesis import assume, given
from support.fleets import hops, mixed_laws
from support.policies import row

from swarm_tasks import InputError, fewest_moves, load_scenario
from swarm_tasks.baselines.assignment import assignment_costs, fewest_moves_by_kind
from swarm_tasks.baselines.dispatcher import _assigned_trip_lengths, dispatch
from swarm_tasks.scenario import Kind, Robot

#: Three squares of 2 m. The middle one takes any robot, and the last one needs the slow scout.
ROW = replace(
    row((0, 0.5, 0.5), robots=2),
    kinds=(Kind("plain", 1, (), Robot(0.05, 1.0)), Kind("scout", 1, ("camera",), Robot(0.1, 0.25))),
    fixed=(0, 1, 1),
    trait_places=((), (), (("camera", 1),)),
)


def test_the_dispatcher_swaps_kinds_and_each_drives_at_its_own_speed():
    assert dispatch(ROW, [[1, 1], [3, 1]]) == pytest.approx((2 / 0.25, 2 + 2))
    assert dispatch(ROW, [[1, 1], [3, 1]], kinds=[1, 0]) == pytest.approx((4 / 0.25, 4))
    assert dispatch(ROW, [[1, 1], [1, 1.5]], kinds=[0, 0]) == pytest.approx((2, 2))
    with pytest.raises(InputError, match="the index of a kind for each of the 3 robots"):
        dispatch(ROW, [[1, 1]] * 3)


def test_the_bundled_fleet_needs_twenty_moves():
    # Ten places are two moves from the dock or from packing, and both scouts must leave packing.
    assert fewest_moves(load_scenario("mixed")) == 20


@given(mixed_laws(most_regions=3, most_robots=2))
def test_both_baselines_find_the_cheapest_way_to_be_on_target(drawn):
    law, start = drawn
    assume(start.sum() <= 4)
    robots = [pair for pair, count in np.ndenumerate(start) for _ in range(count)]
    kinds = np.array([kind for _, kind in robots])
    lengths = np.array([hops(law, kind)[region] for region, kind in robots])
    quotas, least = law.places.quotas(start), math.inf
    for ends in product(range(len(start)), repeat=len(robots)):
        counts = np.zeros_like(start)
        np.add.at(counts, (list(ends), kinds), 1)
        places = (law.places.of_region(v, quota, len(robots)) for v, quota in enumerate(quotas))
        if all(each.filled(tuple(n)) == each.quota for each, n in zip(places, counts, strict=True)):
            least = min(least, lengths[range(len(robots)), ends].sum())
    assert fewest_moves_by_kind(law.places, start) == least
    costs = assignment_costs(law.places, start, kinds, lengths)
    assert _assigned_trip_lengths(costs, np.ones(len(costs))).sum() == least
