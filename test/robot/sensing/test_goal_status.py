"""The outcome of a navigator's goal is right despite wrong stamps or a wrong status message."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.robot.sensing.goal_status import GoalStatus, Outcome

OLD, OURS = (1.0, b"old", Outcome.ABORTED), (2.0, b"ours", Outcome.ACTIVE)
STAMPS = st.sampled_from([0.0, 1.5, 2e9])
GOALS = st.tuples(STAMPS, st.sampled_from([b"old", b"ours", b"other"]), st.sampled_from(Outcome))


@given(wrong=st.lists(GOALS, max_size=3), at=st.integers(0, 3), end=st.sampled_from(Outcome))
def test_after_one_wrong_status_the_next_status_gives_the_right_outcome(wrong, at, end):
    status = GoalStatus()
    status.on_publisher_count(1)
    ended = [OLD, (*OURS[:2], end)]
    events = [[OLD], "sent", [OLD, OURS], ended, ended]
    if at == 0:  # the robot's goal cannot be listed before it is sent
        wrong = [goal for goal in wrong if goal[1] != b"ours"]
    events.insert(2 if at == 1 else at, wrong)
    for event in events:
        if event == "sent":
            status.on_goal_sent(0.0)
        else:
            status.on_status(event)
    assert status.outcome(10.0) is end


@pytest.mark.parametrize(
    "wrong", [[], [(2e9, b"other", Outcome.ABORTED)], [OLD, OURS, (2e9, b"other", Outcome.ABORTED)]]
)
def test_a_status_of_other_goals_does_not_fail_the_current_goal(wrong):
    status = GoalStatus()
    status.on_publisher_count(1)
    status.on_status([OLD])
    status.on_goal_sent(0.0)
    status.on_status([OLD, OURS])
    status.on_status(wrong)
    assert status.outcome(10.0) in (Outcome.ACTIVE, Outcome.UNKNOWN)


def test_a_preempted_goal_with_a_future_stamp_does_not_decide_the_next_goals_outcome():
    status, first = GoalStatus(), (2e9, b"first")
    status.on_publisher_count(1)
    status.on_goal_sent(0.0)
    status.on_goal_sent(1.0)
    status.on_status([(*first, Outcome.ACTIVE)])
    status.on_status([(*first, Outcome.ABORTED), (5.0, b"second", Outcome.REACHED)])
    assert status.outcome(10.0) is Outcome.REACHED
