"""Finding the scenarios and configuration files that are installed with the package."""

import os
from pathlib import Path

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import normalise_keyword, short_repr, strip_quotes, suggestion


def _config_folder() -> Path:
    """Returns config/ in a checkout, or else its copy under share/ in the installation prefix."""
    package = Path(__file__).resolve().parents[1]
    if (package.parent / "setup.py").is_file() and (package.parent / "config").is_dir():
        return package.parent / "config"
    for prefix in package.parents:
        if (folder := prefix / "share" / package.name / "config").is_dir():
            return folder
    raise InputError(f"the files bundled with {package} are missing; install the package again")


def config_path(name: str) -> Path:
    """Returns the path of a bundled file, such as `lab.yaml`. The `.yaml` may be left out."""
    files = {path.name: path for path in sorted(_config_folder().iterdir())}
    for candidate in (name, f"{name}.yaml"):
        if candidate in files:
            return files[candidate]
    raise InputError(
        f"no bundled file is named {short_repr(name)}; {suggestion(name, list(files))}"
    )


def bundled_scenarios() -> list[str]:
    """Returns the names that `load_scenario` accepts in place of a path."""
    return sorted(path.stem for path in _config_folder().glob("*.yaml"))


def scenario_path(source: str | os.PathLike[str]) -> Path:
    """Returns the user's file if `source` names one, or else the bundled scenario of that name.

    Only a name without a suffix selects a bundled scenario. If a missing `lab.yaml` fell back to
    the bundled `lab`, robots would get the wrong floor.
    """
    source = os.fspath(source)
    for candidate in (source, strip_quotes(source)):
        path = os.path.expanduser(candidate)  # a shell does not expand ~ in a launch argument
        if os.path.exists(path) and not os.path.isdir(path):
            return Path(path)
    names = bundled_scenarios()
    for name in names:
        if normalise_keyword(name) == normalise_keyword(source):
            return config_path(name)
    if os.path.isdir(path):
        raise InputError(f"{source} is a folder, not a scenario file")
    similar = [path + suffix for suffix in (".yaml", ".yml") if os.path.isfile(path + suffix)]
    if similar:
        hint = f"did you mean {similar[0]!r}?"
    else:
        hint = f"the bundled ones are {', '.join(names)}"
    raise InputError(f"no such scenario file or bundled scenario: {source!r}; {hint}")
