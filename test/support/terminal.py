"""A shell that a test types into as a user would."""

import io
import os
import re
import signal

import pexpect
import psutil

#: The prompt shows the exit status of the last command.
_PROMPT = re.compile(r"<status (\d+)>")


class Terminal:
    """An interactive bash on a pseudo-terminal. `variables` are added to its environment."""

    def __init__(self, folder, **variables):
        inherited = {k: v for k, v in os.environ.items() if not k.startswith(("MAKE", "ARGS"))}
        self.folder = folder
        self.shell = pexpect.spawn(
            "bash --norc --noediting",
            cwd=folder,
            env=inherited | {"PS1": "<status $?>", "HISTFILE": os.devnull} | variables,
            encoding="utf-8",
            timeout=400,
            dimensions=(50, 200),
            # If pytest runs in the background it ignores SIGINT, and bash would inherit that.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.shell.logfile_read = self.screen = io.StringIO()
        self.prompt()

    def prompt(self):
        """Waits for the prompt, and returns the exit status of the last command."""
        self.shell.expect(_PROMPT)
        return int(self.shell.match[1])

    def status(self, line):
        """Runs a command, and returns its exit status."""
        self.shell.sendline(line)
        return self.prompt()

    def run(self, *lines):
        """Runs commands that must all succeed, and returns the output of the last command."""
        for line in lines:
            assert self.status(line) == 0, self.screen.getvalue()[-3000:]
        return self.shell.before

    def start(self, line, until):
        """Starts a command and leaves it running. Returns its first match of the regex `until`."""
        self.shell.sendline(line)
        assert self.shell.expect([until, _PROMPT]) == 0, self.screen.getvalue()[-3000:]
        return self.shell.after

    def read(self, seconds=0.1):
        """Drains the output. A program that keeps printing blocks if its output is not read."""
        self.shell.expect([pexpect.TIMEOUT, pexpect.EOF], timeout=seconds)

    def interrupt(self):
        """Presses Ctrl-C, and returns the exit status of the running command."""
        self.shell.sendintr()
        return self.prompt()

    def close(self):
        children = psutil.Process(self.shell.pid).children(recursive=True)
        for child in children:
            child.kill()
        self.shell.close(force=True)
