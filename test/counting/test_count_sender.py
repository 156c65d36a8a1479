"""A simulation's counter loses, delays and disturbs the counts that it publishes."""

import numpy as np
import pytest
from support.links import InProcess
from support.policies import certified, relay

from swarm_tasks.counting.counter import Counter
from swarm_tasks.errors import InputError
from swarm_tasks.fault_codes import FaultCode
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.topics import Heartbeat


class Counted(InProcess):
    """A counter with a period of 0.5 s, and 20 robots that report to be in the region a."""

    def __init__(self, design=certified, **parameters):
        super().__init__()
        given = GivenParameters({"simulated": True, "seed": 1} | parameters)
        Counter.from_parameters(self.runtime(), given)
        self.publish(self.channels.policy, design((0.5, 0.5), robots=20, latency=0.6))
        self.region = "a"
        self.clock.every(1.0, self.send_heartbeats)
        self.run(10)

    def send_heartbeats(self):
        for k in range(20):
            heartbeat = Heartbeat(f"tb{k}", self.region, "travelling", on_the_way=True)
            self.publish(self.channels.heartbeats, heartbeat)


def test_each_regions_messages_are_lost_independently_and_the_size_never():
    world = Counted(count_loss="30%")
    sizes, health = world.listen(world.channels.size), world.listen(world.channels.health)
    a, b = (world.listen(world.channels.count(region)) for region in "ab")
    world.run(200, step=0.25)
    assert sizes == [20] * 400 and set(a) == {20} and len(a) != len(b)
    assert [len(a), len(b)] == pytest.approx([280, 280], abs=30)
    assert health[-1].fault.code is FaultCode.IMPERFECT_COUNTS and "30% lost" in health[-1].message


def test_noise_has_its_deviation_and_gives_only_valid_messages():
    world = Counted(relay, count_noise=2)
    a, b = (world.listen(world.channels.count(region)) for region in "ab")
    relayed = world.listen(world.channels.relay("a"))
    world.run(200, step=0.25)
    assert (np.mean(a), np.std(a)) == pytest.approx((20, 2), abs=0.3)
    assert min(b) == 0 < max(b)
    assert [values.robots for values in relayed] == a and not world.lines


def test_a_change_arrives_later_by_the_delay():
    def arrival_time(delay):
        world = Counted(count_delay=delay)
        counts = world.listen(world.channels.count("b"))
        world.region = "b"
        world.wait(lambda: 20 in counts)
        return world.clock.now()

    assert arrival_time(2.3) - arrival_time(0) == pytest.approx(2.3)


def test_a_real_swarms_counter_refuses_to_spoil_its_counts():
    with pytest.raises(InputError, match="only a simulation"):
        Counted(simulated=False, count_loss=0.1)
