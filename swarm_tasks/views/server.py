"""The console's web server: the page, a stream of server-sent events, and the page's orders.

Anyone on this computer may watch. An order needs the token, which only `console_url` carries.
"""

import json
import queue
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, ClassVar

from swarm_tasks.inputs import values
from swarm_tasks.views.local_server import LocalHandler, LocalServer
from swarm_tasks.views.order_request import OrderRequest

DEFAULT_PORT = 8642
#: The text that precedes the server's URL in the log. Other processes find the URL by this text.
ANNOUNCEMENT = "Live view:"
_SCRIPTS = (
    "live.js",
    "page.js",
    "connection.js",
    "headline.js",
    "orders.js",
    "live_floor.js",
    "gestures.js",
    "target_table.js",
    "robot_list.js",
    "closed_areas.js",
)


@dataclass(frozen=True)
class _Tuning:
    """The timing of the event stream."""

    #: How long a browser waits before it reconnects, in ms. It bounds the wait after a restart.
    reconnect_delay_ms: int = 1000
    #: The longest time without a write, in s. Only a write reveals that a browser has disconnected.
    keep_alive_period: float = 1.0


_TUNING = _Tuning()


def read_port(value: object) -> int | None:
    """Returns a validated port number, or None if the value is None or empty."""
    return None if value in (None, "") else values.read_integer(value, "port", 1, 65535)


class LiveServer(LocalServer):
    """A running server that streams named events to browsers.

    Only the latest event of each name is kept, so a slow browser skips frames and delays no other.
    """

    def __init__(self, port: int | None = None) -> None:
        super().__init__(_Handler, port, DEFAULT_PORT)
        #: The address at which the page can give orders. At `url`, it only watches.
        self.console_url = self.url + self.token_query
        #: The orders that pages have posted, and that the server's owner has yet to take.
        self.requests: queue.SimpleQueue[OrderRequest] = queue.SimpleQueue()
        #: The number of connected browsers.
        self.client_count = 0
        self._events: dict[str, bytes] = {}
        self._changed = threading.Condition()
        self._is_open = True
        self.start()

    def send(self, **events: Any) -> None:
        """Stores the latest data for each event name, and wakes the browsers' streams.

        The events reach a browser together, in the order in which their names were first used.
        """
        with self._changed:
            for name, data in events.items():
                text = json.dumps(data, allow_nan=False, separators=(",", ":"))
                self._events[name] = f"event: {name}\ndata: {text}\n\n".encode()
            self._changed.notify_all()

    def stream(self) -> Iterator[bytes]:
        """Yields the bytes for one browser until the server closes. Repeats are left out."""
        sent: dict[str, bytes] = {}
        with self._changed:
            self.client_count += 1
        try:
            yield f"retry: {_TUNING.reconnect_delay_ms}\n\n".encode()
            while self._is_open:
                with self._changed:
                    self._changed.wait_for(
                        lambda: self._events != sent or not self._is_open, _TUNING.keep_alive_period
                    )
                    updates = [
                        text for name, text in self._events.items() if sent.get(name) != text
                    ]
                    sent.update(self._events)
                yield b"".join(updates) or b":\n\n"  # an empty comment is the keep-alive
        finally:
            with self._changed:
                self.client_count -= 1

    def close(self) -> None:
        with self._changed:
            self._is_open = False
            self._changed.notify_all()
        super().close()


class _Handler(LocalHandler):
    server: LiveServer
    FILES: ClassVar = {
        "/": ("views", "live.html"),
        **{f"/{name}": ("views", name) for name in ("live.css", *_SCRIPTS)},
        **{f"/{name}": ("drawing", name) for name in ("page.css", "floor.js")},
    }

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self.require_local_host():
            return
        if path == "/events":
            self.start_response("text/event-stream")
            for chunk in self.server.stream():
                self.wfile.write(chunk)
        else:
            self.send_file(path)

    def do_POST(self) -> None:
        # A page posts to /access only to learn whether its token is valid.
        self.answer_post({"/access": lambda _: {}, "/order": self._queue_order})

    def _queue_order(self, data: Any) -> dict[str, Any]:
        """Queues an order. Its outcome follows in the event stream.

        A reply that waited for the outcome would hold one of the few connections that a browser
        allows, and a stop might find none free.
        """
        self.server.requests.put(OrderRequest.from_json(data))
        return {}
