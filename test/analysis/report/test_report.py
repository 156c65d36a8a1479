"""Tests of the report in a real browser, and of the exported tables, figures and GIF."""

import csv
import json
import re
import subprocess
import sys
from dataclasses import replace
from pathlib import Path
from xml.etree import ElementTree

import pytest
from PIL import Image
from support.bags import Script, certified, fingerprint, grid, three_rooms
from support.tables import page_text

from swarm_tasks.analysis import analyze
from swarm_tasks.analysis.recording import Recording
from swarm_tasks.analysis.report import animation, replay
from swarm_tasks.analysis.report.terms import NAMES, definitions
from swarm_tasks.analysis.run import Run
from swarm_tasks.cli import main
from swarm_tasks.drawing.colours import region_colours
from swarm_tasks.topics import WARN, Health

MARKUP = "</script><img src=x onerror=alert(1)>"
REGIONS = [MARKUP, "=1+1", "$\\frac$ 充电"]
ROBOTS = ["a", '"><script>alert(2)</script>', "@c", "d\x1b[2J"]


def run_analyze(*arguments):
    return main(["analyze", *map(str, arguments)])


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """A folder with all that `analyze` writes, for a run with markup and formulas in its names."""
    folder = tmp_path_factory.mktemp("run")
    script = three_rooms(REGIONS, ROBOTS)
    script.health(3, Health(MARKUP, WARN, MARKUP))
    before = fingerprint(script.write(folder / "bag"))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(animation, "_TUNING", replace(animation._TUNING, frames=8))
        assert run_analyze(folder, "--out", folder, "--csv", "--figures", "svg", "--gif") == 0
    assert fingerprint(folder / "bag") == before
    return folder


def rows(results, name):
    with (results / "tables" / f"{name}.csv").open(newline="", encoding="utf-8") as stream:
        return list(csv.DictReader(stream))


def test_the_csv_tables_hold_the_run_and_escape_formulas_in_names(results):
    moves = [list(row.values()) for row in rows(results, "moves")]
    assert moves[1] == ["2.0", "'@c", MARKUP, "'=1+1", "1", "4.0"]
    assert len(moves) == sum(int(edge["moves"]) for edge in rows(results, "edges")) == 5
    counts = [row for row in rows(results, "counts") if row["time"] == "2.5"]
    assert [(row["by_decision"], row["by_position"]) for row in counts] == [
        *zip("220", "400", strict=True)
    ]
    last = [row for row in rows(results, "poses") if row["robot"] == "'@c"][-1]
    assert (last["x"], last["y"], last["region"]) == ("9.9", "2.0", REGIONS[2])
    assert rows(results, "poses")[0]["time"] == "-2.0"  # a negative number stays a number
    assert rows(results, "stretches")[0]["travel_time_median"] == "4.0"
    assert [row["event"] for row in rows(results, "events")] == ["started", "warning"]


def test_svg_figures_keep_names_as_text_and_the_gif_has_all_frames(results):
    figures = {path.stem: ElementTree.parse(path) for path in (results / "figures").iterdir()}
    assert set(figures) == {"counts", "error", "trace", "flows", "rates"}
    assert REGIONS[2] in "".join(figures["counts"].getroot().itertext())
    with Image.open(results / "replay.gif") as gif:
        assert gif.n_frames == 8


def test_the_terminal_gets_no_control_characters_from_a_bag(tmp_path, capsys):
    script = three_rooms(end=10)
    script.health(1, Health("x", WARN, "\x1b[2J"))
    assert run_analyze(script.write(tmp_path / "bag")) == 1  # the run misses its target
    text = capsys.readouterr().out
    assert text.startswith("Missed the target: 1 of 4 robots misplaced")
    assert "\x1b" not in text and r"\x1b[2J" in text


def test_results_and_bags_are_never_overwritten(results, capsys):
    before = fingerprint(results)
    for out, cause in ((results, "already holds"), (results / "bag" / "new", "is in the bag")):
        assert run_analyze(results / "bag", "--out", out) == 2
        assert cause in capsys.readouterr().err
    assert run_analyze(results, "--out", results / "other", "--robot", "nobody") == 2
    assert fingerprint(results) == before


def test_several_bags_are_compared_side_by_side(tmp_path, capsys, monkeypatch):
    for method in ("save", "save_tables"):  # skips each run's own files, for speed
        monkeypatch.setattr(f"swarm_tasks.analysis.result.Analysis.{method}", lambda *_, **__: [])
    ends = {"long": 20, "short": 8, "middling": 15}
    bags = [three_rooms(end=end).write(tmp_path / name / "bag") for name, end in ends.items()]
    assert run_analyze(*bags, "--out", tmp_path / "out", "--csv", "--json") == 1
    summary = json.loads(capsys.readouterr().out)
    (group,) = summary["groups"]
    assert (group["runs"], group["converged"], group["median"]["moves"]) == (list(ends), 2, 5)
    page = (tmp_path / "out" / "report.html").read_text()
    assert "2 of 3 runs reached" in page and page.index("75% interval") < page.rindex(">middling<")
    assert "certified (middling)" in page
    assert [row["moves"] for row in rows(tmp_path / "out", "runs")] == ["5", "4", "5"]


