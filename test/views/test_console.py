"""The console in a real browser, operating a real swarm that runs in lock-step time."""

import json
import re
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest
from support.console import PATIENCE, give, shows
from support.forking import Fork

pytestmark = pytest.mark.browser

#: Three rooms in a row, each 3 m by 3 m. The robots drive slowly from the first to the last.
ROOMS = {
    "robots": 3,
    "regions": {
        name: {"polygon": [[x, 0], [x + 3, 0], [x + 3, 3], [x, 3]]}
        for name, x in [("dock", 0), ("hall", 3), ("<b>lab", 6)]
    },
    "initial": {"dock": 3},
    "target": {"<b>lab": 3},
    "control": {"law": "relay", "max_rate": 1},
    "robot": {"max_speed": 0.05},
}
PHONE = {"viewport": {"width": 360, "height": 640}, "has_touch": True, "is_mobile": True}
#: Keeps the page's `SwarmFloor` in `window.drawn`, so that a test can read its camera.
WATCH_FLOOR = """() => {
    const draw = SwarmFloor.prototype.draw;
    SwarmFloor.prototype.draw = function (frame) {
        window.drawn = Object.assign(this, { frame });
        draw.call(this, frame);
    };
}"""


@contextmanager
def demo(folder, description, *options):
    """Runs `demo --no-ros --view`, and yields its process and the address that it prints."""
    (folder / "rooms.yaml").write_text(json.dumps(description))
    words = ["demo", "rooms.yaml", "--no-ros", "--view", "--keep-running", "--seed", "1", *options]
    command = [sys.executable, "-m", "swarm_tasks.cli", *words]
    process = Fork(command, cwd=folder, stderr=subprocess.PIPE)
    with process.stderr:
        try:
            line = next(line for line in process.stderr if line.startswith("Live view:"))
            yield process, line.split()[-1]
        finally:
            process.kill()
            process.wait()


def open_console(page, address):
    """Opens the page, and returns the list that collects its scripts' errors."""
    errors = []
    page.set_default_timeout(PATIENCE)
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    page.evaluate(WATCH_FLOOR)
    page.dispatch_event("#zoom-fit", "click")  # a swarm that stands still is not drawn again
    page.wait_for_function("() => window.drawn?.frame.x?.length")
    return errors


def pixel(page, x, y):
    """Returns the position in the window of the floor's point (x, y)."""
    box = page.locator("#floor").bounding_box()
    u, v = page.evaluate("([x, y]) => drawn.project(x, y)", [x, y])
    return box["x"] + u, box["y"] + v


def camera(page):
    return page.evaluate("drawn.camera")


