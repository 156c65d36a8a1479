import pytest
from support.sweeps import write_inputs


@pytest.fixture(autouse=True)
def inputs(tmp_path, monkeypatch):
    """Runs each test in a folder that holds two.yaml and mine.py."""
    write_inputs(tmp_path)
    monkeypatch.chdir(tmp_path)
