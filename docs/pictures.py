"""Regenerates the manual's pictures: `make pictures`, or `make pictures ARGS="floors relay"`.

A full run takes about five minutes, because its swarms run in real time, and it needs Chromium.
The screenshots of turtlesim and Gazebo are not made by this script.
"""

import argparse
import contextlib
import io
import json
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from PIL import Image
from playwright.sync_api import sync_playwright

import swarm_tasks as st
from swarm_tasks.drawing.charts import draw_floor
from swarm_tasks.drawing.colours import INK, SERIES
from swarm_tasks.drawing.layout import Layout
from swarm_tasks.drawing.scenario_figure import scenario_figure
from swarm_tasks.drawing.style import render, styled
from swarm_tasks.scenario import bundled_scenarios
from swarm_tasks.simulation.fleet import run_fleet

IMAGES = Path(__file__).parent / "images"
MAP = Path(__file__).parents[1] / "examples/map/building.yaml"
CLI = [sys.executable, "-m", "swarm_tasks.cli"]


def save(name, png, width=900):
    """Saves PNG data as images/NAME.png, at most `width` pixels wide and with 256 colours.

    The palette cuts the file to a third of its size. Median cut keeps large, pale areas distinct.
    """
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
    image = image.quantize(256, Image.Quantize.MEDIANCUT, kmeans=2, dither=Image.Dither.NONE)
    image.save(IMAGES / f"{name}.png", optimize=True)


@contextlib.contextmanager
def open_in_browser(*arguments, height):
    """Runs `swarm-tasks`, and yields its process and a browser page at the URL that it prints."""
    process = subprocess.Popen([*CLI, *map(str, arguments)], stderr=subprocess.PIPE, text=True)
    try:
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1100, "height": height})
            matches = (re.search(r"http\S+", line) for line in process.stderr)
            page.goto(next(match[0] for match in matches if match))
            yield process, page
    finally:
        if process.poll() is None:
            process.terminate()
            process.communicate()


def floors(_):
    """Draws the overview figure of each bundled scenario."""
    for name in bundled_scenarios():
        figure = scenario_figure(st.load_scenario(name))
        width, height = figure.get_size_inches()
        save(f"floor_{name}", render(figure, "png"), 800 if width > 1.5 * height else 620)


@styled()
def relay(_):
    """Draws the distances and moves that the relay law computes for one surplus robot."""
    scenario = st.load_scenario("offices")
    law = st.design_policy(scenario, "relay", search=False).law
    layout = Layout(scenario)
    counts = scenario.target_counts().astype(float)
    robots = np.array(scenario.robots)
    surplus, vacancy = scenario.index["south_1"], scenario.index["north_4"]
    counts[surplus] += 1
    counts[vacancy] -= 1
    distances = law.distances(counts, robots)
    figure = Figure(figsize=(8, 3.6))
    axes = figure.add_subplot()
    draw_floor(axes, layout)
    axes.set_axis_off()
    notes = {surplus: "one too many\n", vacancy: "one too few\n"}
    for region, centre in enumerate(layout.centres):
        text = f"{notes.get(region, '')}{distances[region]:.0f} m"
        weight = "bold" if region in notes else "normal"
        axes.text(*centre, text, ha="center", va="center", color=INK, weight=weight)
    while (rates := law.rates(counts, robots)).any():
        source, destination = (
            scenario.sources[rates.argmax()],
            scenario.destinations[rates.argmax()],
        )
        arrow = {"arrowstyle": "-|>", "color": SERIES[5], "lw": 2, "shrinkA": 16, "shrinkB": 16}
        axes.annotate("", *layout.centres[[destination, source]], arrowprops=arrow)
        counts[source] -= 1
        counts[destination] += 1
    save("relay", render(figure, "png"))


@styled()
def blockage(folder):
    """Draws the tracks of robots that find a door shut, in a ring of four rooms."""
    rooms = {"a": (0, 0), "b": (4.1, 0), "c": (4.1, 4.1), "d": (0, 4.1)}
    spans = (0, 1.55), (2.45, 5.75), (6.65, 8.2)
    walls = [[[4, low], [4.2, low], [4.2, high], [4, high]] for low, high in spans]
    description = {
        "robots": 6,
        "regions": {
            name: {"polygon": [[x, y], [x + 4.1, y], [x + 4.1, y + 4.1], [x, y + 4.1]]}
            for name, (x, y) in rooms.items()
        },
        "obstacles": walls + [[corner[::-1] for corner in wall] for wall in walls],
        "initial": {"a": 6},
        "target": {"a": 2, "b": 4},
        "control": {"max_rate": 1},
    }
    (folder / "ring.yaml").write_text(json.dumps(description))
    policy = st.design_policy(st.load_scenario(folder / "ring.yaml"), "relay", search=False)
    door = st.UnmappedObstacle([(4.05, 1.5), (4.15, 2.5)])
    run = run_fleet(policy, seed=0, obstacles=[door])
    figure = Figure(figsize=(4.5, 4.5))
    axes, layout = figure.add_subplot(), Layout(policy.scenario)
    draw_floor(axes, layout)
    axes.set_axis_off()
    axes.fill(*door.shape.exterior.xy, color=INK)
    axes.text(4.25, 2, "shut", va="center", color=INK)
    for track in run.poses[..., :2].transpose(1, 2, 0):
        axes.plot(*track, "-o", linewidth=1, markevery=[-1], markersize=6)
    save("blockage", render(figure, "png"), 450)


