"""Asking whether a QUIC server is there, without joining its queue of new connections.

A server answers a packet of an unknown QUIC version at once, with the versions that it knows, and
keeps no state for it (RFC 9000, section 6).
"""

import secrets
import socket
import time

from swarm_tasks.zenoh_link.settings import Endpoint

#: A long header with a version that is reserved for this purpose.
_HEADER = bytes.fromhex("c01a2a3a4a")
#: A server need not answer a smaller packet.
_PACKET_BYTES = 1200
_ID_BYTES = 8


def quic_server_answers(server: Endpoint, timeout: float) -> bool:
    """Sends one packet to `server`, and waits for the answer. A failure takes all `timeout` s."""
    deadline = time.monotonic() + timeout
    connection_id = bytes([_ID_BYTES]) + secrets.token_bytes(_ID_BYTES)
    try:
        family, kind, _, _, address = socket.getaddrinfo(
            server.host.strip("[]"), server.port, type=socket.SOCK_DGRAM
        )[0]
        with socket.socket(family, kind) as probe:
            probe.settimeout(timeout)
            probe.connect(address)
            probe.send((_HEADER + 2 * connection_id).ljust(_PACKET_BYTES, b"\0"))
            if connection_id in probe.recv(_PACKET_BYTES):
                return True
    except (OSError, UnicodeError):  # no answer, no route, or a name that cannot be resolved
        pass
    time.sleep(max(deadline - time.monotonic(), 0.0))
    return False
