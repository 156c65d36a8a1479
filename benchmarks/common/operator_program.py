"""A program that stays connected to a swarm, as the console does, and gives the orders in a file.

Its argument is the file. Each line that is appended is a JSON object with the `verb` and its
`arguments`. For each, the program prints when the order began and ended, and whether every robot
has confirmed it.
"""

import sys
import time
from pathlib import Path

from support.watched_agents import JsonLines, print_json

from swarm_tasks.errors import InputError
from swarm_tasks.operation.commands import NoAnswerError, operate


def main():
    orders = JsonLines(Path(sys.argv[1]))
    with operate("/swarm") as commands:
        while not commands.spinner.interrupted:
            commands.spinner.spin(timeout=0.1)
            for order in orders.take():
                began = time.monotonic()
                try:
                    confirmed = getattr(commands, order["verb"])(*order["arguments"]).complete
                except (InputError, NoAnswerError) as error:
                    print(error, file=sys.stderr)
                    confirmed = False
                print_json(began=began, ended=time.monotonic(), confirmed=confirmed)


if __name__ == "__main__":
    main()
