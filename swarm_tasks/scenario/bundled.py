"""Finding the files that ship with the package."""

import os
from pathlib import Path

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import keyword, short_repr, suggestion, unquoted


def _config_folder() -> Path:
    """config/ in a checkout; else share/ under the prefix that pip or colcon installed into."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "setup.py").is_file() and (package.parent / "config").is_dir():
        return package.parent / "config"
    for prefix in package.parents:
        if (folder := prefix / "share" / package.name / "config").is_dir():
            return folder
    raise InputError(f"the files bundled with {package} are missing; install the package again")


def config_path(name: str) -> Path:
    """Where the bundled file of this name is, such as `lab.yaml`; `.yaml` may be left out."""
    files = {path.name: path for path in sorted(_config_folder().iterdir())}
    for candidate in (name, f"{name}.yaml"):
        if candidate in files:
            return files[candidate]
    raise InputError(
        f"no bundled file is named {short_repr(name)}; {suggestion(name, list(files))}"
    )


def bundled_scenarios() -> list[str]:
    """The names that `load_scenario` takes in place of a path."""
    return sorted(path.stem for path in _config_folder().glob("*.yaml"))


def scenario_path(source: str | os.PathLike[str]) -> Path:
    """The user's own file if there is one, else the bundled scenario of that bare name.

    A missing `lab.yaml` is never taken for the bundled `lab`: robots would get the wrong floor.
    """
    typed = os.fspath(source)
    for spelled in (typed, unquoted(typed)):
        path = os.path.expanduser(spelled)  # no shell has done this for a launch argument
        if os.path.exists(path) and not os.path.isdir(path):
            return Path(path)
    names = bundled_scenarios()
    for name in names:
        if keyword(name) == keyword(typed):
            return config_path(name)
    if os.path.isdir(path):
        raise InputError(f"{typed} is a folder, not a scenario file")
    beside = [path + suffix for suffix in (".yaml", ".yml") if os.path.isfile(path + suffix)]
    hint = f"did you mean {beside[0]!r}?" if beside else f"the bundled ones are {', '.join(names)}"
    raise InputError(f"no such scenario file or bundled scenario: {typed!r}; {hint}")
