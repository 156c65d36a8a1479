"""A whole shift in `offices`, with spares, batteries, busy spells, retargets and faults.

    python benchmarks/shift.py                      # 8 simulated hours, without ROS
    python benchmarks/shift.py --seeds 1 2 --wait 0 --plot shift.png
    python benchmarks/shift.py --nodes 20           # 20 minutes on real nodes: is memory flat?

Every 10 minutes a fault strikes the next robot that drives, and is mended 3 minutes later. A robot
staffs the region that it truly stands in, unless it is halted, out of order or gone to charge. The
exit status is 1 for a contact, a metre driven on a wrong pose, or under 95% with all staffed.
"""

import argparse
import math
import multiprocessing
import sys
import tempfile
import time
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import partial

import numpy as np
from shift_workload import Jobs, scenario_file, shuffled

import swarm_tasks as st
from swarm_tasks.design.relay import retargeted_relay
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.state import State
from swarm_tasks.scenario import retargeted
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import TICK, Swarm
from swarm_tasks.topics import Duty

HOUR, FAULT_EVERY, MENDED_AFTER = 3600, 600, 180  # s
RESTORED_AFTER = 60  # s after the mending, if the robot still doubts its pose
WRONG_POSE = ("frozen pose", "jump", "turned pose", "another body", "slip", "odometry restart")


def kinds(swarm, robot, rng):
    other = (robot + rng.integers(1, len(swarm.agents))) % len(swarm.agents)
    leap = rng.uniform(1.5, 3) * np.exp(1j * rng.uniform(0, math.tau))
    return {
        "frozen pose": faults.FrozenPose(),
        "jump": faults.ShiftedPose(leap.real, leap.imag),
        "turned pose": faults.ShiftedPose(yaw=rng.choice([-0.5, 0.5, 1]) * math.pi),
        "another body": faults.OtherBody(lambda: Pose(*swarm.world.poses[other].tolist())),
        "slip": faults.SlippingWheels(),
        "odometry restart": faults.RestartedOdometry(),
        "silent pose": faults.SilentPose(),
        "blind scanner": faults.BlindScanner(rng.choice([0, math.inf])),
        "own body in the scan": faults.DeckPosts(0.7 * swarm.policy.scenario.robot.radius),
        "dead motors": faults.DeadMotors(),
        "dead band": faults.DeadBand(),
        "lost link": faults.LostLink(),
    }


class Saboteur:
    """Takes the kinds in random order, and notes how far each robot drives with its fault."""

    def __init__(self, swarm, rng):
        self._swarm, self._rng, self._due, self._left = swarm, rng, FAULT_EVERY / 2, []
        self._struck = {}  # by robot: the kind, and when
        self.driven, self.restored = defaultdict(list), 0
        #: How often a robot that had no fault, and had had none lately, came to doubt its senses.
        self.false_alarms, self._doubting = 0, set()

    def second(self):
        swarm, rng = self._swarm, self._rng
        driving = set(np.flatnonzero(swarm.world.velocities[:, 0] > 0.1)) - self._struck.keys()
        if swarm.now >= self._due and driving and rng.random() < 0.1:
            robot = int(rng.choice(sorted(driving)))
            options = kinds(swarm, robot, rng)
            self._left = self._left or rng.permutation(list(options)).tolist()
            kind, self._due = self._left.pop(), self._due + FAULT_EVERY
            swarm.faults[robot], self._struck[robot] = options[kind], (kind, swarm.now, [0.0])
            self.driven[kind].append(self._struck[robot][2])
        for robot, (_, when, _) in list(self._struck.items()):
            agent = swarm.agents[robot]
            if swarm.now > when + MENDED_AFTER:
                swarm.faults.pop(robot, None)
            if swarm.now > when + MENDED_AFTER + RESTORED_AFTER:
                del self._struck[robot]
                if agent.in_doubt:
                    agent.on_orders(swarm.now, agent.duty_manager.orders + 2)
                    self.restored += 1

    def tick(self):
        doubting = {robot for robot, agent in enumerate(self._swarm.agents) if agent.in_doubt}
        self.false_alarms += len(doubting - self._doubting - self._struck.keys())
        self._doubting = doubting
        for robot in self._swarm.faults:
            self._struck[robot][2][0] += abs(self._swarm.world.velocities[robot, 0]) * TICK


