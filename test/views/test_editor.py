"""Tests the editor's server. test_editor_page.py tests its page."""

import contextlib
import http.client
import json

import pytest
from support.maps import on_flat

from swarm_tasks import load_scenario
from swarm_tasks.scenario import config_path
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
    for fleet in (
        {"kinds": 1},
        {"kinds": [{"name": "a"}]},
        {"priority": [3]},
        {"priority": [0, 0]},
    ):
        settings = {"values": {}, "targets": {}, "starts": {}} | fleet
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


def test_a_mixed_fleet_is_told_of_its_narrow_door_its_open_places_and_its_law(server, path):
    path.write_text(
        "kinds: {plain: 2, lifter: {robots: 2, traits: [fork], radius: 0.3}}\n"
        "regions:\n"
        "  dock: {polygon: [[0, 0], [4, 0], [4, 4], [0, 4]]}\n"
        "  store: {polygon: [[4, 0], [8, 0], [8, 4], [4, 4]]}\n"
        "obstacles: [[[3.9, 0], [4.1, 0], [4.1, 2.7], [3.9, 2.7]],\n"
        "  [[3.9, 3.3], [4.1, 3.3], [4.1, 4], [3.9, 4]]]\n"
        "initial: {dock: 4}\n"
        "target: {store: {fork: 1, any: 1}, dock: rest}\n"
    )
    findings = check(server, {"control.law": "certified"})
    (door,) = findings["doors"]
    assert (door["zones"], door["kinds"]) == ([0, 1], [1])
    assert door["position"] == pytest.approx([4, 3], abs=0.11)
    law, places, *_ = findings["remarks"]
    assert law["text"].endswith("use the law relay") and law["field"] == "control.law"
    assert "leaves open fork:1 in store" in places["text"] and places["zones"] == [1]


def test_a_file_that_names_an_unknown_trait_opens_and_marks_the_target(server, path):
    path.write_text(config_path("mixed").read_text().replace("{fork: 2}", "{frok: 2}"))
    findings = check(server)
    (remark,) = findings["remarks"]
    assert "no kind has the trait 'frok'; did you mean 'fork'?" in remark["text"]
    assert remark["field"] == "target"
    assert [findings["shown"]["target_texts"][zone] for zone in remark["zones"]] == ["frok:2"]


def test_saving_a_scenario_that_lacks_edges_needs_the_user_to_agree(server, path):
    path.write_text(path.read_text() + "one_way: [[west, middle], [middle, east], [east, west]]\n")
    findings = check(server, change_sketch=lambda sketch: sketch["zones"].pop(1))
    *_, removed, unreachable = findings["consequences"]
    assert "west → middle, middle → east." in removed and "cannot run yet" in unreachable
    assert findings["diff"] and findings["remarks"][0]["kind"] == "error"
