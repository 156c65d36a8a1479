"""The lock-step protocol, coordinator, participants and pacing, without ROS."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support.links import InProcess, Lines

from swarm_tasks.errors import InputError
from swarm_tasks.link.cdr import SECOND
from swarm_tasks.link.channel import Qos, raw_channel
from swarm_tasks.link.log import Log
from swarm_tasks.simulation.in_process import Message
from swarm_tasks.simulation.lockstep.coordinator import STEP_TUNING, Coordinator, step_length
from swarm_tasks.simulation.lockstep.external_messages import ExternalMessageCollector
from swarm_tasks.simulation.lockstep.pace import PacedClock, Pacer, read_speed
from swarm_tasks.simulation.lockstep.participant import Participant
from swarm_tasks.simulation.lockstep.protocol import REPORT, STEP, Report, Step, SubscriptionInfo
from swarm_tasks.topics import Topics, count_period

MESSAGES = st.lists(st.builds(Message, st.text(max_size=5), st.binary(max_size=9), st.booleans()))


@given(MESSAGES, st.lists(st.text()), st.booleans())
def test_steps_and_reports_survive_their_encoding(messages, topics, leaving):
    step = Step(3, 150_000_000, messages, topics)
    report = Report(
        "host", 3, messages, [SubscriptionInfo(t, "kind", "NEWEST") for t in topics], leaving
    )
    assert (STEP.decode(STEP.encode(step)), REPORT.decode(REPORT.encode(report))) == (step, report)


@given(st.lists(st.sampled_from("abc"), min_size=3).filter(lambda names: len(set(names)) == 3))
def test_a_step_waits_for_all_participants_and_does_not_depend_on_report_order(arrivals):
    """A report may come more than once."""
    coordinator = Coordinator("abc", (), 50)
    for done, name in enumerate(arrivals, 1):
        coordinator.on_report(Report(name, 0, [Message("/t", name.encode(), False)]))
        assert coordinator.waiting_for() == sorted({*"abc"} - {*arrivals[:done]})
    step = coordinator.next_step()
    assert (step.number, step.stamp, [m.data for m in step.messages]) == (1, 50, [b"a", b"b", b"c"])
    assert coordinator.waiting_for() == ["a", "b", "c"]


def test_a_leaving_participants_messages_are_delivered_and_it_is_not_waited_for_again():
    coordinator, last_message = Coordinator("ab", (), 50), Message("/stop", b"", False)
    for report in Report("a", 0), Report("b", 0), Report("stranger", 0, [last_message]):
        coordinator.on_report(report)
    assert coordinator.next_step().messages == []
    coordinator.on_report(Report("b", 0, [last_message], leaving=True))
    coordinator.on_report(Report("a", 1))
    assert (coordinator.waiting_for(), coordinator.next_step().messages) == ([], [last_message])
    assert coordinator.waiting_for() == ["a"]


def test_a_listener_is_waited_for_only_at_both_ends_and_before_it_would_lose_a_step():
    coordinator = Coordinator((), ["recorder"], 50)
    assert coordinator.waiting_for() == ["recorder"]
    coordinator.on_report(Report("recorder", 0))
    while not coordinator.waiting_for():
        coordinator.next_step()
    assert STEP_TUNING.max_listener_lag < coordinator.number <= Qos.STEPS.depth
    coordinator.on_report(Report("recorder", coordinator.number - 1))
    assert (coordinator.waiting_for(), coordinator.waiting_for(at_the_end=True)) == (
        [],
        ["recorder"],
    )


@given(st.floats(0.12, 2.4))
def test_a_count_is_never_older_than_the_latency(latency):
    """A count's age is up to one counter period, plus a step to the counter and a step back."""
    assert count_period(latency) + 2 * step_length(latency) / SECOND <= latency + 1e-6


