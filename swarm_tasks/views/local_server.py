"""What the live view's and the editor's web servers share. Both answer this machine alone."""

import contextlib
import socketserver
import threading
from collections.abc import Mapping
from http import HTTPStatus
from http.server import BaseHTTPRequestHandler
from importlib.resources import files
from typing import Any, ClassVar

from swarm_tasks.errors import InputError

_ADDRESS = "127.0.0.1"
_HOSTS = (_ADDRESS, "localhost", "[::1]")
_PATIENCE = 10.0  # s for which a browser may stall before it is dropped
_KINDS = {"html": "text/html", "css": "text/css", "js": "text/javascript"}


class LocalServer(socketserver.ThreadingTCPServer):
    """Without a `port` it takes the `usual` one, or any free one if that is in use."""

    allow_reuse_address = True
    daemon_threads = True
    request_queue_size = 32

    def __init__(self, handler: type["LocalHandler"], port: int | None, usual: int) -> None:
        super().__init__((_ADDRESS, port or usual), handler, bind_and_activate=False)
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

    def start(self) -> None:
        threading.Thread(target=self.serve_forever, args=(0.1,), daemon=True).start()

    def close(self) -> None:
        self.shutdown()
        self.server_close()


class LocalHandler(BaseHTTPRequestHandler):
    timeout = _PATIENCE
    #: For each path, the package and the name of the asset that it serves.
    FILES: ClassVar[Mapping[str, tuple[str, str]]] = {}
    POLICY = "default-src 'self'; img-src data:"

    def handle(self) -> None:
        with contextlib.suppress(OSError):  # the browser has gone
            super().handle()

    def is_local(self) -> bool:
        """If not, it has refused the request.

        A foreign page can have its own name resolve to this machine, but it cannot hide the name.
        """
        host = self.headers.get("Host", "").lower()
        name, _, port = host.rpartition(":")
        local = host in _HOSTS or (name in _HOSTS and port.isdigit())
        if not local:
            self.send_error(HTTPStatus.FORBIDDEN, "Open this page as localhost")
        return local

    def send_file(self, path: str) -> None:
        if path not in self.FILES:
            self.send_error(HTTPStatus.NOT_FOUND)
            return
        package, name = self.FILES[path]
        self.begin(_KINDS[name.rpartition(".")[2]])
        self.wfile.write((files(f"swarm_tasks.{package}") / "assets" / name).read_bytes())

    def begin(self, kind: str, status: HTTPStatus = HTTPStatus.OK) -> None:
        self.send_response(status)
        self.send_header("Content-Type", f"{kind}; charset=utf-8")
        self.send_header("Cache-Control", "no-store")
        self.send_header("Content-Security-Policy", self.POLICY)
        self.send_header("X-Content-Type-Options", "nosniff")
        self.end_headers()

    def log_message(self, *_: Any) -> None:
        pass
