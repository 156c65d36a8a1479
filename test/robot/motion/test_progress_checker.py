"""When a robot counts as delayed or stuck. At the default delay, a progress timeout is 3.6 s."""

import numpy as np
import pytest

from swarm_tasks.robot.motion.progress_checker import Progress, ProgressChecker

TIMEOUT = 3.6
STEP = 0.1


def make_checker(seed=0, delay=0.6):
    return ProgressChecker(required_distance=0.05, delay=delay, rng=np.random.default_rng(seed))


def report_times(checker, remaining_at=lambda now: 5.0, seconds=60, **options):
    """Returns the times at which the checker reports each kind of progress."""
    times = {progress: [] for progress in Progress}
    for now in np.arange(0, seconds, STEP):
        times[checker.update(now, remaining_at(now), **options)].append(now)
    return times


@pytest.mark.parametrize("seed", range(5))
def test_a_stationary_robot_is_first_delayed_and_then_stuck_at_intervals(seed):
    times = report_times(make_checker(seed))
    assert TIMEOUT < times[Progress.DELAYED][0] <= 2 * TIMEOUT + STEP
    assert 2 * TIMEOUT < times[Progress.STUCK][0] <= 3 * TIMEOUT + STEP
    intervals = np.diff(times[Progress.STUCK])
    assert intervals.min() > TIMEOUT and intervals.max() <= 2 * TIMEOUT + STEP


def test_slow_but_steady_progress_is_normal():
    times = report_times(make_checker(), lambda now: 5 - 0.02 * now)
    assert not times[Progress.DELAYED] and not times[Progress.STUCK]


def test_driving_back_and_forth_is_not_progress():
    assert report_times(make_checker(), lambda now: 5 - np.cos(now))[Progress.STUCK]


def test_a_robot_that_waits_for_its_turn_is_never_stuck():
    times = report_times(make_checker(), is_waiting=True)
    assert not times[Progress.DELAYED] and not times[Progress.STUCK]


def test_each_neighbour_beyond_two_postpones_being_stuck_by_one_timeout():
    alone, with_two, with_five = (
        report_times(make_checker(), neighbour_count=count)[Progress.STUCK][0]
        for count in (0, 2, 5)
    )
    assert with_two == alone
    assert with_five == pytest.approx(alone + 3 * TIMEOUT, abs=STEP)


def test_a_longer_route_counts_as_progress_only_after_a_reset():
    checker = make_checker()
    checker.update(0.0, 5.0)
    assert checker.update(20.0, 9.0) is Progress.STUCK
    checker.reset()
    assert checker.update(40.0, 9.0) is Progress.NORMAL


def test_the_timeout_grows_with_a_long_delay_but_does_not_shrink_with_a_short_delay():
    assert make_checker(delay=1.2).timeout == pytest.approx(2 * TIMEOUT)
    assert make_checker(delay=0.1).timeout == pytest.approx(TIMEOUT)