def test_analysis_needs_no_ros_and_importing_its_package_loads_nothing(results):
    program = (
        "import sys; sys.modules['rclpy'] = None; import swarm_tasks.analysis as a;"
        "assert 'numpy' not in sys.modules; assert a.analyze(sys.argv[1]).summary['converged'];"
        "assert not {'matplotlib', 'cvxpy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", program, results], check=True)


def test_the_replay_of_a_long_run_is_capped_in_size(results, monkeypatch):
    monkeypatch.setattr(replay, "_TUNING", replace(replay._TUNING, max_bytes=1500))
    data = replay.player_data(Run(Recording(results)))
    assert 1500 < sum(len(value) for value in data.values() if isinstance(value, str)) <= 2020


def test_a_hundred_regions_get_a_row_each(tmp_path):
    scenario = grid([1] * 100, columns=9)
    script = Script(certified(scenario), end=1)
    script.robot("a", 0)
    counts = analyze(script.write(tmp_path / "bag")).figures()["counts"]
    assert counts.axes[0].images[0].get_array().shape[0] == 100


@pytest.mark.browser
def test_the_report_works_offline_in_chromium(results, page):
    api = pytest.importorskip("playwright.sync_api")
    page.context.set_offline(True)
    errors_and_dialogs, requests = [], []
    for kind in ("pageerror", "dialog"):
        page.on(kind, lambda event: errors_and_dialogs.append(event))
    page.on("request", lambda request: requests.append(request.url))
    page.goto((results / "report.html").as_uri())

    assert page.inner_text("body").startswith("Reached the target: 4 robots")
    assert page.locator("img").count() == 0
    assert page.inner_text("#verdict").count(MARKUP) == 3
    assert page.locator("figure svg").count() == 5

    def pixel(x, y):
        """Returns the pixel and the colour at a position on the 12 m by 4 m floor."""
        box = page.locator("#floor").bounding_box()
        scale = (box["height"] - 16) / 4  # the floor has a margin of 8 px
        at = {"x": box["width"] / 2 + (x - 6) * scale, "y": box["height"] / 2 - (y - 2) * scale}
        read = "(c, {x, y}) => [...c.getContext('2d').getImageData(x, y, 1, 1).data]"
        return at, "#{:02X}{:02X}{:02X}".format(*page.locator("#floor").evaluate(read, at))

    first, second, _ = region_colours(grid([1, 1, 2]))
    assert (pixel(1.9, 1)[1], pixel(5.9, 1)[1] == second) == (first, False)
    page.fill("#scrub", "0.5")
    assert page.inner_text("#clock") == "10.0 s"
    at, colour = pixel(5.9, 1)
    assert colour == second
    page.click("#floor", position=at)
    assert page.inner_text("#followed") == f"{ROBOTS[1]}: serving =1+1"

    page.select_option("#speed", "100")
    page.click("#play")
    api.expect(page.locator("#clock")).to_have_text("20.0 s")
    page.click("button[data-time='3.000']")
    assert (page.inner_text("#clock"), page.inner_text("#play")) == ("3.0 s", "Play")
    page.set_viewport_size({"width": 380, "height": 700})
    assert page.evaluate("document.documentElement.scrollWidth") == 380
    assert errors_and_dialogs == []
    assert requests == [(results / "report.html").as_uri()]


@pytest.mark.slow
@pytest.mark.usefixtures("blank_figures")
def test_the_manuals_python_runs_and_its_record_command_matches_a_real_bag(tmp_path, monkeypatch):
    manual = (Path(__file__).parents[3] / "docs" / "bags.md").read_text(encoding="utf-8")
    script = three_rooms()
    pattern = re.search(r"ros2 bag record .* -e '(.*)'", manual)[1]
    assert all(re.fullmatch(pattern, topic) for _, topic, _, _ in script.messages)
    assert not re.search(pattern, script.topics.poses("r1"))
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(animation, "_TUNING", replace(animation._TUNING, frames=4))
    script.write(tmp_path / "trial_1")
    script.write_foreign(tmp_path / "trial_2")
    exec(re.search(r"```py\n(.*?)```", manual, re.DOTALL)[1], {})
    assert (tmp_path / "results" / "figures" / "flows.pdf").read_bytes().startswith(b"%PDF")
    assert "2 of 2 runs reached" in (tmp_path / "comparison" / "report.html").read_text()


def test_the_manual_has_the_name_of_each_figure_and_each_term():
    manual = "".join(page_text(name) for name in ("bags.md", "glossary.md"))
    terms = [term for term, _ in definitions([{"staffing": True, "stretches": [1, 2]}])]
    assert [name for name in NAMES.values() if f"| {name} |" not in manual] == []
    assert [term for term in terms if term.lower() not in page_text("glossary.md")] == []
