"""Scan matching does not mistake a moving robot for a stationary robot."""

import math

import numpy as np
from support.driving import box, scenario_on

from swarm_tasks.floor.factory import floor_of
from swarm_tasks.robot.datatypes import Pose
from swarm_tasks.robot.monitoring.scan_matching import shows_no_translation
from swarm_tasks.robot.sensing.scan_source import StampedScan


def test_the_end_of_a_parallel_wall_is_no_evidence_that_the_robot_is_stationary():
    def beside_a_wall(start, pose):
        angles = np.linspace(0.15, np.arctan2(0.25, start), 40)
        hits = np.column_stack((0.25 / np.tan(angles), np.full(40, 0.25)))
        return StampedScan(0.0, pose, lambda _: np.vstack((hits, behind)) + pose[:2], 3.5, 0.1)

    behind = [(3 * math.cos(angle), 3 * math.sin(angle)) for angle in np.arange(2.1, 4.2, 0.1)]
    ground = floor_of(scenario_on(box(-9, -9, 9, 0.25), box(9, -9, 18, 0.25))).whole
    before, after = beside_a_wall(-0.1, Pose(0, 0, 0)), beside_a_wall(-0.5, Pose(0.4, 0, 0))
    assert not shows_no_translation(before, after, 0.4 - 0.1j, ground)
