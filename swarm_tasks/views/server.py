"""The live view's web server: a few fixed files and one stream of events, on localhost only."""

import json
import threading
from collections.abc import Iterator
from typing import Any, ClassVar

from swarm_tasks.inputs import values
from swarm_tasks.views.local_server import LocalHandler, LocalServer

USUAL_PORT = 8642
#: What precedes the address in the log.
ANNOUNCEMENT = "Live view:"


def read_port(value: object) -> int | None:
    """None if it is not given."""
    return None if value in (None, "") else values.read_integer(value, "port", 1, 65535)


class LiveServer(LocalServer):
    """Each browser gets the latest of each event, so a slow one skips frames and delays nobody."""

    def __init__(self, port: int | None = None) -> None:
        super().__init__(_Handler, port, USUAL_PORT)
        #: How many browsers are watching.
        self.clients = 0
        self._events: dict[str, bytes] = {}
        self._changed = threading.Condition()
        self._open = True
        self.start()

    def send(self, **events: Any) -> None:
        """These reach a browser together, in the order in which each was first sent."""
        with self._changed:
            for name, data in events.items():
                text = json.dumps(data, allow_nan=False, separators=(",", ":"))
                self._events[name] = f"event: {name}\ndata: {text}\n\n".encode()
            self._changed.notify_all()

    def stream(self) -> Iterator[bytes]:
        """What to write to one browser, until the server closes."""
        sent: dict[str, bytes] = {}
        with self._changed:
            self.clients += 1
        try:
            yield b"retry: 1000\n\n"
            while self._open:
                with self._changed:
                    self._changed.wait_for(lambda: self._events != sent or not self._open, 1.0)
                    news = [text for name, text in self._events.items() if sent.get(name) != text]
                    sent.update(self._events)
                yield b"".join(news) or b":\n\n"  # writing shows when a browser has left
        finally:
            with self._changed:
                self.clients -= 1

    def close(self) -> None:
        with self._changed:
            self._open = False
            self._changed.notify_all()
        super().close()


class _Handler(LocalHandler):
    server: LiveServer
    FILES: ClassVar = {
        "/": ("views", "live.html"),
        **{f"/{name}": ("views", name) for name in ("live.css", "live.js")},
        **{f"/{name}": ("drawing", name) for name in ("page.css", "floor.js")},
    }

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        if not self.is_local():
            return
        if path == "/events":
            self.begin("text/event-stream")
            for news in self.server.stream():
                self.wfile.write(news)
        else:
            self.send_file(path)
