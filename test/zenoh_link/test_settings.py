"""The endpoints and the keys as users give them, and the header of a message."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.parameters import GivenParameters
from swarm_tasks.robot.settings import AgentSettings
from swarm_tasks.zenoh_link.settings import LinkSettings, endpoints_text, read_endpoints
from swarm_tasks.zenoh_link.transit_time import TransitTime
from swarm_tasks.zenoh_link.wire import Header, Kind


@pytest.mark.parametrize(
    "typed",
    [
        "tcp/station:7447,udp/[fe80::1]:1",
        " TCP/Station:7447, udp/[fe80::1]:1 ,",
        "'tcp/station:7447' \"udp/[fe80::1]:1\"",
        ["tcp/station:7447", "udp/[fe80::1]:1", "tcp/station:7447"],
    ],
)
def test_endpoints_are_read_as_people_type_them(typed):
    assert endpoints_text(read_endpoints(typed, "link")) == "tcp/station:7447,udp/[fe80::1]:1"


@pytest.mark.parametrize(
    "parameters, cause",
    [
        ({"link": "station:7447"}, "link: 'station:7447' is not an endpoint, such as udp/"),
        ({"link": "tcp/station"}, "not an endpoint"),
        ({"link": "tcp/station:70000"}, "not an endpoint"),
        ({"link": "tcp/0.0.0.0:7447"}, "names no computer"),
        ({"link": "tls/station:7447"}, "needs a folder from `swarm-tasks keys`"),
        ({"keys": "fleet"}, "set `link` too"),
        ({"link": "tcp/station:7447", "keys": "no/such/folder"}, "is not one computer's folder"),
        ({"link": "tcp/station:7447", "listen": "tcp/0.0.0.0:7447"}, "standby:=true"),
    ],
)
def test_an_agent_names_the_cause_of_a_bad_link(parameters, cause):
    pytest.importorskip("zenoh")
    with pytest.raises(InputError, match=cause):
        AgentSettings.read(GivenParameters(parameters))


def test_a_missing_package_is_named_only_if_the_link_is_used(monkeypatch):
    monkeypatch.setattr("importlib.util.find_spec", lambda name: None)
    assert not LinkSettings.parse()
    with pytest.raises(InputError, match="eclipse-zenoh"):
        LinkSettings.parse("tcp/station:7447")


@given(st.binary(max_size=24), st.sampled_from(Kind), st.floats(0, 1e9))
def test_a_header_survives_its_encoding_and_no_bytes_crash_the_parser(noise, kind, time):
    header = Header(kind, 2**32 - 1, 7, time)
    assert Header.parse(header.to_bytes() + noise) == header
    parsed = Header.parse(b"\1" + noise)
    assert parsed is None or (b"\1" + noise).startswith(parsed.to_bytes())


DELAYS = st.floats(0, 30)


@given(
    offset=st.floats(0, 1e7),
    drift=st.floats(-1.9e-4, 1.9e-4),
    probes=st.lists(st.tuples(st.floats(0, 600), DELAYS), min_size=1, max_size=5),
    sent=st.floats(0, 600),
    transit=DELAYS,
)
def test_the_bound_is_never_below_the_true_transit_time_and_exceeds_it_by_little(
    offset, drift, probes, sent, transit
):
    def senders_clock(time):
        return offset + time * (1 + drift)

    estimate = TransitTime()
    assert estimate.bound(sent + transit, senders_clock(sent)) == float("inf")
    for asked, delay in probes:
        estimate.on_answer(asked, senders_clock(asked + delay))
    excess = estimate.bound(sent + transit, senders_clock(sent)) - transit
    assert -1e-6 <= excess <= min(delay for _, delay in probes) + 2000 * 4e-4