def editor(folder):
    """Takes a screenshot of the editor with a scenario generated from the example map."""
    subprocess.run([*CLI, "init", "--map", MAP, folder / "my_floor.yaml"], check=True)
    with open_in_browser("edit", folder / "my_floor.yaml", "--no-browser", height=620) as (_, page):
        page.wait_for_load_state("networkidle")
        save("editor", page.screenshot())


def console(folder):
    """Gives the tutorial's orders in the console, and takes a screenshot of the result."""
    subprocess.run([*CLI, "init", "--map", MAP, folder / "my_floor.yaml"], check=True)
    options = "--view", "--keep-running", "--seed", 1, "--speed", 4, "--out", folder / "run"
    with open_in_browser("demo", folder / "my_floor.yaml", *options, height=660) as (_, page):
        page.set_default_timeout(120_000)
        page.get_by_text("On target").wait_for()
        for field, amount in zip(page.locator(".amount").all(), ["rest", *"422"], strict=True):
            field.fill(amount)
        page.click("#apply-target")
        page.get_by_text("robots confirm").wait_for()
        page.get_by_text("On target").wait_for(state="hidden")
        page.get_by_text("On target").wait_for()
        page.fill("#search", "room_2")
        page.locator("#robots .robot").first.click()
        page.click("#zoom-fit")
        page.click("#withdraw")
        page.locator("#robots").get_by_text("travelling").first.wait_for()
        page.wait_for_timeout(2000)
        save("console", page.screenshot())


def closed_areas(folder):
    """Closes two areas in the console, one of which cuts a region off, and takes a screenshot."""
    arguments = "demo", "lab", "--view", "--keep-running", "--seed", 1, "--out", folder
    with open_in_browser(*arguments, height=700) as (_, page):
        page.set_default_timeout(120_000)
        page.get_by_text("Spreading").wait_for()
        for name, corners in [("door", "-1,2.8 7,3.3"), ("spill", "0.5,0.5 2,0.4 1.2,1.8")]:
            page.click("#draw-area")
            page.fill("#area-name", name)
            page.fill("#area-corners", corners)
            page.click("#close-area")
            page.locator("#area-form").wait_for(state="hidden")
        page.get_by_text("Cut off:").wait_for()
        page.wait_for_timeout(15_000)
        save("closed_areas", page.screenshot())


def console_mixed(folder):
    """Asks a mixed fleet for more cameras than it has, and takes a screenshot of the result."""
    arguments = "demo", "mixed", "--view", "--keep-running", "--seed", 1, "--speed", 4
    with open_in_browser(*arguments, "--out", folder, height=760) as (_, page):
        page.set_default_timeout(120_000)
        page.get_by_text("On target").wait_for()
        page.locator(".amount").nth(2).fill("camera:1,any:2")
        page.get_by_label("Priority of packing").fill("1.5")
        page.click("#apply-target")
        page.get_by_text("On target").wait_for(state="hidden")
        page.get_by_text("On target").wait_for()
        save("console_mixed", page.screenshot())


def offices(folder):
    """Takes screenshots of the console during a run, and of the top of that run's report."""
    arguments = "demo", "offices", "--seed", 1, "--view", "--out", folder
    with open_in_browser(*arguments, height=700) as (demo, page):
        page.get_by_text("Spreading").wait_for(timeout=120_000)
        page.wait_for_timeout(30_000)
        save("live_view", page.screenshot())
        page.goto("about:blank")
        demo.communicate()
        page.goto((folder / "report.html").as_uri())
        end = page.get_by_role("heading", name="Terms", exact=True).bounding_box()["y"]
        top = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": end}
        save("report", page.screenshot(clip=top, full_page=True))


def demo(folder):
    """Records the default demo as an animated GIF."""
    subprocess.run([*CLI, "demo", "--seed", "1", "--out", folder], check=True)
    shutil.move(st.analyze(folder).save_gif(folder / "demo.gif"), IMAGES / "demo.gif")


def sweep(folder):
    """Draws the figure of docs/own-law.md, by that page's law and command."""
    page = (IMAGES.parent / "own-law.md").read_text(encoding="utf-8")
    (folder / "mine.py").write_text(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1])
    laws = [folder / "mine.py", "certified", "lmi"]
    result = st.sweep("nine_regions", law=laws, robots=[100, 500], runs=10)
    save("sweep", render(result.figures()["settling_time"], "png"))


def main():
    functions = floors, relay, blockage, editor, console, console_mixed, closed_areas, offices
    functions += demo, sweep
    makers = {maker.__name__: maker for maker in functions}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(makers)} (default: all)")
    names = parser.parse_args().names or list(makers)
    if unknown := set(names) - set(makers):
        parser.error(f"unknown picture: {', '.join(sorted(unknown))}")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            makers[name](Path(folder))


if __name__ == "__main__":
    main()
