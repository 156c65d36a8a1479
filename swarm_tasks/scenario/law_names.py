"""Reading the name of a law: a key of the table of laws, or the path of a user's law file."""

import os
from pathlib import Path

from swarm_tasks import law_table
from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import read_choice, strip_quotes


def read_law(value: object, label: str) -> str:
    """Returns a key of `law_table.LAWS`, or the absolute path of a law file, which is not run."""
    text = strip_quotes(str(value))
    if law_table.is_law_file(text):
        return str(existing_law_file(text, label))
    try:
        return read_choice(text, label, law_table.LAWS)
    except InputError as error:
        if os.path.isfile(f"{text}.py"):
            raise InputError(f"{label}: to use your own law, name its file: {text}.py") from None
        raise InputError(f"{error} (a law of your own is a file, such as mine.py)") from None


def existing_law_file(path: str | os.PathLike[str], label: str) -> Path:
    """Returns the absolute path of a law file. A link is not followed, as it names the law."""
    absolute = Path(os.path.abspath(os.path.expanduser(path)))
    if not law_table.is_law_file(absolute.name):
        raise InputError(f"{label}: expected a law file such as mine.py, got {str(path)!r}")
    if not os.path.isfile(absolute):
        raise InputError(f"{label}: there is no file {absolute}")
    return absolute
