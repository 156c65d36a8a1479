"""Tests the console's web server."""

import contextlib
import http.client
import json
import socket
import time

import pytest

from swarm_tasks.errors import InputError
from swarm_tasks.views import server as server_module
from swarm_tasks.views.server import LiveServer, read_port

STOP = {"id": "1", "verb": "stop", "words": [], "last_event_time": 0, "seen_stops": []}


@pytest.fixture
def used_port(monkeypatch):
    """Occupies a free port, and makes that port the server's default."""
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(server_module, "DEFAULT_PORT", other.getsockname()[1])
        yield other.getsockname()[1]


@pytest.fixture
def server(used_port):
    with contextlib.closing(LiveServer()) as server:
        yield server


def request(server, path, method="GET", data=None, **headers):
    connection = http.client.HTTPConnection(*server.server_address, timeout=20)
    connection.request(method, path, data and json.dumps(data), headers)
    return connection.getresponse()


def next_event(response):
    """Reads the stream up to the next event, and returns the event's name and data."""
    while not (line := response.readline()).startswith(b"event"):
        assert line
    return line.split()[1].decode(), response.readline().split()[1].decode()


def test_the_server_binds_to_loopback_and_changes_port_only_if_none_was_requested(
    server, used_port
):
    address, port = server.socket.getsockname()
    assert (
        address == "127.0.0.1" and port != used_port and server.url == f"http://{address}:{port}/"
    )
    with pytest.raises(InputError, match=f"cannot serve on {used_port}: Address already in use"):
        LiveServer(used_port)


@pytest.mark.parametrize("text", ["0", "65536", "http", "80.5"])
def test_a_bad_port_is_refused(text):
    with pytest.raises(InputError, match="port"):
        read_port(text)


def test_the_server_serves_only_listed_files_to_localhost(server):
    assert b"class SwarmFloor" in request(server, "/floor.js?1", Host="localhost:9000").read()
    assert request(server, "/world.sdf").status == request(server, "/../server.py").status == 404
    assert request(server, "/events", Host="localhost.example.invalid").status == 403
    assert request(server, "/events", "PUT").status == 501


def test_an_order_needs_the_token_and_the_servers_own_host_and_origin(server):
    token = {"X-Token": server.token}
    assert server.console_url == f"{server.url}?token={server.token}"
    for headers in [
        {},
        {"X-Token": server.token[:-1]},
        token | {"Origin": "http://example.invalid"},
        token | {"Host": "example.invalid"},
    ]:
        assert request(server, "/order", "POST", STOP, **headers).status == 403
    assert request(server, f"/order?token={server.token}", "POST", STOP).status == 403
    assert server.requests.empty()
    assert request(server, "/order", "POST", STOP, **token, Origin=server.url[:-1]).status == 200
    assert server.requests.get_nowait().verb == "stop"


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"verb": "_tally"}, "verb"),
        ({"verb": "close"}, "close needs an argument"),
        ({"words": "tb1"}, "a list of texts"),
        ({"words": ["\ud800"]}, "cannot be sent"),
        ({"last_event_time": "soon"}, "last_event_time"),
        ({"speed": 1}, "speed"),
    ],
)
def test_a_malformed_order_is_refused_with_its_cause(server, change, cause):
    response = request(server, "/order", "POST", STOP | change, **{"X-Token": server.token})
    assert response.status == 422 and cause in json.load(response)["error"]
    assert server.requests.empty()


def test_a_late_browser_receives_the_latest_events_and_then_only_changes(server):
    server.send(layout=1, frame=1)
    server.send(frame=2)
    with request(server, "/events") as response:
        assert [next_event(response), next_event(response)] == [("layout", "1"), ("frame", "2")]
        assert server.client_count == 1
        server.send(layout=1, frame=3)
        assert next_event(response) == ("frame", "3")
    deadline = time.monotonic() + 20
    while server.client_count:
        assert time.monotonic() < deadline, "a disconnected browser is still counted"
        server.send(frame=time.monotonic())


def test_a_stalled_browser_does_not_block_other_browsers(server):
    with request(server, "/events"), request(server, "/events") as reader:
        for frame in range(30):  # far more than a socket's buffers hold
            server.send(frame=f"{frame:1000000}".replace(" ", "0"))
            assert next_event(reader)[1].endswith(f'{frame}"')
