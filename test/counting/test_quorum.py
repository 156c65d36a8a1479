"""No sequence of splits lets two parts of a swarm count at once."""

from hypothesis import example, given, settings
from hypothesis import strategies as st

from swarm_tasks.counting.quorum import Quorum
from swarm_tasks.topics import FORGET_AFTER, Heartbeat

ROBOTS = 12
#: The station's counter, which is last, and the counters on the first robots.
COUNTERS = [0, 1, 2, 3, ROBOTS]
#: A split gives the number of its part for each robot, and then for the station.
SPLITS = st.lists(st.integers(0, 2), min_size=ROBOTS + 1, max_size=ROBOTS + 1) | st.lists(
    st.integers(0, 1), min_size=ROBOTS + 1, max_size=ROBOTS + 1
)


class SplitSwarm:
    """Robots that keep the membership that they last received, and a `Quorum` for each counter."""

    def __init__(self):
        self.votes, self.now = [None] * ROBOTS, 0.0
        self.quorums = {place: Quorum(standby=place < ROBOTS) for place in COUNTERS}
        self.split([0] * (ROBOTS + 1))

    def split(self, parts):
        """Lets the swarm settle in these parts. Returns the parts in which a counter counts."""
        for _ in range(3):
            self.now += FORGET_AFTER
            robots = [
                Heartbeat(f"tb{k}", "a", standby=k in COUNTERS, quorum=vote)
                for k, vote in enumerate(self.votes)
            ]
            counting = {}
            for place, quorum in self.quorums.items():
                heard = [robot for k, robot in enumerate(robots) if parts[k] == parts[place]]
                if quorum.update(self.now, heard, heard, bool(heard)):
                    counting[parts[place]] = quorum.membership
            self.votes = [counting.get(parts[k], vote) for k, vote in enumerate(self.votes)]
        return set(counting)


@settings(max_examples=60)
@given(st.lists(SPLITS, min_size=1, max_size=6))
# Seven robots go on. Then three of them join the other five, which makes eight of the first twelve.
@example([[0, 1, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 0], [0, 1, 0, 0, 0, 0, 0, 0, 0, 1, 1, 1, 0]])
# Two different sets of robots have the same size.
@example(
    [
        [0] * 5 + [1, 1, 0, 1, 1, 1, 1, 0],
        [0] * 4 + [1] * 4 + [0, 0, 1, 1, 0],
        [0] * 7 + [1, 1, 1, 0, 0, 1],
    ]
)
# The station wins a tie, and then moves to the half that has lost it.
@example([[0, 0, 0, 1, 0, 0, 0] + [1] * 6, [0, 0, 0, 1, 0, 0, 0, 0, 0, 1, 1, 1, 0]])
def test_at_most_one_part_counts_and_the_whole_swarm_always_does(splits):
    swarm = SplitSwarm()
    for parts in splits:
        assert len(swarm.split(parts)) <= 1
    assert swarm.split([0] * (ROBOTS + 1)) == {0}


def test_a_swarm_may_lose_a_minority_again_and_again():
    swarm = SplitSwarm()
    for remaining in (7, 4, 3, 2):
        assert swarm.split([0] * remaining + [1] * (ROBOTS - remaining) + [2]) == {0}
