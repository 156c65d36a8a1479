"""Measures the cost of reading a very large scenario and policy, and of refusing oversized input.

    python benchmarks/reading.py

The scenario has 100,000 robots and 1,024 regions with a polygon each, and the policy is the law
`proportional` for it. Six further inputs each exceed one of the readers' limits.

Each time is the shortest of three runs, in CPU seconds. The ratio is to PyYAML's `safe_load` of the
scenario, which checks nothing. Memory is the peak that Python allocates, measured in a fourth run.
"""

import contextlib
import json
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import yaml
from common.tables import print_header, print_row

from swarm_tasks.control.laws.paper import Proportional
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.geometry import polygons
from swarm_tasks.scenario import load_scenario

GRID_SIDE = 32


def large_scenario() -> str:
    """Returns the YAML text of a valid scenario with 1,024 polygons and 100,000 robots."""
    lines = ["robots: 100000", f"target: {[1 / GRID_SIDE**2] * GRID_SIDE**2}", "regions:"]
    for number, corners in enumerate(polygons.grid(GRID_SIDE, GRID_SIDE, 10.0)):
        lines.append(f"  room {number}: {{polygon: {json.dumps(corners)}}}")
    return "\n".join(lines)


def refuse(load: Callable[[Path], object], path: Path) -> None:
    """Loads a file that `load` must refuse."""
    with contextlib.suppress(InputError):
        load(path)
        raise AssertionError(f"{path} was accepted")


def measure(job: Callable[[], object]) -> tuple[float, float]:
    """Returns the CPU seconds and the peak megabytes of `job`."""
    times = []
    for _ in range(3):
        start = time.process_time()
        job()
        times.append(time.process_time() - start)
    tracemalloc.start()
    job()
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    return min(times), peak / 1e6


def main(folder: Path) -> None:
    def write(name: str, text: str) -> Path:
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    text = large_scenario()
    scenario = write("real.yaml", text)
    policy = write("real.json", Policy(Proportional(load_scenario(scenario))).to_json())
    aliases = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(30)]
    oversized = {
        "an alias bomb": (load_scenario, "\n".join(["a0: &a0 [x]", *aliases])),
        "a million levels of nesting": (load_scenario, "[" * 10**6),
        "a 100 MB scenario": (load_scenario, "#" * 10**8),
        "a scenario of two million values": (load_scenario, "target: [" + "0," * 2 * 10**6 + "]"),
        "a scenario just past the limit on values": (load_scenario, "- 0\n" * 400_000),
        "a policy of five million values": (load_policy, "[" + "[]," * 5 * 10**6 + "[]]"),
    }
    jobs: dict[str, Callable[[], object]] = {
        "`yaml.safe_load` of the scenario, unchecked": partial(yaml.safe_load, text),
        "read and check the scenario": partial(load_scenario, scenario),
        "read and check its policy": partial(load_policy, policy),
    }
    for number, (name, (load, content)) in enumerate(oversized.items()):
        jobs[f"refuse {name}"] = partial(refuse, load, write(str(number), content))
    print_header("job", "time (s)", "ratio", "memory (MB)")
    costs = {name: measure(job) for name, job in jobs.items()}
    peer_seconds, _ = next(iter(costs.values()))
    for name, (seconds, megabytes) in costs.items():
        print_row(name, f"{seconds:.3f}", f"{seconds / peer_seconds:.2f}", f"{megabytes:.0f}")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
