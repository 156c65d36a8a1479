"""Under `relay`, spares fill the vacancies that busy robots leave open."""

from contextlib import closing
from dataclasses import replace
from itertools import pairwise

import networkx as nx
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.graphs import connected, on_graph
from support.placeless import PlacelessSwarm
from support.swarms import QUICK, Watched, rooms

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.writer import BagWriter
from swarm_tasks.control.laws.relay import Relay, RelayValues
from swarm_tasks.control.policy import Policy
from swarm_tasks.counting.relayer import Relayer
from swarm_tasks.design import design_policy
from swarm_tasks.operation.recorder import PublisherLookup, Recorder
from swarm_tasks.robot.deciding.decider import Decider
from swarm_tasks.robot.deciding.local_counts import CountSnapshot, rates_out
from swarm_tasks.scenario import Control

BRISK = Control(max_rate=5.0, latency=0.2)


def line(*target, robots, law="relay", control=BRISK):
    """Regions v0, v1, ... in a row, without a floor. The head count None takes the rest."""
    pairs = [edge for a, b in pairwise(range(len(target))) for edge in ((a, b), (b, a))]
    fixed, rest = tuple(count or 0 for count in target), f"v{target.index(None)}"
    scenario = on_graph(pairs, fixed, robots, fixed=fixed, rest=rest, control=control)
    return design_policy(scenario, law, search=False)


@st.composite
def shifts(draw, most=6, rest=True):
    """A policy on a random graph, and each region's robots: all of them, and the held ones."""
    scenario = draw(connected(most=most))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    names, size = scenario.regions, len(scenario.regions)
    dock = int(random.integers(size))
    held = random.multinomial(random.integers(1, 5), random.dirichlet(np.full(size, 0.3)))
    counts = held + random.multinomial(random.integers(1, 4), np.full(size, 1 / size))
    scenario = replace(scenario, robots=int(counts.sum()), control=BRISK)
    if rest:
        fixed = random.multinomial(random.integers(1, counts.sum() + 2), np.full(size, 1 / size))
        fixed[dock] = 0
        scenario = replace(scenario, fixed=tuple(fixed.tolist()), rest=names[dock])
    lengths = random.choice([0.5, 1, 1, 3], len(scenario.edges))
    return Policy(Relay(scenario, lengths, 1.8, 0.35)), counts, held


def relayed_by(counters, policy, counts, held, older=(), on_the_way=None):
    """What the counters relay once they have no more news. The `older` know of no held surplus."""
    counts, held, on_the_way = (
        dict(zip(policy.regions, np.asarray(row).tolist(), strict=True))
        for row in (counts, held, 0 * held if on_the_way is None else on_the_way)
    )
    for _ in range(200):
        told = {}
        for counter in counters:
            known = None if counter in older else held
            told |= counter.relayed(0.0, counts, on_the_way, sum(counts.values()), known)
        news = [
            counter.on_neighbour_values(
                0.0, name, figures.distance, figures.held_surplus * (counter not in older)
            )
            for counter in counters
            for name, figures in told.items()
        ]
        if not any(news):
            return told
    raise AssertionError("the relayed values do not settle")


def resting_states(policy, start, held, travelling=False, counters=None, older=()):
    """Where the free robots' moves can end. It fails if they can go round for ever."""
    counters = counters or [Relayer(policy.law, policy.regions)]
    scenario, one = policy.scenario, np.eye(len(start), dtype=int)
    chain, queue = nx.DiGraph(), [tuple(start)]
    chain.add_node(queue[0])
    for state in queue:
        free = state - held
        told = relayed_by(counters, policy, state, held, older, free * travelling)
        for source in np.flatnonzero(free):
            region = policy.regions[source]
            around = tuple((name, told[name]) for name in policy.needs(region))
            rates = rates_out(
                policy, region, CountSnapshot(around, sum(state), held[source]), travelling
            )
            for end in scenario.destinations[scenario.sources == source][rates > 0]:
                after = tuple(state - one[source] + one[end])
                queue += [after] * (after not in chain)
                chain.add_edge(state, after)
    assert nx.is_directed_acyclic_graph(chain)
    return [np.array(state) for state, exits in chain.out_degree if not exits]


def split(policy, seed):
    """Up to three counters that share the regions out at random."""
    owners = np.random.default_rng(seed).integers(3, size=len(policy.regions))
    return [Relayer(policy.law, np.array(policy.regions)[owners == k].tolist()) for k in range(3)]


@settings(max_examples=80)
@given(shifts(), st.booleans())
def test_the_swarm_rests_with_a_vacancy_only_if_no_spare_is_free(shift, travelling):
    policy, start, held = shift
    target = policy.target_counts(start.sum())
    fixed = np.array(policy.regions) != policy.scenario.rest
    full = np.maximum(target, held)[fixed]
    spares = start.sum() - full.sum() - held[~fixed].sum()
    ends = resting_states(policy, start, held, travelling)
    for counts in ends:
        assert (counts[fixed] <= full).all()
        assert (full - counts[fixed]).sum() == max(-spares, 0)
    assert np.array_equal(resting_states(policy, ends[0], 0 * held, travelling), [target])


