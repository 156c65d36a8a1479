import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.links import InProcess, Lines

from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channel import Qos, undecoded
from swarm_tasks.link.log import Log
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.simulation.lockstep.coordinator import LISTENER_LAG, Coordinator, step_length
from swarm_tasks.simulation.lockstep.outside import OutsideMessages
from swarm_tasks.simulation.lockstep.pace import PacedClock, Pacer, read_speed
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import REPORT, STEP, Interest, Report, Step
from swarm_tasks.topics import Topics, count_period

MESSAGES = st.lists(st.builds(Message, st.text(max_size=5), st.binary(max_size=9), st.booleans()))


@given(MESSAGES, st.lists(st.text()), st.booleans())
def test_steps_and_reports_survive_their_encoding(messages, topics, leaving):
    step = Step(3, 150_000_000, messages, topics)
    report = Report("host", 3, messages, [Interest(t, "kind", "NEWEST") for t in topics], leaving)
    assert (STEP.decode(STEP.encode(step)), REPORT.decode(REPORT.encode(report))) == (step, report)


@given(st.lists(st.sampled_from("abc"), min_size=3).filter(lambda names: len(set(names)) == 3))
def test_a_step_waits_for_all_and_is_the_same_however_their_reports_come(arrivals):
    """A report may come more than once."""
    coordinator = Coordinator("abc", (), 50)
    for done, name in enumerate(arrivals, 1):
        coordinator.on_report(Report(name, 0, [Message("/t", name.encode(), False)]))
        assert coordinator.waiting_for() == sorted({*"abc"} - {*arrivals[:done]})
    step = coordinator.next_step()
    assert (step.number, step.stamp, [m.data for m in step.messages]) == (1, 50, [b"a", b"b", b"c"])
    assert coordinator.waiting_for() == ["a", "b", "c"]


def test_one_that_leaves_has_its_last_word_and_is_not_waited_for_again():
    coordinator, last_word = Coordinator("ab", (), 50), Message("/stop", b"", False)
    for report in Report("a", 0), Report("b", 0), Report("stranger", 0, [last_word]):
        coordinator.on_report(report)
    assert coordinator.next_step().messages == []
    coordinator.on_report(Report("b", 0, [last_word], leaving=True))
    coordinator.on_report(Report("a", 1))
    assert (coordinator.waiting_for(), coordinator.next_step().messages) == ([], [last_word])
    assert coordinator.waiting_for() == ["a"]


def test_a_listener_is_waited_for_only_at_both_ends_and_before_it_would_lose_a_step():
    coordinator = Coordinator((), ["recorder"], 50)
    assert coordinator.waiting_for() == ["recorder"]
    coordinator.on_report(Report("recorder", 0))
    while not coordinator.waiting_for():
        coordinator.next_step()
    assert LISTENER_LAG < coordinator.number <= Qos.STEPS.depth
    coordinator.on_report(Report("recorder", coordinator.number - 1))
    assert (coordinator.waiting_for(), coordinator.waiting_for(at_the_end=True)) == (
        [],
        ["recorder"],
    )


@given(st.floats(0.12, 2.4))
def test_a_count_is_never_older_than_the_latency(latency):
    """It waits up to a period to be replaced, after a step to the counter and a step back."""
    assert count_period(latency) + 2 * step_length(latency) / SECOND <= latency + 1e-6


def test_a_message_is_heard_one_step_later_by_every_participant_and_outside():
    outside, coordinator = InProcess(), Coordinator("ab", (), SECOND)
    size, heard = outside.channels.size, []
    a, b = (Participant(name, Topics(), Log(Lines()), outside.link()) for name in "ab")
    seen_outside, publisher = outside.listen(size), a.runtime.link.publisher(size)
    a.runtime.clock.every(2.0, lambda: publisher.publish(round(a.runtime.clock.now())))
    for part in a, b:
        part.runtime.link.subscribe(
            size, lambda n, p=part: heard.append((n, p.runtime.clock.now()))
        )
        coordinator.on_report(part.report())
    for _ in range(5):
        step = coordinator.next_step()
        for part in a, b:
            coordinator.on_report(part.step(step))
    outside.run(0.05)
    assert (heard, seen_outside) == ([(2, 3), (2, 3), (4, 5), (4, 5)], [2, 4])


