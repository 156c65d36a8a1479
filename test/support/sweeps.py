"""A tiny scenario and law for sweeps, and ways to run a sweep without starting a process."""

import contextlib
from concurrent.futures import Executor, Future

from swarm_tasks.sweeps.folder import SweepFolder
from swarm_tasks.sweeps.grid import Grid
from swarm_tasks.sweeps.manifest import manifest_of
from swarm_tasks.sweeps.preparation import design
from swarm_tasks.sweeps.runner import SweepRunner

TWO_ROOMS = """\
robots: 3
grid: {rows: 1, columns: 2, cell: 1.5}
initial: [100%, 0%]
target: [1/3, 2/3]
control: {law: proportional, max_rate: 0.5, latency: 0.4}
robot: {radius: 0.05, max_speed: 1.0}
"""
LAW = """\
def signed_rate(source, destination):
    return 3 * (destination.target * source.share - source.target * destination.share)
"""
_DESIGNS = {}


def write_inputs(folder):
    """Writes two.yaml and mine.py in the folder, and returns their paths."""
    (folder / "two.yaml").write_text(TWO_ROOMS)
    (folder / "mine.py").write_text(LAW)
    return folder / "two.yaml", folder / "mine.py"


def law_that_does(statement, within):
    """Returns a law that runs a statement when it is called from the module named `within`."""
    return (
        "import os, signal, traceback\n"
        "def signed_rate(source, destination):\n"
        "    frames = traceback.walk_stack(None)\n"
        f"    if any(frame.f_globals['__name__'].endswith({within!r}) for frame, _ in frames):\n"
        f"        {statement}\n" + LAW.partition("\n")[2]
    )


def _shared_design(scenario, law, law_file, duration):
    key = (scenario, scenario.name, law, law_file and law_file.digest, duration)
    if key not in _DESIGNS:
        _DESIGNS[key] = design(scenario, law, law_file, duration)
    return _DESIGNS[key]


class InlineExecutor(Executor):
    """Calls each function at once, and lists the functions' names in `calls`.

    All tests share their designs, which would otherwise take most of their time.
    """

    def __init__(self):
        self.calls = []

    def submit(self, function, /, *args):
        self.calls.append(function.__name__)
        future = Future()
        try:
            future.set_result((_shared_design if function is design else function)(*args))
        except Exception as error:
            future.set_exception(error)
        return future


def fill_folder(path, scenario, **arguments):
    """Runs a sweep without drawing its report. Returns its rows, and the names of its tasks."""
    grid = Grid(scenario, **{"runs": 2, "seed": 1, "duration": 40} | arguments)
    executor = InlineExecutor()
    with contextlib.closing(SweepFolder(path, grid, manifest_of(grid, path))) as folder:
        rows = SweepRunner(grid, folder, executor, lambda line: None).run(2, 1)
    return rows, executor.calls