def test_an_operator_gives_every_order_and_a_stalled_server_confirms_none(page, tmp_path):
    with demo(tmp_path, ROOMS, "--battery-life", "100000") as (process, address):
        errors = open_console(page, address)
        shows(page, "#robots", "→ <b>lab")
        give(page, "Stop", "stopped: 3 of 3 robots confirm")
        shows(page, "#headline", "^Stopped$")

        # A robot that is halted on its way is said to be where it stands.
        row = page.locator("#robots .robot", has_text="→ <b>lab").first
        name = row.get_attribute("data-name")
        row.click()
        x = page.evaluate("k => drawn.frame.x[k]", int(name.removeprefix("robot_")) - 1)
        room = "dock" if x < 3 else "hall"
        shows(page, "#followed", f"^{name}: halted in {room}, bound for <b>lab$")
        shows(page, "[aria-selected=true] .battery", r"^\d+%$")
        give(page, "Withdraw", f"withdraw {name} — withdrawn: 1 of 1 robots confirm")
        page.fill("#search", "WITHDRAWN")
        shows(page, "#robots", rf"^\s*{name}[^_]*$")
        page.fill("#search", "")
        give(page, "Restore", "restored: 1 of 1 robots confirm")

        # A refused target stays in the fields, and the robots stay drawn after an accepted one.
        shows(page, "#facts", "3 halted")
        page.get_by_label("New target of hall").fill("7")
        give(page, "Apply", "failed: target: the head counts sum to")
        assert page.input_value("[aria-label='New target of hall']") == "7"
        for region, amount in {"dock": "rest", "hall": "1", "<b>lab": ""}.items():
            page.get_by_label(f"New target of {region}").fill(amount)
        give(page, "Apply", "retargeted: 3 of 3 robots confirm")
        page.wait_for_function("() => `${drawn.frame.target}` === '2,1,0' && drawn.frame.x.length")
        page.locator("#apply-target:disabled").wait_for()
        assert [field.input_value() for field in page.locator(".amount").all()] == [
            "rest",
            "1",
            "0",
        ]

        page.click("#zoom-fit")
        page.click("#draw-area")
        page.fill("#area-corners", "20, 20 21,21")
        give(page, "Close area", "failed: the area 'area_1' is off the floor")
        page.mouse.move(*pixel(page, 7, 1))
        page.mouse.down()
        page.mouse.move(*pixel(page, 8.5, 2), steps=3)
        page.mouse.up()
        page.mouse.click(*pixel(page, 1, 1))
        page.keyboard.press("Backspace")
        give(page, "Close area", "closed: 3 of 3 robots confirm\nwarning: the swarm is stopped")
        shows(page, "#closures", "area_1: from")
        corners = map(float, re.findall(r"[\d.]+", page.inner_text("#closures").split(":")[1]))
        assert list(corners) == pytest.approx([7, 1, 8.5, 2], abs=0.03)
        give(page, "Reopen area_1", "reopened: 3 of 3 robots confirm")
        give(page, "Start", "started: 3 of 3 robots confirm")

        # The server stalls with its connections open. A stop is sent, and arrives when it resumes.
        process.send_signal(signal.SIGSTOP)
        shows(page, "#headline", "Disconnected")
        assert page.is_disabled("#start")
        give(page, "Stop", "NOT confirmed: the console's server does not answer")
        process.send_signal(signal.SIGCONT)
        shows(page, ".order:first-child", "stopped: 3 of 3 robots confirm")
        shows(page, "#headline", "^Stopped$")

        page.goto(address + "x")
        shows(page, "#watch-only", "token is not valid")
        shows(page, "#headline", "^Stopped$")
        assert not page.is_visible("#stop") and not page.locator(".order").count()
        assert not errors and not page.query_selector("main b b, .name *")


def test_the_console_works_by_mouse_by_keyboard_and_on_a_phone(page, tmp_path):
    parked = ROOMS | {"robots": 12, "initial": [12, 0, 0], "target": [12, 0, 0]}
    with demo(tmp_path, parked) as (_, address):
        errors = open_console(page, address)
        under_pointer = pixel(page, 2, 1.5)
        page.mouse.move(*under_pointer)
        page.mouse.wheel(0, -200)
        page.wait_for_function("() => drawn.camera.zoom > 1")
        assert pixel(page, 2, 1.5) == pytest.approx(under_pointer, abs=1)
        page.mouse.down()
        page.mouse.move(under_pointer[0] - 90, under_pointer[1], steps=3)
        page.mouse.up()
        assert pixel(page, 2, 1.5)[0] == pytest.approx(under_pointer[0] - 90, abs=1)

        page.keyboard.press("0")
        whole = camera(page)
        for key in ("+", "ArrowRight"):
            page.keyboard.press(key)
        assert whole["zoom"] == 1 < camera(page)["zoom"] and camera(page)["x"] > whole["x"]
        page.focus("#search")
        page.keyboard.type("robot_1\n")
        shows(page, "#followed", "^robot_1: serving dock")
        for key in ("Tab", "ArrowDown"):
            page.keyboard.press(key)
        shows(page, "#followed", "^robot_10: ")
        page.reload()
        for key in ("Tab", "Enter"):  # Stop is the first stop of the Tab key
            page.keyboard.press(key)
        shows(page, "#headline", "^Stopped$")

        phone = page.context.browser.new_context(**PHONE).new_page()
        page.close()
        errors += open_console(phone, address)
        phone.locator("[data-name=robot_12]").scroll_into_view_if_needed()
        stop = phone.locator("#stop").bounding_box()
        assert phone.evaluate("scrollY") > stop["height"] and 0 <= stop["y"] < stop["height"]
        assert phone.evaluate("document.documentElement.scrollWidth") == 360
        phone.tap("[data-name=robot_12]")
        shows(phone, "#followed", "^robot_12: halted in dock$")
        u, v = pixel(phone, *phone.evaluate("[drawn.frame.x[11], drawn.frame.y[11]]"))
        assert phone.evaluate("([u, v]) => document.elementFromPoint(u, v).id", [u, v]) == "floor"

        before, touch = camera(phone), phone.context.new_cdp_session(phone)
        box = phone.locator("#floor").bounding_box()
        for kind, spread in [("touchStart", [30]), ("touchMove", [60]), ("touchEnd", [])]:
            fingers = [
                {"x": 180 + side * half, "y": box["y"] + box["height"] / 2}
                for half in spread
                for side in (-1, 1)
            ]
            touch.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
        phone.wait_for_function("zoom => drawn.camera.zoom > 1.9 * zoom", arg=before["zoom"])
        assert not errors


