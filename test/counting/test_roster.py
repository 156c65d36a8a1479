from swarm_tasks.counting.roster import Roster
from swarm_tasks.topics import Heartbeat


def beat(roster, start, stop, *robots, size=0):
    """Each (name, region, instance) speaks twice a second."""
    for tick in range(2 * start, 2 * stop):
        for order, (name, region, instance) in enumerate(robots):
            roster.on_heartbeat(
                tick / 2 + order / 100, Heartbeat(name, region, instance=instance, size=size)
            )
        roster.update(tick / 2 + 0.25)


ONE, TWO = ("one", "a", "x"), ("two", "b", "y")


def test_it_is_complete_only_once_newcomers_have_stopped_coming():
    roster = Roster()
    beat(roster, 0, 2, ONE)
    beat(roster, 2, 4, ONE, TWO)
    assert not roster.complete
    beat(roster, 4, 5, ONE, TWO)
    assert roster.complete
    assert roster.counts() == {"a": 1, "b": 1}


def test_it_waits_longer_for_robots_that_the_others_remember():
    roster = Roster()
    beat(roster, 0, 9, ONE, size=2)
    assert not roster.complete
    beat(roster, 9, 11, ONE, size=2)
    assert roster.complete


def test_a_silent_robot_is_forgotten():
    roster = Roster()
    beat(roster, 0, 5, ONE, TWO)
    beat(roster, 5, 9, ONE)
    assert roster.counts() == {"a": 1, "b": 1}
    beat(roster, 9, 11, ONE)
    assert (roster.counts(), roster.complete) == ({"a": 1}, True)


def test_a_listener_that_was_frozen_listens_afresh():
    roster = Roster()
    beat(roster, 0, 5, ONE, TWO)
    beat(roster, 20, 21, ONE)
    assert not roster.complete


def test_a_restart_replaces_the_old_self_and_is_no_shared_name():
    roster = Roster()
    beat(roster, 0, 5, ONE)
    beat(roster, 5, 6, ("one", "b", "z"))
    assert (roster.counts(), roster.shared_names()) == ({"b": 1}, [])


def test_namesakes_are_reported_and_both_count():
    roster = Roster()
    beat(roster, 0, 2, ONE, ("one", "b", "z"))
    assert (roster.counts(), roster.shared_names()) == ({"a": 1, "b": 1}, ["one"])


def test_a_robot_without_a_region_is_known_but_not_counted():
    roster = Roster()
    beat(roster, 0, 1, ("lost", "", "x"))
    assert (len(roster.robots()), roster.counts()) == (1, {})


def test_a_robot_that_was_heard_lately_is_silent_until_it_speaks_or_long_after():
    roster = Roster()
    beat(roster, 0, 5, ONE, TWO)
    roster.on_heartbeat(5, Heartbeat("three", "", duty="withdrawn"))
    beat(roster, 5, 8, ONE)
    assert (roster.silent(8), len(roster.robots())) == ({"two"}, 3)
    beat(roster, 8, 20, ("two", "b", "restarted"))
    assert roster.silent(20) == {"one"}
    beat(roster, 20, 620, ("two", "b", "restarted"))
    assert roster.silent(620) == set()
