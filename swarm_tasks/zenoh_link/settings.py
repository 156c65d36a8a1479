"""The parameters that select the Zenoh link: the routers to use or to be, and the keys."""

from __future__ import annotations

import importlib.util
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

from swarm_tasks.errors import InputError
from swarm_tasks.inputs.values import short_repr, strip_quotes
from swarm_tasks.parameters import Parameters
from swarm_tasks.zenoh_link.keys import Keys

_ENDPOINT = re.compile(r"(tcp|udp|tls|quic)/([\w.-]+|\[[0-9a-f:.]+\]):([0-9]{1,5})", re.ASCII)
_MAX_PORT = 65535
#: The protocol that takes the place of each plain one when there are keys.
_ENCRYPTED = {"tcp": "tls", "udp": "quic"}
#: The loopback address for each address that means every interface.
_LOOPBACK = {"0.0.0.0": "127.0.0.1", "[::]": "[::1]"}


class Endpoint(NamedTuple):
    """The address of a router, such as `tcp/station:7447`."""

    protocol: str
    host: str
    port: int

    def __str__(self) -> str:
        return f"{self.protocol}/{self.host}:{self.port}"

    @property
    def local(self) -> Endpoint:
        """The address at which the router's own computer reaches a router that listens here."""
        return self._replace(host=_LOOPBACK.get(self.host, self.host))

    def for_zenoh(self, encrypted: bool) -> str:
        """Returns the endpoint as Zenoh's configuration spells it.

        UDP always means QUIC, which resends the reliable messages and sends the others as
        datagrams. Over plain UDP, a lost subscription would stay lost.
        """
        protocol = _ENCRYPTED.get(self.protocol, self.protocol) if encrypted else self.protocol
        options = {"udp": "?rel=1;mixed_rel=1", "quic": "?mixed_rel=1"}.get(protocol, "")
        return f"{self._replace(protocol=protocol)}{options}"


def read_endpoints(words: str | Iterable[str], name: str) -> tuple[Endpoint, ...]:
    """Reads endpoints with commas or spaces between them. An error begins with `name`."""
    text = words if isinstance(words, str) else ",".join(words)
    endpoints = []
    for word in filter(None, map(strip_quotes, re.split(r"[\s,]+", strip_quotes(text)))):
        match = _ENDPOINT.fullmatch(word.lower())
        if not match or not 0 < int(match[3]) <= _MAX_PORT:
            raise InputError(
                f"{name}: {short_repr(word)} is not an endpoint, such as udp/192.168.1.10:7447 or "
                "tcp/station:7447"
            )
        endpoints.append(Endpoint(match[1], match[2], int(match[3])))
    return tuple(dict.fromkeys(endpoints))


def endpoints_text(endpoints: Iterable[Endpoint]) -> str:
    """Returns the text that `read_endpoints` reads."""
    return ",".join(map(str, endpoints))


@dataclass(frozen=True)
class LinkSettings:
    """How one process joins its swarm over Zenoh. The object is false for ROS topics.

    A process with `listen` is a router, and connects to all routers in `connect`. Any other process
    is a client, and uses one of them at a time.
    """

    connect: tuple[Endpoint, ...] = ()
    listen: tuple[Endpoint, ...] = ()
    keys: Keys | None = None

    def __bool__(self) -> bool:
        return bool(self.connect or self.listen)

    @property
    def routers(self) -> tuple[Endpoint, ...]:
        """The routers that a client on this computer can use, with this computer's own last."""
        return tuple(dict.fromkeys((*self.connect, *(each.local for each in self.listen))))

    @classmethod
    def read(cls, parameters: Parameters) -> LinkSettings:
        """Declares and reads the parameters `link`, `listen` and `keys`."""
        return cls.parse(
            parameters.names("link", "the Zenoh routers to use; if empty, ROS topics are used"),
            parameters.names("listen", "the endpoints on which this computer's router listens"),
            parameters.text("keys", "", "this computer's folder from `swarm-tasks keys`"),
        )

    @classmethod
    def parse(
        cls, link: str | Iterable[str] = "", listen: str | Iterable[str] = "", keys: str = ""
    ) -> LinkSettings:
        """Reads the settings as a user types them. Raises InputError if they cannot work."""
        connect, own = read_endpoints(link, "link"), read_endpoints(listen, "listen")
        if keys and not (connect or own):
            raise InputError("keys: only the Zenoh link uses keys, so set `link` too")
        for endpoint in connect:
            if endpoint.host in _LOOPBACK:
                raise InputError(f"link: {endpoint} names no computer; give the router's address")
        for endpoint in (*connect, *own):
            if endpoint.protocol in _ENCRYPTED.values() and not keys:
                raise InputError(f"keys: {endpoint} needs a folder from `swarm-tasks keys`")
        settings = cls(connect, own, Keys.read(keys) if keys else None)
        if settings and not importlib.util.find_spec("zenoh"):
            raise InputError(
                "the Zenoh link needs the package eclipse-zenoh; in swarm_tasks's folder, run: "
                'pip install ".[zenoh]"'
            )
        return settings
