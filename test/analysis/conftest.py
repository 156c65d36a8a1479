"""Fixtures for the tests of the analysis."""

import pytest


@pytest.fixture(autouse=True)
def same_planner_for_the_same_run(remembered_programmes):
    """Saves solving the central planner's problem again, since most tests analyse the same run."""
