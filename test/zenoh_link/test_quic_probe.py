"""Asking whether a QUIC router is there."""

from support.zenoh_links import OnZenoh

from swarm_tasks.zenoh_link.quic_probe import quic_server_answers
from swarm_tasks.zenoh_link.settings import read_endpoints


def test_only_a_running_router_answers():
    with OnZenoh("udp") as network:
        (router,) = read_endpoints(network.endpoint, "link")
        assert not quic_server_answers(router, timeout=0.05)
        network.start_router()
        assert quic_server_answers(router, timeout=30)
