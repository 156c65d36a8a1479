"""What the Zenoh link adds to the contract of all links: restarts, failover and late messages."""

import contextlib
import itertools

import psutil
import pytest
from support.policies import proportional
from support.tcp_proxy import HoldingProxy
from support.zenoh_links import OnZenoh, free_endpoint, is_free, listen, repeat

from swarm_tasks.errors import InputError
from swarm_tasks.link.channel import Qos, raw_channel
from swarm_tasks.topics import Orders


@pytest.fixture
def network():
    with OnZenoh() as network:
        yield network


@pytest.mark.parametrize("protocol", ["tcp", "udp"])
def test_either_side_may_start_first_and_the_router_may_restart(protocol):
    with OnZenoh(protocol) as network:
        channels = network.channels
        robot = network.open(network.endpoint, robot="tb1")
        policies, sizes = listen(robot, channels.policy), listen(robot, channels.size)
        for size, policy in enumerate((proportional((0.25, 0.75)), proportional((0.5, 0.5)))):
            station = network.start_router()
            station.publisher(channels.policy).publish(policy)
            repeat(network, station, channels.size, size)
            network.wait(lambda size=size: size in sizes and len(policies) > size)
            assert policies[size].id == policy.id
            network.end(station)
            network.wait(lambda: is_free(network.endpoint))  # QUIC keeps its port for a moment
        assert len(policies) == 2


@pytest.mark.parametrize("protocol", ["tcp", "udp"])
def test_a_latched_message_of_several_megabytes_arrives(protocol):
    with OnZenoh(protocol) as network:
        channel = raw_channel(network.channels.policy.topic, "std_msgs/msg/String", Qos.LATCHED)
        data, publisher = bytes(range(256)) * 16_000, network.start_router().publisher(channel)
        early = listen(network.link(), channel)
        network.wait(publisher.has_subscribers)
        publisher.publish(data)
        late = listen(network.link(), channel)
        network.wait(lambda: early and late)
        assert early == late == [data]


def test_a_late_count_is_discarded_and_a_late_stop_is_not(network):
    channels, station = network.channels, network.start_router()
    with contextlib.closing(HoldingProxy(network.endpoint)) as proxy:
        robot = network.open(proxy.endpoint, robot="tb1")
        sent, numbers, size = {}, itertools.count(), station.publisher(channels.size)
        received, stops = {}, []

        def send():
            sent[number := next(numbers)] = network.now()
            size.publish(number)

        def receive(number):
            received[number] = network.now() - sent[number], robot.transit_time

        network.clock.every(0.05, send)
        robot.subscribe(channels.size, receive)
        robot.subscribe(channels.repeated_orders, lambda _: stops.append(robot.transit_time))
        orders = station.publisher(channels.orders)
        network.wait(lambda: received and orders.has_subscribers())
        proxy.hold()
        before_hold = len(sent)
        network.wait(lambda: len(sent) > before_hold + 2)
        first_held, held_at = len(sent), network.now()
        orders.publish(Orders(stops={"a": 0.0}))
        network.wait(lambda: network.now() > held_at + 1.5)
        proxy.release()
        before_release = len(sent)
        network.wait(lambda: stops and max(received) > before_release)
    assert first_held not in received and stops[0] > 1
    assert all(bound <= 1 for _, bound in received.values())
    assert any(age > 0.3 and bound > 0.3 for age, bound in received.values())


def test_a_client_leaves_a_silent_router_for_the_next_and_returns_to_the_first():
    with OnZenoh(speed=5) as network:
        station, standby_endpoint = network.start_router(), free_endpoint()
        with contextlib.closing(HoldingProxy(network.endpoint)) as proxy:
            sizes = listen(
                network.open(f"{proxy.endpoint},{standby_endpoint}"), network.channels.size
            )
            repeat(network, station, network.channels.size, 1)
            network.wait(lambda: sizes)
            repeat(network, network.open(listen=standby_endpoint), network.channels.size, 2)
            proxy.hold()
            network.wait(lambda: sizes[-1] == 2)
            proxy.release()
            network.wait(lambda: sizes[-1] == 1)


def test_a_client_without_a_router_says_so_once():
    with OnZenoh(speed=20) as network:
        network.open(network.endpoint)
        end = network.now() + 12
        network.wait(lambda: network.lines and network.now() > end)
        assert len(network.lines) == 1 and network.endpoint in network.lines[0]


def test_nothing_listens_beyond_the_given_address(network):
    def listening():
        sockets = psutil.Process().net_connections("inet")
        return {s.laddr for s in sockets if s.status == psutil.CONN_LISTEN or not s.raddr}

    before = listening()
    network.start_router()
    network.link()
    assert listening() - before == {("127.0.0.1", int(network.endpoint.rpartition(":")[2]))}


def test_a_port_that_is_in_use_gives_one_clear_error(network):
    network.start_router()
    with pytest.raises(InputError, match=rf"^listen: cannot listen on {network.endpoint}: Address"):
        network.start_router()
