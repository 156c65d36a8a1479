"""Fixtures for the tests of the analysis."""

import pytest


@pytest.fixture
def blank_figures(monkeypatch):
    """Leaves the figures on pages blank, because rendering them takes most of a page's time."""
    monkeypatch.setattr("swarm_tasks.drawing.page.render", lambda _: b"<svg></svg>")
