"""A user's terminal: bash on a pseudo-terminal, into which a test types."""

import io
import os
import re
import signal

import pexpect
import psutil

_PROMPT = re.compile(r"<status (\d+)>")


class Terminal:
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
            # A test that runs in the background would pass on that it ignores Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
        self.shell.logfile_read = self.screen = io.StringIO()
        self.prompt()

    def prompt(self):
        """Wait for it. Gives the exit status of what was typed last."""
        self.shell.expect(_PROMPT)
        return int(self.shell.match[1])

    def status(self, line):
        self.shell.sendline(line)
        return self.prompt()

    def run(self, *lines):
        """Each must succeed. Gives what the last one printed."""
        for line in lines:
            assert self.status(line) == 0, self.screen.getvalue()[-3000:]
        return self.shell.before

    def start(self, line, until):
        """Leave it running once it has printed something that matches `until`. Gives that."""
        self.shell.sendline(line)
        assert self.shell.expect([until, _PROMPT]) == 0, self.screen.getvalue()[-3000:]
        return self.shell.after

    def read(self):
        """A program that redraws its screen blocks unless somebody does."""
        self.shell.expect([pexpect.TIMEOUT, pexpect.EOF], timeout=0.1)

    def interrupt(self):
        self.shell.sendintr()
        return self.prompt()

    def close(self):
        children = psutil.Process(self.shell.pid).children(recursive=True)
        for child in children:
            child.kill()
        self.shell.close(force=True)
