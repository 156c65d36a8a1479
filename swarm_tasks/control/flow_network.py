"""Maximum flows by shortest augmenting paths, for matching robots to places.

The algorithm is written out because a counter must stay as light as an agent, without SciPy, and
because `places` raises one flow step by step, which SciPy cannot.
"""

import math
from collections import defaultdict, deque
from collections.abc import Hashable
from itertools import pairwise

SINK = "sink"


class FlowNetwork:
    """A directed graph with capacities, and a flow to `SINK` that can only grow.

    Add every edge before the first `push`.
    """

    def __init__(self) -> None:
        #: How much more each node can send to each other node. Undoing a flow counts as sending.
        self._residual: dict[Hashable, dict[Hashable, float]] = defaultdict(dict)
        #: The nodes from which no path with room leads to the sink. None ever will again.
        self._saturated: set[Hashable] = set()

    def add_edge(self, start: Hashable, end: Hashable, capacity: float = math.inf) -> None:
        self._residual[start][end] = capacity
        self._residual[end].setdefault(start, 0)

    def room(self, start: Hashable, end: Hashable) -> float:
        """Returns the capacity of an edge that the flow leaves unused."""
        return self._residual[start][end]

    def push(self, source: Hashable, amount: int) -> int:
        """Sends up to `amount` more from `source` to the sink, and returns how much was sent.

        Earlier flows may be rerouted, but each earlier source keeps its total.
        """
        sent = 0
        while sent < amount and (path := self._shortest_path(source)):
            step = int(min(amount - sent, *(self._residual[a][b] for a, b in pairwise(path))))
            for start, end in pairwise(path):
                self._residual[start][end] -= step
                self._residual[end][start] += step
            sent += step
        return sent

    def _shortest_path(self, source: Hashable) -> list[Hashable] | None:
        previous: dict[Hashable, Hashable] = {source: None}
        queue = deque([source])
        while queue:
            node = queue.popleft()
            for successor, room in self._residual[node].items():
                if not room or successor in previous or successor in self._saturated:
                    continue
                previous[successor] = node
                if self._residual[successor].get(SINK):
                    path: list[Hashable] = [SINK, successor]
                    while path[-1] != source:
                        path.append(previous[path[-1]])
                    return path[::-1]
                queue.append(successor)
        self._saturated.update(previous)
        return None
