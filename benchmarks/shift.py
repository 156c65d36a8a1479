"""Runs a whole shift in `offices`, with spares, batteries, jobs, retargets and faults.

    python benchmarks/shift.py                      # 8 simulated hours without ROS, in 7 minutes
    python benchmarks/shift.py --seeds 1 2 --wait 0 --plot shift.png
    python benchmarks/shift.py --nodes 20           # 20 minutes on ROS, to find memory leaks

Without ROS, the robots use both scans and exchanged poses, with the noise and the delays that
`motion.py` describes. Seeds 0 and 1 were used in tuning, and the code was also adjusted after runs
with seeds 2 and 3. By default the workload is as follows.

- 25 robots fill 20 places, and the spares wait in the dock. Each hour, a retarget permutes the head
  counts of the offices.
- Batteries last 2 hours, and charge from 20% to 90% in about 10 minutes. A robot may wait 600 s for
  its replacement.
- A robot in an office gets a job after 3 minutes on average, and is then busy for 30 to 120 s.
- Every 10 minutes, a driving robot gets one of twelve kinds of fault for 3 minutes. If the robot
  still doubts its pose a minute after that, it gets a `restore` order.

Staffing is as in the report of a shift (docs/duty.md), but from the robots' true positions.
The distance on a wrong pose is all that a robot truly drives while it has such a fault.
The exit status is 1 if robots touch, if a robot drives more than 1 m on a wrong pose, or if all
offices are fully staffed for less than 95% of the time.

With `--nodes`, batteries last 20 minutes, and a `withdraw`, `retarget` or `restore` order each
minute replaces the faults and the hourly retargets. A process's growth is its resident memory at
the end, divided by that after a third of the run. The exit status is 1 if a process grows by more
than 5%, an order fails, robots touch, or the run ends early.
"""

import argparse
import multiprocessing
import sys
import tempfile
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

import numpy as np
from common.random_faults import (
    MAX_WRONG_POSE_DISTANCE,
    WRONG_POSE_KINDS,
    driving_robots,
    random_faults,
)
from common.shift_workload import Jobs, shuffled_target, write_scenario

import swarm_tasks as st
from swarm_tasks.analysis.metrics.staffing import Staffing, needed_robots, staffed_regions
from swarm_tasks.design.relay import retargeted_relay
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.state import State
from swarm_tasks.scenario import retargeted
from swarm_tasks.simulation.swarm import TICK, Swarm
from swarm_tasks.topics import Duty

HOUR = 3600  # s
#: The time between two faults, in s.
FAULT_PERIOD = 600
#: The chance in each second that a fault which is due begins. It varies the moment within a trip.
FAULT_START_CHANCE = 0.1
#: The time for which a fault lasts, in s.
FAULT_DURATION = 180
#: The time from a fault's end until a robot that still doubts its pose is restored, in s.
RESTORE_DELAY = 60
#: The share of the time for which all offices must be fully staffed.
MIN_STAFFED_SHARE = 0.95


@dataclass
class InjectedFault:
    """The record of one fault."""

    kind: str
    start_time: float  # s
    distance: float = 0.0  # m that the robot has driven with the fault


