import pytest

from swarm_tasks.design import auto
from swarm_tasks.design.certified import search


@pytest.fixture
def brief_search(monkeypatch):
    """The least effort in shaping the gains, and in comparing the laws."""
    monkeypatch.setattr(search, "_ROUNDS", search._FEWEST_ROUNDS)
    monkeypatch.setattr(auto, "_EFFORT", 0.1)
