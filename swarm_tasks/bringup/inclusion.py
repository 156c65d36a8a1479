"""Keeping the arguments of one include to itself. Only `launching` imports this.

The launch system sets them for good, in the scope of the file that includes ours. A second robot
would then take the first one's `origin`, and the user's own `name` or `params_file` would be lost.
"""

import inspect
from collections.abc import Iterable
from typing import Any

from launch import LaunchContext
from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


class Inclusion:
    """Make it while the launch file loads, which is before the include sets its arguments.

    A launch file is told neither of its include nor of the context, so it looks among its callers.
    Where they are not found, arguments have the launch system's usual scope.
    """

    def __init__(self) -> None:
        #: The arguments that the include passes, if it is known.
        self.passed: set[str] | None = None
        self._before: dict[str, Any] = {}
        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), IncludeLaunchDescription):
            frame = frame.f_back
        variables = frame.f_locals if frame else {}
        for context in variables.values():
            if isinstance(context, LaunchContext):
                self._before = dict(context.launch_configurations)
                self.passed = {
                    perform_substitutions(context, normalize_to_list_of_substitutions(name))
                    for name, _ in variables["self"].launch_arguments
                }

    def restore(self, context: Any, names: Iterable[str]) -> None:
        """Leave these launch configurations as they were before the include."""
        for name in names if self.passed is not None else ():
            if name in self._before:
                context.launch_configurations[name] = self._before[name]
            else:
                context.launch_configurations.pop(name, None)
