"""Design a policy, and print what it guarantees and how fast it will be."""

import argparse

from swarm_tasks.cli.options import add_scenario, scenario_from
from swarm_tasks.cli.outcome import Outcome, tell

EXAMPLE = "swarm-tasks design nine_regions --out policy.json"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_scenario(parser)
    parser.add_argument("--out", metavar="FILE", help="save the policy here")


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.design import design_policy

    scenario = scenario_from(args)
    policy = design_policy(scenario, progress=tell)
    if args.out:
        policy.save(args.out)
    data = {
        "regions": list(policy.regions),
        "robots": scenario.robots,
        "target": policy.target_counts().tolist(),
        "certificate": policy.certificate,
    }
    return Outcome(data, "\n".join(policy.certificate["guarantees"]))
