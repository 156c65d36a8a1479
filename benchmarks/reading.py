"""What it costs to read the largest real scenario and policy, and to refuse input past the limits.

Times are CPU seconds, the least of three, and a ratio to PyYAML's `safe_load` of the real scenario.
Memory is the peak that Python allocates, in a further run.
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

from swarm_tasks.control.laws.paper import Proportional
from swarm_tasks.control.policy import Policy, load_policy
from swarm_tasks.errors import InputError
from swarm_tasks.geometry import polygons
from swarm_tasks.scenario import load_scenario

SIDE = 32


def real_scenario() -> str:
    """1,024 regions with a polygon each, and 100,000 robots."""
    lines = ["robots: 100000", f"target: {[1 / SIDE**2] * SIDE**2}", "regions:"]
    for number, corners in enumerate(polygons.grid(SIDE, SIDE, 10.0)):
        lines.append(f"  room {number}: {{polygon: {json.dumps(corners)}}}")
    return "\n".join(lines)


def refuse(load: Callable[[Path], object], path: Path) -> None:
    with contextlib.suppress(InputError):
        load(path)
        raise AssertionError(f"{path} was accepted")


def cost(job: Callable[[], object]) -> tuple[float, float]:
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
    def saved(name: str, text: str) -> Path:
        (folder / name).write_text(text, encoding="utf-8")
        return folder / name

    text = real_scenario()
    scenario = saved("real.yaml", text)
    policy = saved("real.json", Policy(Proportional(load_scenario(scenario))).to_json())
    aliases = [f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]" for n in range(30)]
    too_much = {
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
    for number, (name, (load, content)) in enumerate(too_much.items()):
        jobs[f"refuse {name}"] = partial(refuse, load, saved(str(number), content))
    print("| job | time (s) | ratio | memory (MB) |\n| --- | --- | --- | --- |")
    costs = {name: cost(job) for name, job in jobs.items()}
    peer, _ = next(iter(costs.values()))
    for name, (seconds, megabytes) in costs.items():
        print(f"| {name} | {seconds:.3f} | {seconds / peer:.2f} | {megabytes:.0f} |")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch))
