"""Released modules and names stay importable from the places where they were released."""

import pkgutil
from importlib import import_module
from pathlib import Path

import pytest
import yaml

RELEASED = yaml.safe_load(Path(__file__).with_name("released_names.yaml").read_text("utf-8"))


def import_or_skip(module):
    """Skips the test if the module needs a part of ROS that is not installed."""
    try:
        return import_module(module)
    except ImportError as error:
        if error.name.partition(".")[0] == "swarm_tasks":
            raise
        pytest.skip(f"{error.name} is not installed")


@pytest.mark.parametrize("module", RELEASED)
def test_every_released_name_is_importable_from_its_released_module(module):
    import_or_skip(module)
    try:
        for name in RELEASED[module]:
            pkgutil.resolve_name(f"{module}:{name}")
    except ImportError as error:
        import_or_skip(error.name)
        raise
