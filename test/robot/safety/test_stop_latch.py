from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.robot.datatypes import STOP, Velocity
from swarm_tasks.robot.safety.stop_latch import StopLatch


@given(st.lists(st.tuples(st.sampled_from(["halted", "parked", "driving"]), st.booleans())))
def test_nobody_has_the_last_word_to_a_halted_base_but_the_agent(steps):
    """Task software drives while the robot is not halted, or is halted and still busy."""
    helm, last, was_busy = StopLatch(steered=True), STOP, False
    for step, (state, busy) in enumerate(steps):
        halted = state == "halted"
        if was_busy or not halted:
            last = Velocity(0.2, 0.0)
        command = Velocity(0.1, 0.0) if state == "driving" else None
        last, was_busy = helm.order(2.0 * step, command, halted, busy) or last, busy
        assert last == STOP or not halted or busy


def test_a_base_that_has_been_stopped_for_a_second_is_left_to_a_joystick():
    helm = StopLatch(steered=True)
    helm.order(0.0, None, halted=False)
    assert [helm.order(now, None, True) for now in (0.1, 1.0, 1.2)] == [STOP, STOP, None]
