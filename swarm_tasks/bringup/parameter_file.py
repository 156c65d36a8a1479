"""Reads one node's parameters from a ROS parameter file.

If rcl were given both the file and the launch arguments, the order of the file's sections would
decide which value wins. Reading the file here lets the launch arguments always win.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from swarm_tasks.errors import InputError

_PARAMETERS_KEY = "ros__parameters"
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def read_parameters(path: str, node: str) -> dict[str, str]:
    """Returns the parameters for the fully qualified name `node`, as text spelled as in the file.

    A later section overrides an earlier section. A section that gives only the node's name applies
    in any namespace, as it does for Nav2.
    """
    try:
        document = yaml.load(Path(path).expanduser().read_bytes(), yaml.BaseLoader)
        sections = list(_sections(document, ""))
    except OSError as error:
        raise InputError(f"params_file: cannot read {path}: {error.strerror}") from error
    except (yaml.YAMLError, RecursionError) as error:
        cause = " ".join(str(error).split())
        raise InputError(f"params_file: {path} is not valid YAML: {cause}") from error
    if not sections:
        raise InputError(f"params_file: {path} has no node with `{_PARAMETERS_KEY}`")
    return {
        name: value if isinstance(value, str) else " ".join(map(str, value))
        for node_pattern, parameters in sections
        if _matches(node_pattern, node)
        for name, value in parameters.items()
        if not isinstance(value, dict)
    }


def _sections(tree: Any, node_pattern: str) -> Iterator[tuple[str, dict[str, Any]]]:
    """Yields the node pattern and the parameters of each section in `tree`, in file order."""
    if not isinstance(tree, dict):
        return
    for key, subtree in tree.items():
        if key != _PARAMETERS_KEY:
            yield from _sections(subtree, f"{node_pattern}/{key}")
        elif node_pattern and isinstance(subtree, dict):
            yield node_pattern, subtree


def _matches(node_pattern: str, node: str) -> bool:
    tokens = [token for token in node_pattern.split("/") if token]
    pattern = "".join(_WILDCARDS.get(token) or f"/{re.escape(token)}" for token in tokens)
    return tokens == node.split("/")[-1:] or bool(re.fullmatch(pattern, node))
