"""The record of how a sweep was made, which is enough to repeat it and to notice a change."""

import platform
import shlex
from importlib import metadata
from pathlib import Path
from typing import Any

from swarm_tasks import __version__
from swarm_tasks.sweeps.axes import format_value
from swarm_tasks.sweeps.grid import Grid

#: The key that marks a sweep's manifest, with the version of the folder's format.
FORMAT_KEY, FORMAT = "sweep_format", 1
_LIBRARIES = ("numpy", "scipy", "cvxpy", "shapely", "matplotlib", "rclpy", "ros-rclpy")


def manifest_of(grid: Grid, folder: Path | None) -> dict[str, Any]:
    """Returns the content of sweep.json. docs/sweeps.md describes it."""
    return {
        FORMAT_KEY: FORMAT,
        "command": command_of(grid, folder),
        "seeds": {"first": grid.seeds[0], "last": grid.seeds[-1]},
        "versions": _versions(),
        "platform": f"{platform.system()} {platform.machine()}",
        "scenario": {"name": grid.base.scenario.name, "digest": f"sha256:{grid.base.digest}"},
        "law_files": {law.name: law.digest for law in grid.laws if law.digest},
    }


def command_of(grid: Grid, folder: Path | None) -> str:
    """Returns the command line that runs the sweep, with every default written out."""
    words = ["swarm-tasks", "sweep", grid.source, "--law", *grid.law_sources]
    words += ["--robots", *map(str, grid.sizes)]
    for axis in grid.axes:
        words += ["--vary", f"{axis.name}={','.join(axis.texts)}"]
    words += ["--level", *(level.name for level in grid.levels)]
    words += ["--runs", str(len(grid.seeds)), "--seed", str(grid.seeds[0])]
    if grid.duration:
        words += ["--duration", format_value(grid.duration)]
    if grid.as_published:
        words.append("--as-published")
    return shlex.join([*words, "--out", str(folder)] if folder else words)


def fixed_inputs(grid: Grid) -> dict[str, object]:
    """Returns what must not change between the runs in one folder, by a phrase that names it."""
    return {
        "the scenario or its map": grid.base.digest,
        "the first seed": grid.seeds[0],
        "the duration": grid.duration,
        "the scaling of the paper's laws (--as-published)": grid.as_published,
        "the version of swarm_tasks": __version__,
        "the version of NumPy, which draws the random numbers,": _versions()["numpy"],
        **{f"the scenario with {label}": each.digest for label, each in grid.variants.items()},
    }


def _versions() -> dict[str, str]:
    versions = {"swarm_tasks": __version__, "python": platform.python_version()}
    for library in _LIBRARIES:
        try:
            versions[library] = metadata.version(library)
        except metadata.PackageNotFoundError:
            continue
    return versions
