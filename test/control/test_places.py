"""The quotas fill the most places, the most urgent first, and the others in proportion."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.fleets import best_filling, mixed_laws
from support.graphs import ring

from swarm_tasks.control.places import Places
from swarm_tasks.design import design_policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Kind


def cameras(scouts, plain=4, **fields):
    """Returns a ring whose v0 takes the rest, and whose v1 and v2 ask for four and two cameras."""
    return ring(
        [1, 0, 0, 0],
        robots=scouts + plain,
        initial=(1, 0, 0, 0),
        kinds=(Kind("plain", plain), Kind("scout", scouts, ("camera",))),
        rest="v0",
        fixed=(0, 4, 2, 1),
        trait_places=((), (("camera", 4),), (("camera", 2),), ()),
        **fields,
    )


@given(mixed_laws())
def test_the_quotas_match_the_best_assignment_and_the_rest_stays_open(drawn):
    law, counts = drawn
    scenario, best = law.scenario, best_filling(law, counts)
    staffing = law.places.staffing(counts)
    quotas = np.minimum(staffing.quotas, staffing.wanted)  # without the spares
    first = [scenario.index[name] for name in scenario.priority]
    assert (quotas.sum(), quotas[first].tolist()) == (best.sum(), best[first].tolist())
    unfillable = [sum(places.values()) for places in law.places.unfillable(counts)]
    assert unfillable == (staffing.wanted - quotas).tolist()
    open_now = [sum(places.values()) for places in staffing.open_places]
    assert open_now == (staffing.wanted - best_filling(law, counts, may_move=False)).tolist()


@given(st.lists(st.integers(0, 9), min_size=4, max_size=4), st.integers(1, 40), st.data())
def test_without_kinds_the_quotas_are_the_target_for_the_size(fixed, size, data):
    priority = data.draw(st.lists(st.sampled_from(["v1", "v2", "v3"]), unique=True))
    scenario = ring([1, 0, 0, 0, 0], fixed=(0, *fixed), rest="v0", priority=tuple(priority))
    counts = np.array([[size], [0], [0], [0], [0]])
    assert Places(scenario).quotas(counts).tolist() == scenario.target_counts(size).tolist()


@given(mixed_laws(), st.data())
def test_the_quotas_do_not_change_when_robots_in_their_places_become_busy(drawn, data):
    law, start = drawn
    places, random = Places(law.scenario), data.draw(st.randoms(use_true_random=False))
    counts, law = (
        start,
        law.from_parameters(law.scenario, law.parameters() | {"too_narrow": [[]] * start.shape[1]}),
    )
    while (rates := law.rates_by_kind(counts)).any():
        kind, edge = random.choice(np.argwhere(rates).tolist())
        counts[law.scenario.sources[edge], kind] -= 1
        counts[law.scenario.destinations[edge], kind] += 1
    held = np.array([[random.randint(0, n) for n in row] for row in counts.tolist()])
    assert (places.quotas(counts, held) == places.quotas(counts)).all()


@pytest.mark.parametrize(
    ("scouts", "priority", "quotas"),
    [
        (7, (), [4, 4, 2, 1]),
        (3, (), [3, 2, 1, 1]),
        (3, ("v2",), [3, 1, 2, 1]),
        (5, ("v1", "v2"), [3, 4, 1, 1]),
        (0, ("v1",), [3, 0, 0, 1]),
    ],
)
def test_scarce_cameras_go_by_priority_and_then_in_proportion(scouts, priority, quotas):
    scenario = cameras(scouts, priority=priority)
    assert Places(scenario).quotas(scenario.initial_kind_counts()).tolist() == quotas


@pytest.mark.parametrize(("scouts", "slack"), [(7, [1, 1]), (6, [1, 0]), (5, [1, -1])])
def test_plain_spares_are_no_spares_for_a_scout(scouts, slack):
    scenario = cameras(scouts)
    assert Places(scenario).slack(scenario.initial_kind_counts())[1].tolist() == slack


def test_the_design_warns_of_the_places_that_cannot_be_filled_by_name():
    assert design_policy(cameras(6), "relay").certificate["warnings"] == []
    [warning] = design_policy(cameras(3, priority=("v2",)), "relay").certificate["warnings"]
    assert warning.endswith("leaves open camera:3 in v1")


def test_the_right_head_counts_with_the_wrong_kinds_are_off_target():
    places = Places(replace(cameras(6, plain=1), priority=("v1",)))
    assert places.staffing([[0, 0], [0, 4], [0, 2], [1, 0]]).on_target
    wrong = places.staffing([[0, 0], [1, 3], [0, 2], [0, 1]])
    assert (wrong.misplaced, wrong.open_places) == (1, ({}, {"camera": 1}, {}, {}))
    with pytest.raises(InputError, match=r"shape \(4, 2\)"):
        places.staffing([0, 4, 2, 1])
