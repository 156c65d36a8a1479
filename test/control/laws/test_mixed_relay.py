"""The law `relay` fills the most places that a mixed fleet can fill, and then rests."""

import itertools
from dataclasses import replace

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.fleets import best_filling, mixed_laws
from support.graphs import on_graph
from support.policies import row

from swarm_tasks.control.laws.mixed_relay import Census, MixedRelay
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import design_policy
from swarm_tasks.design.relay import retargeted_relay
from swarm_tasks.errors import InputError, PolicyError, ScenarioError
from swarm_tasks.scenario import Kind, Robot, load_scenario

PLAIN, SCOUT = 0, 1
#: The line v0 – v1 – v2, with a place for any robot in v1 and a place for a camera in v2.
LINE = on_graph(
    [(0, 1), (1, 0), (1, 2), (2, 1)],
    [0, 0.5, 0.5],
    robots=2,
    kinds=(Kind("plain", 1), Kind("scout", 1, ("camera",))),
    fixed=(0, 1, 1),
    trait_places=((), (), (("camera", 1),)),
)


def values_of(law, counts, held=0, on_the_way=0):
    held, on_the_way = (np.broadcast_to(each, counts.shape) for each in (held, on_the_way))
    quotas = law.places.quotas(counts, held)
    return law.region_values(Census(counts, held, on_the_way), quotas, counts.sum())


def successors(law, counts, held=0):
    """Yields the counts after each move that has a positive rate."""
    values, scenario = values_of(law, counts, held), law.scenario
    for kind in range(counts.shape[1]):
        for edge in np.flatnonzero(law.rates_from(values, counts.sum(), kind=kind)):
            after = counts.copy()
            after[scenario.sources[edge], kind] -= 1
            after[scenario.destinations[edge], kind] += 1
            assert edge not in law.too_narrow[kind]
            assert (after >= held).all()
            yield after


def assert_is_best(law, counts, held=0):
    filled, best = best_filling(law, counts, may_move=False), best_filling(law, counts, held)
    first = [law.scenario.index[name] for name in law.scenario.priority]
    assert filled.sum() == best.sum()
    assert (filled[first] == best[first]).all()


@settings(max_examples=150)
@given(mixed_laws(), st.randoms(use_true_random=False), st.booleans())
def test_a_fleet_rests_only_when_no_assignment_fills_more_places(drawn, random, holds):
    law, counts = drawn
    held = np.array([[random.randint(0, n) * holds for n in line] for line in counts.tolist()])
    for _ in range(300):
        if not (moves := list(successors(law, counts, held))):
            break
        counts = random.choice(moves)
    assert not moves
    assert_is_best(law, counts, held)
    quotas = law.places.quotas(counts, held)
    assert [values.filled for values in values_of(law, counts, held).values()] == quotas.tolist()


@given(mixed_laws(most_regions=4, most_robots=2))
def test_rest_can_be_reached_from_every_state_and_no_move_opens_a_place(drawn):
    law, start = drawn
    law = MixedRelay(law.scenario, law.lengths, law.gain, law.lone, law.swap)  # the quotas stay
    chain, pending = nx.DiGraph(), [start]
    chain.add_node(start.tobytes())
    while pending:
        counts = pending.pop()
        filled = law.places.staffing(counts).filled
        for after in successors(law, counts):
            assert (law.places.staffing(after).filled >= filled).all()
            if after.tobytes() not in chain:
                pending.append(after)
            chain.add_edge(counts.tobytes(), after.tobytes())
    assert all(len(states) == 1 for states in nx.attracting_components(chain))


@given(mixed_laws(), st.data())
def test_a_robot_needs_only_its_own_and_the_adjacent_regions(drawn, data):
    law, counts = drawn
    region = data.draw(st.integers(0, len(counts) - 1))
    values, outgoing = values_of(law, counts), law.scenario.sources == region
    near = {v: values[v] for v in law.needs(region)}
    for kind in range(counts.shape[1]):
        rates = law.rates_from(near, counts.sum(), kind=kind)[outgoing]
        assert (rates == law.rates_by_kind(counts)[kind, outgoing]).all()
        assert rates.sum() <= law.scenario.control.max_rate


@given(mixed_laws(), st.integers(0, 2**32 - 1))
def test_regions_that_hear_only_their_neighbours_agree_from_any_distances(drawn, seed):
    law, counts = drawn
    distances = np.random.default_rng(seed).uniform(0, law.horizon, counts.shape).round()
    census, quotas = Census.at_rest(counts), law.places.quotas(counts)
    expected = values_of(law, counts)
    for _ in range(round(law.horizon) + counts.size):
        published = {}
        for region in range(len(counts)):
            heard = np.where(law.local_masks(region)[0][:, None], distances, np.inf)
            heard[region] = np.nan
            published |= law.region_values(census, quotas, counts.sum(), heard)
        if published == expected:
            break
        distances = np.array([[kind.distance for kind in v.kinds] for v in published.values()])
    assert published == expected


