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

FAST_CONTROL = Control(max_rate=5.0, latency=0.2)


def line_policy(*target, robots, law="relay", control=FAST_CONTROL):
    """Returns a policy for the regions v0, v1, ... in a row, without a floor.

    `target` has each region's head count, with None for the region that takes the spares.
    """
    pairs = [edge for a, b in pairwise(range(len(target))) for edge in ((a, b), (b, a))]
    fixed = tuple(count or 0 for count in target)
    rest = f"v{target.index(None)}"
    scenario = on_graph(pairs, fixed, robots, fixed=fixed, rest=rest, control=control)
    return design_policy(scenario, law, search=False)


@st.composite
def swarms_with_held_robots(draw, max_regions=6, rest=True):
    """Draws a policy on a random graph, the robots in each region, and how many are held."""
    scenario = draw(connected(most=max_regions))
    random = np.random.default_rng(draw(st.integers(0, 2**32)))
    names, size = scenario.regions, len(scenario.regions)
    dock = int(random.integers(size))
    held = random.multinomial(random.integers(1, 5), random.dirichlet(np.full(size, 0.3)))
    counts = held + random.multinomial(random.integers(1, 4), np.full(size, 1 / size))
    scenario = replace(scenario, robots=int(counts.sum()), control=FAST_CONTROL)
    if rest:
        fixed = random.multinomial(random.integers(1, counts.sum() + 2), np.full(size, 1 / size))
        fixed[dock] = 0
        scenario = replace(scenario, fixed=tuple(fixed.tolist()), rest=names[dock])
    lengths = random.choice([0.5, 1, 1, 3], len(scenario.edges))
    return Policy(Relay(scenario, lengths, 1.8, 0.35)), counts, held


def converged_values(counters, policy, counts, held, older=(), on_the_way=None):
    """Exchanges values among the counters until none changes, and returns them by region.

    The counters in `older` act like an older release, which knows no held surplus.
    """
    counts, held, on_the_way = (
        dict(zip(policy.regions, np.asarray(row).tolist(), strict=True))
        for row in (counts, held, 0 * held if on_the_way is None else on_the_way)
    )
    for _ in range(200):
        relayed = {}
        for counter in counters:
            known_held = None if counter in older else held
            relayed |= counter.relay_values(
                0.0, counts, on_the_way, sum(counts.values()), known_held
            )
        changed = [
            counter.on_neighbour_values(
                0.0, name, values.distance, 0 if counter in older else values.held_surplus
            )
            for counter in counters
            for name, values in relayed.items()
        ]
        if not any(changed):
            return relayed
    raise AssertionError("the relayed values do not settle")


def resting_states(policy, start, held, travelling=False, counters=None, older=()):
    """Returns all counts at which the free robots' moves can end. Fails if moves can cycle."""
    counters = counters or [Relayer(policy.law, policy.regions)]
    scenario = policy.scenario
    unit_vectors = np.eye(len(start), dtype=int)
    transitions = nx.DiGraph()
    queue = [tuple(start)]
    transitions.add_node(queue[0])
    for state in queue:
        free = state - held
        relayed = converged_values(counters, policy, state, held, older, free * travelling)
        for source in np.flatnonzero(free):
            region = policy.regions[source]
            local_values = tuple((name, relayed[name]) for name in policy.needs(region))
            rates = rates_out(
                policy, region, CountSnapshot(local_values, sum(state), held[source]), travelling
            )
            for end in scenario.destinations[scenario.sources == source][rates > 0]:
                after = tuple(state - unit_vectors[source] + unit_vectors[end])
                if after not in transitions:
                    queue.append(after)
                transitions.add_edge(state, after)
    assert nx.is_directed_acyclic_graph(transitions)
    return [np.array(state) for state, exits in transitions.out_degree if not exits]


def random_counters(policy, seed):
    """Returns three counters, among which the regions are divided at random."""
    owners = np.random.default_rng(seed).integers(3, size=len(policy.regions))
    return [Relayer(policy.law, np.array(policy.regions)[owners == k].tolist()) for k in range(3)]


