"""The console's orders and its state of a stop, with real agents on a network that can fail."""

import contextlib
from itertools import count

import pytest
from support.console import PATIENCE
from support.operated import Operated

from swarm_tasks.operation.console import Console
from swarm_tasks.operation.local_station import LocalStation
from swarm_tasks.operation.observer import Observer
from swarm_tasks.views.order_request import OrderRequest
from swarm_tasks.views.scene import Scene
from swarm_tasks.views.server import LiveServer


class Watched(Operated):
    """A swarm with a console, which runs on the swarm's simulated time. `events` has its events."""

    def __init__(self, folder, monkeypatch, server):
        super().__init__(folder, robots=3)
        self.events, self._ids = {}, count()
        monkeypatch.setattr("swarm_tasks.operation.console.steady_time", lambda: self.now)
        monkeypatch.setattr("time.monotonic_ns", lambda: round(self.now * 1e9))
        send = server.send
        server.send = lambda **events: (self.events.update(events), send(**events))
        server.client_count += 1
        self.bring_up(autostart=True)
        runtime = self.launch().runtime
        observer = Observer(runtime)
        station = LocalStation(observer, self.parts["design"])
        self.console = Console(server, runtime, observer, station)

    def step(self):
        super().step()
        self.console.step()

    def post(self, verb, *words, seen=None, seen_stops=()):
        """Posts an order as a page would, and returns its id."""
        order_id = str(next(self._ids))
        seen = self.now if seen is None else seen
        request = OrderRequest(order_id, verb, list(words), seen, list(seen_stops), self.now)
        self.console.server.requests.put(request)
        return order_id

    def state_of(self, order_id):
        return next(each for each in self.events["orders"] if each["id"] == order_id)

    def outcome(self, order_id):
        """Runs until the order has ended, and returns its state and its text."""
        assert self.run(30, lambda: self.state_of(order_id)["state"] != "waiting")
        return self.state_of(order_id)["state"], "\n".join(self.state_of(order_id)["lines"])

    def problems(self):
        """Returns the listed robots in their order, each with its problems' messages."""
        rows = self.events["robots"]
        return [(row["name"], *(each["message"] for each in row["problems"])) for row in rows]


@pytest.fixture
def swarm(tmp_path, monkeypatch):
    with contextlib.closing(LiveServer()) as server:
        swarm = Watched(tmp_path, monkeypatch, server).running()
        swarm.run(4)
        yield swarm


def deafen(swarm, name):
    """Makes a robot miss every message, while its own heartbeats still arrive."""
    swarm.nodes[name].receive = lambda *_: None


def test_a_stop_names_who_has_not_confirmed_and_lists_them_first(swarm):
    assert swarm.events["stop"] is None
    deafen(swarm, "tb2")
    swarm.end("tb1")
    state, text = swarm.outcome(swarm.post("stop"))
    assert state == "unconfirmed"
    assert text.startswith("stopped: 1 of 3 robots confirm\nNOT confirmed by tb1, tb2")
    stop = swarm.events["stop"]
    assert (stop["unconfirmed"], stop["silent"]) == (["tb2"], ["tb1"])
    assert [row[:2] for row in swarm.problems()] == [
        ("tb1", "was heard lately, and is silent now"),
        ("tb2", "has not confirmed the stop"),
        ("tb0",),
    ]


def test_a_stop_is_kept_up_through_an_outage_and_ends_once_it_is_confirmed(swarm):
    console = swarm.processes[-1]
    swarm.cut(console, 20)
    assert "The console repeats this stop" in swarm.outcome(swarm.post("stop"))[1]
    assert swarm.moving() == set(swarm.names) and swarm.events["stop"]["confirmed"] == 0
    assert swarm.run(20, lambda: swarm.events["stop"]["confirmed"] == 3 and not console.latched)
    assert not swarm.moving()


def test_a_start_ends_a_stop_that_is_kept_up(swarm):
    swarm.end("tb1")
    swarm.outcome(swarm.post("stop"))
    swarm.finish(swarm.start())
    swarm.run(3)
    assert swarm.moving() == {"tb0", "tb2"} and swarm.events["stop"] is None