def test_a_message_reaches_every_participant_one_step_later_and_is_published_externally():
    outside, coordinator = InProcess(), Coordinator("ab", (), SECOND)
    size, received = outside.channels.size, []
    a, b = (Participant(name, Topics(), Log(Lines()), outside.link()) for name in "ab")
    seen_outside, publisher = outside.listen(size), a.runtime.link.publisher(size)
    a.runtime.clock.every(2.0, lambda: publisher.publish(round(a.runtime.clock.now())))
    for participant in a, b:
        participant.runtime.link.subscribe(
            size, lambda n, p=participant: received.append((n, p.runtime.clock.now()))
        )
        coordinator.on_report(participant.report())
    for _ in range(5):
        step = coordinator.next_step()
        for participant in a, b:
            coordinator.on_report(participant.step(step))
    outside.run(0.05)
    assert (received, seen_outside) == ([(2, 3), (2, 3), (4, 5), (4, 5)], [2, 4])


STOP = 9


class CollectorRig:
    """An `ExternalMessageCollector` that is fed one-byte messages on `/t`."""

    def __init__(self, qos):
        self.swarm, self.channel = InProcess(), raw_channel("/t", "kind", qos)
        stop = Message("/t", bytes([0, 1, 0, 0, STOP]), True)
        self.outside, self.wall = ExternalMessageCollector(self.swarm.link(), ["/odom"], stop), 0.0
        for topic in ("/t", "/odom") * 2:
            self.outside.subscribe(SubscriptionInfo(topic, "kind", qos.name))

    def step(self, own=(), arriving=(), padding=b""):
        """Returns the bytes collected in a step in which participants have published `own`."""
        for byte in arriving:
            self.swarm.publish(self.channel, bytes([0, 1, 0, len(padding), byte]) + padding)
        self.swarm.run(0.05)
        self.wall += 1.0
        sent = [Message("/t", bytes([0, 1, 0, 0, byte]), False) for byte in own]
        return [message.data[4] for message in self.outside.take(sent, self.wall)]


BYTES = st.lists(st.integers(1, 3), max_size=3)


@given(st.lists(st.tuples(BYTES, st.integers(0, 4), BYTES), max_size=8), st.integers(0, 3))
def test_exactly_the_external_messages_are_collected_however_late_the_echoes_are(steps, padding):
    """In each step, participants and external programs publish bytes, which may be equal.

    The participants' bytes echo some steps later.
    """
    rig, taken, idle = CollectorRig(Qos.NEWEST), [], [([], 0, [])] * 4
    for now, (own, _, external) in enumerate(steps + idle):
        echoes = [
            b for then, (sent, late, _) in enumerate(steps) if then + late == now for b in sent
        ]
        taken += rig.step(own, [*echoes, *external], bytes(padding))
    assert sorted(taken) == sorted(byte for _, _, external in steps for byte in external)
    assert not rig.swarm.network.has_readers("/odom")


def test_an_echo_that_was_lost_is_not_expected_for_ever():
    rig = CollectorRig(Qos.NEWEST)
    rig.step(own=[1])
    for _ in range(250):
        rig.step()
    assert rig.step(arriving=[1]) == [1]


def test_an_echo_that_was_lost_hides_no_stop():
    rig = CollectorRig(Qos.LATCHED)
    rig.step(own=[STOP, 1], arriving=[1])
    assert rig.step(arriving=[STOP]) == [STOP]
    assert rig.step(own=[STOP], arriving=[STOP, STOP]) == []


def test_a_latched_message_is_collected_only_if_it_differs_from_the_previous():
    rig = CollectorRig(Qos.LATCHED)
    assert rig.step(own=[1], arriving=[1]) == []
    assert rig.step(arriving=[1, 2, 2, 1]) == [2, 1]


@given(st.floats(0.1, 50), st.lists(st.floats(0, 2), min_size=1, max_size=30))
def test_the_real_time_factor_never_exceeds_the_speed(speed, costs):
    pacer, wall = Pacer(speed), 100.0
    pacer.start(0.0, wall)
    for number, cost in enumerate(costs, 1):
        wall = max(wall + cost, pacer.due(0.05 * number, wall + cost))
        assert pacer.real_time_factor == pytest.approx(0.05 * number / (wall - 100))
        assert pacer.real_time_factor <= speed * (1 + 1e-6)
        assert wall - 100 <= sum(costs[:number]) + 0.05 * number / speed + 1e-9


def test_a_speed_is_a_positive_number_or_max_or_wall():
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
    clock.on_time(pace * 120, 180)  # the simulation has been paused for a minute
    assert clock.now(181) - clock.now(180) == pytest.approx(1)
