"""The faults that `shift.py` and `wrong_pose.py` inject into simulated robots."""

import math

import numpy as np

from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.simulation import faults

#: The kinds of fault under which a robot's pose differs from its true pose.
WRONG_POSE_KINDS = (
    "frozen pose",
    "jump",
    "turned pose",
    "another body",
    "slip",
    "odometry restart",
)
#: The longest distance that a robot may drive on a wrong pose without failing a benchmark, in m.
MAX_WRONG_POSE_DISTANCE = 1
#: A robot counts as driving above this forward speed, in m/s.
MIN_DRIVING_SPEED = 0.1


def driving_robots(swarm):
    """Returns the indices of the robots that are driving forwards."""
    return np.flatnonzero(swarm.world.velocities[:, 0] > MIN_DRIVING_SPEED)


def random_faults(swarm, robot, rng):
    """Returns a fault of each kind for the robot with index `robot`, by name, with random sizes."""
    other_robot = (robot + rng.integers(1, len(swarm.agents))) % len(swarm.agents)
    jump = rng.uniform(1.5, 3) * np.exp(1j * rng.uniform(0, math.tau))  # m, as x + iy
    return {
        "frozen pose": faults.FrozenPose(),
        "jump": faults.ShiftedPose(jump.real, jump.imag),
        "turned pose": faults.ShiftedPose(yaw=rng.choice([-0.5, 0.5, 1]) * math.pi),
        "another body": faults.OtherBody(lambda: Pose(*swarm.world.poses[other_robot].tolist())),
        "slip": faults.SlippingWheels(),
        "odometry restart": faults.RestartedOdometry(),
        "silent pose": faults.SilentPose(),
        "blind scanner": faults.BlindScanner(rng.choice([0, math.inf])),
        "own body in the scan": faults.DeckPosts(0.7 * swarm.policy.scenario.robot.radius),
        "dead motors": faults.DeadMotors(),
        "dead band": faults.DeadBand(),
        "lost link": faults.LostLink(),
    }
