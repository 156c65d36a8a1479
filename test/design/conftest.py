import pytest

from swarm_tasks.design import choice, search


@pytest.fixture
def brief_search(monkeypatch):
    """The least effort in shaping the gains, and in comparing the laws."""
    monkeypatch.setattr(search, "_ROUNDS", search._FEWEST_ROUNDS)
    monkeypatch.setattr(choice, "_EFFORT", 0.1)
