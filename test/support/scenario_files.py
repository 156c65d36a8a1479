"""A valid scenario file, and helpers that load variations of it."""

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


def replaced(old, new, text=CLEAN):
    """Returns the text with every `old` replaced. Fails if `old` does not occur."""
    assert old in text
    return text.replace(old, new)


def load_text(folder, content, **overrides):
    """Writes text or bytes to floor.yaml in the folder, and returns the loaded scenario."""
    path = folder / "floor.yaml"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_scenario(path, **overrides)


def error_message(folder, content, **overrides):
    """Returns the message with which the content is refused. It must be one short line."""
    with pytest.raises(ScenarioError) as caught:
        load_text(folder, content, **overrides)
    message = str(caught.value).replace(f"{folder}/", "")
    assert "\n" not in message and len(message) < 500
    return message
