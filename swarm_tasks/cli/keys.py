"""Make the keys that keep strangers off a fleet's Zenoh link.

The folder gets a subfolder for the station and one for each robot. Copy each to its
computer, and name it in the parameter `keys`. Run the command again on the same folder
to add or revoke robots. Keep the folder itself off the robots, since it can admit anyone.
"""

import argparse
from pathlib import Path

from swarm_tasks.cli._common import Outcome
from swarm_tasks.drawing.tables import format_count, text_table

EXAMPLE = "swarm-tasks keys fleet tb1 tb2 tb3 --standby tb1"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("folder", type=Path, help="a new folder, or that of an existing fleet")
    parser.add_argument("robots", nargs="*", metavar="ROBOT", help="a robot's name, such as tb3")
    several = {"nargs": "+", "action": "extend", "default": [], "metavar": "ROBOT"}
    for flag, text in (
        ("--standby", "robots that may count and route, and are trusted as the station is"),
        ("--revoke", "robots whose keys are no longer admitted"),
    ):
        parser.add_argument(flag, help=text, **several)  # type: ignore[arg-type]


def run(args: argparse.Namespace) -> Outcome:
    from swarm_tasks.zenoh_link.certificates import folder_of, update_fleet
    from swarm_tasks.zenoh_link.keys import MEMBERS_FILE

    fleet = args.folder.expanduser()
    change = update_fleet(fleet, args.robots, args.standby, args.revoke)
    folders = {member: str(folder_of(fleet, member)) for member in change.members}
    lines = [f"{fleet} admits the station and {format_count(len(folders) - 1, 'robot')}."]
    if not (change.added or change.revoked):
        lines = [f"Nothing has changed: {lines[0]}"]
        lines += text_table([(m.name, m.role.value) for m in folders if m.name], "<")
    lines += [f"  revoked the keys of {member.name}" for member in change.revoked]
    for member in change.added:
        lines.append(f"  copy {folders[member]} to {member.name or 'the station'}")
    outdated = [m for m in change.members if m.role.may_route and m not in change.added]
    for member in outdated if change.added or change.revoked else ():
        where = member.name or "the station"
        lines.append(f"  copy {folders[member]}/{MEMBERS_FILE} to {where}, and restart it")
    if any(member.role.may_route for member in change.revoked):
        lines.append(
            "A revoked standby can still pose as a router. If it is lost, make a new fleet."
        )
    members = [{"name": m.name, "role": m.role.value, "keys": path} for m, path in folders.items()]
    data = {"members": members, "revoked": [member.name for member in change.revoked]}
    return Outcome(data, "\n".join(lines))