def test_a_stop_that_nobody_holds_or_repeats_is_forgotten(swarm):
    for name in ("counter", "design", *swarm.names):
        deafen(swarm, name)
    assert swarm.finish(swarm.stop()) == [1] and swarm.events["stop"]
    assert swarm.run(10, lambda: swarm.events["stop"] is None)


def test_an_unexpected_error_fails_one_order_and_not_the_console(swarm):
    swarm.parts["design"].retarget = lambda words: 1 / 0
    assert "internal error: ZeroDivisionError" in swarm.outcome(swarm.post("retarget", "a=3"))[1]
    assert swarm.outcome(swarm.post("stop"))[0] == "confirmed"


def test_a_stop_does_not_wait_for_another_order(swarm):
    deafen(swarm, "tb2")
    withdrawal, stop = swarm.post("withdraw", "tb2"), swarm.post("stop")
    assert swarm.run(1, lambda: swarm.moving() <= {"tb2"})
    assert swarm.state_of(withdrawal)["state"] == swarm.state_of(stop)["state"] == "waiting"


def test_a_start_that_was_delayed_does_not_undo_a_later_stop(swarm):
    pressed = swarm.now
    swarm.finish(swarm.stop())
    state, text = swarm.outcome(swarm.post("start", seen=pressed))
    assert state == "failed" and "a `stop` was typed after this `start`" in text
    assert not swarm.run(3, swarm.moving)


def test_a_start_lifts_the_stop_that_the_page_showed_however_soon_it_follows(swarm):
    stopped_at = swarm.now
    swarm.outcome(swarm.post("stop"))
    start = swarm.post("start", seen=stopped_at, seen_stops=swarm.events["stop"]["ids"])
    assert swarm.outcome(start) == ("confirmed", "started: 3 of 3 robots confirm")
    assert swarm.events["stop"] is None


def test_after_a_stall_only_a_stop_is_carried_out(swarm):
    withdrawal, stop = (swarm.post(*words, seen=-60) for words in (["withdraw", "tb0"], ["stop"]))
    assert "too late" in swarm.outcome(withdrawal)[1] and swarm.outcome(stop)[0] == "confirmed"
    assert not swarm.parts["tb0"].duty_manager.withdrawn


def test_an_ended_order_leaves_nothing_latched_that_could_start_a_new_station(swarm):
    swarm.outcome(swarm.post("start"))
    assert not swarm.processes[-1].latched


def test_a_false_flag_is_a_stop_and_one_robots_old_stop_is_not(swarm):
    swarm.disks["tb1"].write_stops({"abcd0123": 100.0})
    swarm.agent("tb1")
    swarm.run(8)
    assert swarm.events["stop"] is None and swarm.problems()[0] == ("tb1", "not enabled")
    swarm.publisher(swarm.channels.enabled).publish(False)
    swarm.run(2)
    assert swarm.events["stop"]["unconfirmed"] == []


def test_a_withdrawn_robot_that_is_switched_off_stays_listed(swarm):
    assert swarm.outcome(swarm.post("withdraw", "tb1"))[0] == "confirmed"
    swarm.end("tb1")
    swarm.run(10)
    row = swarm.events["robots"][1]
    assert (row["name"], row["state"], row["duty"]) == ("tb1", "not heard", "withdrawn")
    assert "unknown robot 'tb9'" in swarm.outcome(swarm.post("restore", "tb9"))[1]


@pytest.mark.browser
def test_the_page_does_not_call_a_stop_done_that_a_robot_has_missed(swarm, page):
    def run_until(selector, text):
        assert swarm.run(PATIENCE, lambda: text in page.inner_text(selector))

    page.goto(swarm.console.server.console_url)
    deafen(swarm, "tb2")
    page.click("#stop")
    run_until("#headline", "Stopping: not confirmed by tb2")
    run_until("#orders", "stopped: 2 of 3 robots confirm\nNOT confirmed by tb2")
    assert "has not confirmed the stop. Remedy" in page.inner_text("#robots .robot:first-child")
    assert not page.query_selector(".order.confirmed")

    # A restarted server that has nothing to draw must not leave the old floor looking live.
    swarm.console.draw(Scene().next_frame(0, swarm.policy.scenario, [], {}))
    page.locator("#floor").wait_for()
    swarm.console.server.send(launch=-1)
    page.locator("#floor").wait_for(state="hidden")
