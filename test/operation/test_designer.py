"""The design node's state machine, with a fake clock, solver and swarm."""

from concurrent.futures import Future

import pytest
from support.policies import certified, relay

from swarm_tasks import InputError, design_policy
from swarm_tasks.operation.designer import Designer, Permission, Phase
from swarm_tasks.topics import ERROR, Health, Heartbeat

FIRST = certified((0, 0.5, 0.5), robots=2, placed=False)


class Station:
    """A `Designer` with a fake clock, solver and swarm. This class is also its `Outputs`.

    `published` holds each policy's id and each flag, in the order of publication.
    """

    def __init__(self, store, designed=True, **options):
        self.now = 0.0
        self.size = 0
        self.robots = []
        self.published = []
        self.jobs = []
        self.first = Future()
        if designed:
            self.first.set_result(FIRST)
        self.designer = Designer(self.now, self, self.first, store, **options)

    def design(self, scenario, law):
        self.jobs.append((Future(), scenario, law))
        return self.jobs[-1][0]

    def publish_policy(self, policy, kept):
        self.published.append(policy.id)

    def publish_enabled(self, enabled):
        self.published.append(enabled)

    def with_robots(self, robots=2, **heartbeat_fields):
        """Sets the number of robots, and the fields of their heartbeats."""
        self.size = robots
        self.robots = [Heartbeat(f"tb{n}", "a", **heartbeat_fields) for n in range(robots)]
        return self

    def run(self, seconds):
        """Steps the designer, and returns what it published in that time."""
        before = len(self.published)
        for _ in range(round(seconds * 10)):
            self.now += 0.1
            for robot in self.robots:
                self.designer.roster.on_heartbeat(self.now, robot)
            self.designer.step(self.now, self.size)
        return self.published[before:]

    def solve(self):
        """Finishes the latest design that was requested, and returns its policy."""
        job, scenario, law = self.jobs.pop()
        job.set_result(design_policy(scenario, law, search=False))
        return job.result()


def running_station(store):
    station = Station(store, autostart=True).with_robots()
    assert station.run(1) == [FIRST.id, True]
    return station


def test_the_designer_designs_then_listens_then_publishes_a_stop_before_the_policy(tmp_path):
    station = Station(tmp_path, designed=False)
    designer = station.designer
    assert (station.run(1), designer.phase, designer.start()) == ([], Phase.DESIGNING, False)
    station.first.set_result(FIRST)
    assert (station.run(1), designer.phase, designer.start()) == ([], Phase.LISTENING, False)
    assert station.run(2) == [False, FIRST.id]
    assert (designer.phase, designer.permission) == (Phase.PUBLISHED, Permission.STOPPED)
    assert not designer.needs_heartbeats
    assert designer.start()
    assert (station.published[2:], designer.permission) == ([True], Permission.ENABLED)


def test_a_failure_of_the_first_design_is_raised_with_its_cause(tmp_path):
    station = Station(tmp_path, designed=False)
    station.first.set_exception(InputError("no gains"))
    with pytest.raises(InputError, match="no gains"):
        station.run(0.1)
    assert station.published == []


def test_autostart_waits_for_every_robot_and_for_the_recorder(tmp_path):
    station = Station(tmp_path, autostart=True, wait_for_recorder=True)
    assert station.with_robots(1).run(60) == [FIRST.id]
    station.designer.on_health(Health("counter", figures={"robots": 2}))
    assert station.with_robots(2).run(10) == []
    station.designer.on_health(Health("recorder", figures={"robots": 2}))
    assert station.run(0.1) == [True]


def test_autostart_waits_twenty_seconds_for_robots_with_a_fault(tmp_path):
    station = Station(tmp_path, autostart=True).with_robots(level=ERROR)
    assert station.run(19) == [FIRST.id]
    assert station.run(2) == [True]


def test_a_stop_during_the_design_overrides_autostart(tmp_path):
    station = Station(tmp_path, designed=False, autostart=True).with_robots()
    station.designer.on_enabled(False)
    station.first.set_result(FIRST)
    station.run(30)
    assert station.published == [False, FIRST.id]