#: Returns the width of the blue across the middle of a robot, and near its top, in its radii.
SHAPE_OF = """([robot, radius]) => {
    const [u, v] = drawn.project(drawn.frame.x[robot], drawn.frame.y[robot]);
    const reach = Math.round(radius * drawn.scale);
    return [0, 0.6].map((height) => {
        const box = [u - 1.2 * reach, v - height * reach, 2.4 * reach, 1];
        const { data } = floor.getContext("2d").getImageData(...box);
        return data.filter((red, at) => at % 4 === 0 && data[at + 2] - red > 100).length / reach;
    });
}"""


@pytest.mark.slow
def test_a_mixed_fleet_is_drawn_by_kind_and_keeps_its_places_when_others_change(page, tmp_path):
    mixed = {key: ROOMS[key] for key in ("regions", "control")} | {
        "kinds": {
            "plain": {"robots": 2, "radius": 0.15},
            "scout": {"robots": 1, "radius": 0.3, "traits": ["camera"]},
        },
        "initial": {"dock": 3},
        "target": {"dock": {"camera": 1, "any": 1}, "hall": 1},
        "priority": ["dock"],
    }

    def fields(selector):
        return [field.input_value() for field in page.locator(selector).all()]

    with demo(tmp_path, mixed) as (_, address):
        errors = open_console(page, address)
        shows(page, "#kind-key", r"plain\s*scout \(camera\)")
        page.fill("#search", "camera")
        shows(page, "#robots", r"^\s*robot_3\s*scout[^_]*$")
        page.click("[data-name=robot_3]")
        shows(page, "#followed", "^robot_3: scout, serving dock")
        # An equilateral triangle is 1.15 radii wide at its centre, and a disc would be 2.
        assert page.evaluate(SHAPE_OF, [2, 0.3]) == pytest.approx([1.15, 0.46], abs=0.15)

        page.get_by_label("New target of hall").fill("0")
        page.get_by_label("New target of <b>lab").fill("camera:1")
        shows(page, "#target-note", "add up to 3, of 3 robots")
        give(page, "Apply", "warning: the fleet cannot fill .* camera:1 in <b>lab")
        page.locator("#discard-target:disabled").wait_for()
        shows(page, "#regions", "open: camera:1")
        assert fields(".amount") == ["camera:1,any:1", "0", "camera:1"]
        assert fields(".rank") == ["1", "", ""]

        page.get_by_label("Priority of dock").fill("7")
        page.get_by_label("Priority of <b>lab").fill("3")
        give(page, "Apply", "leaves open camera:1 in dock")
        page.wait_for_function("() => document.querySelector('.rank').value === '2'")
        assert fields(".amount") == ["camera:1,any:1", "0", "camera:1"]
        assert fields(".rank") == ["2", "", "1"]
        assert not errors and not page.query_selector("main b b, .name *")
