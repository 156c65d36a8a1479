"""The order in which robots get their turns in one passage."""

from itertools import combinations

from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.counting.passage_signals import PassageSignal
from swarm_tasks.topics import NO_MOUTH, PassageRequest

EAST, WEST = PassageRequest("c", "p", 0, 1), PassageRequest("c", "p", 1, 0)
MOUTHS = st.integers(NO_MOUTH, 2)
REQUESTS = st.builds(PassageRequest, st.just("c"), st.just("p"), MOUTHS, MOUTHS, st.booleans())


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
