"""Mixed fleets on random graphs, and an independent solution of their assignment problem."""

from dataclasses import replace

import networkx as nx
import numpy as np
from hypothesis import strategies as st
from scipy.optimize import linear_sum_assignment
from support.graphs import connected

from swarm_tasks.control.laws.mixed_relay import MixedRelay
from swarm_tasks.scenario import Kind

TRAITS = ("camera", "fork", "arm")


@st.composite
def mixed_laws(draw, most_regions=6, most_robots=4):
    """Draws a law with any kinds, places, priorities and doors, and a start for it.

    The places need not be fillable. The start has shape (regions, kinds).
    """
    scenario = draw(connected(most=most_regions))
    regions, edges = scenario.regions, len(scenario.edges)
    fleet = st.tuples(st.integers(1, most_robots), st.sets(st.sampled_from(TRAITS)))
    drawn = draw(st.lists(fleet, min_size=1, max_size=4))
    kinds = tuple(Kind(f"k{k}", n, tuple(sorted(traits))) for k, (n, traits) in enumerate(drawn))
    robots, region = sum(kind.robots for kind in kinds), st.integers(0, len(regions) - 1)
    rest = draw(st.none() | region)
    asked = sorted({"any", *(t for kind in kinds for t in (*kind.traits, kind.name))})
    place = st.tuples(region.filter(lambda v: v != rest), st.sampled_from(asked))
    least, most = (robots, robots) if rest is None else (0, robots + 2)
    places = draw(st.lists(place, min_size=least, max_size=most))
    by_region = [[trait for w, trait in places if w == v] for v in range(len(regions))]
    others = [name for v, name in enumerate(regions) if v != rest]
    scenario = replace(
        scenario,
        robots=robots,
        kinds=kinds,
        target=tuple(len(traits) / robots for traits in by_region),
        fixed=tuple(map(len, by_region)),
        rest=None if rest is None else regions[rest],
        trait_places=tuple(
            tuple((t, traits.count(t)) for t in sorted(set(traits) - {"any"}))
            for traits in by_region
        ),
        priority=tuple(draw(st.lists(st.sampled_from(others), unique=True, max_size=2))),
    )
    lengths = np.array(draw(st.lists(st.integers(1, 4), min_size=edges, max_size=edges)), float)
    too_narrow = [sorted(draw(st.sets(st.integers(0, edges - 1), max_size=1))) for _ in kinds]
    start = np.zeros((len(regions), len(kinds)), dtype=np.int64)
    for kind in scenario.robot_kinds():
        start[draw(region), kind] += 1
    swap = draw(st.sampled_from([0.001, 1.0]))
    return MixedRelay(scenario, lengths, 1.0, 0.35, swap, too_narrow), start


def hops(law, kind):
    """Returns the fewest moves of a kind between each two regions, shape (regions, regions)."""
    scenario = law.scenario
    graph = nx.DiGraph()
    graph.add_nodes_from(scenario.regions)
    graph.add_edges_from(e for k, e in enumerate(scenario.edges) if k not in law.too_narrow[kind])
    return nx.floyd_warshall_numpy(graph, scenario.regions)


def best_filling(law, counts, held=0, may_move=True):
    """Returns each region's filled places in the best assignment of the robots in `counts`.

    The assignment fills the most places, and prefers the regions in `priority`, in order.
    """
    scenario = law.scenario
    held = np.broadcast_to(held, counts.shape)
    places = [
        (v, trait)
        for v in range(len(scenario.regions))
        for trait, number in scenario.places_of(v).items()
        for _ in range(number)
    ]
    weights = {name: 100.0 ** (3 - rank) for rank, name in enumerate(scenario.priority)}
    gains = np.zeros((0, len(places)))
    for (v, k), robots in np.ndenumerate(counts):
        reach = hops(law, k)[v] < np.inf if robots and may_move else np.zeros(len(counts), bool)
        for robot in range(robots):
            row = [
                weights.get(scenario.regions[w], 1.0)
                * (scenario.fleet[k].has(trait) and (w == v or (reach[w] and robot >= held[v, k])))
                for w, trait in places
            ]
            gains = np.vstack([gains, np.array([row])])
    rows, columns = linear_sum_assignment(gains, maximize=True)
    filled = [places[column][0] for column in columns[gains[rows, columns] > 0]]
    return np.bincount(np.array(filled, dtype=int), minlength=len(counts))
