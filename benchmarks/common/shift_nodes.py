"""The shift on ROS nodes, for `shift.py --nodes`. The docstring of `shift.py` has the method."""

import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import psutil
from std_msgs.msg import Bool

import swarm_tasks as st
from common.shift_workload import Jobs, shuffled_target, write_scenario
from swarm_tasks.bringup.isolation import private_domain
from swarm_tasks.bringup.plan import simulation_plan
from swarm_tasks.bringup.supervisor import supervise
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.ros import qos
from swarm_tasks.topics import BUSY, robot_name

#: The time from a full to an empty battery, in s. It is short, so that a short run has charging.
BATTERY_LIFE = 1200
#: The time between two orders, in s.
ORDER_PERIOD = 60
#: The largest factor by which a process's memory may grow over the last two thirds of the run.
MAX_MEMORY_GROWTH = 1.05


class Operator:
    """A stand-in for the task software and the human operator, which also samples the memory.

    `duration` is the length of the run in s.
    """

    def __init__(self, scenario, seed, duration):
        self._scenario = scenario
        self._rng = np.random.default_rng(seed)
        self._names = [robot_name(index + 1) for index in range(scenario.robots)]
        self._jobs = Jobs(scenario.robots, self._rng)
        self._busy_publishers = []
        self._next_second = 0
        # A later order might not be confirmed before the run ends.
        self._last_order_time = duration - ORDER_PERIOD / 2
        #: The subprocess of each `withdraw`, `retarget` or `restore` command given so far.
        self.orders = []
        #: For each second, the resident bytes of each process by name.
        self.memory_samples = []

    def on_progress(self, monitor, children, elapsed):
        """Acts once a second. `elapsed` is None until the swarm is enabled."""
        if not self._busy_publishers:
            self._busy_publishers = [
                monitor.create_publisher(Bool, f"/{name}/{BUSY}", qos.RELIABLE)
                for name in self._names
            ]
        if elapsed is None or elapsed < self._next_second:
            return
        self._next_second += 1
        in_office = [
            robot.name
            for robot in monitor.roster.robots()
            if robot.state == "serving" and robot.region not in ("", "dock")
        ]
        busy = self._jobs.step(elapsed, np.isin(self._names, in_office))
        for publisher, is_busy in zip(self._busy_publishers, busy.tolist(), strict=True):
            publisher.publish(Bool(data=is_busy))
        self.memory_samples.append(
            {child.name: psutil.Process(child.popen.pid).memory_info().rss for child in children}
        )
        if self._next_second % ORDER_PERIOD == 0 and elapsed < self._last_order_time:
            self._give_next_order()

    def _give_next_order(self):
        """Starts the next command of the cycle: withdraw a robot, retarget, restore that robot."""
        cycle, phase = divmod(len(self.orders), 3)
        robot = self._names[cycle % len(self._names)]
        retarget = ["retarget", *shuffled_target(self._scenario, self._rng)]
        arguments = (["withdraw", robot], retarget, ["restore", robot])[phase]
        command = [sys.executable, "-m", "swarm_tasks.cli", *arguments]
        self.orders.append(subprocess.Popen(command, stdout=subprocess.DEVNULL))


def run_on_ros(arguments):
    """Runs the shift and prints its figures. Returns the exit status."""
    seed = arguments.seeds[0]
    duration = 60 * arguments.nodes
    with tempfile.TemporaryDirectory() as scratch, private_domain():
        folder = Path(arguments.out or scratch)
        folder.mkdir(parents=True, exist_ok=True)
        path = write_scenario(folder, arguments.spares, arguments.wait)
        plan = simulation_plan(path, seed=seed, bag=folder / "bag", battery_life=BATTERY_LIFE)
        operator = Operator(st.load_scenario(path), seed, duration)
        result = supervise(plan, folder / "logs", duration, operator.on_progress, until_rest=False)
        failed_orders = sum(order.wait() != 0 for order in operator.orders)
        summary = st.analyze(folder / "bag").summary
    samples = operator.memory_samples
    early, late = samples[len(samples) // 3], samples[-1]
    growth = {name: late[name] / early[name] for name in late}
    rows = [[name, early[name] // 2**20, late[name] // 2**20, growth[name]] for name in late]
    print(markdown_table(["process", "MiB, a third in", "MiB at the end", "growth"], rows))
    duties = {duty: len(figures["robots"]) for duty, figures in summary["duty"].items()}
    print(f"{result.message}; contacts: {summary['contacts']}; robots on each duty: {duties}")
    print(
        f"{failed_orders} of {len(operator.orders)} orders failed", *summary["warnings"], sep="\n"
    )
    has_grown = max(growth.values()) > MAX_MEMORY_GROWTH
    ended_early = result.cause != "time limit"
    return 1 if has_grown or failed_orders or summary["contacts"] or ended_early else 0
