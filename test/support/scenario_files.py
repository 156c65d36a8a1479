"""Scenario files for the tests of the reader."""

import pytest

from swarm_tasks.errors import ScenarioError
from swarm_tasks.scenario import load_scenario

CLEAN = """\
robots: 1000
regions:
  Küche: {polygon: [[0, 0], [4, 0], [4, 4], [0, 4]]}
  hall: {polygon: [[4, 0], [8, 0], [8, 4], [4, 4]]}
  Zone A: {polygon: [[8, 0], [12, 0], [12, 4], [8, 4]]}
edges: [[Küche, hall], [hall, Zone A]]
initial: {Küche: 100%}
target: [0.25, 0.05, 0.7]
control:
  law: open_loop
  max_rate: 0.5
robot: {radius: 0.04}
"""


def edited(old, new, text=CLEAN):
    assert old in text
    return text.replace(old, new)


def read(folder, content, **overrides):
    path = folder / "floor.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scenario(path, **overrides)


def refusal(folder, content, **overrides):
    """The message, which must be one short line."""
    with pytest.raises(ScenarioError) as caught:
        read(folder, content, **overrides)
    message = str(caught.value).replace(f"{folder}/", "")
    assert "\n" not in message and len(message) < 500
    return message