def test_a_stop_is_republished_once_and_a_start_never(tmp_path):
    station = running_station(tmp_path)
    for flag in (True, False, False, True):
        station.designer.on_enabled(flag)
    assert station.published[2:] == [False]


@pytest.mark.parametrize("autostart", [False, True])
@pytest.mark.parametrize("enabled", [False, True])
def test_a_restart_leaves_the_swarm_running_or_stopped(tmp_path, enabled, autostart):
    station = Station(tmp_path, autostart=autostart).with_robots(policy=FIRST.id, enabled=enabled)
    assert station.run(30) == [FIRST.id, enabled]


def test_a_restart_with_another_scenario_stops_the_swarm_first(tmp_path):
    station = Station(tmp_path).with_robots(policy="another", enabled=True)
    assert station.run(30) == [False, FIRST.id]


def test_a_retarget_is_designed_from_the_counts_and_answered_once_it_is_published(tmp_path):
    station = running_station(tmp_path)
    response = station.designer.retarget(["a=1", "c=2"], [0, 3, 0])
    assert (station.run(5), station.designer.phase) == ([], Phase.RETARGETING)
    assert "still designing" in str(station.designer.retarget(["b=3"], [0, 3, 0]).exception(0))
    policy = station.solve()
    assert not response.done()
    assert station.run(0.1) == [policy.id] == [response.result(0).id]
    assert policy.target_counts().tolist() == [1, 0, 2]
    assert policy.scenario.initial_counts().tolist() == [0, 3, 0]
    assert station.designer.phase is Phase.PUBLISHED


def test_the_law_relay_gets_a_new_target_without_a_call_of_the_solver(tmp_path):
    station = Station(tmp_path, designed=False)
    first = relay((0, 0.5, 0.5), robots=2)
    station.first.set_result(first)
    station.with_robots().run(5)
    response = station.designer.retarget(["a=2"], [0, 1, 1])
    assert station.run(0.1) == [response.result(0).id]
    assert station.jobs == []
    assert response.result().target_counts().tolist() == [2, 0, 0]
    assert response.result().law.parameters() == first.law.parameters()


def test_a_stop_and_a_start_take_effect_during_a_retarget(tmp_path):
    station = running_station(tmp_path)
    station.designer.retarget(["a=2"], [0, 1, 1])
    station.designer.on_enabled(False)
    assert station.designer.start()
    assert station.published[2:] == [False, True]


@pytest.mark.parametrize(
    "words, counts, cause",
    [(["d=2"], [2, 0, 0], "'d'"), (["a=2"], None, "no robots"), (["a=2"], [0, 0, 0], "no robots")],
)
def test_a_refused_retarget_changes_nothing(tmp_path, words, counts, cause):
    station = running_station(tmp_path)
    assert cause in str(station.designer.retarget(words, counts).exception(0))
    assert (station.run(1), station.jobs, station.designer.phase) == ([], [], Phase.PUBLISHED)


def test_a_retarget_that_fails_or_cannot_be_stored_leaves_the_old_policy(tmp_path):
    station = running_station(tmp_path)
    failed = station.designer.retarget(["a=2"], [0, 1, 1])
    station.jobs.pop()[0].set_exception(InputError("the solver died"))
    assert (station.run(1), str(failed.exception(0))) == ([], "the solver died")
    (tmp_path / FIRST.id).write_text("a file, where the folder should be")
    unsaved = station.designer.retarget(["a=2"], [0, 1, 1])
    station.solve()
    assert station.run(1) == []
    assert "cannot write" in str(unsaved.exception(0))


@pytest.mark.parametrize("autostart", [False, True])
def test_a_restart_keeps_a_retarget_only_if_the_robots_hold_it(tmp_path, autostart):
    station = running_station(tmp_path)
    station.designer.retarget(["a=2"], [0, 1, 1])
    second = station.solve()
    station.run(0.1)
    restarted = Station(tmp_path, autostart=autostart)
    assert restarted.run(5) == []  # the discovery of the robots is slow
    assert restarted.with_robots(policy=second.id, enabled=True).run(30) == [second.id, True]
    assert FIRST.id in Station(tmp_path, autostart=autostart).with_robots().run(30)
