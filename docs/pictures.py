"""Make the manual's pictures again: `make pictures`, or `make pictures ARGS="floors relay"`.

All of them take about four minutes, since two swarms run in real time. They need Chromium. The
windows of turtlesim and Gazebo are screenshots of other programs, and are not made here.
"""

import argparse
import contextlib
import io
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

IMAGES = Path(__file__).parent / "images"
MAP = Path(__file__).parents[1] / "examples/map/building.yaml"
VERB = [sys.executable, "-m", "swarm_tasks.cli"]


def save(name, png, width=900):
    """A palette makes it a third of the size. The median cut keeps the large, pale areas apart."""
    image = Image.open(io.BytesIO(png)).convert("RGB")
    image.thumbnail((width, 2 * width), Image.Resampling.LANCZOS)
    image = image.quantize(256, Image.Quantize.MEDIANCUT, kmeans=2, dither=Image.Dither.NONE)
    image.save(IMAGES / f"{name}.png", optimize=True)


@contextlib.contextmanager
def served(*words, height):
    """A verb's process, and a browser's page at the address that it prints."""
    process = subprocess.Popen([*VERB, *map(str, words)], stderr=subprocess.PIPE, text=True)
    try:
        with sync_playwright() as driver:
            browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
            page = browser.new_page(viewport={"width": 1100, "height": height})
            page.goto(next(m[0] for line in process.stderr if (m := re.search(r"http\S+", line))))
            yield process, page
    finally:
        if process.poll() is None:
            process.terminate()
            process.communicate()


def floors(_):
    for name in bundled_scenarios():
        figure = scenario_figure(st.load_scenario(name))
        width, height = figure.get_size_inches()
        save(f"floor_{name}", render(figure, "png"), 800 if width > 1.5 * height else 620)


@styled()
def relay(_):
    """The distances and the arrows are the law's own, for one robot too many in one office."""
    scenario = st.load_scenario("offices")
    law, layout = st.design_policy(scenario, "relay", search=False).law, Layout(scenario)
    counts, robots = scenario.target_counts().astype(float), np.array(scenario.robots)
    here, vacancy = scenario.index["south_1"], scenario.index["north_4"]
    counts[here] += 1
    counts[vacancy] -= 1
    distances = law.distances(counts, robots)
    figure = Figure(figsize=(8, 3.6))
    axes = figure.add_subplot()
    draw_floor(axes, layout)
    axes.set_axis_off()
    notes = {here: "one too many\n", vacancy: "one too few\n"}
    for region, place in enumerate(layout.centres):
        text = f"{notes.get(region, '')}{distances[region]:.0f} m"
        weight = "bold" if region in notes else "normal"
        axes.text(*place, text, ha="center", va="center", color=INK, weight=weight)
    while (rates := law.rates(counts, robots)).any():
        ends = scenario.sources[rates.argmax()], scenario.destinations[rates.argmax()]
        arrow = {"arrowstyle": "-|>", "color": SERIES[5], "lw": 2, "shrinkA": 16, "shrinkB": 16}
        axes.annotate("", *layout.centres[[ends[1], ends[0]]], arrowprops=arrow)
        counts[list(ends)] += -1, 1
    save("relay", render(figure, "png"))


def editor(folder):
    subprocess.run([*VERB, "init", "--map", MAP, folder / "my_floor.yaml"], check=True)
    with served("edit", folder / "my_floor.yaml", "--no-browser", height=620) as (_, page):
        page.wait_for_load_state("networkidle")
        save("editor", page.screenshot())


def offices(folder):
    """The live view in mid-run, and then that run's report."""
    words = "demo", "offices", "--seed", 1, "--view", "--out", folder
    with served(*words, height=620) as (demo, page):
        page.get_by_text("Spreading").wait_for(timeout=120_000)
        page.wait_for_timeout(30_000)
        save("live_view", page.screenshot())
        page.goto("about:blank")
        demo.communicate()
        page.goto((folder / "report.html").as_uri())
        end = page.get_by_role("heading", name="Counts", exact=True).bounding_box()["y"]
        top = {"x": 0, "y": 0, "width": page.viewport_size["width"], "height": end}
        save("report", page.screenshot(clip=top, full_page=True))


def demo(folder):
    subprocess.run([*VERB, "demo", "--seed", "1", "--out", folder], check=True)
    shutil.move(st.analyze(folder).save_gif(folder / "demo.gif"), IMAGES / "demo.gif")


def main():
    makers = {maker.__name__: maker for maker in (floors, relay, editor, offices, demo)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", help=f"of {', '.join(makers)} (default: all)")
    names = parser.parse_args().names or list(makers)
    if unknown := set(names) - set(makers):
        parser.error(f"unknown picture: {', '.join(sorted(unknown))}")
    for name in names:
        with tempfile.TemporaryDirectory() as folder:
            makers[name](Path(folder))


if __name__ == "__main__":
    main()
