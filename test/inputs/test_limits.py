"""Oversized scenario files are refused before they use much memory."""

import tracemalloc

import pytest
from support.scenario_files import CLEAN, error_message, load_text, replaced

from swarm_tasks.inputs import limits

GRID = "robots: {}\ngrid: {{rows: {}, columns: {}, cell: 50}}\ntarget: {{r1: 1}}\n"
ALIAS_BOMB = "a0: &a0 [x, x, x, x, x, x, x, x, x]\n" + "".join(
    f"a{n + 1}: &a{n + 1} [{', '.join([f'*a{n}'] * 9)}]\n" for n in range(30)
)
STACKED_REGIONS = (
    "robots: 1\ntarget: [1]\nregions:\n  a: &a {polygon: [[0, 0], [1, 0], [0, 1]]}\n"
    + "".join(f"  r{n}: *a\n" for n in range(500))
)
ONE_WAY_RING = f"robots: 1\ntarget: {{0: 1}}\nregions: {list(range(2300))}\none_way: " + str(
    [[n, (n + 1) % 2300] for n in range(2300)]
)
#: Each key is the limit that the error message must name.
OVER_LIMIT = {
    "4 MiB": CLEAN + "#" * limits.FILE_BYTES,
    "20 levels of nesting": "robots: " + "[" * 1_000_000,
    "400,000 values": "target: [" + "0," * 2_000_000 + "]",
    "400,000 values, with": ALIAS_BOMB,
    "1,000 characters in one value": replaced("1000", "9" * 1_000_000),
    "200 characters in a name": replaced("hall", "h" * 201),
    "10,000,000": GRID.format(10_000_001, 1, 2),
    "10,000 regions": GRID.format(1, 10**9, 10**9),
    "1,000 corners": replaced(
        "[[0, 0], [4, 0], [4, 4], [0, 4]]", str([[n, n * n] for n in range(1001)])
    ),
    "10,000,000 m": replaced("[12, 0]", "[1e300, 0]"),
    "100,000 pairs": STACKED_REGIONS,
    "2,173 one-way edges": ONE_WAY_RING,
}


@pytest.mark.parametrize("limit", OVER_LIMIT)
def test_input_over_a_limit_is_refused_using_little_memory(tmp_path, limit):
    content = OVER_LIMIT[limit].encode()
    tracemalloc.start()
    try:
        message = error_message(tmp_path, content)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert f"limit of {limit}" in message
    assert peak < 20 * 2**20


def test_a_recursive_alias_is_refused(tmp_path):
    assert "has no anchor before it" in error_message(tmp_path, "robots: &loop [*loop]")


def test_the_largest_real_use_is_within_the_limits(tmp_path):
    scenario = load_text(tmp_path, GRID.format(100_000, 32, 32) + "robot: {radius: 0.04}")
    assert (len(scenario.regions), len(scenario.edges)) == (1024, 4 * 32 * 31)
