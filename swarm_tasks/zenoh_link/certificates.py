"""Making a fleet's keys: an authority, and a certificate for the station and for each robot."""

from __future__ import annotations

import json
import secrets
import shutil
from collections.abc import Sequence
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import ec
from cryptography.x509.oid import ExtendedKeyUsageOID, NameOID

from swarm_tasks.errors import InputError
from swarm_tasks.files import write_atomically
from swarm_tasks.inputs.values import short_repr, strip_quotes, suggestion
from swarm_tasks.topics import is_robot_namespace, plain_name
from swarm_tasks.zenoh_link import keys
from swarm_tasks.zenoh_link.keys import Member, Role, read_members
from swarm_tasks.zenoh_link.wire import sender_name

#: The file that lets its holder admit new members. It belongs on no robot.
AUTHORITY_KEY_FILE = "authority_key.pem"
# A robot without a battery-backed clock may believe any date, so certificates hold at all times.
_VALID_FROM, _VALID_UNTIL = datetime(1970, 1, 1), datetime(9999, 12, 31)
_PRIVATE_FOLDER, _PRIVATE_FILE = 0o700, 0o600


class FleetChange(NamedTuple):
    """The result of `update_fleet`."""

    members: tuple[Member, ...]
    #: The members that have got new keys, and those whose keys are no longer admitted.
    added: tuple[Member, ...]
    revoked: tuple[Member, ...]


class _Authority(NamedTuple):
    certificate: x509.Certificate
    key: ec.EllipticCurvePrivateKey


def folder_of(fleet: Path, member: Member) -> Path:
    """Returns the folder that is copied to the member's computer."""
    return fleet / "robots" / sender_name(member.name) if member.name else fleet / "station"


def update_fleet(
    fleet: Path,
    robots: Sequence[str] = (),
    standbys: Sequence[str] = (),
    revoke: Sequence[str] = (),
) -> FleetChange:
    """Makes the keys of a new fleet in the folder `fleet`, or changes the fleet that is there.

    A member keeps its keys, unless it is revoked or becomes a standby. Each word may hold several
    names with commas between them. Raises InputError, with nothing changed, for bad input.
    """
    robots, standbys, revoke = map(_read_names, (robots, standbys, revoke))
    is_new = not (fleet / keys.MEMBERS_FILE).exists()
    if is_new and fleet.exists() and (not fleet.is_dir() or any(fleet.iterdir())):
        raise InputError(f"{fleet} holds something other than a fleet's keys; name a new folder")
    if is_new and not (robots or standbys):
        raise InputError("name the fleet's robots, as in: swarm-tasks keys fleet tb1 tb2 tb3")
    known = {} if is_new else {m.name: m for m in read_members(fleet / keys.MEMBERS_FILE)}
    for name in revoke:
        if name not in known:
            hint = suggestion(name, list(filter(None, known))) if any(known) else "there is none"
            raise InputError(f"cannot revoke the unknown robot {short_repr(name)}; {hint}")
    promoted = [name for name in standbys if name in known and known[name].role is Role.ROBOT]
    revoked = tuple(known.pop(name) for name in dict.fromkeys([*revoke, *promoted]))
    roles = {"": Role.STATION} | dict.fromkeys(robots, Role.ROBOT)
    roles |= dict.fromkeys(standbys, Role.STANDBY)
    added = tuple(
        Member(name, role, secrets.token_hex(8))
        for name, role in roles.items()
        if name not in known
    )
    change = FleetChange((*known.values(), *added), added, revoked)
    try:
        _write(fleet, _create_authority(fleet) if is_new else _read_authority(fleet), change)
    except OSError as error:
        raise InputError(f"cannot use {error.filename or fleet}: {error.strerror}") from error
    return change


def _read_names(words: Sequence[str]) -> list[str]:
    names = [plain_name(strip_quotes(name)) for word in words for name in word.split(",") if name]
    for name in names:
        if not is_robot_namespace(name):
            raise InputError(f"{short_repr(name)} is not a robot's ROS namespace, such as tb3_1")
    return names


