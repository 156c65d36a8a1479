"""Maximum flows by augmenting paths, for matching robots to places.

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
        #: How much more each node can send to each other node, if that is not 0. Undoing a flow
        #: counts as sending.
        self._residual: dict[Hashable, dict[Hashable, float]] = defaultdict(dict)
        #: The nodes from which no path with room leads to the sink. None ever will again.
        self._saturated: set[Hashable] = set()

    def add_edge(self, start: Hashable, end: Hashable, capacity: float = math.inf) -> None:
        """Adds an edge, or raises its capacity. A negative `capacity` lowers it."""
        if room := self._residual[start].get(end, 0) + capacity:
            self._residual[start][end] = room
        else:
            self._residual[start].pop(end, None)

    def room(self, start: Hashable, end: Hashable) -> float:
        """Returns the capacity of an edge that the flow leaves unused."""
        return self._residual[start].get(end, 0)

    def push(self, source: Hashable, amount: int) -> int:
        """Sends up to `amount` more from `source` to the sink, and returns how much was sent.

        Earlier flows may be rerouted, but each earlier source keeps its total.
        """
        sent = 0
        while sent < amount and (path := self._find_path(source)):
            step = int(min(amount - sent, *(self._residual[a][b] for a, b in pairwise(path))))
            for start, end in pairwise(path):
                self.add_edge(start, end, -step)
                self.add_edge(end, start, step)
            sent += step
        return sent

    def _find_path(self, source: Hashable) -> list[Hashable] | None:
        """Returns a path with room from `source` to the sink, or None.

        The nodes take turns to follow one edge each. A breadth-first search would instead follow
        all the edges of a node that has thousands, before it looked one step further.
        """
        previous: dict[Hashable, Hashable] = {source: None}
        turns = deque([(source, iter(self._residual[source]))])
        while turns:
            node, successors = turn = turns.popleft()
            for successor in successors:
                if successor in previous or successor in self._saturated:
                    continue
                previous[successor] = node
                if SINK in self._residual[successor]:
                    path: list[Hashable] = [SINK, successor]
                    while path[-1] != source:
                        path.append(previous[path[-1]])
                    return path[::-1]
                turns += turn, (successor, iter(self._residual[successor]))
                break
        self._saturated.update(previous)
        return None
