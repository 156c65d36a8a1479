"""What the in-process link does beyond link/test_contract.py."""

from support.links import InProcess


def test_a_reconnected_link_receives_only_the_last_latched_message():
    swarm = InProcess()
    link, channels, received = swarm.link(), swarm.channels, []
    link.subscribe(channels.enabled, received.append)
    link.subscribe(channels.size, received.append)
    counts = swarm.listen(channels.count("a"))
    link.connected = False
    link.publisher(channels.count("a")).publish(1)
    for channel, value in (channels.enabled, True), (channels.size, 5), (channels.enabled, False):
        swarm.publish(channel, value)
    swarm.run(1)
    assert received == []
    link.connected = True
    swarm.run(1)
    assert (received, counts) == ([False], [])