class FaultInjector:
    """The source of a swarm's faults. It uses each kind once, in random order, and repeats."""

    def __init__(self, swarm, rng):
        self._swarm = swarm
        self._rng = rng
        self._next_fault_time = FAULT_PERIOD / 2
        self._unused_kinds = []
        #: The faults that are active or have ended within `RESTORE_DELAY`, by robot index.
        self._recent_faults = {}
        self._robots_in_doubt = set()
        self.history = []
        self.restore_orders = 0
        #: How often a robot without a recent fault has begun to doubt its sensors.
        self.false_alarms = 0

    def on_second(self):
        """Starts and ends faults."""
        candidates = set(driving_robots(self._swarm)) - self._recent_faults.keys()
        is_due = self._swarm.now >= self._next_fault_time
        if is_due and candidates and self._rng.random() < FAULT_START_CHANCE:
            self._start_fault(int(self._rng.choice(sorted(candidates))))
        self._end_old_faults()

    def on_tick(self):
        """Counts false alarms, and adds up the distance that each faulty robot drives."""
        swarm = self._swarm
        in_doubt = {robot for robot, agent in enumerate(swarm.agents) if agent.in_doubt}
        self.false_alarms += len(in_doubt - self._robots_in_doubt - self._recent_faults.keys())
        self._robots_in_doubt = in_doubt
        for robot in swarm.faults:
            self._recent_faults[robot].distance += abs(swarm.world.velocities[robot, 0]) * TICK

    def _start_fault(self, robot):
        faults = random_faults(self._swarm, robot, self._rng)
        if not self._unused_kinds:
            self._unused_kinds = self._rng.permutation(list(faults)).tolist()
        record = InjectedFault(self._unused_kinds.pop(), self._swarm.now)
        self._swarm.faults[robot] = faults[record.kind]
        self._recent_faults[robot] = record
        self.history.append(record)
        self._next_fault_time += FAULT_PERIOD

    def _end_old_faults(self):
        swarm = self._swarm
        for robot, record in list(self._recent_faults.items()):
            end_time = record.start_time + FAULT_DURATION
            if swarm.now > end_time:
                swarm.faults.pop(robot, None)
            if swarm.now > end_time + RESTORE_DELAY:
                del self._recent_faults[robot]
                agent = swarm.agents[robot]
                if agent.in_doubt:
                    # The next even order number is a `restore`.
                    agent.on_orders(swarm.now, agent.duty_manager.orders + 2)
                    self.restore_orders += 1


@dataclass(frozen=True)
class ShiftResult:
    """The result of one shift without ROS."""

    #: The staffing of the regions, once a second.
    staffing: Staffing
    #: Each robot's duty as an index into `Duty`, with shape (seconds, robots).
    duties: np.ndarray
    faults: list[InjectedFault]
    contacts: int
    restore_orders: int
    #: How often each alarm was raised, by its message.
    alarms: Counter
    false_alarms: int
    cpu: float  # s

    @property
    def all_staffed_share(self):
        """The share of the time for which no office had a vacancy."""
        return self.staffing.share()

    @property
    def mean_staffed_share(self):
        """The share of the time for which an office had no vacancy, averaged over the offices."""
        regions = range(self.staffing.needed.shape[1])
        return np.nanmean([self.staffing.share(region) for region in regions])

    def longest_distance(self, kinds=WRONG_POSE_KINDS):
        """Returns the longest distance in m that a robot drove with a fault of these kinds."""
        return max((fault.distance for fault in self.faults if fault.kind in kinds), default=0.0)

    @property
    def failed(self):
        return (
            self.contacts > 0
            or self.longest_distance() > MAX_WRONG_POSE_DISTANCE
            or self.all_staffed_share < MIN_STAFFED_SHARE
        )


def run_shift(arguments, seed) -> ShiftResult:
    with tempfile.TemporaryDirectory() as folder:
        scenario = st.load_scenario(write_scenario(folder, arguments.spares, arguments.wait))
    swarm = Swarm(st.design_policy(scenario, search=False), "both", seed)
    agents = swarm.agents
    target_rng, job_rng, fault_rng = np.random.default_rng([seed, 1]).spawn(3)
    jobs = Jobs(scenario.robots, job_rng)
    injector = FaultInjector(swarm, fault_rng)
    floor = floor_of(scenario)
    staff, needed, duties = [], [], []
    cpu_before = time.process_time()
    for second in range(round(arguments.hours * HOUR)):
        if second and second % HOUR == 0:
            counts = [sum(agent.region == name for agent in agents) for name in scenario.regions]
            scenario = retargeted(scenario, shuffled_target(scenario, target_rng), counts)
            swarm.publish(retargeted_relay(swarm.policy.law, scenario))
        injector.on_second()
        in_office = [
            agent.state is State.SERVING and agent.region not in (None, "dock") for agent in agents
        ]
        for agent, busy in zip(agents, jobs.step(second, np.array(in_office)), strict=True):
            agent.duty_manager.on_busy(bool(busy))
        for _ in range(round(1 / TICK)):
            swarm.step()
            injector.on_tick()
        duties.append([list(Duty).index(agent.duty_manager.duty) for agent in agents])
        states = np.array([list(State).index(agent.state) for agent in agents])
        regions = floor.locate_all(swarm.world.poses[:, :2])
        staffed = staffed_regions(scenario, regions, states, np.array(duties[-1]))
        staff.append(np.bincount(staffed[staffed >= 0], minlength=len(scenario.regions)))
        needed.append(needed_robots(scenario, len(agents)))
    return ShiftResult(
        staffing=Staffing(np.arange(1.0, len(staff) + 1), np.array(staff), np.array(needed)),
        duties=np.array(duties),
        faults=injector.history,
        contacts=swarm.world.contacts,
        restore_orders=injector.restore_orders,
        alarms=swarm.alarms,
        false_alarms=injector.false_alarms,
        cpu=time.process_time() - cpu_before,
    )