def test_a_plain_robot_relieves_a_scout_whose_camera_is_wanted_elsewhere():
    law, counts = MixedRelay(LINE, np.ones(4), 1.0, swap=0.5), np.array([[1, 0], [0, 1], [0, 0]])
    distances = [[kind.distance for kind in v.kinds] for v in values_of(law, counts).values()]
    assert distances == [[2.5, 2], [1.5, 1], [2.5, 0]]
    [counts] = successors(law, counts)
    assert counts.tolist() == [[0, 0], [1, 1], [0, 0]]
    [counts] = successors(law, counts)
    assert counts.tolist() == [[0, 0], [1, 0], [0, 1]]
    assert not list(successors(law, counts))


@pytest.mark.parametrize("quick", [PLAIN, SCOUT])
def test_the_quicker_of_two_spare_robots_is_sent(quick):
    kinds = tuple(Kind(name, 1, robot=Robot(0.05, 1 + (k == quick))) for k, name in enumerate("xy"))
    scenario = replace(row([0.5, 0.5], robots=2), kinds=kinds, fixed=(1, 1))
    rates = design_policy(scenario, "relay").law.rates_by_kind(np.array([[1, 1], [0, 0]]))
    assert np.argwhere(rates).tolist() == [[quick, 0]]


def test_nobody_comes_to_relieve_a_busy_robot():
    law, counts = MixedRelay(LINE, np.ones(4), 1.0), np.array([[1, 0], [0, 1], [0, 0]])
    assert not list(successors(law, counts, held=np.array([[0, 0], [0, 1], [0, 0]])))


@pytest.mark.parametrize("passing", [PLAIN, SCOUT])
def test_a_parked_robot_stays_when_another_kind_passes_through(passing):
    law = MixedRelay(replace(LINE, trait_places=()), np.ones(4), 1.0, swap=0.5)
    on_the_way = np.zeros((3, 2), dtype=np.int64)
    on_the_way[1, passing] = 1
    values = values_of(law, np.array([[0, 0], [1, 1], [0, 0]]), on_the_way=on_the_way)
    assert [kind.surplus for kind in values[1].kinds] == on_the_way[1].tolist()
    assert (values[1].filled, values[1].staffed) == (1, 1)


@given(mixed_laws())
def test_a_policy_with_kinds_is_read_back_whole_and_has_format_7(drawn):
    law, counts = drawn
    policy = Policy(law)
    copy = Policy.from_json(policy.to_json())
    assert (copy.scenario, copy.id, copy.format) == (law.scenario, policy.id, 7)
    assert (copy.law.rates_by_kind(counts) == law.rates_by_kind(counts)).all()


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ('"format": 7', '"format": 6', "needs version 7"),
        ('"too_narrow": [[], []]', '"too_narrow": [[], [4]]', "too_narrow"),
        ('"too_narrow": [[], []]', '"too_narrow": [[]]', "too_narrow"),
        ('"swap": 0.001', '"swap": 0', "swap"),
        ('{"camera": 1}', '{"camera": 2}', "exceed a region's head count"),
        ('{"camera": 1}', '{"laser": 1}', "names no kinds or traits"),
        ('"name": "scout", "robots": 1', '"name": "scout", "robots": 2', "do not sum"),
        ('"name": "scout"', '"name": "plain"', "a name is repeated"),
        ('"name": "scout"', '"name": "any"', "reserved"),
        ('"fixed": [0, 1, 1], ', "", "scenario.fixed"),
    ],
)
def test_a_damaged_policy_with_kinds_is_refused_with_the_cause(old, new, cause):
    text = Policy(MixedRelay(LINE, np.ones(4), 1.0)).to_json()
    assert old in text
    with pytest.raises(PolicyError, match=cause):
        Policy.from_json(text.replace(old, new))


@pytest.mark.parametrize(
    "law", ["certified", "open_loop", "proportional", "lmi", "lmi_scaled", "mine.py"]
)
def test_the_other_laws_refuse_kinds_and_name_relay(law):
    with pytest.raises(ScenarioError, match=f"the law {law} .* use the law relay"):
        design_policy(LINE, law)


def test_auto_chooses_relay_for_kinds_and_head_counts_give_no_rates():
    policy = design_policy(LINE, "auto")
    assert policy.law.name == "relay"
    with pytest.raises(InputError, match="has kinds"):
        policy.rates([1, 1, 0])


def test_the_lifters_of_the_bundled_scenario_do_not_fit_through_the_door_of_the_store():
    law = design_policy(load_scenario("mixed")).law
    narrow = [[law.scenario.edges[edge] for edge in edges] for edges in law.too_narrow]
    assert narrow == [[], [], list(itertools.permutations(["hall", "store"]))]


def test_the_design_warns_of_an_edge_from_which_a_kind_cannot_come_back():
    def warnings(too_narrow):
        law = MixedRelay(LINE, np.ones(4), 0.5, too_narrow=[[], too_narrow])
        return " ".join(retargeted_relay(law, LINE).certificate["warnings"])

    assert "'scout' can go from 'v0' to 'v1' but does not fit through any way back" in warnings([1])
    assert "way back" not in warnings([0, 1])
