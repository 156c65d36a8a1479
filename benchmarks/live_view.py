"""Measures the frame rate and the CPU cost of the console during `swarm-tasks demo`.

    python benchmarks/live_view.py [SCENARIO] [--picture FILE]

The script runs `demo --view` once, by default on `nine_regions` with 500 robots. It watches the
page in headless Chromium for 10 s, beginning 3 s after the swarm starts to spread. About 300 robots
are travelling then. The browser and the swarm share the machine.

The frame rate is compared with that of an empty page in the same browser. The CPU time of
`swarm_view` is compared with that of the agents in the same run.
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

#: The time in s over which the frame rate and the CPU load are measured.
DURATION = 10
#: JavaScript that returns the browser's refreshes per second, the floor's frames per second, and
#: the mean time to draw one frame in ms.
MEASURE_FRAMES = """seconds => new Promise(done => {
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


def cpu_seconds(parent_pid: int, node_module: str) -> float:
    """Returns the CPU time of the child processes that run `swarm_tasks.nodes.<node_module>`."""
    ticks = 0
    for pid in Path(f"/proc/{parent_pid}/task/{parent_pid}/children").read_text().split():
        if f"swarm_tasks.nodes.{node_module}\0" in Path(f"/proc/{pid}/cmdline").read_text():
            # The two fields are the user time and the system time.
            ticks += sum(map(int, Path(f"/proc/{pid}/stat").read_text().split()[13:15]))
    return ticks / os.sysconf("SC_CLK_TCK")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("scenario", nargs="?", default="nine_regions")
    parser.add_argument("--picture", help="save a screenshot here")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as out, sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page()
        command = [sys.executable, "-m", "swarm_tasks.cli", "demo", arguments.scenario, "--view"]
        demo = subprocess.Popen(
            [*command, "--seed", "1", "--out", out],
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
            text=True,
        )
        try:
            matches = (re.search(r"http\S+", line) for line in demo.stderr)
            page.goto(next(filter(None, matches))[0])
            page.get_by_text("Spreading").wait_for(timeout=200_000)
            page.wait_for_timeout(3000)
            before = [cpu_seconds(demo.pid, node) for node in ("view", "host")]
            refresh_rate, frame_rate, draw_time = page.evaluate(MEASURE_FRAMES, DURATION)
            view_load, agent_load = (
                (cpu_seconds(demo.pid, node) - earlier) / DURATION
                for node, earlier in zip(("view", "host"), before, strict=True)
            )
            print(page.inner_text("#facts"))
            if arguments.picture:
                page.screenshot(path=arguments.picture)
            page.goto("about:blank")
            empty_rate, _, _ = page.evaluate(MEASURE_FRAMES, DURATION / 2)
        finally:
            demo.terminate()
            demo.communicate()
    ratio = frame_rate / empty_rate
    print(f"{frame_rate:.0f} pictures a second, {ratio:.2f} × an empty page's {empty_rate:.0f}")
    print(f"{draw_time:.1f} ms of script for each, and {refresh_rate:.0f} refreshes a second")
    ratio = view_load / agent_load
    print(f"swarm_view: {view_load:.2f} cores, {ratio:.2f} × the agents' {agent_load:.2f}")


if __name__ == "__main__":
    main()
