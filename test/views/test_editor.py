"""Tests the editor's server, and its page in a real browser."""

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
        assert request(server, "/save", save, **headers).status == 403
    assert request(server, "/").status == 403 and request(server, "/flat.yaml").status == 404
    for sketch in (None, {"zones": [7], "obstacles": []}, {"zones": [], "obstacles": []}):
        assert request(server, "/save", save | {"sketch": sketch}).status == 422
    assert path.read_text() == text and server.socket.getsockname()[0] == "127.0.0.1"
    assert request(server, "/save", save).status == 200 and load_scenario(path).robots == 5


@pytest.mark.browser
def test_a_user_draws_moves_renames_deletes_undoes_and_saves(server, path, page):
    from playwright.sync_api import expect

    expect.set_options(timeout=60_000)
    errors_and_dialogs = []
    name = "<img src=x onerror=alert(1)>"
    page.on("pageerror", lambda error: errors_and_dialogs.append(error))
    page.on("dialog", lambda dialog: errors_and_dialogs.append(dialog.message) or dialog.dismiss())
    page.goto(server.url)
    edges, remarks, status = map(page.locator, ("line.edge", "#remarks", "#status"))
    expect(edges).to_have_count(2)

    def pixel_at(*position):
        """Returns the page coordinates of a position on the floor."""
        box = page.locator("#plan").bounding_box()
        u, v = page.evaluate("xy => plan.project(xy)", position)
        return box["x"] + u, box["y"] + v

    def drag(start, end):
        page.mouse.move(*pixel_at(*start))
        page.mouse.down()
        page.mouse.move(*pixel_at(*end), steps=2)
        page.mouse.up()

    page.click("#zones")
    drag((0.5, 3.4), (4, 4.5))
    expect(edges).to_have_count(4)
    drag((2, 4), (2, 3))
    expect(remarks).to_contain_text("overlap")
    page.click("#save")
    expect(status).to_contain_text("Not saved")
    page.keyboard.press("Control+z")
    drag((4, 4.5), (5, 4.5))
    page.locator(".name").last.fill(name)
    page.locator(".target").last.fill("2")

    page.click("#obstacles")
    for corner in ((7.4, 2.8), (8.2, 2.8), (8.2, 3.4), (7.4, 3.4), (7.4, 2.8)):
        page.mouse.click(*pixel_at(*corner))
    expect(remarks).to_contain_text("'east' at (8, 1.5) cannot be reached: the passage at")
    expect(page.locator(".problem")).to_have_count(1)
    drag((7.8, 3), (7.8, 1))
    page.mouse.click(*pixel_at(5, 1))
    page.keyboard.press("Delete")
    page.keyboard.press("Control+s")
    expect(status).to_have_text("Saved")
    expect(edges).to_have_count(2)
    expect(page.locator(".label").last).to_have_text(f"{name}: 2")

    saved = load_scenario(path)
    assert saved.regions == ("west", "east", name) and saved.target_counts().tolist() == [1, 2, 2]
    assert max(saved.polygons[2]) == pytest.approx((5, 4.5), abs=0.03)
    assert min(y for _, y in saved.obstacles[0]) == pytest.approx(0.8, abs=0.03)
    assert "# keep me" in path.read_text()
    path.write_text(path.read_text() + "# meanwhile\n")
    page.click("#undo")
    page.click("#save")
    expect(status).to_contain_text("has changed on disk")
    assert load_scenario(path) == saved and errors_and_dialogs == []
