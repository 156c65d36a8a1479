import tracemalloc

import pytest
from support.scenario_files import CLEAN, edited, read, refusal

from swarm_tasks.inputs import limits

GRID = "robots: {}\ngrid: {{rows: {}, columns: {}, cell: 50}}\ntarget: {{r1: 1}}\n"
BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30)
)
HEAP = "robots: 1\ntarget: [1]\nregions:\n  a: &a {polygon: [[0, 0], [1, 0], [0, 1]]}\n" + "".join(
    f"  r{n}: *a\n" for n in range(500)
)
RING = f"robots: 1\ntarget: {{0: 1}}\nregions: {list(range(2300))}\none_way: " + str(
    [[n, (n + 1) % 2300] for n in range(2300)]
)
PAST = {
    "4 MiB": CLEAN + "#" * limits.FILE_BYTES,
    "20 levels of nesting": "robots: " + "[" * 1_000_000,
    "400,000 values": "target: [" + "0," * 2_000_000 + "]",
    "400,000 values, with": BOMB,
    "1,000 characters in one value": edited("1000", "9" * 1_000_000),
    "200 characters in a name": edited("hall", "h" * 201),
    "10,000,000": GRID.format(10_000_001, 1, 2),
    "10,000 regions": GRID.format(1, 10**9, 10**9),
    "1,000 corners": edited(
        "[[0, 0], [4, 0], [4, 4], [0, 4]]", str([[n, n * n] for n in range(1001)])
    ),
    "10,000,000 m": edited("[12, 0]", "[1e300, 0]"),
    "100,000 pairs": HEAP,
    "2,173 one-way edges": RING,
}


@pytest.mark.parametrize("limit", PAST)
def test_input_past_a_limit_is_refused_in_little_memory(tmp_path, limit):
    content = PAST[limit].encode()
    tracemalloc.start()
    try:
        message = refusal(tmp_path, content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert f"limit of {limit}" in message
    assert peak < 20 * 2**20


def test_an_alias_cannot_hold_itself(tmp_path):
    assert "has no anchor before it" in refusal(tmp_path, "robots: &loop [*loop]")


def test_the_largest_real_use_is_within_the_limits(tmp_path):
    scenario = read(tmp_path, GRID.format(100_000, 32, 32) + "robot: {radius: 0.04}")
    assert (len(scenario.regions), len(scenario.edges)) == (1024, 4 * 32 * 31)
