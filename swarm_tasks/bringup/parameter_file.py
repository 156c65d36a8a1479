"""One node's parameters from a ROS parameter file.

Given the file and the launch arguments side by side, rcl would let the order of the file's sections
decide which wins. Read here, the arguments always do.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from swarm_tasks.errors import InputError

_SECTION = "ros__parameters"
_WILDCARDS = {"*": r"/\w+", "**": r"(/\w+)*"}


def read_parameters(path: str, node: str) -> dict[str, str]:
    """Those for the node of this full name, each as it is spelled. A later section wins.

    A section with only the node's name counts in any namespace, as it does for Nav2.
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
        raise InputError(f"params_file: {path} has no node with `{_SECTION}`")
    return {
        name: value if isinstance(value, str) else " ".join(map(str, value))
        for names, parameters in sections
        if _matches(names, node)
        for name, value in parameters.items()
        if not isinstance(value, dict)
    }


def _sections(part: Any, names: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for key, inner in part.items() if isinstance(part, dict) else ():
        if key != _SECTION:
            yield from _sections(inner, f"{names}/{key}")
        elif names and isinstance(inner, dict):
            yield names, inner


def _matches(names: str, node: str) -> bool:
    tokens = [token for token in names.split("/") if token]
    pattern = "".join(_WILDCARDS.get(token) or f"/{re.escape(token)}" for token in tokens)
    return tokens == node.split("/")[-1:] or bool(re.fullmatch(pattern, node))
