"""Settings and fixtures for all tests."""

import contextlib
import faulthandler
import os
import shutil
import sys
from dataclasses import replace

import pytest
from hypothesis import settings
from support.fork_server import running_server
from support.ordering import balanced

from swarm_tasks.simulation.garbage_collection import permanent_allocations, rare_collections

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")

# The ROS nodes that tests start must not discover nodes on other machines.
os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"


#: The features of Chromium that are switched off. The first five draw the browser's own toolbar,
#: which costs a second of CPU time for each page even without a window. This list replaces
#: Playwright's, so the others repeat what Playwright switches off to keep the browser predictable
#: and off the network.
_UNWANTED_CHROMIUM_FEATURES = """
    InitialWebUI PreloadTopChromeWebUI WebUIOmniboxAimPopup WebUIOmniboxPopup WebUIReloadButton
    AimEnabled AvoidCorsURLLoaderRestartOnRedirect AvoidUnnecessaryBeforeUnloadCheckSync
    DestroyProfileOnBrowserClose HttpsFirstBalancedModeAutoEnable HttpsUpgrades LensOverlay
    MediaRouter NetworkTimeServiceQuerying OptimizationHints PaintHolding PreconnectToSearch
"""


def pytest_configure(config):
    """Starts the server of support/forking.py, which the workers of pytest-xdist then share."""
    stack = contextlib.ExitStack()
    stack.enter_context(running_server())
    config.add_cleanup(stack.close)


@pytest.hookimpl(wrapper=True)
def pytest_collection():
    """Hides the objects that the imports create from the garbage collector.

    They are never freed, and scanning them again and again would take a tenth of the tests' time.
    """
    with permanent_allocations():
        return (yield)


@pytest.hookimpl(wrapper=True)
def pytest_runtestloop():
    """Runs the garbage collector as seldom as a simulation does."""
    with rare_collections():
        return (yield)


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(config, items):
    if workers := getattr(config, "workerinput", {}).get("workercount"):
        items[:] = balanced(items, workers)


@pytest.fixture(autouse=True)
def time_limit(request):
    """Ends the process if a test hangs, even in the middleware, and prints each thread's stack."""
    seconds = 700 if request.node.get_closest_marker("tutorial") else 300
    faulthandler.dump_traceback_later(seconds, exit=True, file=sys.__stderr__)
    yield
    faulthandler.cancel_dump_traceback_later()


@pytest.fixture
def blank_figures(monkeypatch):
    """Leaves the figures on pages blank, because rendering them takes most of a page's time."""
    monkeypatch.setattr("swarm_tasks.drawing.page.render", lambda _: b"<svg></svg>")


@pytest.fixture
def brief_search(monkeypatch):
    """Makes the search for gains, and the comparison of the laws, as short as they can be."""
    from swarm_tasks.design import auto
    from swarm_tasks.design.certified import search

    fewest_rounds = replace(search._TUNING, max_rounds=search._TUNING.min_rounds)
    monkeypatch.setattr(search, "_TUNING", fewest_rounds)
    monkeypatch.setattr(auto, "_TUNING", replace(auto._TUNING, effort=0.1))


@pytest.fixture(autouse=True)
def remembered_planner(request):
    """Reuses the central planner's results, except in a test that is marked `fresh_planner`."""
    from support.planner import remember_results

    with pytest.MonkeyPatch.context() as patch:
        if not request.node.get_closest_marker("fresh_planner"):
            remember_results(patch)
        yield


@pytest.fixture
def ros(tmp_path, monkeypatch):
    """Provides a private ROS domain for the test. See support/ros.py."""
    pytest.importorskip("rclpy")
    from support.ros import ros_world

    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    with ros_world(tmp_path) as world:
        yield world


@pytest.fixture(scope="module")
def chromium():
    """Provides headless Chromium, which the tests of one module share.

    It ends with the module, since other tests check that they have left no process behind.
    """
    playwright = pytest.importorskip("playwright.sync_api")
    path = shutil.which("chromium") or pytest.skip("Chromium is missing")
    features = ",".join(_UNWANTED_CHROMIUM_FEATURES.split())
    with playwright.sync_playwright() as driver:
        yield driver.chromium.launch(executable_path=path, args=[f"--disable-features={features}"])


@pytest.fixture
def page(chromium):
    """Provides a page in headless Chromium, which shares no storage with any other test's page."""
    yield chromium.new_page()
    for context in chromium.contexts:
        context.close()
