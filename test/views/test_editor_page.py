"""Uses the editor's page in a real browser."""

import re
import shutil
import threading

import pytest
from support.maps import on_flat

from swarm_tasks import load_scenario
from swarm_tasks.cli import main
from swarm_tasks.files import write_atomically
from swarm_tasks.scenario import Charging, Robot, config_path
from swarm_tasks.scenario.editing import scenario_file
from swarm_tasks.scenario.fleet import Kind
from swarm_tasks.views import editor
from swarm_tasks.views.editor import EditorServer

expect = pytest.importorskip("playwright.sync_api").expect
pytestmark = pytest.mark.browser

TIMEOUT = 120_000  # ms, which is enough on a very busy machine
TO_PIXEL = """([x, y]) => {
  const transform = document.querySelector("#floor-frame").getScreenCTM();
  const pixel = new DOMPoint(x, y).matrixTransform(transform);
  return [pixel.x, pixel.y];
}"""


class User:
    """Someone who runs the editor, and works in its page."""

    def __init__(self, page):
        self.page = page
        self.server = None
        self.errors = []
        #: The type of each of the browser's own dialogs, all of which the user accepts.
        self.dialogs = []
        page.set_default_timeout(TIMEOUT)
        page.on("pageerror", lambda error: self.errors.append(error))
        page.on("dialog", lambda dialog: self.dialogs.append(dialog.type) or dialog.accept())

    def start_editor(self, path, port=None):
        """Starts an editor, by default on another port than the previous one, and opens it."""
        server = EditorServer(path, port)
        self.stop_editor()
        self.server = server
        self.page.goto(server.url)
        self.wait_for_check()

    def stop_editor(self):
        if self.server:
            self.server.close()
        self.server = None

    def wait_for_check(self):
        expect(self.page.locator("body")).not_to_have_class(re.compile("opening|checking"))

    def sees(self, selector, text):
        expect(self.page.locator(selector)).to_contain_text(text, use_inner_text=True)
        expect(self.page.locator(selector)).to_be_in_viewport()

    def cell(self, column, row):
        return self.page.locator(f".{column}").nth(row)

    def click(self, *positions):
        for position in positions:
            self.page.mouse.click(*self.page.evaluate(TO_PIXEL, position))

    def drag(self, start, end, button="left"):
        self.page.mouse.move(*self.page.evaluate(TO_PIXEL, start))
        self.page.mouse.down(button=button)
        self.page.mouse.move(*self.page.evaluate(TO_PIXEL, end))
        self.page.mouse.up(button=button)

    def return_to_page(self):
        self.page.evaluate("dispatchEvent(new Event('focus'))")

    def press(self, *keys):
        for key in keys:
            self.page.keyboard.press(key)

    def save(self, confirming=None):
        """Saves, and agrees to the consequences, of which `confirming` is a part."""
        self.press("Control+s")
        if confirming:
            self.sees("dialog", confirming)
            self.press("Enter")
        expect(self.page.locator("#status")).to_have_text("Saved")


