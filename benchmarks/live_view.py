"""How smooth the live view is while `demo` spreads a swarm, and what it costs.

    python benchmarks/live_view.py [SCENARIO] [--picture FILE]

The page is measured in headless Chromium against an empty animation in the same browser, and the
view's CPU time against that of the agents in the same run.
"""

import argparse
import os
import re
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

SECONDS = 10
# Counts the browser's refreshes, and the floor's pictures with the time that they take.
MEASURE = """seconds => new Promise(done => {
  let refreshes = 0, pictures = 0, drawing = 0;
  const floor = typeof SwarmFloor === "undefined" ? {} : SwarmFloor.prototype, draw = floor.draw;
  floor.draw = function (frame) {
    const began = performance.now();
    draw.call(this, frame);
    drawing += performance.now() - began;
    pictures++;
  };
  (function count() { refreshes++; requestAnimationFrame(count); })();
  const report = () => done([refreshes / seconds, pictures / seconds, drawing / pictures]);
  setTimeout(report, 1000 * seconds);
})"""


def cpu_seconds(parent: int, module: str) -> float:
    """Of the parent's children that run this node."""
    ticks = 0
    for pid in Path(f"/proc/{parent}/task/{parent}/children").read_text().split():
        if f"swarm_tasks.nodes.{module}\0" in Path(f"/proc/{pid}/cmdline").read_text():
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="nine_regions")
    parser.add_argument("--picture", help="save a screenshot here")
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as out, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        command = [sys.executable, "-m", "swarm_tasks.cli", "demo", args.scenario, "--view"]
        demo = subprocess.Popen(
            [*command, "--seed", "1", "--out", out],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        try:
            page.goto(
                next(found[0] for line in demo.stderr if (found := re.search(r"http\S+", line)))
            )
            page.get_by_text("Spreading").wait_for(timeout=200_000)
            page.wait_for_timeout(3000)
            before = [cpu_seconds(demo.pid, node) for node in ("view", "host")]
            _, pictures, drawing = page.evaluate(MEASURE, SECONDS)
            view, agents = (
                (cpu_seconds(demo.pid, node) - spent) / SECONDS
                for node, spent in zip(("view", "host"), before, strict=True)
            )
            print(page.inner_text("#facts"))
            if args.picture:
                page.screenshot(path=args.picture)
            page.goto("about:blank")
            most, _, _ = page.evaluate(MEASURE, SECONDS / 2)
        finally:
            demo.terminate()
            demo.communicate()
    print(f"{pictures:.0f} pictures a second, {pictures / most:.2f} × an empty page's {most:.0f}")
    print(f"{drawing:.1f} ms of script for each")
    print(f"swarm_view: {view:.2f} cores, {view / agents:.2f} × the agents' {agents:.2f}")


if __name__ == "__main__":
    main()
