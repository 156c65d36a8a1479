"""Settings and fixtures for all tests."""

import faulthandler
import gc
import os
import shutil
import sys

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# The ROS nodes that tests start must not discover nodes on other machines.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


def pytest_collection_finish():
    """Hides the objects that the imports have created from the garbage collector.

    They are never freed, and scanning them again and again would take a tenth of the tests' time.
    """
    gc.freeze()


@pytest.fixture(autouse=True)
def time_limit(request):
    """Ends the process if a test hangs, even in the middleware, and prints each thread's stack."""
    seconds = 700 if request.node.get_closest_marker("tutorial") else 300
    faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """Provides a private ROS domain for the test. See support/ros.py."""
    pytest.importorskip("rclpy")
    from support.ros import ros_world

    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    with ros_world(tmp_path) as world:
        yield world


@pytest.fixture
def page():
    """Provides a page in headless Chromium."""
    playwright = pytest.importorskip("playwright.sync_api")
    chromium = shutil.which("chromium") or pytest.skip("Chromium is missing")
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=chromium).new_page()
