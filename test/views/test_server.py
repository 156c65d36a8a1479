import contextlib
import http.client
import socket
import time

import pytest

from swarm_tasks.errors import InputError
from swarm_tasks.views import server as module
from swarm_tasks.views.server import LiveServer, read_port


@pytest.fixture
def taken(monkeypatch):
    """A port in use, which stands in for the usual one."""
    with socket.create_server(("127.0.0.1", 0)) as other:
        monkeypatch.setattr(module, "USUAL_PORT", other.getsockname()[1])
        yield other.getsockname()[1]


@pytest.fixture
def server(taken):
    with contextlib.closing(LiveServer()) as server:
        yield server


def ask(server, path, method="GET", **headers):
    connection = http.client.HTTPConnection(*server.server_address, timeout=20)
    connection.request(method, path, headers=headers)
    return connection.getresponse()


def next_event(response):
    while not (line := response.readline()).startswith(b"event"):
        assert line
    return line.split()[1].decode(), response.readline().split()[1].decode()


def test_it_listens_on_loopback_and_gives_way_only_if_no_port_was_asked_for(server, taken):
    address, port = server.socket.getsockname()
    assert address == "127.0.0.1" and port != taken and server.url == f"http://{address}:{port}/"
    with pytest.raises(InputError, match=f"cannot serve on {taken}: Address already in use"):
        LiveServer(taken)


@pytest.mark.parametrize("text", ["0", "65536", "http", "80.5"])
def test_a_bad_port_is_refused(text):
    with pytest.raises(InputError, match="port"):
        read_port(text)


def test_it_serves_its_own_files_to_localhost_and_takes_nothing(server):
    assert b"class SwarmFloor" in ask(server, "/floor.js?1", Host="localhost:9000").read()
    assert ask(server, "/world.sdf").status == ask(server, "/../server.py").status == 404
    assert ask(server, "/events", Host="localhost.example.invalid").status == 403
    assert ask(server, "/", "POST").status == ask(server, "/events", "PUT").status == 501


def test_a_late_browser_gets_the_latest_of_each_event_and_then_only_news(server):
    server.send(layout=1, frame=1)
    server.send(frame=2)
    with ask(server, "/events") as response:
        assert [next_event(response), next_event(response)] == [("layout", "1"), ("frame", "2")]
        assert server.clients == 1
        server.send(layout=1, frame=3)
        assert next_event(response) == ("frame", "3")
    deadline = time.monotonic() + 20
    while server.clients:
        assert time.monotonic() < deadline, "a browser that has left still counts"
        server.send(frame=time.monotonic())


def test_a_browser_that_does_not_read_holds_nobody_up(server):
    with ask(server, "/events"), ask(server, "/events") as reader:
        for frame in range(30):  # far more than a socket's buffers hold
            server.send(frame=f"{frame:1000000}".replace(" ", "0"))
            assert next_event(reader)[1].endswith(f'{frame}"')