@pytest.fixture
def user(page, tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    monkeypatch.setattr(editor, "DEFAULT_PORT", 0)
    expect.set_options(timeout=TIMEOUT)
    user = User(page)
    yield user
    user.stop_editor()
    assert not user.errors


def test_a_user_draws_on_a_map_and_corners_snap_to_corners_sides_and_walls(user, page, tmp_path):
    path = on_flat(tmp_path, "# keep me\n")
    name = "<img src=x onerror=alert(1)>"
    user.start_editor(path)
    edges = page.locator("line.edge")
    expect(edges).to_have_count(2)

    # The middle button pans even while a drag would draw.
    page.click("#zones")
    pixel = page.evaluate(TO_PIXEL, (2, 3.5))
    user.drag((2, 4), (2, 3.5), button="middle")
    assert page.evaluate(TO_PIXEL, (2, 4)) == pytest.approx(pixel, abs=1)
    page.click("#fit")

    # The corridor's upper wall is at y = 4.7. The rectangle's left side passes its end, at x = 0.
    user.drag((0.04, 3.5), (4, 4.66))
    expect(edges).to_have_count(4)
    user.drag((2, 4), (2, 3))
    user.sees("#remarks", "overlap")
    user.press("Control+s")
    user.sees("#status", "Not saved")
    user.press("Control+z")
    user.cell("name", 3).fill(name)
    user.cell("target", 3).fill("2")

    # Backspace takes back corners, and deletes nothing even when none is left.
    page.click("#zones")
    user.click((8, 4))
    user.press("Backspace", "Backspace", "Delete")
    user.click((4.05, 3.8), (6, 3.8), (7, 4))
    user.press("Backspace")
    user.click((6, 4.74), (4.04, 4.66))
    user.press("Enter")
    expect(page.locator(".name")).to_have_count(5)
    user.drag((5, 4.2), (5.5, 4.2))
    user.drag((5.5, 4.2), (4.96, 4.23))  # back against its neighbour

    page.click("#obstacles")
    user.click((7.3, 2.8), (8.6, 2.8), (8.6, 3.4), (7.3, 3.4), (7.3, 2.8))
    user.sees("#remarks", "'east' at (8, 1.5) cannot be reached")
    expect(page.locator("tr.error .name")).to_have_value("east")
    user.drag((7.8, 3), (7.8, 1))
    user.click((5, 1))
    user.press("Delete")
    user.save(confirming="robots changes from 4 to 5")
    expect(page.locator(".label").nth(2)).to_have_text(f"{name}: 2")
    user.cell("name", 0).fill("west" * 20)
    user.cell("name", 1).focus()
    expect(page.locator(".label").first).to_have_text(re.compile(r"^westwest\w*…: 1$"))

    saved = load_scenario(path)
    assert saved.regions == ("west", "east", name, "zone_5") and "# keep me" in path.read_text()
    assert saved.target_counts().tolist() == [1, 2, 2, 0]
    (west, _), _, (border, north), _ = saved.polygons[2]
    first, _, third, fourth = saved.polygons[3]
    assert (west, north, first[0], third[1], fourth) == (0, 4.7, border, 4.7, (border, 4.7))
    assert min(y for _, y in saved.obstacles[0]) == pytest.approx(0.8, abs=0.03)
    assert not user.dialogs


def test_a_user_sets_up_a_shift_and_finds_an_error_among_many_zones(user, page, tmp_path):
    path = tmp_path / "shift.yaml"
    main(["init", str(path)])
    template = path.read_text()
    user.start_editor(path)
    page.fill("#robots", "9")
    page.select_option("#spares", label="dock")
    user.cell("target", 1).fill("4")
    user.cell("target", 2).fill("2")
    page.select_option("#chargers", label="dock")
    page.get_by_label("Go to charge below").fill("25")
    page.get_by_label("Top speed").fill("0,5")
    page.get_by_label("Radius").fill("wide")
    user.sees("#remarks", "radius: expected a number, got 'wide'")
    expect(page.get_by_label("Radius")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Radius").fill("0.15")
    user.sees("#consequences", "dock from 12 to 9")
    user.press("Control+s")
    page.get_by_role("button", name="Go back").click()
    user.sees("#status", "Unsaved changes")
    assert path.read_text() == template
    page.get_by_label("Robots start in").select_option(label="hall")
    user.save(confirming="saved as head counts")
    shift = load_scenario(path)
    assert (shift.robots, shift.rest, shift.fixed, shift.initial) == (
        9,
        "dock",
        (0, 4, 2),
        (0, 1, 0),
    )
    assert shift.charging == Charging("dock", below=0.25)
    assert (shift.robot.radius, shift.robot.max_speed) == (0.15, 0.5)

    # With spares, a target changes nothing else, so there is nothing to confirm.
    before = path.read_text()
    user.cell("target", 1).press("ArrowUp")
    user.save()
    assert path.read_text() == before.replace("hall: 4", "hall: 5")

    path = tmp_path / "grid.yaml"
    path.write_text("robots: 40\ngrid: {rows: 5, columns: 8, cell: 3}\ntarget: {r1: 40}\n")
    page.set_viewport_size({"width": 390, "height": 780})
    user.start_editor(path)
    user.cell("target", 39).fill("900")
    for row in (39, 0):
        user.cell("name", row).focus()
        user.sees("#remarks", "'r40' is too small")
    expect(page.locator(".mark.error")).to_have_attribute("points", "21,12 24,12 24,15 21,15")
    page.get_by_role("button", name="Show", exact=True).click()
    expect(page.locator("tr.error .target")).to_be_focused()
    expect(page.locator("tr.error")).to_be_in_viewport()
    assert page.evaluate("document.documentElement.scrollWidth") == 390


def test_a_user_changes_the_kinds_and_the_priority_of_a_mixed_fleet(user, page, tmp_path):
    path = tmp_path / "mixed.yaml"
    shutil.copy(config_path("mixed"), path)
    text = path.read_text()
    user.start_editor(path)
    expect(page.locator("#status")).to_be_empty()
    expect(page.locator(".door")).to_have_attribute("data-mark", "square")
    expect(page.locator(".kind-icon").nth(2)).to_have_attribute("aria-label", "square")
    expect(page.locator(".rank")).to_have_text(["3", "2", "1"])
    expect(page.locator(".places").last).to_have_text("camera:2, any:1")

    page.get_by_label("Traits of lifter").fill("")
    user.sees("#remarks", "the target of 'loading': no kind has the trait 'fork'")
    user.press("Control+z")
    page.get_by_label("Name of scout").fill("rover")
    page.get_by_label("Fill earlier: store").click()
    user.press("Enter")
    page.reload()  # the draft holds the kinds and the priority
    expect(page.get_by_label("Start of packing")).to_have_value("rover:2")
    user.save()
    text = text.replace("scout:", "rover:")
    assert path.read_text() == text.replace(
        "inspection, loading, store", "store, inspection, loading"
    )


@pytest.mark.slow
def test_a_user_makes_a_plain_scenario_mixed_and_plain_again(user, page, tmp_path):
    path = tmp_path / "shift.yaml"
    main(["init", str(path)])
    user.start_editor(path)
    expect(page.get_by_text("Make all robots alike")).to_be_hidden()
    page.get_by_role("button", name="Add a kind of robot").click()
    page.keyboard.type("scout")
    page.get_by_label("Robots of scout").press("ArrowUp")
    page.get_by_label("Traits of scout").fill("camera, arm")
    page.get_by_label("Radius of scout").fill("wide")
    user.sees("#remarks", "the radius of 'scout': expected a number")
    page.get_by_role("button", name="Show", exact=True).click()
    expect(page.get_by_label("Radius of scout")).to_be_focused()
    page.get_by_label("Radius of scout").fill("0,2")
    expect(page.locator("#robots")).to_have_value("13")
    page.get_by_label("Target of hall").fill("camera:2, any:1")
    user.sees("#remarks", "leaves open camera:1 in hall")
    page.get_by_label("Start of hall").fill("scout:1")
    for zone in ("workshop", "dock", "hall"):
        page.select_option("#add-rank", label=zone)
    page.get_by_label("Remove from the priority: dock").click()
    user.save(confirming="saved as head counts")
    mixed = load_scenario(path)
    assert mixed.kinds[1] == Kind("scout", 1, ("camera", "arm"), Robot(radius=0.2))
    assert mixed.initial_kind_counts().tolist() == [[12, 0], [0, 1], [0, 0]]
    assert (mixed.places_of(1), mixed.priority) == ({"camera": 2, "any": 1}, ("workshop", "hall"))

    page.get_by_label("Target of hall").fill("scout:1,any:2")
    page.get_by_role("button", name="Make all robots alike").click()
    user.click((8, 1))
    user.press("Delete")
    user.save(confirming="removed from the priority: workshop")
    plain = load_scenario(path)
    assert (plain.kinds, plain.robots, plain.priority) == ((), 13, ("hall",))
    assert plain.fixed == (10, 3)


@pytest.fixture
def may_write(user, monkeypatch):
    """Provides an event that must be set before the editor can finish a save."""
    event = threading.Event()
    monkeypatch.setattr(
        scenario_file, "write_atomically", lambda *args: event.wait() and write_atomically(*args)
    )
    yield event
    event.set()


@pytest.mark.slow
def test_no_work_is_lost_to_a_slow_save_a_reload_a_restart_or_another_program(
    user, page, tmp_path, may_write
):
    path = tmp_path / "lab.yaml"
    shutil.copy(config_path("lab"), path)
    user.start_editor(path)
    name = user.cell("name", 0)

    def names_in(file):
        return load_scenario(file).regions[:2]

    def change_in_another_program(comment):
        write_atomically(path, f"{path.read_text()}# {comment}\n")

    # A change during a save is not called saved.
    name.fill("first")
    with page.expect_request("**/save"):
        user.press("Control+s")
    name.fill("second")
    user.sees("#status", "Saving")
    may_write.set()
    user.sees("#status", "Unsaved changes")
    assert names_in(path) == ("first", "hall")

    # Text in a field that has not been left, and an unfinished shape, outlast a reload.
    page.click("#obstacles")
    user.click((1, 1), (2, 1))
    name.press("End")
    user.press("!")
    page.reload()
    user.sees("#restored", "unsaved changes")
    expect(name).to_have_value("second!")
    expect(page.locator(".clicked")).to_have_count(2)
    assert user.dialogs == ["beforeunload"]
    page.click("#select")

    # What is typed after the editor has stopped comes back on the same port.
    port = user.server.server_address[1]
    user.stop_editor()
    name.fill("third")
    user.sees("#no-server", f"--port {port}")
    expect(page.locator("#restored")).to_be_hidden()  # or its button would discard "third" too
    user.start_editor(path, port)
    expect(name).to_have_value("third")

    # A draft that another tab has discarded is stored again when the user returns to this tab.
    def is_fourth_draft(response):
        return response.url.endswith("/draft") and '"4th"' in response.request.post_data

    with page.expect_response(is_fourth_draft):
        name.fill("4th")
    for record in user.server.editor.open({})["drafts"]:
        user.server.editor.draft(record | {"draft": None})
    with page.expect_response(is_fourth_draft):
        user.return_to_page()

    # A draft outlasts a restart on another port, even if the file changes meanwhile.
    assert user.server.editor.has_draft
    path.write_text(path.read_text().replace("hall", "lobby"))
    user.start_editor(path)
    expect(name).to_have_value("4th")
    page.get_by_role("button", name="Save a copy").click()
    user.sees("#notice", "lab_copy.yaml")
    expect(user.cell("name", 1)).to_have_value("lobby")
    assert names_in(path) == ("first", "lobby")
    assert names_in(tmp_path / "lab_copy.yaml") == ("4th", "hall")

    name.fill("fifth")
    change_in_another_program("theirs")
    user.press("Control+s")
    user.sees("#status", "has changed on disk")
    page.get_by_role("button", name="Keep the file's").click()
    expect(name).to_have_value("first")
    page.click("#undo")
    expect(name).to_have_value("fifth")
    theirs = path.read_text()
    page.get_by_role("button", name="Keep mine").click()
    expect(page.locator("#status")).to_have_text("Saved")
    assert names_in(path) == ("fifth", "lobby") and "# theirs" in theirs
    backup = page.locator("#notice").inner_text().partition(" kept in ")[2]
    assert (tmp_path / backup).read_text() == theirs

    # A page without unsaved work can restore a file that has been removed.
    mine = path.read_text()
    path.unlink()
    user.return_to_page()
    user.sees("#status", "cannot be opened")
    page.get_by_role("button", name="Keep mine").click()
    expect(page.locator("#status")).to_have_text("Saved")
    expect(page.locator("#open-error")).to_be_hidden()
    assert path.read_text() == mine

    # It follows the file, even past a version with a mistake, and leaves without a warning.
    write_atomically(path, f"{mine}oops: [\n")
    user.return_to_page()
    user.sees("#open-error", "not valid YAML")
    write_atomically(path, f"{mine}# later\n")
    user.return_to_page()
    user.sees("#notice", "now shows its version")
    user.dialogs.clear()
    page.goto("about:blank")
    assert not user.dialogs
