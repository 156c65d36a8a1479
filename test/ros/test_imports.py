"""The package must import on every supported release of rclpy."""

import re

from support.manual import ROOT

# rclpy 10 renamed topic_endpoint_info to endpoint_info, and Humble has no clock_type.
NOT_IN_EVERY_RELEASE = re.compile(r"rclpy\.(topic_endpoint_info|endpoint_info|clock_type)\b")


def test_nothing_imports_a_module_that_some_release_of_rclpy_lacks():
    files = [path for top in ("swarm_tasks", "examples") for path in (ROOT / top).rglob("*.py")]
    assert files
    assert not [path for path in files if NOT_IN_EVERY_RELEASE.search(path.read_text("utf-8"))]
