import re

from support.manual import ROOT

# rclpy 10 has renamed the first to the second, and Humble's lacks the third.
NOT_IN_EVERY_RELEASE = re.compile(r"rclpy\.(topic_endpoint_info|endpoint_info|clock_type)\b")


def test_nothing_imports_a_module_that_some_release_of_rclpy_lacks():
    files = [path for top in ("swarm_tasks", "examples") for path in (ROOT / top).rglob("*.py")]
    assert files
    assert not [path for path in files if NOT_IN_EVERY_RELEASE.search(path.read_text("utf-8"))]
