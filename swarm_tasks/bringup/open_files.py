"""The limit on open files, which bounds the number of Zenoh connections of a process."""

import contextlib
import resource


def raise_open_file_limit() -> None:
    """Raises the process's soft limit, which is often only 1,024, to its hard limit."""
    _, hard_limit = resource.getrlimit(resource.RLIMIT_NOFILE)
    with contextlib.suppress(ValueError, OSError):  # macOS refuses an infinite soft limit
        resource.setrlimit(resource.RLIMIT_NOFILE, (hard_limit, hard_limit))
