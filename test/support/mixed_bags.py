"""Policies with kinds or priorities on a row of square rooms, and bags of their swarms."""

from contextlib import closing
from dataclasses import replace

import numpy as np
from support.bags import grid

from swarm_tasks.bags.writer import BagWriter
from swarm_tasks.control.laws.mixed_relay import MixedRelay
from swarm_tasks.control.policy import Policy
from swarm_tasks.operation.recorder import PublisherLookup, Recorder
from swarm_tasks.scenario import Kind, Robot

SMALL, LARGE = Robot(0.1, 1.0, 3.0), Robot(0.4, 0.5, 3.0)


def mixed_policy(places, plain, scouts, placed=True, gain=0.1, **changes):
    """Returns a policy for small plain robots and large scouts, which have a camera.

    `places` has each room's places for a camera and for any robot, or None for the `rest` region.
    """
    fixed = tuple(sum(each or ()) for each in places)
    scenario = grid([max(total, 1) for total in fixed], placed=placed)
    scenario = replace(
        scenario,
        robots=plain + scouts,
        robot=SMALL,
        kinds=(Kind("plain", plain, robot=SMALL), Kind("scout", scouts, ("camera",), LARGE)),
        target=tuple(total / sum(fixed) for total in fixed),
        fixed=fixed,
        rest=scenario.regions[places.index(None)] if None in places else None,
        trait_places=tuple((("camera", each[0]),) if each and each[0] else () for each in places),
        **changes,
    )
    return relay_by_places(scenario, gain)


def relay_by_places(scenario, gain=0.1):
    """Returns the relay policy of a scenario with kinds or priorities."""
    return Policy(MixedRelay(scenario, np.full(len(scenario.edges), 4.0), gain))


def record(swarm, folder, run, without=()):
    """Records an in-process swarm during `run()`, less the topics that end in one of `without`."""
    with closing(BagWriter(folder)) as bag:
        write = bag.write
        bag.write = lambda topic, *data: topic.endswith(without) or write(topic, *data)
        Recorder(swarm.runtime(), bag, swarm.clock.stamp, PublisherLookup())
        run()
    return folder