def shift(arguments, seed):
    with tempfile.TemporaryDirectory() as folder:
        scenario = st.load_scenario(scenario_file(folder, arguments.spares, arguments.wait))
    swarm = Swarm(st.design_policy(scenario, search=False), "both", seed)
    plans, work, mishaps = np.random.default_rng([seed, 1]).spawn(3)
    agents, jobs, saboteur = swarm.agents, Jobs(scenario.robots, work), Saboteur(swarm, mishaps)
    lacking, duties, began = [], [], time.process_time()
    for second in range(round(arguments.hours * HOUR)):
        if second and second % HOUR == 0:
            counts = [sum(agent.region == name for agent in agents) for name in scenario.regions]
            scenario = retargeted(scenario, shuffled(scenario, plans), counts)
            swarm.publish(retargeted_relay(swarm.policy.law, scenario))
        saboteur.second()
        at_work = [a.state is State.SERVING and a.region not in (None, "dock") for a in agents]
        for agent, busy in zip(agents, jobs.busy(second, np.array(at_work)), strict=True):
            agent.duty_manager.on_busy(bool(busy))
        for _ in range(round(1 / TICK)):
            swarm.step()
            saboteur.tick()
        fit = [not agent.halt and agent.task in scenario.index for agent in agents]
        posts = np.array(scenario.fixed)
        lacking.append((posts - swarm.standing(fit))[posts > 0].clip(min=0))
        duties.append([list(Duty).index(agent.duty_manager.duty) for agent in agents])
    driven = {kind: [way for (way,) in ways] for kind, ways in saboteur.driven.items()}
    return {
        "lacking": np.array(lacking),
        "staffed": (np.array(lacking) == 0).all(axis=1).mean(),
        "duties": np.array(duties),
        "driven": driven,
        "wrong": max((max(driven[kind]) for kind in WRONG_POSE if kind in driven), default=0.0),
        "contacts": swarm.world.contacts,
        "restored": saboteur.restored,
        "alarms": swarm.alarms,
        "false_alarms": saboteur.false_alarms,
        "cpu": time.process_time() - began,
    }


def plot(run, path):
    from matplotlib.figure import Figure

    from swarm_tasks.drawing.colours import DUTY_COLOURS, INK
    from swarm_tasks.drawing.style import save_figure, styled

    with styled():
        figure = Figure(figsize=(10, 5))
        above, below = figure.subplots(2, sharex=True)
        hours = np.arange(len(run["lacking"])) / HOUR
        above.plot(hours, run["lacking"].sum(axis=1), color=INK, linewidth=0.8)
        above.set(ylabel="places not staffed", yscale="symlog", ylim=(-0.1, 25))
        for duty in (Duty.CHARGING, Duty.OUT_OF_ORDER):
            robots = (run["duties"] == list(Duty).index(duty)).sum(axis=1)
            below.plot(hours, robots, color=DUTY_COLOURS[duty], label=duty.label, linewidth=1)
        below.set(xlabel="hours", ylabel="robots")
        below.legend()
    save_figure(figure, path)


def without_ros(arguments):
    with ProcessPoolExecutor(arguments.jobs, multiprocessing.get_context("spawn")) as pool:
        runs = list(pool.map(partial(shift, arguments), arguments.seeds))
    header = ["seed", "a region is staffed", "all are at once", "faults", "contacts"]
    header += ["most on a wrong pose, m", "restored by hand", "CPU, s"]
    rows = [
        [
            seed,
            f"{(run['lacking'] == 0).mean():.1%}",
            f"{run['staffed']:.1%}",
            sum(map(len, run["driven"].values())),
            *(run["contacts"], f"{run['wrong']:.2f}", run["restored"], round(run["cpu"])),
        ]
        for seed, run in zip(arguments.seeds, runs, strict=True)
    ]
    print(markdown_table(header, rows))
    for seed, run in zip(arguments.seeds, runs, strict=True):
        ways = {kind: f"{max(run['driven'].get(kind, [0])):.2f}" for kind in WRONG_POSE}
        print(f"seed {seed}: {ways}; alarms: {dict(run['alarms'])}")
        print(f"seed {seed}: {run['false_alarms']} false alarms")
    if arguments.plot:
        plot(runs[0], arguments.plot)
    return any(r["contacts"] or r["wrong"] > 1 or r["staffed"] < 0.95 for r in runs)


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--hours", type=float, default=8)
    add("--spares", type=int, default=5)
    add("--wait", type=float, default=600, help="s for which a robot waits for its relief")
    add("--seeds", type=int, nargs="+", default=[0])
    add("--jobs", type=int, default=1, help="seeds at a time")
    add("--plot", metavar="FILE", help="draw the first seed's shift")
    add("--nodes", type=float, metavar="MINUTES", help="run real nodes instead")
    add("--out", metavar="DIR", help="with --nodes: keep the bag and the logs here")
    arguments = parser.parse_args()
    if arguments.nodes:
        from shift_nodes import on_nodes  # this needs ROS

        return int(on_nodes(arguments))
    return int(without_ros(arguments))


if __name__ == "__main__":
    sys.exit(main())
