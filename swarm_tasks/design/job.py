"""Designing in a process of its own. No ROS in here.

The design node goes on hearing stops meanwhile, outlives a solver's crash, and does not carry the
solver's memory through the run.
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
    """Starts at once. `future` ends with the policy, or with an InputError that says why not."""

    def __init__(self, scenario: Scenario, law: str | None, tell: Callable[[str], object]) -> None:
        self.future: Future[Policy] = Future()
        self._process = subprocess.Popen(
            [sys.executable, "-m", __name__],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        request = json.dumps([scenario.to_dict(), law])
        threading.Thread(target=self._exchange, args=(request, tell), daemon=True).start()

    def _exchange(self, request: str, tell: Callable[[str], object]) -> None:
        process, answer = self._process, {"error": "the solver ended without an answer"}
        assert process.stdin and process.stdout
        with contextlib.suppress(BrokenPipeError), process.stdin:
            process.stdin.write(request)
        for line in process.stdout:
            with contextlib.suppress(ValueError, TypeError):  # a compiled solver's own output
                if "progress" in (message := json.loads(line)):
                    tell(message["progress"])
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
        self._process.kill()
        self._process.wait()


def _solve() -> None:
    from swarm_tasks.design import design_policy

    def send(**words: str) -> None:
        print(json.dumps(words), flush=True)

    scenario, law = json.load(sys.stdin)
    try:
        policy = design_policy(Scenario.from_dict(scenario), law, lambda line: send(progress=line))
        send(policy=policy.to_json())
    except InputError as error:
        send(error=str(error))
    except ImportError as error:
        send(error=f"this station cannot design, as {error.name} is not installed")


if __name__ == "__main__":
    with contextlib.suppress(KeyboardInterrupt, BrokenPipeError):
        _solve()
