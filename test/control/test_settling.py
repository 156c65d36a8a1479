"""The definitions of "misplaced" and "settled", on examples worked by hand."""

import numpy as np

from swarm_tasks.control.settling import misplaced, settled, settling_time


def test_a_robot_in_the_wrong_region_or_in_none_is_misplaced_once():
    assert misplaced([[7, 3, 0], [5, 3, 2], [5, 3, 1]], [5, 3, 2]).tolist() == [2, 0, 1]


def test_a_swarm_with_exactly_two_percent_misplaced_is_settled():
    assert settled([[260, 240], [261, 239]], [250, 250]).tolist() == [True, False]
    assert settled([0.52, 0.48], [0.5, 0.5])


def test_the_settling_time_is_when_the_swarm_last_became_settled():
    on, off = [5, 5], [6, 4]
    runs = [[off, on, off, on, on], [on] * 5, [on, on, on, on, off]]
    assert settling_time([0, 1, 2, 4, 8], runs, on).tolist() == [4, 0, np.inf]
