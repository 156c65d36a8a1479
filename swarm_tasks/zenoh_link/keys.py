"""Reading one computer's folder of keys, which `certificates.py` writes."""

from __future__ import annotations

import json
from dataclasses import dataclass
from enum import Enum
from pathlib import Path
from typing import NamedTuple

from swarm_tasks.errors import InputError

AUTHORITY_FILE = "authority.pem"
CERTIFICATE_FILE = "certificate.pem"
PRIVATE_KEY_FILE = "private_key.pem"
IDENTITY_FILE = "identity.json"
#: The list of the fleet's members. Only the folders of routers have it.
MEMBERS_FILE = "members.json"


class Role(str, Enum):
    """What the holder of a certificate may do."""

    #: It may publish only its own heartbeat, pose and task goal status.
    ROBOT = "robot"
    #: It may route and count, and therefore publish anything.
    STANDBY = "standby"
    STATION = "station"

    @property
    def may_route(self) -> bool:
        return self is not Role.ROBOT


class Member(NamedTuple):
    """The holder of one certificate."""

    #: The robot's name, which is empty for the station.
    name: str
    role: Role
    #: The certificate's common name. It is random, so that a robot's new certificate does not admit
    #: the one that it replaces.
    certificate: str

    @classmethod
    def from_data(cls, data: dict[str, str]) -> Member:
        return cls(str(data["name"]), Role(data["role"]), str(data["certificate"]))


def read_members(path: Path) -> tuple[Member, ...]:
    """Reads a file that holds one member or a list of them. Raises InputError if it cannot."""
    try:
        data = json.loads(path.read_bytes())
        return tuple(map(Member.from_data, data if isinstance(data, list) and data else [data]))
    except OSError as error:
        raise InputError(f"keys: cannot read {path}: {error.strerror}") from error
    except (ValueError, KeyError, TypeError, RecursionError) as error:
        raise InputError(f"keys: {path} is damaged; copy the folder again") from error


@dataclass(frozen=True)
class Keys:
    """A folder with the fleet's authority, and one member's certificate and private key."""

    folder: Path
    holder: Member
    #: The members that a router admits. It is empty in a folder that is not for a router.
    members: tuple[Member, ...]

    @classmethod
    def read(cls, text: str | Path) -> Keys:
        """Reads the folder. Raises InputError, with the cause, if it is not complete."""
        folder = Path(text).expanduser().absolute()
        if not (folder / IDENTITY_FILE).is_file():
            raise InputError(
                f"keys: {folder} is not one computer's folder from `swarm-tasks keys`, such as "
                "its station or robots/tb1"
            )
        holder = read_members(folder / IDENTITY_FILE)[0]
        for path in (folder / n for n in (AUTHORITY_FILE, CERTIFICATE_FILE, PRIVATE_KEY_FILE)):
            try:
                is_whole = b"-----END" in path.read_bytes()
            except OSError as error:
                raise InputError(f"keys: cannot read {path}: {error.strerror}") from error
            if not is_whole:
                raise InputError(f"keys: {path} is damaged; copy the folder again")
        members = read_members(folder / MEMBERS_FILE) if holder.role.may_route else ()
        return cls(folder, holder, members)

    def require_holder(self, robot: str, standby: bool = False) -> None:
        """Raises InputError unless these are the keys of `robot`, or of the station for "".

        With `standby`, they must also allow the robot to count and to route.
        """
        if self.holder.name != robot:
            found, wanted = (name or "the station" for name in (self.holder.name, robot))
            raise InputError(f"keys: {self.folder} is for {found}, and not for {wanted}")
        if standby and not self.holder.role.may_route:
            raise InputError(
                f"keys: {self.folder} does not let {robot} stand by; make new keys for it with "
                f"`swarm-tasks keys --standby {robot}`"
            )
