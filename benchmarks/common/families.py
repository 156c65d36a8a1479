"""Seeded families of generated scenarios, which have a graph of regions but no floor.

- `main` has 30 rings, trees, hubs, rooms joined by a passage, and grids, of up to 25 regions.
- `held_out` has 30 chains, deep trees, lollipops, scattered sites and mazes.
- `dense` has 12 complete graphs, graphs with half of all edges, and stars, of 6 to 46 regions.
"""

from collections.abc import Callable

import networkx as nx
import numpy as np

from swarm_tasks.scenario import Control, Scenario

STANDARD_CONTROL = Control(max_rate=0.2, latency=0.2)

#: A function that returns a graph of roughly the given number of regions.
Shape = Callable[[int, np.random.Generator], nx.Graph]


def _tree(size: int, rng: np.random.Generator) -> nx.Graph:
    return nx.Graph((v, int(rng.integers(v))) for v in range(1, size))


def _hub(size: int, rng: np.random.Generator) -> nx.Graph:
    """Returns a central region with spokes, some of which are two regions long."""
    spokes = int(rng.integers(max(3, size // 2), size))
    return nx.Graph((v, 0 if v <= spokes else v - spokes) for v in range(1, size))


def _rooms(size: int, rng: np.random.Generator) -> nx.Graph:
    """Returns two rooms, each two regions wide, that are joined by a passage."""
    passage = min(int(rng.integers(1, 4)), max(size - 4, 1))
    room = nx.ladder_graph(max((size - passage) // 4, 1))
    graph = nx.disjoint_union(room, room)
    nx.add_path(graph, [len(room) - 1, *range(len(graph), len(graph) + passage), len(room)])
    return graph


def _grid(size: int, rng: np.random.Generator) -> nx.Graph:
    rows = int(rng.integers(2, int(size**0.5) + 1))
    return nx.grid_2d_graph(rows, size // rows)


def _scattered_sites(size: int, rng: np.random.Generator) -> nx.Graph:
    """Returns random points, joined by their minimum spanning tree and to all nearby points."""
    sites = rng.random((size, 2))
    distances = np.linalg.norm(sites[:, None] - sites, axis=-1)
    near = nx.from_numpy_array(distances * (distances < 1.1 / size**0.5))
    return nx.compose(near, nx.minimum_spanning_tree(nx.from_numpy_array(distances)))


def _maze(size: int, rng: np.random.Generator) -> nx.Graph:
    """Returns a random spanning tree of a grid, with about a fifth of the grid's other edges."""
    grid = _grid(size, rng)
    nx.set_edge_attributes(grid, {edge: rng.random() for edge in grid.edges}, "weight")
    maze = nx.minimum_spanning_tree(grid)
    maze.add_edges_from(edge for edge in grid.edges if rng.random() < 0.2)
    return maze


def _half_of_all_edges(size: int, rng: np.random.Generator) -> nx.Graph:
    """Returns a connected graph in which about half of all pairs are adjacent."""
    return nx.compose(_tree(size, rng), nx.gnp_random_graph(size, 0.5, int(rng.integers(2**31))))


#: The constants of the search and of `auto` were chosen on "main". The others were only measured.
FAMILIES: dict[str, dict[str, Shape]] = {
    "main": {
        "ring": lambda size, rng: nx.cycle_graph(size),
        "tree": _tree,
        "hub": _hub,
        "rooms": _rooms,
        "grid": _grid,
    },
    "held_out": {
        "chain": lambda size, rng: nx.path_graph(size // 2 + 2),
        "deep_tree": lambda size, rng: nx.from_prufer_sequence(
            rng.integers(size, size=size - 2).tolist()
        ),
        "lollipop": lambda size, rng: nx.lollipop_graph(size // 3 + 2, size // 3),
        "floor": _scattered_sites,
        "maze": _maze,
    },
    "dense": {
        "complete": lambda size, rng: nx.complete_graph(size),
        "crowd": _half_of_all_edges,
        "star": lambda size, rng: nx.star_graph(size - 1),
    },
}


def random_scenario(
    graph: nx.Graph, name: str, rng: np.random.Generator, robots: int = 500
) -> Scenario:
    """Returns a scenario on `graph` with a random target and a random start.

    Up to half of the regions have an empty target. The robots start all in one region, mostly in
    one region, or spread at random.
    """
    graph = nx.convert_node_labels_to_integers(graph)
    size = len(graph)
    target = rng.dirichlet(np.full(size, 2.0))
    target[rng.permutation(size)[: int(size * rng.choice([0, 0.25, 0.5]))]] = 0
    depot = np.eye(1, size, int(rng.integers(size)))[0]
    starts = [depot, 0.6 * depot + 0.4 / size, rng.dirichlet(np.full(size, 0.5))]
    initial = starts[rng.integers(len(starts))]
    return Scenario(
        robots=robots,
        regions=tuple(f"r{v + 1}" for v in range(size)),
        edges=tuple((f"r{a + 1}", f"r{b + 1}") for a, b in graph.to_directed().edges),
        target=tuple((target / target.sum()).tolist()),
        initial=tuple(initial.tolist()),
        control=STANDARD_CONTROL,
        name=f"{name}_{size}",
    )


def family(name: str) -> list[Scenario]:
    """Returns the scenarios of a family: each of its shapes in several sizes."""
    sizes = (6, 12, 25, 46) if name == "dense" else (4, 8, 12, 16, 20, 25)
    rng = np.random.default_rng(list(FAMILIES).index(name))
    return [
        random_scenario(shape(size, rng), kind, rng)
        for kind, shape in FAMILIES[name].items()
        for size in sizes
    ]
