"""Keeps the central planner's results, since many tests design for one graph or analyse one run."""

import copy
import hashlib
import pickle

from swarm_tasks.baselines import bounds
from swarm_tasks.design import trial_starts
from swarm_tasks.scenario import Scenario

#: The slow steps of the planner, by the module that calls them.
_STEPS = (
    (bounds, "_least_misplaced"),
    (bounds, "linprog"),
    (bounds, "time_lower_bounds"),
    (trial_starts, "time_lower_bounds"),
)
#: The result of each call so far, by the digest of its function and its arguments.
_RESULTS = {}


def remember_results(monkeypatch):
    """Has each slow step of the planner computed only once in this process for the same problem."""
    for module, name in _STEPS:
        monkeypatch.setattr(module, name, _remembering(getattr(module, name)))


def _remembering(function):
    def call(*args, **options):
        problem = function.__name__, [_essentials(each) for each in args], options
        key = hashlib.sha256(pickle.dumps(problem)).digest()
        if key not in _RESULTS:
            _RESULTS[key] = function(*args, **options)
        return copy.deepcopy(_RESULTS[key])

    return call


def _essentials(argument):
    """Returns the argument, or all that the steps read of a scenario: its graph and its rate."""
    if isinstance(argument, Scenario):
        return len(argument.regions), argument.index_edges, argument.control.max_rate
    return argument
