"""Tests the editor's server. test_editor_page.py tests its page."""

import contextlib
import http.client
import json

import pytest
from support.maps import on_flat

from swarm_tasks import load_scenario
from swarm_tasks.views import editor
from swarm_tasks.views.editor import EditorServer


@pytest.fixture
def path(tmp_path):
    return on_flat(tmp_path, "# keep me\n")


@pytest.fixture
def server(path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(path.parent / "ros_home"))
    monkeypatch.setattr(editor, "DEFAULT_PORT", 0)
    with contextlib.closing(EditorServer(path)) as server:
        yield server


def request(server, path, body=None, **headers):
    """Sends a GET, or a POST if there is a body, with the token unless `headers` replaces it."""
    connection = http.client.HTTPConnection(*server.server_address, timeout=60)
    headers = {"X-Token": server.token} | {k.replace("_", "-"): v for k, v in headers.items()}
    connection.request("GET" if body is None else "POST", path, body and json.dumps(body), headers)
    return connection.getresponse()


def test_requests_need_the_token_a_local_origin_and_a_valid_sketch(server, path):
    opened = json.load(request(server, "/open", [0]))
    text = path.read_text()
    opened["sketch"]["zones"][0]["target"] = 2
    save = {"base": opened["base"], "disk": opened["base"], "sketch": opened["sketch"]}
    foreign = "example.invalid"
    for headers in (
        {"X_Token": ""},
        {"X_Token": "é" + server.token},
        {"Origin": f"http://{foreign}"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": foreign, "Origin": f"http://{foreign}"},
    ):
        assert request(server, "/open", [0], **headers).status == 403
        for route in ("/save", "/copy", "/draft"):
            assert request(server, route, save, **headers).status == 403
    assert request(server, "/").status == 403 and request(server, "/flat.yaml").status == 404
    for sketch in (None, {"zones": [7], "obstacles": []}, {"zones": [], "obstacles": []}):
        assert request(server, "/save", save | {"sketch": sketch}).status == 422
    for settings in (None, {}, {"values": {"map": ""}, "targets": {"9": 1}, "starts": []}):
        assert request(server, "/save", save | {"settings": settings}).status == 422
    assert request(server, "/draft", {"page": "a", "serial": 1, "draft": save}).status == 422
    assert path.read_text() == text and server.socket.getsockname()[0] == "127.0.0.1"
    assert request(server, "/save", save).status == 200 and load_scenario(path).robots == 5


def check(server, values=(), targets=(), change_sketch=lambda _: None):
    """Returns what a check finds in the opened file after these changes."""
    opened = json.load(request(server, "/open", [0]))
    change_sketch(opened["sketch"])
    settings = {"values": dict(values), "targets": dict(targets), "starts": {}}
    body = {"base": opened["base"], "disk": "", "sketch": opened["sketch"], "settings": settings}
    return json.load(request(server, "/check", body))


def test_an_error_names_the_shapes_and_the_field_that_it_is_about(server):
    def subject(**changes):
        (remark,) = check(server, **changes)["remarks"]
        return remark["zones"], remark["obstacles"], remark["field"]

    crossed = {"polygon": [[1, 1], [2, 2], [2, 1], [1, 2]], "origin": None, "name": "", "target": 0}
    assert subject(change_sketch=lambda s: s["obstacles"].append(crossed)) == ([], [0], "")
    assert subject(change_sketch=lambda s: s["zones"][2].update(name="west")) == (
        [0, 2],
        [],
        "name",
    )
    assert subject(targets={"1": "500"}) == ([1], [], "target")
    assert subject(values={"charging.region": "0", "charging.below": "95"}) == ([], [], "charging")


def test_a_target_with_spares_that_cannot_be_met_gets_warnings(server):
    too_few, law = check(server, {"control.law": "lmi"}, {"0": "rest", "1": "3"})["remarks"]
    assert "need 5 robots, but there are 4" in too_few["text"]
    assert "lmi cannot keep spares" in law["text"]


def test_saving_a_scenario_that_lacks_edges_needs_the_user_to_agree(server, path):
    path.write_text(path.read_text() + "one_way: [[west, middle], [middle, east], [east, west]]\n")
    findings = check(server, change_sketch=lambda sketch: sketch["zones"].pop(1))
    *_, removed, unreachable = findings["consequences"]
    assert "west → middle, middle → east." in removed and "cannot run yet" in unreachable
    assert findings["diff"] and findings["remarks"][0]["kind"] == "error"
