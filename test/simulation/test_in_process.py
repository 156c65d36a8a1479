"""What the in-process link does beyond link/test_contract.py."""

from support.links import InProcess


def test_a_link_that_was_cut_has_missed_all_but_the_last_latched_message():
    swarm = InProcess()
    link, channels, heard = swarm.link(), swarm.channels, []
    link.subscribe(channels.enabled, heard.append)
    link.subscribe(channels.size, heard.append)
    counts, link.connected = swarm.listen(channels.count("a")), False
    link.publisher(channels.count("a")).publish(1)
    for channel, value in (channels.enabled, True), (channels.size, 5), (channels.enabled, False):
        swarm.publish(channel, value)
    swarm.run(1)
    assert heard == []
    link.connected = True
    swarm.run(1)
    assert (heard, counts) == ([False], [])
