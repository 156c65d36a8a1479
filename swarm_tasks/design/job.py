"""Runs a design in a child process, without ROS.

The design node can then still receive a stop during the design, survives a crash of the solver, and
does not keep the solver's memory afterwards.
"""

import contextlib
import json
import subprocess
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future

from swarm_tasks.control.policy import Policy
from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Scenario


class DesignJob:
    """A design that runs in a child process, which the constructor starts.

    `future` completes with the policy, or with an InputError that gives the reason for the failure.
    `law` is as for `design_policy`. `progress` is called from another thread, with each line of
    progress.
    """

    def __init__(
        self, scenario: Scenario, law: str | None, progress: Callable[[str], object]
    ) -> None:
        self.future: Future[Policy] = Future()
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        request = json.dumps([scenario.to_dict(), law])
        threading.Thread(target=self._exchange, args=(request, progress), daemon=True).start()

    def _exchange(self, request: str, progress: Callable[[str], object]) -> None:
        """Sends the request to the child, reads its lines of JSON, and completes `future`."""
        process = self._process
        answer = {"error": "the solver ended without an answer"}
        assert process.stdin and process.stdout
        with contextlib.suppress(BrokenPipeError), process.stdin:
            process.stdin.write(request)
        for line in process.stdout:
            # A compiled solver may print lines of its own, which are not JSON objects.
            with contextlib.suppress(ValueError, TypeError):
                message = json.loads(line)
                if "progress" in message:
                    progress(message["progress"])
                else:
                    answer = message
        process.wait()
        try:
            if "error" in answer:
                raise InputError(answer["error"])
            self.future.set_result(Policy.from_json(answer["policy"]))
        except InputError as error:
            self.future.set_exception(error)

    def cancel(self) -> None:
        """Kills the child process, and waits until it has exited."""
        self._process.kill()
        self._process.wait()


def _design_from_stdin() -> None:
    """Runs in the child: reads the request, and prints the progress and the answer as JSON."""
    from swarm_tasks.design import design_policy

    answers, sys.stdout = sys.stdout, sys.stderr  # a user's law may print

    def send(**message: str) -> None:
        print(json.dumps(message), file=answers, flush=True)

    stored, law = json.load(sys.stdin)
    try:
        scenario = Scenario.from_dict(stored, file_law=stored["control"]["law"])
        policy = design_policy(scenario, law, lambda line: send(progress=line))
        send(policy=policy.to_json())
    except InputError as error:
        send(error=str(error))
    except ImportError as error:
        send(error=f"this station cannot design, as {error.name} is not installed")


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        _design_from_stdin()