def _write(fleet: Path, authority: _Authority, change: FleetChange) -> None:
    for member in change.revoked:
        shutil.rmtree(folder_of(fleet, member), ignore_errors=True)
    for member in change.added:
        _write_member(folder_of(fleet, member), authority, member)
    members = json.dumps([member._asdict() for member in change.members], indent=1)
    routers = [folder_of(fleet, member) for member in change.members if member.role.may_route]
    for folder in (*routers, fleet):
        write_atomically(folder / keys.MEMBERS_FILE, members)


def _write_member(folder: Path, authority: _Authority, member: Member) -> None:
    key = ec.generate_private_key(ec.SECP256R1())
    uses = [ExtendedKeyUsageOID.CLIENT_AUTH]
    uses += [ExtendedKeyUsageOID.SERVER_AUTH] if member.role.may_route else []
    builder = _builder(_x509_name(member.certificate), authority.certificate.subject, key, False)
    builder = builder.add_extension(x509.ExtendedKeyUsage(uses), critical=False)
    _write_key(folder / keys.PRIVATE_KEY_FILE, key)
    _write_certificate(folder / keys.CERTIFICATE_FILE, builder.sign(authority.key, hashes.SHA256()))
    _write_certificate(folder / keys.AUTHORITY_FILE, authority.certificate)
    write_atomically(folder / keys.IDENTITY_FILE, json.dumps(member._asdict(), indent=1))


def _create_authority(fleet: Path) -> _Authority:
    key = ec.generate_private_key(ec.SECP256R1())
    name = _x509_name(f"swarm_tasks fleet {secrets.token_hex(8)}")
    certificate = _builder(name, name, key, True).sign(key, hashes.SHA256())
    _write_key(fleet / AUTHORITY_KEY_FILE, key)
    _write_certificate(fleet / keys.AUTHORITY_FILE, certificate)
    return _Authority(certificate, key)


def _read_authority(fleet: Path) -> _Authority:
    if not (fleet / AUTHORITY_KEY_FILE).exists():
        raise InputError(
            f"{fleet} has no {AUTHORITY_KEY_FILE}, so it cannot admit or revoke robots"
        )
    try:
        certificate = x509.load_pem_x509_certificate((fleet / keys.AUTHORITY_FILE).read_bytes())
        key = serialization.load_pem_private_key((fleet / AUTHORITY_KEY_FILE).read_bytes(), None)
    except (ValueError, TypeError):
        key = None
    if not isinstance(key, ec.EllipticCurvePrivateKey):
        raise InputError(f"the authority's files in {fleet} are damaged; make a new fleet's keys")
    return _Authority(certificate, key)


def _x509_name(common_name: str) -> x509.Name:
    return x509.Name([x509.NameAttribute(NameOID.COMMON_NAME, common_name)])


def _builder(
    subject: x509.Name, issuer: x509.Name, key: ec.EllipticCurvePrivateKey, is_authority: bool
) -> x509.CertificateBuilder:
    return (
        x509.CertificateBuilder()
        .subject_name(subject)
        .issuer_name(issuer)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(_VALID_FROM)
        .not_valid_after(_VALID_UNTIL)
        .add_extension(x509.BasicConstraints(is_authority, None), critical=True)
    )


def _write_certificate(path: Path, certificate: x509.Certificate) -> None:
    write_atomically(path, certificate.public_bytes(serialization.Encoding.PEM))


def _write_key(path: Path, key: ec.EllipticCurvePrivateKey) -> None:
    """Writes a private key, which no other user can read at any time."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.parent.chmod(_PRIVATE_FOLDER)
    path.touch(_PRIVATE_FILE)
    pem, pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8
    write_atomically(path, key.private_bytes(pem, pkcs8, serialization.NoEncryption()))