STOP = 9


class Intake:
    """Messages of one byte on `/t`, as the clock's owner takes them in."""

    def __init__(self, qos):
        self.swarm, self.channel = InProcess(), undecoded("/t", "kind", qos)
        stop = Message("/t", bytes([0, 1, 0, 0, STOP]), True)
        self.outside, self.wall = OutsideMessages(self.swarm.link(), ["/odom"], stop), 0.0
        for topic in ("/t", "/odom") * 2:
            self.outside.follow(Interest(topic, "kind", qos.name))

    def step(self, own=(), arriving=(), padding=b""):
        for byte in arriving:
            self.swarm.publish(self.channel, bytes([0, 1, 0, len(padding), byte]) + padding)
        self.swarm.run(0.05)
        self.wall += 1.0
        sent = [Message("/t", bytes([0, 1, 0, 0, byte]), False) for byte in own]
        return [message.data[4] for message in self.outside.take(sent, self.wall)]


BYTES = st.lists(st.integers(1, 3), max_size=3)


@given(st.lists(st.tuples(BYTES, st.integers(0, 4), BYTES), max_size=8), st.integers(0, 3))
def test_just_what_strangers_sent_is_taken_in_however_late_the_echoes_are(steps, padding):
    """In each step the participants send some bytes, which echo some steps later, and so do
    strangers. The two may be alike.
    """
    intake, taken, idle = Intake(Qos.NEWEST), [], [([], 0, [])] * 4
    for now, (own, _, strange) in enumerate(steps + idle):
        echoes = [
            b for then, (sent, late, _) in enumerate(steps) if then + late == now for b in sent
        ]
        taken += intake.step(own, [*echoes, *strange], bytes(padding))
    assert sorted(taken) == sorted(byte for _, _, strange in steps for byte in strange)
    assert not intake.swarm.network.has_readers("/odom")


def test_an_echo_that_was_lost_is_not_expected_for_ever():
    intake = Intake(Qos.NEWEST)
    intake.step(own=[1])
    for _ in range(250):
        intake.step()
    assert intake.step(arriving=[1]) == [1]


def test_an_echo_that_was_lost_hides_no_stop():
    intake = Intake(Qos.LATCHED)
    intake.step(own=[STOP, 1], arriving=[1])
    assert intake.step(arriving=[STOP]) == [STOP]
    assert intake.step(own=[STOP], arriving=[STOP, STOP]) == []


def test_a_latched_message_is_news_only_if_it_changes_what_stands():
    intake = Intake(Qos.LATCHED)
    assert intake.step(own=[1], arriving=[1]) == []
    assert intake.step(arriving=[1, 2, 2, 1]) == [2, 1]


@given(st.floats(0.1, 50), st.lists(st.floats(0, 2), min_size=1, max_size=30))
def test_the_pace_never_passes_the_speed(speed, costs):
    pacer, wall = Pacer(speed), 100.0
    pacer.start(0.0, wall)
    for number, cost in enumerate(costs, 1):
        wall = max(wall + cost, pacer.due(0.05 * number, wall + cost))
        assert pacer.real_time_factor == pytest.approx(0.05 * number / (wall - 100))
        assert pacer.real_time_factor <= speed * (1 + 1e-6)
        assert wall - 100 <= sum(costs[:number]) + 0.05 * number / speed + 1e-9


def test_a_speed_is_a_number_or_one_of_two_words():
    assert [read_speed(word) for word in ("2.5", 1, " Max", "wall")] == [2.5, 1, math.inf, None]
    for word in "0", "-1", "fast", "nan":
        with pytest.raises(InputError, match="positive number, max or wall"):
            read_speed(word)


@pytest.mark.parametrize(("pace", "passed"), [(0.1, 2), (1, 20), (30, 20)])
def test_a_listeners_clock_goes_no_faster_than_the_simulation_or_the_wall(pace, passed):
    clock = PacedClock()
    for tenths in range(1000, 1201):
        clock.on_time(pace * tenths / 10, tenths / 10)
    assert clock.now(120) == pytest.approx(100 + passed)
    clock.on_time(pace * 120, 180)  # the simulation has stood still for a minute
    assert clock.now(181) - clock.now(180) == pytest.approx(1)
