"""The shift on real nodes, for `shift.py --nodes`: each process's memory as the shift goes on.

It is hurried: batteries last 20 minutes, and each minute brings a retarget, a withdrawal or a
return. Growth is the memory at the end over that a third of the way in.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
from shift_workload import Jobs, scenario_file, shuffled
from std_msgs.msg import Bool

import swarm_tasks as st
from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.supervisor import supervise
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.ros import qos
from swarm_tasks.topics import BUSY, robot_name

BATTERY_LIFE, ORDER_EVERY = 1200, 60  # s
FLAT = 1.05


class Operator:
    """Plays the task software, gives orders on the command line, and samples the memory."""

    def __init__(self, scenario, seed, seconds):
        self._last_order = seconds - ORDER_EVERY / 2
        self._scenario, self._rng = scenario, np.random.default_rng(seed)
        self._names = [robot_name(k + 1) for k in range(scenario.robots)]
        self._jobs, self._flags, self._second = Jobs(scenario.robots, self._rng), [], 0
        self.orders, self.memory = [], []

    def __call__(self, monitor, children, elapsed):
        if not self._flags:
            topics = (f"/{name}/{BUSY}" for name in self._names)
            self._flags = [monitor.create_publisher(Bool, topic, qos.RELIABLE) for topic in topics]
        if elapsed is None or elapsed < self._second:
            return
        self._second += 1
        robots = monitor.roster.robots()
        working = {r.name for r in robots if r.state == "serving" and r.region not in ("", "dock")}
        busy = self._jobs.busy(elapsed, np.isin(self._names, list(working)))
        for flag, value in zip(self._flags, busy.tolist(), strict=True):
            flag.publish(Bool(data=value))
        self.memory.append(
            {c.name: psutil.Process(c.popen.pid).memory_info().rss for c in children}
        )
        if self._second % ORDER_EVERY == 0 and elapsed < self._last_order:
            self._order(len(self.orders))

    def _order(self, number):
        robot = self._names[number // 3 % len(self._names)]
        retarget = ["retarget", *shuffled(self._scenario, self._rng)]
        words = (["withdraw", robot], retarget, ["restore", robot])[number % 3]
        command = [sys.executable, "-m", "swarm_tasks.cli", *words]
        self.orders.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))


def on_nodes(arguments):
    with tempfile.TemporaryDirectory() as scratch, private_domain():
        folder, seed = Path(arguments.out or scratch), arguments.seeds[0]
        folder.mkdir(parents=True, exist_ok=True)
        path = scenario_file(folder, arguments.spares, arguments.wait)
        plan = simulation_plan(path, seed=seed, bag=folder / "bag", battery_life=BATTERY_LIFE)
        operator = Operator(st.load_scenario(path), seed, 60 * arguments.nodes)
        ending = supervise(plan, folder / "logs", 60 * arguments.nodes, operator, until_rest=False)
        failed = sum(order.wait() != 0 for order in operator.orders)
        summary = st.analyze(folder / "bag").summary
    early, late = operator.memory[len(operator.memory) // 3], operator.memory[-1]
    rows = [[n, early[n] >> 20, late[n] >> 20, late[n] / early[n]] for n in late]
    print(markdown_table(["process", "MiB, a third in", "MiB at the end", "growth"], rows))
    duties = {duty: len(figures["robots"]) for duty, figures in summary["duty"].items()}
    print(f"{ending.message}; contacts: {summary['contacts']}; robots on each duty: {duties}")
    print(f"{failed} of {len(operator.orders)} orders failed", *summary["warnings"], sep="\n")
    grown = max(row[-1] for row in rows) > FLAT
    return bool(grown or failed or summary["contacts"] or ending.cause != "time limit")
