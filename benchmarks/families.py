"""Seeded families of generated scenarios, for the standard test."""

from collections.abc import Callable

import networkx as nx
import numpy as np

from swarm_tasks.scenario import Control, Scenario

STANDARD = Control(max_rate=0.2, latency=0.2)

Shape = Callable[[int, np.random.Generator], nx.Graph]


def _tree(size: int, rng: np.random.Generator) -> nx.Graph:
    return nx.Graph((v, int(rng.integers(v))) for v in range(1, size))


def _hub(size: int, rng: np.random.Generator) -> nx.Graph:
    """A centre with spokes, some of them two regions long."""
    spokes = int(rng.integers(max(3, size // 2), size))
    return nx.Graph((v, 0 if v <= spokes else v - spokes) for v in range(1, size))


def _rooms(size: int, rng: np.random.Generator) -> nx.Graph:
    """Two rooms, each two regions wide, joined by a passage."""
    passage = min(int(rng.integers(1, 4)), max(size - 4, 1))
    room = nx.ladder_graph(max((size - passage) // 4, 1))
    graph = nx.disjoint_union(room, room)
    nx.add_path(graph, [len(room) - 1, *range(len(graph), len(graph) + passage), len(room)])
    return graph


def _grid(size: int, rng: np.random.Generator) -> nx.Graph:
    rows = int(rng.integers(2, int(size**0.5) + 1))
    return nx.grid_2d_graph(rows, size // rows)


def _floor(size: int, rng: np.random.Generator) -> nx.Graph:
    """Scattered sites, joined by their shortest tree and to all that are near."""
    sites = rng.random((size, 2))
    distances = np.linalg.norm(sites[:, None] - sites, axis=-1)
    near = nx.from_numpy_array(distances * (distances < 1.1 / size**0.5))
    return nx.compose(near, nx.minimum_spanning_tree(nx.from_numpy_array(distances)))


def _maze(size: int, rng: np.random.Generator) -> nx.Graph:
    """A grid with walls: a random spanning tree, and a fifth of the other doors."""
    grid = _grid(size, rng)
    nx.set_edge_attributes(grid, {edge: rng.random() for edge in grid.edges}, "weight")
    maze = nx.minimum_spanning_tree(grid)
    maze.add_edges_from(edge for edge in grid.edges if rng.random() < 0.2)
    return maze


def _crowd(size: int, rng: np.random.Generator) -> nx.Graph:
    """About half of all pairs are adjacent."""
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
        "floor": _floor,
        "maze": _maze,
    },
    "dense": {
        "complete": lambda size, rng: nx.complete_graph(size),
        "crowd": _crowd,
        "star": lambda size, rng: nx.star_graph(size - 1),
    },
}


def scenario_on(
    graph: nx.Graph, name: str, rng: np.random.Generator, robots: int = 500
) -> Scenario:
    """A random target, up to half empty; a start in one region, mostly in one, or anywhere."""
    graph = nx.convert_node_labels_to_integers(graph)
    size = len(graph)
    target = rng.dirichlet(np.full(size, 2.0))
    target[rng.permutation(size)[: int(size * rng.choice([0, 0.25, 0.5]))]] = 0
    depot = np.eye(1, size, int(rng.integers(size)))[0]
    initial = [depot, 0.6 * depot + 0.4 / size, rng.dirichlet(np.full(size, 0.5))][rng.integers(3)]
    return Scenario(
        robots=robots,
        regions=tuple(f"r{v + 1}" for v in range(size)),
        edges=tuple((f"r{a + 1}", f"r{b + 1}") for a, b in graph.to_directed().edges),
        target=tuple((target / target.sum()).tolist()),
        initial=tuple(initial.tolist()),
        control=STANDARD,
        name=f"{name}_{size}",
    )


def family(name: str) -> list[Scenario]:
    """Several sizes of each shape."""
    sizes = (6, 12, 25, 46) if name == "dense" else (4, 8, 12, 16, 20, 25)
    rng = np.random.default_rng(list(FAMILIES).index(name))
    return [
        scenario_on(shape(size, rng), kind, rng)
        for kind, shape in FAMILIES[name].items()
        for size in sizes
    ]
