"""The majority rule by itself. test_standby.py tries it with the nodes' code on a network."""

from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.counting.quorum import Quorum
from swarm_tasks.topics import FORGET_AFTER, FleetSize, Heartbeat

ROBOTS = 8
STATION = ROBOTS
#: Where the counters are: on the first three robots, and on the station.
COUNTERS = [0, 1, 2, STATION]
#: A split gives the number of its part for each robot, and then for the station.
SPLITS = st.lists(st.sampled_from([0, 1, 0, 1, 2]), min_size=ROBOTS + 1, max_size=ROBOTS + 1)
WHOLE = [0] * (ROBOTS + 1)


class SplitSwarm:
    """Robots that repeat the fleet's size, and a `Quorum` for each counter."""

    def __init__(self):
        self.votes, self.now, self.withdrawn = [None] * ROBOTS, 0.0, set()
        self.quorums = {place: Quorum(standby=place != STATION) for place in COUNTERS}
        self.settle(WHOLE)

    def round(self, parts):
        """Runs one round in these parts. Returns the parts in which a counter counts."""
        self.now += FORGET_AFTER
        robots = [
            Heartbeat(f"tb{k}", "a", standby=k in COUNTERS, quorum=vote)
            for k, vote in enumerate(self.votes)
        ]
        counting = {}
        for place, quorum in self.quorums.items():
            heard = [robot for k, robot in enumerate(robots) if parts[k] == parts[place]]
            if quorum.update(self.now, heard, self.withdrawn, len(heard), bool(heard)):
                counting[parts[place]] = quorum.fleet
        self.votes = [counting.get(parts[k], vote) for k, vote in enumerate(self.votes)]
        return set(counting)

    def settle(self, parts):
        self.round(parts)
        return self.round(parts)


@given(st.lists(st.tuples(SPLITS, st.sampled_from([None, 0, 1, 2, 3])), min_size=1, max_size=8))
def test_at_most_one_part_counts_and_the_whole_swarm_always_does(history):
    """Each split lasts for one round, and a robot may restart with it."""
    swarm = SplitSwarm()
    for parts, restarted in history:
        if restarted is not None:
            swarm.votes[restarted] = None
        if restarted in COUNTERS:
            swarm.quorums[restarted] = Quorum(standby=True)
        assert len(swarm.round(parts)) <= 1
    assert swarm.settle(WHOLE) == {0}


def remaining(robots):
    """Returns the split in which only the first robots are left, without the station."""
    return [0] * robots + list(range(1, ROBOTS - robots + 2))


def test_robots_that_have_gone_stay_in_the_fleet_until_they_are_withdrawn():
    swarm = SplitSwarm()
    assert [swarm.settle(remaining(robots)) for robots in (5, 4)] == [{0}, set()]
    swarm.withdrawn = {"tb7"}
    assert [swarm.settle(remaining(robots)) for robots in (4, 3)] == [{0}, set()]


def test_the_operator_can_make_a_minority_the_fleet_and_the_others_can_rejoin_it():
    swarm = SplitSwarm()
    swarm.quorums[0].accept_present_robots()
    assert swarm.settle(remaining(3)) == set(), "a start before the split accepts nothing"
    swarm.quorums[0].accept_present_robots()
    assert swarm.settle(remaining(3)) == swarm.settle(remaining(2)) == {0}
    assert swarm.settle(WHOLE) == {0} and set(swarm.votes) == {FleetSize(1, ROBOTS)}
