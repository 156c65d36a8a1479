"""The stops that a base is sent when its robot halts."""

from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.robot.datatypes import STOP, Velocity
from swarm_tasks.robot.safety.stop_latch import StopLatch


@given(st.lists(st.tuples(st.sampled_from(["halted", "parked", "driving"]), st.booleans())))
def test_the_last_command_to_a_halted_base_is_a_stop_unless_the_task_is_busy(steps):
    """Task software drives while the robot is not halted, or is halted and still busy."""
    latch, last_command, was_busy = StopLatch(steered=True), STOP, False
    for step, (state, busy) in enumerate(steps):
        halted = state == "halted"
        if was_busy or not halted:
            last_command = Velocity(0.2, 0.0)
        command = Velocity(0.1, 0.0) if state == "driving" else None
        last_command = latch.choose_command(2.0 * step, command, halted, busy) or last_command
        was_busy = busy
        assert last_command == STOP or not halted or busy


def test_stops_end_a_second_after_a_halt_so_that_a_joystick_can_drive():
    latch = StopLatch(steered=True)
    latch.choose_command(0.0, None, halted=False)
    assert [latch.choose_command(now, None, True) for now in (0.1, 1.0, 1.2)] == [STOP, STOP, None]
