"""Hazardous situations for small swarms. All gaps are measured between the true poses."""

import math
from dataclasses import replace
from functools import cache

import numpy as np
from support.driving import box, scenario_on
from support.swarms import Watched

from swarm_tasks.design import design_policy
from swarm_tasks.robot.datatypes import Velocity
from swarm_tasks.robot.safety.safety_layer import LocalObstacles, SafetyLayer
from swarm_tasks.scenario import Control, Robot
from swarm_tasks.simulation import faults
from swarm_tasks.simulation.planar import World

FAST = Robot(radius=0.15, max_speed=1.0)


@cache
def corridor(robot, width, length, target):
    """Returns a policy for two regions in a row, each `length` m long. `target` is head counts."""
    halves = box(0, 0, length, width), box(length, 0, 2 * length, width)
    scenario = scenario_on(*halves, robots=sum(target), robot=robot)
    shares = tuple(count / sum(target) for count in target)
    scenario = replace(scenario, target=shares, control=Control(max_rate=5))
    return design_policy(scenario, "relay", search=False)


class GapRecordingSwarm(Watched):
    """A swarm of two robots that records their smallest gap in m as `least_gap`, however wide."""

    least_gap = math.inf

    def step(self):
        super().step()
        gap = math.dist(*self.world.poses[:, :2]) - 2 * self.policy.scenario.robot.radius
        self.least_gap = min(self.least_gap, gap, self.world.least_gap)


def follow_a_faulty_robot(fault, moment, seed, seconds=16):
    """Runs two robots that exchange poses along one corridor, and returns the swarm.

    The leader gets `fault` `moment` s after it starts. The follower starts 4 s after the fault, and
    the run ends `seconds` s after the fault.
    """
    rng = np.random.default_rng(seed)
    poses = [(x, rng.uniform(0.3, 0.4), 0.0) for x in (5.0, 0.6)]
    swarm = GapRecordingSwarm(corridor(FAST, 1.0, 12.0, (0, 2)), "nearby", seed, poses=poses)
    leader, follower = (agent.duty_manager for agent in swarm.agents)
    leader.on_busy(True)
    follower.on_busy(True)
    swarm.run(2.5)
    leader.on_busy(False)
    assert swarm.run(20, lambda: swarm.agents[0].state == "travelling")
    swarm.run(moment)
    swarm.faults[0] = fault()
    swarm.run(4)
    follower.on_busy(False)
    swarm.run(seconds - 4)
    return swarm


def meet_head_on(fault, moment, seed, lasting=math.inf):
    """Drives two robots towards each other in a single-lane corridor, and returns the swarm.

    The robots exchange poses. The first robot gets `fault` `moment` s after the start, for
    `lasting` s.
    """
    poses = [(5.0, 0.3, 0.0), (11.0, 0.3, math.pi)]
    swarm = GapRecordingSwarm(corridor(FAST, 0.6, 8.0, (1, 1)), "nearby", seed, poses=poses)
    swarm.run(0.5)
    for agent, destination, source in zip(swarm.agents, "10", "01", strict=True):
        # The law would never send two robots to swap regions.
        agent.decider.count_in(swarm.now, destination)
        agent.trips.start(source, destination)
    swarm.run(moment)
    swarm.faults[0] = fault()
    swarm.run(min(lasting, 7 - moment))
    swarm.faults.clear()
    swarm.run(max(7 - moment - lasting, 0))
    return swarm


def pass_two_legs(camera, seed, seconds=40):
    """Drives a Burger along a passage that is 0.9 m wide and has two legs of radius 0.07 m in it.

    `camera` is the fault that limits the scan. Returns the least gap to a leg in m, and the swarm.
    """
    rng = np.random.default_rng(seed)
    radius = 0.07
    legs = np.array([2.0 + 0.45j, 2.5 + 0.45j]) + 1j * rng.uniform(-0.25, 0.25, 2)

    class AmongLegs(faults.Fault):
        def scan_geometry(self, geometry):
            return camera.scan_geometry(geometry)

        def ranges(self, ranges):
            x, y, yaw = swarm.sensors.past.poses[0]  # where the scan was taken
            rays = np.exp(1j * (yaw + np.arange(len(ranges)) * math.tau / len(ranges)))
            local = (legs[:, None] - complex(x, y)) * rays.conj()
            hit = (local.real > 0) & (abs(local.imag) < radius)
            depth = np.sqrt(np.maximum(radius**2 - local.imag**2, 0))
            to_legs = np.where(hit, local.real - depth, math.inf).min(axis=0)
            return camera.ranges(np.minimum(ranges, to_legs))

    swarm = Watched(corridor(Robot(), 0.9, 3.5, (0, 1)), "scan", seed, poses=[(0.8, 0.45, 0)])
    swarm.faults[0] = AmongLegs()
    gaps = []

    def record_gap():
        gaps.append(abs(legs - complex(*swarm.world.poses[0, :2])).min() - radius - Robot().radius)
        return swarm.at_rest()

    swarm.run(seconds, record_gap)
    return min(gaps), swarm


def pass_turtlebots(width, seed, sensing, overhang):
    """Drives a TurtleBot 4 past another, whose scanner alone is visible. Returns the swarm."""
    robot = Robot(radius=0.175, max_speed=0.3)
    parked_y = 0.2 + np.random.default_rng(seed).uniform(0, 0.1)
    poses = [(0.6, width / 2, 0.0), (2.0, parked_y, 0.0)]
    policy = corridor(robot, width, 3.0, (1, 1))
    swarm = Watched(policy, sensing, seed, poses=poses, overhang=overhang)
    swarm.world.visible_radius = 0.035
    swarm.agents[1].duty_manager.on_busy(True)
    swarm.run(25, swarm.at_rest)
    return swarm


def brake_in_a_turn(obstacles, moment, turn, robot=FAST):
    """Accelerates a robot along x, until at tick `moment` it gets `obstacles` and a `turn` rate.

    Returns the robot's heading in rad at the end of each further tick, until the robot has stopped.
    """
    world = World(corridor(robot, 9.0, 9.0, (0, 1)).scenario, poses=[(1, 4, 0)])
    layer = SafetyLayer(robot)
    for tick in range(moment):
        world.set_velocity(0, *layer.limit(tick / 10, Velocity(9, 0), LocalObstacles()))
        world.step(0.1)
    headings = []
    while world.velocities[0, 0] > 1e-9:
        command = layer.limit((moment + len(headings)) / 10, Velocity(9, turn), obstacles)
        world.set_velocity(0, *command)
        world.step(0.1)
        headings.append(world.poses[0, 2])
    return headings
