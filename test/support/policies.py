"""Small scenarios, and policies for them that need no search."""

import itertools

from swarm_tasks.control.laws.paper import Proportional
from swarm_tasks.control.policy import Policy
from swarm_tasks.design import design_policy
from swarm_tasks.scenario import Control, Robot, Scenario


def row(target, robots=4, initial=None, max_rate=5.0, latency=0.2, placed=True, decide=None):
    """Returns a scenario with a row of regions named a, b, c, ..., one per entry of `target`.

    If `placed` is set, the regions are squares of 2 m along the x axis. Otherwise there is no
    floor.
    """
    names = "abcdefgh"[: len(target)]
    pairs = list(itertools.pairwise(names))
    squares = tuple(
        ((2.0 * i, 0.0), (2.0 * i + 2, 0.0), (2.0 * i + 2, 2.0), (2.0 * i, 2.0))
        for i in range(len(names))
    )
    return Scenario(
        robots=robots,
        regions=tuple(names),
        edges=tuple(edge for a, b in pairs for edge in ((a, b), (b, a))),
        target=tuple(target),
        initial=initial,
        polygons=squares if placed else None,
        control=Control(max_rate=max_rate, latency=latency, decide=decide),
        robot=Robot(radius=0.05, max_speed=1.0, max_turn=4.0),
    )


def certified(*args, **options):
    """Returns a `certified` policy for `row(*args, **options)`."""
    return design_policy(row(*args, **options), search=False)


def relay(*args, **options):
    """Returns a `relay` policy for `row(*args, **options)`."""
    return design_policy(row(*args, **options), "relay", search=False)


def proportional(*args, **options):
    """Returns a `proportional` policy for `row(*args, **options)`, without a certificate."""
    return Policy(Proportional(row(*args, **options)))