@settings(max_examples=80)
@given(swarms_with_held_robots(), st.booleans())
def test_the_swarm_rests_with_a_vacancy_only_if_no_spare_is_free(case, travelling):
    policy, start, held = case
    target = policy.target_counts(start.sum())
    fixed = np.array(policy.regions) != policy.scenario.rest
    full = np.maximum(target, held)[fixed]
    spares = start.sum() - full.sum() - held[~fixed].sum()
    ends = resting_states(policy, start, held, travelling)
    for counts in ends:
        assert (counts[fixed] <= full).all()
        assert (full - counts[fixed]).sum() == max(-spares, 0)
    assert np.array_equal(resting_states(policy, ends[0], 0 * held, travelling), [target])


@given(swarms_with_held_robots(rest=False))
def test_without_spares_the_vacancies_left_equal_the_robots_held_above_the_target(case):
    policy, start, held = case
    target = policy.target_counts(start.sum())
    for counts in resting_states(policy, start, held):
        assert (target - counts).clip(min=0).sum() == (held - target).clip(min=0).sum()


@given(swarms_with_held_robots(max_regions=7), st.integers(0, 2**32))
def test_several_counters_converge_to_the_values_of_a_single_one_from_any_initial_values(
    case, seed
):
    policy, counts, held = case
    counters = random_counters(policy, seed)
    random = np.random.default_rng(seed)
    for counter in counters:
        for name in counter.neighbours:
            counter.on_neighbour_values(
                0.0, name, random.choice([0, 2, np.inf]), random.choice([0, 1, 2**32 - 1])
            )
        relayed = counter.relay_values(0.0, {}, {}, counts.sum())
        assert all(values.held_surplus <= counts.sum() for values in relayed.values())
    single_counter_values = converged_values(
        [Relayer(policy.law, policy.regions)], policy, counts, held
    )
    assert converged_values(counters, policy, counts, held) == single_counter_values


@given(swarms_with_held_robots(max_regions=5), st.integers(0, 2**32))
def test_with_an_older_counter_the_swarm_rests_and_no_region_gets_too_many_spares(case, seed):
    policy, start, held = case
    counters = random_counters(policy, seed)
    target = policy.target_counts(start.sum())
    for counts in resting_states(policy, start, held, False, counters, older=counters[:1]):
        assert (counts <= np.maximum(target, held)).all()


def test_a_message_has_a_fourth_number_only_while_a_surplus_is_held():
    law = line_policy(1, None, 1, robots=5).law
    counts = {"v0": 2, "v1": 3}

    def messages(busy):
        relayed = Relayer(law, law.scenario.regions).relay_values(0.0, counts, {}, 5, {"v0": busy})
        return [values.message_data for values in relayed.values()]

    assert messages(busy=1) == [(2, 0, 2), (3, 0, 1), (0, 0, 0)]
    assert messages(busy=2) == [(2, 0, 2, 1), (3, 0, 1, 1), (0, 0, 0)]


def test_a_spare_with_a_low_battery_does_not_wait_for_spares_that_cover_a_held_surplus():
    decider = Decider(np.random.default_rng(0))
    decider.adopt(0.0, line_policy(1, None, 1, robots=5), "v1")
    decider.counts.on_size(0.0, 5)
    for held_surplus in (0, 1):
        decider.counts.on_region_values(0.0, "v1", RelayValues(2, held_surplus=held_surplus))
        assert decider.staffed == bool(held_surplus)


@pytest.mark.parametrize("counters", [[()], [("v0", "v3"), ("v1", "v4"), ("v2", "v5")]])
def test_real_counters_and_agents_fill_two_far_vacancies_past_busy_robots(counters):
    start = ["v0"] * 2 + ["v3"] + ["v2"] * 5
    swarm = PlacelessSwarm(line_policy(1, 0, None, 0, 1, 1, robots=8), start, range(3), counters)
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
        agent.duty_manager.on_busy(True)
        agent.step(swarm.now)
    swarm.run(35)
    assert swarm.standing().tolist() == [2, 2, 0, 1] and np.count_nonzero(swarm.driven > 0.5) == 1
    for agent in swarm.agents[:2]:
        agent.duty_manager.on_busy(False)
    assert swarm.run(60, swarm.at_rest) and swarm.world.contacts == 0


@pytest.mark.slow
@pytest.mark.parametrize("relays_recorded", [True, False])
def test_the_report_finds_that_the_spares_followed_the_law(relays_recorded, tmp_path):
    policy = line_policy(0, None, *[0] * 12, 12, robots=26, control=Control(max_rate=1.0))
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
def test_the_certificate_states_whether_the_vacancy_is_filled(law, words):
    assert words in " ".join(line_policy(1, None, 1, robots=5, law=law).certificate["guarantees"])
