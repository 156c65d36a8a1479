"""An order of the tests that keeps every core busy until the end of a parallel run."""


def balanced(items, workers):
    """Returns the tests in an order that suits `--dist worksteal` with this many workers.

    That scheduler gives each worker an equal, consecutive share of the tests. A worker that has
    finished takes tests from the end of another's share. The ROS tests mostly wait, so if they came
    last, the cores would stand idle. They are therefore dealt out to the start of every share but
    the first, whose worker computes meanwhile. The network tests take longest, and lead.

    All other tests keep their order, so that those of one module mostly share its fixtures.
    """
    waiting = [item for item in items if item.get_closest_marker("ros")]
    waiting.sort(key=lambda item: not item.get_closest_marker("network"))
    others = [item for item in items if not item.get_closest_marker("ros")]
    # If nearly all the tests wait, as under `colcon test`, no share is kept free of them.
    computing = int(workers > 1 and len(others) >= len(items) // workers)
    hands = workers - computing
    shares = [[]] * computing + [waiting[hand::hands] for hand in range(hands)]
    ordered = []
    for index, share in enumerate(shares):
        size = (len(items) - len(ordered)) // (workers - index)
        room = max(size - len(share), 0)
        ordered += share + others[:room]
        del others[:room]
    return ordered + others