def plot(result, path):
    """Draws the vacancies over time, above the robots that are charging or out of order."""
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.colours import DUTY_COLOURS, INK
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(10, 5))
        above, below = figure.subplots(2, sharex=True)
        hours = result.staffing.times / HOUR
        above.plot(hours, result.staffing.vacancies.sum(axis=1), color=INK, linewidth=0.8)
        above.set(ylabel="places not staffed", yscale="symlog", ylim=(-0.1, 25))
        for duty in (Duty.CHARGING, Duty.OUT_OF_ORDER):
            robots = (result.duties == list(Duty).index(duty)).sum(axis=1)
            below.plot(hours, robots, color=DUTY_COLOURS[duty], label=duty.label, linewidth=1)
        below.set(xlabel="hours", ylabel="robots")
        below.legend()
    save_figure(figure, path)


def run_without_ros(arguments):
    """Runs a shift for each seed and prints the figures. Returns the exit status."""
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        results = list(pool.map(partial(run_shift, arguments), arguments.seeds))
    header = ["seed", "a region is staffed", "all are at once", "faults", "contacts"]
    header += ["most on a wrong pose, m", "restored by hand", "CPU, s"]
    rows = [
        [
            seed,
            f"{result.mean_staffed_share:.1%}",
            f"{result.all_staffed_share:.1%}",
            len(result.faults),
            result.contacts,
            f"{result.longest_distance():.2f}",
            result.restore_orders,
            round(result.cpu),
        ]
        for seed, result in zip(arguments.seeds, results, strict=True)
    ]
    print(markdown_table(header, rows))
    for seed, result in zip(arguments.seeds, results, strict=True):
        distances = {kind: f"{result.longest_distance([kind]):.2f}" for kind in WRONG_POSE_KINDS}
        print(f"seed {seed}: {distances}; alarms: {dict(result.alarms)}")
        print(f"seed {seed}: {result.false_alarms} false alarms")
    if arguments.plot:
        plot(results[0], arguments.plot)
    return 1 if any(result.failed for result in results) else 0


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--hours", type=float, default=8, help="the simulated length of the shift")
    add("--spares", type=int, default=5, help="the number of robots beyond those in the offices")
    add("--wait", type=float, default=600, help="how long a robot waits for its replacement, in s")
    add("--seeds", type=int, nargs="+", default=[0], help="run one shift for each of these seeds")
    add("--jobs", type=int, default=1, help="the number of shifts to run in parallel")
    add("--plot", metavar="FILE", help="draw the first seed's shift")
    add("--nodes", type=float, metavar="MINUTES", help="run on ROS nodes, for this long")
    add("--out", metavar="DIR", help="with --nodes: keep the bag and the logs here")
    arguments = parser.parse_args()
    if arguments.nodes:
        from common.shift_nodes import run_on_ros  # imported here, because it needs ROS

        return run_on_ros(arguments)
    return run_without_ros(arguments)


if __name__ == "__main__":
    sys.exit(main())
