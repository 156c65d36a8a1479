"""Base classes for the web servers of the console and the editor, which serve localhost only."""

import contextlib
import json
import re
import secrets
import socketserver
import threading
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any, ClassVar

from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits

_ADDRESS = "127.0.0.1"
_LOCAL_HOSTS = (_ADDRESS, "localhost", "[::1]")
_CONTENT_TYPES = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


@dataclass(frozen=True)
class _Tuning:
    """The servers' timeouts and limits."""

    #: How long a browser may stall before its connection is closed, in s. This frees its thread.
    socket_timeout: float = 10.0
    #: The most pending connections. A browser opens several at once to load a page.
    listen_backlog: int = 32
    #: How often the server checks for a shutdown, in s. Closing it can take this long.
    shutdown_poll_period: float = 0.1


_TUNING = _Tuning()


class LocalServer(socketserver.ThreadingTCPServer):
    """An HTTP server on the loopback interface.

    If `port` is None, the server uses `default_port`, or any free port if that one is in use. If
    `port` is given and cannot be used, InputError is raised.
    """

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = _TUNING.listen_backlog

    def __init__(self, handler: type["LocalHandler"], port: int | None, default_port: int) -> None:
        super().__init__((_ADDRESS, port or default_port), handler, bind_and_activate=False)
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
        #: The secret that a page must send with each request that changes anything.
        self.token = secrets.token_urlsafe(24)

    @property
    def token_query(self) -> str:
        """The query that, appended to the address, gives a page the token."""
        return f"?token={self.token}"

    def start(self) -> None:
        """Starts serving in a background thread."""
        threading.Thread(
            target=self.serve_forever, args=(_TUNING.shutdown_poll_period,), daemon=True
        ).start()

    def close(self) -> None:
        """Stops serving and releases the port."""
        self.shutdown()
        self.server_close()


class LocalHandler(BaseHTTPRequestHandler):
    """A request handler that checks who is asking, serves listed files, and answers JSON."""

    server: LocalServer
    timeout = _TUNING.socket_timeout
    #: The subpackage and the file name of the asset that is served at each URL path.
    FILES: ClassVar[Mapping[str, tuple[str, str]]] = {}
    CONTENT_SECURITY_POLICY = "default-src 'self'; img-src data:"
    #: What a request without the right token is told.
    TOKEN_ADVICE = "Open the address that was printed"

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # the browser has disconnected
            super().handle()

    def require_local_host(self) -> bool:
        """Returns True if the Host header names this machine, and otherwise sends an error.

        This prevents DNS rebinding: another site can make its name resolve to this machine, but the
        browser still sends that name as the host.
        """
        host = self.headers.get("Host", "").lower()
        name, _, port = host.rpartition(":")
        is_local = host in _LOCAL_HOSTS or (name in _LOCAL_HOSTS and port.isdigit())
        if not is_local:
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        return is_local

    def require_token(self, token: str) -> bool:
        """Returns True if the token and the origin are right, and otherwise sends an error.

        A browser sets the Origin header to the site whose page makes the request.
        """
        own_origin = f"http://{self.headers['Host']}"
        has_token = secrets.compare_digest(
            token.encode(errors="replace"), self.server.token.encode()
        )
        if has_token and self.headers.get("Origin", own_origin) == own_origin:
            return True
        self.send_error(HTTPStatus.FORBIDDEN, self.TOKEN_ADVICE)
        return False

    def answer_post(self, routes: Mapping[str, Callable[[Any], dict[str, Any]]]) -> None:
        """Calls the function for the request's path with its JSON body, and sends the result.

        The request must have the right host, origin and X-Token header. If the function raises
        ValueError, the reply is `{"error": message}`, with the status 422.
        """
        if not (self.require_local_host() and self.require_token(self.headers.get("X-Token", ""))):
            return
        length = self.headers.get("Content-Length", "")
        if self.path not in routes:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        if not re.fullmatch(r"[0-9]{1,9}", length) or int(length) > limits.FILE_BYTES:
            self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
            return
        try:
            request = json.loads(self.rfile.read(int(length)))
            status, reply = HTTPStatus.OK, routes[self.path](request)
        except (ValueError, RecursionError) as error:
            status, reply = HTTPStatus.UNPROCESSABLE_ENTITY, self.describe_error(error)
        self.start_response("application/json", status)
        self.wfile.write(json.dumps(reply).encode())

    def describe_error(self, error: Exception) -> dict[str, Any]:
        """Returns the JSON reply for an error that a route of `answer_post` has raised."""
        return {"error": str(error)}

    def send_file(self, path: str) -> None:
        """Sends the asset that `FILES` lists for a URL path, or a 404 error."""
        if path not in self.FILES:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        package, name = self.FILES[path]
        self.start_response(_CONTENT_TYPES[name.rpartition(".")[2]])
        self.wfile.write((files(f"swarm_tasks.{package}") / "assets" / name).read_bytes())

    def start_response(self, content_type: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        """Sends the status line and the headers. The caller then writes the body."""
        self.send_response(status)
        self.send_header("Content-Type", f"{content_type}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", self.CONTENT_SECURITY_POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        """Suppresses the log line that the base class prints for each request."""
