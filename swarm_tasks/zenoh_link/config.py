"""The configuration of a Zenoh session, with mutual TLS and the access rules of a router."""

from dataclasses import dataclass
from typing import Any

from swarm_tasks.topics import Topics
from swarm_tasks.zenoh_link import keys as key_files
from swarm_tasks.zenoh_link.keys import Keys
from swarm_tasks.zenoh_link.settings import Endpoint, LinkSettings
from swarm_tasks.zenoh_link.wire import robot_keys


@dataclass(frozen=True)
class _Tuning:
    #: A connection is closed after this long without any packet, in ms. A router learns only then
    #: that another router has gone. A shorter time would close connections that lose many packets.
    lease_ms: int = 6000
    #: The longest time for opening a connection, in ms. It allows for several lost packets. With a
    #: longer time, the first packet to a router that is away would be repeated too rarely.
    open_timeout_ms: int = 5000
    #: The same time for a client over QUIC, in ms, which is just under QUIC's own limit. A router
    #: shakes hands with one such client at a time, and one that gives up delays all behind it.
    quic_open_timeout_ms: int = 29_000
    #: The time between two attempts of a router to reach another router, in ms. A station that
    #: returns must hear the robots within 3 s, or its design node stops the swarm.
    retry_period_ms: int = 500
    #: The most connections of a router, and the most that may be opening at once. All robots
    #: connect at once when a router starts.
    max_sessions: int = 10_000
    max_opening_sessions: int = 1000
    #: The packets that may wait in each queue of a connection, which is Zenoh's maximum. A round of
    #: counts or a policy must fit, since a message is dropped when its queue is full.
    queue_size: int = 16
    #: The most threads that may wait in each of Zenoh's pools. One waits for each connection that
    #: is opening or closing, and with Zenoh's default of 50 a router deadlocks when more do so.
    max_blocking_threads: int = 10_000


_TUNING = _Tuning()
_ALL_MESSAGES = ["put", "declare_subscriber", "query", "reply", "declare_queryable"]


def runtime_config() -> str:
    """Returns the value for ZENOH_RUNTIME, which Zenoh reads before a process's first session."""
    pool = f"(max_blocking_threads: {_TUNING.max_blocking_threads})"
    return f"(app: {pool}, acc: {pool}, rx: {pool}, net: {pool})"


def open_timeout_ms(settings: LinkSettings) -> int:
    """Returns the time after which a session with these settings gives up a connection."""
    is_quic_client = not settings.listen and all(map(is_quic, settings.connect))
    return _TUNING.quic_open_timeout_ms if is_quic_client else _TUNING.open_timeout_ms


def is_quic(endpoint: Endpoint) -> bool:
    return endpoint.protocol in ("udp", "quic")


def session_config(settings: LinkSettings, topics: Topics) -> dict[str, Any]:
    """Returns the configuration of a router if `settings.listen` is set, and else of a client.

    The session neither scouts nor gossips, and shares no memory, so it uses only the given
    addresses.
    """
    keys, is_router = settings.keys, bool(settings.listen)
    queues = dict.fromkeys(("control", "data_high", "data", "data_low"), _TUNING.queue_size)
    link: dict[str, Any] = {"tx": {"lease": _TUNING.lease_ms, "queue": {"size": queues}}}
    config: dict[str, Any] = {
        "mode": "router" if is_router else "client",
        "listen": {"endpoints": [each.for_zenoh(bool(keys)) for each in settings.listen]},
        "connect": {
            "endpoints": [each.for_zenoh(bool(keys)) for each in settings.connect],
            "retry": dict.fromkeys(("period_init_ms", "period_max_ms"), _TUNING.retry_period_ms),
        },
        "scouting": {"multicast": {"enabled": False}, "gossip": {"enabled": False}, "delay": 0},
        "timestamping": {"enabled": False},
        "transport": {
            "unicast": {
                "open_timeout": open_timeout_ms(settings),
                "accept_pending": _TUNING.max_opening_sessions,
                "max_sessions": _TUNING.max_sessions,
            },
            "link": link,
            "shared_memory": {"enabled": False},
        },
    }
    if keys:
        link |= {"protocols": ["tls", "quic"], "tls": _mutual_tls(keys)}
        if is_router:
            config["access_control"] = _access_rules(keys, topics)
    return config


def _mutual_tls(keys: Keys) -> dict[str, Any]:
    certificate = str(keys.folder / key_files.CERTIFICATE_FILE)
    private_key = str(keys.folder / key_files.PRIVATE_KEY_FILE)
    return {
        "enable_mtls": True,
        "root_ca_certificate": str(keys.folder / key_files.AUTHORITY_FILE),
        "listen_certificate": certificate,
        "listen_private_key": private_key,
        "connect_certificate": certificate,
        "connect_private_key": private_key,
        # A router's address may change. Only routers have certificates that a server may use.
        "verify_name_on_connect": False,
    }


def _access_rules(keys: Keys, topics: Topics) -> dict[str, Any]:
    """Returns rules by which every member may receive everything, and a robot send only as itself.

    A certificate that is not on the list of members may do nothing.
    """

    def allow(name: str, flow: str, messages: list[str], key_expressions: list[str]) -> str:
        rule = {"id": name, "permission": "allow", "flows": [flow], "messages": messages}
        rules.append(rule | {"key_exprs": key_expressions})
        return name

    rules: list[dict[str, Any]] = []
    for_all = [
        allow("receive", "egress", _ALL_MESSAGES, ["**"]),
        allow("ask", "ingress", ["declare_subscriber", "query"], ["**"]),
    ]
    subjects, policies = [], []
    for member in keys.members:
        own_keys = ["**"] if member.role.may_route else robot_keys(topics, member.name)
        own = allow(member.certificate, "ingress", ["put", "reply", "declare_queryable"], own_keys)
        subjects.append({"id": member.certificate, "cert_common_names": [member.certificate]})
        policies.append({"subjects": [member.certificate], "rules": [*for_all, own]})
    return {
        "enabled": True,
        "default_permission": "deny",
        "rules": rules,
        "subjects": subjects,
        "policies": policies,
    }
