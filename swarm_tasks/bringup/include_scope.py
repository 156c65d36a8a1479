"""Confines launch arguments to the include that passes them. Only `launching` imports this.

The launch system sets an include's arguments permanently, in the scope of the including file. A
second robot would then inherit the first robot's `origin`, and the including file's own `name` or
`params_file` would be overwritten.
"""

import inspect
from collections.abc import Iterable
from typing import Any

import launch
from launch.actions import IncludeLaunchDescription
from launch.utilities import normalize_to_list_of_substitutions, perform_substitutions


class IncludeScope:
    """A snapshot of the launch configurations from before one of our files was included.

    Create it while the launch file loads, which is before the include sets its arguments. A launch
    file has no access to its include action or the context, so the constructor searches the call
    stack for them. If they are not found, arguments keep the launch system's usual scope.
    """

    def __init__(self) -> None:
        #: The names of the arguments that the include passes, or None if no include was found.
        self.passed: set[str] | None = None
        self._outer_configurations: dict[str, Any] = {}
        frame = inspect.currentframe()
        while frame and not isinstance(frame.f_locals.get("self"), IncludeLaunchDescription):
            frame = frame.f_back
        variables = frame.f_locals if frame else {}
        for context in variables.values():
            if isinstance(context, launch.LaunchContext):
                self._outer_configurations = dict(context.launch_configurations)
                self.passed = {
                    perform_substitutions(context, normalize_to_list_of_substitutions(name))
                    for name, _ in variables["self"].launch_arguments
                }

    def restore(self, context: Any, names: Iterable[str]) -> None:
        """Resets these launch configurations to their values from before the include."""
        if self.passed is None:
            return
        for name in names:
            if name in self._outer_configurations:
                context.launch_configurations[name] = self._outer_configurations[name]
            else:
                context.launch_configurations.pop(name, None)
