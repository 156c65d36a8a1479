"""Which robots the roster counts, and when it is complete."""

from swarm_tasks.counting.roster import Roster
from swarm_tasks.topics import Heartbeat


def send_heartbeats(roster, start, stop, *robots, size=0):
    """Sends two heartbeats a second for each robot, from the time `start` until `stop`, in s.

    Each of `robots` is a name, a region and an instance.
    """
    for tick in range(2 * start, 2 * stop):
        for index, (name, region, instance) in enumerate(robots):
            roster.on_heartbeat(
                tick / 2 + index / 100, Heartbeat(name, region, instance=instance, size=size)
            )
        roster.update(tick / 2 + 0.25)


ONE, TWO = ("one", "a", "x"), ("two", "b", "y")


def test_the_roster_is_complete_only_once_no_new_robots_appear():
    roster = Roster()
    send_heartbeats(roster, 0, 2, ONE)
    send_heartbeats(roster, 2, 4, ONE, TWO)
    assert not roster.complete
    send_heartbeats(roster, 4, 5, ONE, TWO)
    assert roster.complete
    assert roster.counts() == {"a": 1, "b": 1}


def test_the_roster_waits_longer_if_the_robots_report_a_larger_swarm():
    roster = Roster()
    send_heartbeats(roster, 0, 9, ONE, size=2)
    assert not roster.complete
    send_heartbeats(roster, 9, 11, ONE, size=2)
    assert roster.complete


def test_a_silent_robot_is_forgotten():
    roster = Roster()
    send_heartbeats(roster, 0, 5, ONE, TWO)
    send_heartbeats(roster, 5, 9, ONE)
    assert roster.counts() == {"a": 1, "b": 1}
    send_heartbeats(roster, 9, 11, ONE)
    assert (roster.counts(), roster.complete) == ({"a": 1}, True)


def test_discovery_begins_again_after_the_process_has_stalled():
    roster = Roster()
    send_heartbeats(roster, 0, 5, ONE, TWO)
    send_heartbeats(roster, 20, 21, ONE)
    assert not roster.complete


def test_a_restarted_agent_replaces_its_old_instance_and_is_not_a_duplicate_name():
    roster = Roster()
    send_heartbeats(roster, 0, 5, ONE)
    send_heartbeats(roster, 5, 6, ("one", "b", "z"))
    assert (roster.counts(), roster.shared_names()) == ({"b": 1}, [])


def test_robots_that_share_a_name_are_reported_and_both_counted():
    roster = Roster()
    send_heartbeats(roster, 0, 2, ONE, ("one", "b", "z"))
    assert (roster.counts(), roster.shared_names()) == ({"a": 1, "b": 1}, ["one"])


def test_a_robot_without_a_region_is_known_but_not_counted():
    roster = Roster()
    send_heartbeats(roster, 0, 1, ("lost", "", "x"))
    assert (len(roster.robots()), roster.counts()) == (1, {})


def test_a_robot_is_reported_as_silent_until_it_returns_or_ten_minutes_have_passed():
    roster = Roster()
    send_heartbeats(roster, 0, 5, ONE, TWO)
    roster.on_heartbeat(5, Heartbeat("three", "", duty="withdrawn"))
    send_heartbeats(roster, 5, 8, ONE)
    assert (roster.silent(8), len(roster.robots())) == ({"two"}, 3)
    send_heartbeats(roster, 8, 20, ("two", "b", "restarted"))
    assert roster.silent(20) == {"one"}
    send_heartbeats(roster, 20, 620, ("two", "b", "restarted"))
    assert roster.silent(620) == set()
