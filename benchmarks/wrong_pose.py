"""How far a robot drives on a wrong pose, over the kind of fault, its size and its moment.

    python benchmarks/wrong_pose.py                 # 40 runs of each kind
    python benchmarks/wrong_pose.py --kinds "turned pose" --first 500 --seeds 200

In each run five robots leave the dock of `offices`, and a fault of `shift.py` strikes one that
drives. The way is all that it truly drives in the next 45 s. The exit status is 1 for a contact,
or for a way of more than a metre.
"""

import argparse
import math
import sys

import numpy as np
from shift import WRONG_POSE, kinds

import swarm_tasks as st
from swarm_tasks.drawing.tables import markdown_table
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.swarm import TICK, Swarm

ROBOTS = 5
STRIKES_BY, LASTS = 25.0, 45.0  # s
LEAST_TURN = math.pi / 3  # rad: a heading that is off by less need not be noticed


def strike(policy, kind, seed):
    """The way that the struck robot drives in m, and the contacts. None if no robot drives."""
    swarm, rng = Swarm(policy, "both", seed), np.random.default_rng([seed, 1])
    due = rng.uniform(0, STRIKES_BY)
    while swarm.now < due or not len(driving := np.flatnonzero(swarm.world.velocities[:, 0] > 0.1)):
        if swarm.now > 2 * STRIKES_BY:
            return None
        swarm.step()
    robot, way = int(rng.choice(driving)), 0.0
    turned = faults.ShiftedPose(yaw=rng.choice([-1, 1]) * rng.uniform(LEAST_TURN, math.pi))
    swarm.faults[robot] = (kinds(swarm, robot, rng) | {"turned pose": turned})[kind]
    for _ in range(round(LASTS / TICK)):
        swarm.step()
        way += abs(swarm.world.velocities[robot, 0]) * TICK
    return way, swarm.world.contacts


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    add = parser.add_argument
    add("--kinds", nargs="+", choices=WRONG_POSE, default=WRONG_POSE)
    add("--seeds", type=int, default=40, help="runs of each kind")
    add("--first", type=int, default=1000, help="seed; those below 1000 were used in tuning")
    arguments = parser.parse_args()
    policy = st.design_policy(st.load_scenario("offices", robots=ROBOTS), "relay", search=False)
    seeds, rows, failed = range(arguments.first, arguments.first + arguments.seeds), [], False
    for kind in arguments.kinds:
        runs = {seed: run for seed in seeds if (run := strike(policy, kind, seed))}
        ways, contacts = np.array(list(runs.values())).T
        figures = f"{np.median(ways):.2f}", f"{ways.max():.2f}", list(runs)[ways.argmax()]
        rows.append([kind, len(runs), *figures, int((ways > 1).sum()), int(contacts.sum())])
        failed |= bool(ways.max() > 1 or contacts.any())
    header = ["fault", "runs", "median, m", "most, m", "its seed", "over 1 m", "contacts"]
    print(markdown_table(header, rows))
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