@given(shifts(rest=False))
def test_without_spares_as_many_places_stay_open_as_robots_are_held_above_the_target(shift):
    policy, start, held = shift
    target = policy.target_counts(start.sum())
    for counts in resting_states(policy, start, held):
        assert (target - counts).clip(min=0).sum() == (held - target).clip(min=0).sum()


@given(shifts(most=7), st.integers(0, 2**32))
def test_several_counters_come_to_relay_what_one_does_whatever_they_have_heard(shift, seed):
    policy, counts, held = shift
    counters, random = split(policy, seed), np.random.default_rng(seed)
    for counter in counters:
        for name in counter.neighbours:
            counter.on_neighbour_values(
                0.0, name, random.choice([0, 2, np.inf]), random.choice([0, 1, 2**32 - 1])
            )
        told = counter.relayed(0.0, {}, {}, counts.sum())
        assert all(figures.held_surplus <= counts.sum() for figures in told.values())
    alone = relayed_by([Relayer(policy.law, policy.regions)], policy, counts, held)
    assert relayed_by(counters, policy, counts, held) == alone


@given(shifts(most=5), st.integers(0, 2**32))
def test_with_an_older_counter_the_swarm_rests_and_no_spare_is_sent_too_many(shift, seed):
    policy, start, held = shift
    counters, target = split(policy, seed), policy.target_counts(start.sum())
    for counts in resting_states(policy, start, held, False, counters, older=counters[:1]):
        assert (counts <= np.maximum(target, held)).all()


def test_a_message_has_a_fourth_number_only_while_a_surplus_is_held():
    law, counts = line(1, None, 1, robots=5).law, {"v0": 2, "v1": 3}

    def messages(busy):
        told = Relayer(law, law.scenario.regions).relayed(0.0, counts, {}, 5, {"v0": busy})
        return [figures.numbers for figures in told.values()]

    assert messages(busy=1) == [(2, 0, 2), (3, 0, 1), (0, 0, 0)]
    assert messages(busy=2) == [(2, 0, 2, 1), (3, 0, 1, 1), (0, 0, 0)]


def test_a_low_spare_does_not_wait_for_those_that_were_sent_out():
    decider = Decider(np.random.default_rng(0))
    decider.adopt(0.0, line(1, None, 1, robots=5), "v1")
    decider.counts.on_size(0.0, 5)
    for held_surplus in (0, 1):
        decider.counts.on_region_values(0.0, "v1", RelayValues(2, held_surplus=held_surplus))
        assert decider.staffed == bool(held_surplus)


@pytest.mark.parametrize("counters", [[()], [("v0", "v3"), ("v1", "v4"), ("v2", "v5")]])
def test_real_counters_and_agents_fill_two_far_vacancies_past_busy_robots(counters):
    start = ["v0"] * 2 + ["v3"] + ["v2"] * 5
    swarm = PlacelessSwarm(line(1, 0, None, 0, 1, 1, robots=8), start, range(3), counters)
    swarm.run(20)
    moves = swarm.moves()
    swarm.run(10)
    assert (swarm.counts(), swarm.moves()) == ([2, 0, 3, 1, 1, 1], moves)
    swarm.busy.clear()
    swarm.run(15)
    assert swarm.counts() == [1, 0, 5, 0, 1, 1]


@pytest.mark.parametrize("decide", ["on_the_way", "on_arrival"])
def test_one_spare_drives_to_the_vacancy_and_the_others_stay(decide):
    control = Control(max_rate=1.0, decide=decide)
    poses = [(1, 1, 0), (1, 2, 0), (4, 0.7, 0), (4, 1.5, 0), (4, 2.3, 0)]
    swarm = Watched(rooms(1, None, 0, 1, robots=5, robot=QUICK, control=control), poses=poses)
    for agent in swarm.agents[:2]:
        agent.duty_manager.busy = True
        agent.step(swarm.now)
    swarm.run(35)
    assert swarm.standing().tolist() == [2, 2, 0, 1] and np.count_nonzero(swarm.driven > 0.5) == 1
    for agent in swarm.agents[:2]:
        agent.duty_manager.busy = False
    assert swarm.run(60, swarm.at_rest) and swarm.world.contacts == 0


@pytest.mark.parametrize("relays_recorded", [True, False])
def test_the_report_finds_that_the_spares_followed_the_law(relays_recorded, tmp_path):
    policy = line(0, None, *[0] * 12, 12, robots=26, control=Control(max_rate=1.0))
    swarm = PlacelessSwarm(policy, ["v0"] * 12 + ["v1"] * 14, busy=range(12))
    with closing(BagWriter(tmp_path / "bag")) as bag:
        if not relays_recorded:
            write = bag.write
            bag.write = lambda topic, *data: topic.endswith("/relay") or write(topic, *data)
        Recorder(swarm.runtime(), bag, swarm.clock.stamp, PublisherLookup())
        assert swarm.run(90, lambda: swarm.counts()[-1] == 12, step=0.1)
        swarm.run(2)
    assert analyze(tmp_path / "bag").summary["law_verdict"] == "followed"


@pytest.mark.parametrize(
    ("law", "words"), [("relay", "spares from v1 fill"), ("certified", "may stay open")]
)
def test_the_certificate_says_what_becomes_of_the_vacancy(law, words):
    assert words in " ".join(line(1, None, 1, robots=5, law=law).certificate["guarantees"])
