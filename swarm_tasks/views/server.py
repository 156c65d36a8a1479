"""The live view's web server: a few fixed files and one stream of events, on localhost only."""

import contextlib
import json
import socketserver
import threading
from collections.abc import Iterator
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import values

USUAL_PORT = 8642
#: What precedes the address in the log.
ANNOUNCEMENT = "Live view:"

_ADDRESS = "127.0.0.1"
_HOSTS = (_ADDRESS, "localhost", "[::1]")
_PATIENCE = 10.0  # s for which a browser may stall before it is dropped
_FILES = {
    "/": ("views", "live.html", "text/html"),
    "/live.css": ("views", "live.css", "text/css"),
    "/live.js": ("views", "live.js", "text/javascript"),
    "/page.css": ("drawing", "page.css", "text/css"),
    "/floor.js": ("drawing", "floor.js", "text/javascript"),
}


def read_port(value: object) -> int | None:
    """None if it is not given."""
    return None if value in (None, "") else values.whole(value, "port", 1, 65535)


class LiveServer(socketserver.ThreadingTCPServer):
    """Each browser gets the latest of each event, so a slow one skips frames and delays nobody.

    Without a `port` it takes the usual one, or any free one if that is in use.
    """

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 32

    def __init__(self, port: int | None = None) -> None:
        super().__init__((_ADDRESS, port or USUAL_PORT), _Handler, bind_and_activate=False)
        try:
            self.server_bind()
        except OSError as error:
            if port:
                self.server_close()
                raise InputError(f"port: cannot serve on {port}: {error.strerror}") from error
            self.server_address = _ADDRESS, 0
            self.server_bind()
        self.server_activate()
        self.url = f"http://{_ADDRESS}:{self.server_address[1]}/"
        #: How many browsers are watching.
        self.clients = 0
        self._events: dict[str, bytes] = {}
        self._changed = threading.Condition()
        self._open = True
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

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
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    server: LiveServer
    timeout = _PATIENCE

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # the browser has gone
            super().handle()

    def do_GET(self) -> None:
        path = self.path.partition("?")[0]
        host = self.headers.get("Host", "").lower()
        # A foreign page can have its own name resolve to this machine, but it cannot hide the name.
        if host not in _HOSTS and host.rpartition(":")[0] not in _HOSTS:
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        elif path == "/events":
            self._begin("text/event-stream")
            for news in self.server.stream():
                self.wfile.write(news)
        elif path in _FILES:
            package, name, kind = _FILES[path]
            self._begin(kind)
            self.wfile.write((files(f"swarm_tasks.{package}") / "assets" / name).read_bytes())
        else:
            self.send_error(HTTPStatus.NOT_FOUND)

    def _begin(self, kind: str) -> None:
        self.send_response(HTTPStatus.OK)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", "default-src 'self'; img-src data:")
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass
