"""Measures how far a robot drives on a wrong pose, for each kind of fault.

    python benchmarks/wrong_pose.py                 # 40 runs of each kind, in 5 minutes
    python benchmarks/wrong_pose.py --kinds "turned pose" --first 500 --seeds 200

In each run, five robots leave the dock of `offices` at up to 0.5 m/s, without ROS. At a random
moment, one driving robot gets a fault of random size. The figure is the whole distance that this
robot truly drives in the next 45 s. A run is left out if no robot drives between that moment and
50 s. Seeds from 1000 on were not used in tuning.

The exit status is 1 if robots touch, or if any distance exceeds 1 m.
"""

import argparse
import math
import sys

import numpy as np
from common.random_faults import (
    MAX_WRONG_POSE_DISTANCE,
    WRONG_POSE_KINDS,
    driving_robots,
    random_faults,
)

import swarm_tasks as st
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import TICK, Swarm

ROBOTS = 5
#: The fault is due at a uniformly random time up to this, in s.
LATEST_DUE_TIME = 25.0
#: The time for which the faulty robot is observed, in s.
FAULT_DURATION = 45.0
#: The smallest error of a turned pose, in rad. A robot is not required to detect a smaller error.
MIN_HEADING_ERROR = math.pi / 3


def run_with_fault(policy, kind, seed):
    """Returns the faulty robot's distance in m and the contacts, or None if no robot drives."""
    swarm = Swarm(policy, "both", seed)
    rng = np.random.default_rng([seed, 1])
    due_time = rng.uniform(0, LATEST_DUE_TIME)
    while swarm.now < due_time or not len(driving_robots(swarm)):
        if swarm.now > 2 * LATEST_DUE_TIME:
            return None
        swarm.step()
    robot = int(rng.choice(driving_robots(swarm)))
    heading_error = rng.choice([-1, 1]) * rng.uniform(MIN_HEADING_ERROR, math.pi)
    faults_by_kind = random_faults(swarm, robot, rng)
    faults_by_kind["turned pose"] = faults.ShiftedPose(yaw=heading_error)
    swarm.faults[robot] = faults_by_kind[kind]
    distance = 0.0
    for _ in range(round(FAULT_DURATION / TICK)):
        swarm.step()
        distance += abs(swarm.world.velocities[robot, 0]) * TICK
    return distance, swarm.world.contacts


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--kinds", nargs="+", choices=WRONG_POSE_KINDS, default=WRONG_POSE_KINDS)
    add("--seeds", type=int, default=40, help="the number of runs for each kind")
    add("--first", type=int, default=1000, help="the first seed; tuning used seeds below 1000")
    arguments = parser.parse_args()
    policy = st.design_policy(st.load_scenario("offices", robots=ROBOTS), "relay", search=False)
    seeds = range(arguments.first, arguments.first + arguments.seeds)
    rows = []
    failed = False
    for kind in arguments.kinds:
        runs = {seed: run for seed in seeds if (run := run_with_fault(policy, kind, seed))}
        distances, contacts = np.array(list(runs.values())).T
        too_far = distances > MAX_WRONG_POSE_DISTANCE
        worst_seed = list(runs)[distances.argmax()]
        figures = f"{np.median(distances):.2f}", f"{distances.max():.2f}", worst_seed
        rows.append([kind, len(runs), *figures, int(too_far.sum()), int(contacts.sum())])
        failed |= bool(too_far.any() or contacts.any())
    header = ["fault", "runs", "median, m", "most, m", "its seed", "over 1 m", "contacts"]
    print(markdown_table(header, rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
