"""The distances that one counter, or one of several, relays."""

import math

from support.policies import relay

from swarm_tasks.counting.relayer import Relayer

POLICY = relay((0.5, 0, 0, 0.5), robots=2)  # four squares of 2 m in a row


def test_a_single_counter_relays_the_true_distances_to_a_vacancy_at_once():
    relayer = Relayer(POLICY.law, "abcd")
    assert relayer.neighbours == []
    relayed = relayer.relay_values(0.0, {"a": 1, "b": 1}, {"b": 1}, 2)
    assert list(relayed.values()) == [(1, 0, 6, 0), (1, 1, 4, 0), (0, 0, 2, 0), (0, 0, 0, 0)]


def test_a_counter_of_one_region_uses_only_the_fresh_values_of_its_neighbours():
    relayer = Relayer(POLICY.law, "b")

    def distance(now):
        return relayer.relay_values(now, {"b": 2}, {}, 2)["b"].distance

    assert (relayer.neighbours, distance(0.0)) == (["a", "c"], math.inf)
    assert not relayer.on_neighbour_values(0.0, "d", 0.0)
    assert relayer.on_neighbour_values(0.0, "a", 0.0)
    assert not relayer.on_neighbour_values(0.1, "a", 0.0)
    assert relayer.on_neighbour_values(1.0, "c", 2.0)
    assert [distance(now) for now in (1.0, 2.0, 3.0)] == [2, 4, math.inf]
