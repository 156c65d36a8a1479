"""The order in which robots get their turns in one passage."""

from itertools import combinations

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.counting.passage_signals import PassageSignal
from swarm_tasks.errors import InputError
from swarm_tasks.topics import NO_MOUTH, PassageRequest

EAST, WEST = PassageRequest("c", "p", 0, 1), PassageRequest("c", "p", 1, 0)
MOUTHS = st.integers(NO_MOUTH, 2)
RADII = st.sampled_from([0.0, 0.1, 0.3])
REQUESTS = st.builds(
    PassageRequest, st.just("c"), st.just("p"), MOUTHS, MOUTHS, st.booleans(), RADII, RADII
)


@given(st.lists(st.dictionaries(st.sampled_from("abcdef"), REQUESTS), max_size=12))
def test_holders_never_oppose_each_other_and_somebody_always_goes(rounds):
    signal = PassageSignal()
    for now, requests in enumerate(rounds):
        signal.update(7.0 * now, requests)
        assert sorted([*signal.holders, *signal.queue]) == sorted(requests)
        assert all(a.agrees_with(b) for a, b in combinations(signal.holders.values(), 2))
        assert bool(signal.holders) == bool(requests)


@given(st.integers(1, 10), st.integers(1, 40))
def test_an_endless_stream_does_not_starve_the_other_side(headway, crossing_time):
    signal, requests, entered = PassageSignal(), {}, {}
    for now in range(200):
        if now % headway == 0:
            requests[f"east_{now}"] = EAST
        if now == 10:
            requests["west"] = WEST
        signal.update(now, requests)
        if "west" in signal.holders:
            break
        for name in signal.holders:
            if now - entered.setdefault(name, now) >= crossing_time:
                del requests[name]
    assert now <= 10 + 20 + crossing_time + 1


def test_robots_that_waited_together_go_as_a_convoy():
    signal, waiting = PassageSignal(), {"w1": WEST, "w2": WEST}
    signal.update(0, {"e": EAST})
    signal.update(1, {"e": EAST} | waiting)
    assert list(signal.holders) == ["e"]
    signal.update(2, waiting)
    assert list(signal.holders) == ["w1", "w2"]


def test_a_robot_that_is_inside_takes_the_turn_from_an_oncoming_robot_outside():
    signal = PassageSignal()
    signal.update(0, {"e": EAST})
    signal.update(1, {"e": EAST, "w": WEST._replace(inside=True)})
    assert (list(signal.holders), list(signal.queue)) == (["w"], ["e"])


def test_oncoming_robots_that_can_pass_each_other_go_together_but_do_not_starve_a_wide_one():
    narrow, signal = {"radius": 0.1, "passes": 0.1}, PassageSignal()
    requests = {"a": EAST._replace(**narrow), "b": WEST._replace(**narrow)}
    requests["wide"] = EAST._replace(radius=0.3)
    signal.update(0.0, requests)
    assert set(signal.holders) == {"a", "b"}
    requests["late"] = WEST._replace(**narrow)
    signal.update(30.0, requests)
    assert list(signal.queue) == ["wide", "late"]
    del requests["b"]
    signal.update(31.0, requests)
    assert set(signal.holders) == {"a", "wide"}


def test_a_request_states_radii_only_in_a_fleet_of_several_sizes():
    sized = EAST._replace(radius=0.3, passes=0.1)
    assert PassageRequest.from_json(sized.to_json()) == sized
    assert "radius" not in EAST.to_json() and EAST.key == "p 0 1"
    with pytest.raises(InputError, match="no radius"):
        PassageRequest.from_json(sized.to_json().replace("0.3", '"wide"'))
