from dataclasses import replace

import pytest

from swarm_tasks.design import auto
from swarm_tasks.design.certified import search


@pytest.fixture
def brief_search(monkeypatch):
    """Makes the search for gains, and the comparison of the laws, as short as they can be."""
    fewest_rounds = replace(search._TUNING, max_rounds=search._TUNING.min_rounds)
    monkeypatch.setattr(search, "_TUNING", fewest_rounds)
    monkeypatch.setattr(auto, "_TUNING", replace(auto._TUNING, effort=0.1))
