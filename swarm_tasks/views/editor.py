"""The editor's web server. It writes one file, for the page that was given its token.

assets/editor.js asks it three things, each a POST of JSON: to open, to check and to save.
"""

import json
import re
import secrets
import threading
from http import HTTPStatus
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import parse_qs, urlsplit

import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.design.floor_survey import survey_floor
from swarm_tasks.drawing.colours import MUTED
from swarm_tasks.errors import InputError
from swarm_tasks.geometry.ground import from_wkt, rings
from swarm_tasks.inputs import limits
from swarm_tasks.scenario.editing.scenario_file import ScenarioFile
from swarm_tasks.scenario.editing.sketch import Sketch
from swarm_tasks.scenario.stored import require_exact_keys
from swarm_tasks.views.local_server import LocalHandler, LocalServer

USUAL_PORT = 8643


class Editor:
    """The answers to a page. Its `base` says which version of the file it has opened."""

    def __init__(self, path: Path) -> None:
        self.saves = 0
        self._path = path
        self._originals: dict[str, ScenarioFile] = {}
        self.open({})  # a file that cannot be edited is refused at once

    def open(self, _: Any) -> dict[str, Any]:
        original = ScenarioFile(self._path)
        self._originals[original.digest] = original
        ground = from_wkt(original.plan.ground) if original.plan.ground else shapely.Polygon()
        return {
            "file": self._path.name,
            "base": original.digest,
            "sketch": original.sketch.to_dict(),
            "ground": [as_xy(ring[:-1]).tolist() for ring in rings(ground)],
            "colours": MUTED,
        }

    def check(self, request: Any) -> dict[str, Any]:
        original, sketch = self._read(request)
        scenario = original.scenario_with(sketch)
        scenario.require_reachable()
        ends = scenario.sources.tolist(), scenario.destinations.tolist()
        return {"edges": list(zip(*ends, strict=True)), "warnings": survey_floor(scenario)}

    def save(self, request: Any) -> dict[str, Any]:
        original, sketch = self._read(request)
        disk = original.save(sketch, request["disk"])
        self.saves += 1
        return {"disk": disk}

    def _read(self, request: Any) -> tuple[ScenarioFile, Sketch]:
        require_exact_keys(request, ("base", "disk", "sketch"), "request")
        if (original := self._originals.get(str(request["base"]))) is None:
            raise InputError("this page is from an earlier run of the editor; reload it")
        return original, Sketch.from_dict(request["sketch"])


class EditorServer(LocalServer):
    """`url` holds the token."""

    def __init__(self, path: Path, port: int | None = None) -> None:
        self.editor, self.token = Editor(path), secrets.token_urlsafe(24)
        #: Prepared geometry is not safe to share, and two saves must not cross.
        self.busy = threading.Lock()
        super().__init__(_Handler, port, USUAL_PORT)
        self.url += f"?token={self.token}"
        self.start()

    def close(self) -> None:
        super().close()
        with self.busy:  # a save that has begun ends first
            pass


class _Handler(LocalHandler):
    server: EditorServer
    FILES: ClassVar = {
        "/": ("views", "editor.html"),
        **{f"/{name}": ("views", name) for name in ("editor.css", "editor.js", "plan.js")},
        "/page.css": ("drawing", "page.css"),
    }
    POLICY = f"{LocalHandler.POLICY}; frame-ancestors 'none'"

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        token = parse_qs(address.query).get("token", [""])[0]
        if self.is_local() and self._is_ours(token if address.path == "/" else self.server.token):
            self.send_file(address.path)

    def do_POST(self) -> None:
        if not (self.is_local() and self._is_ours(self.headers.get("X-Token", ""))):
            return
        editor, length = self.server.editor, self.headers.get("Content-Length", "")
        answer = {"/open": editor.open, "/check": editor.check, "/save": editor.save}.get(self.path)
        if answer is None:
            self.send_error(HTTPStatus.NOT_FOUND)
        elif not re.fullmatch(r"[0-9]{1,9}", length) or int(length) > limits.FILE_BYTES:
            self.send_error(HTTPStatus.REQUEST_ENTITY_TOO_LARGE)
        else:
            body, status = self.rfile.read(int(length)), HTTPStatus.OK
            try:
                with self.server.busy:
                    reply = answer(json.loads(body))
            except (ValueError, RecursionError) as error:
                # The line is one of a text that is not saved yet.
                cause = (
                    re.sub(r"^.*?, line \d+: ", "", str(error)) if self.path != "/open" else error
                )
                reply, status = {"error": str(cause)}, HTTPStatus.UNPROCESSABLE_ENTITY
            self.begin("application/json", status)
            self.wfile.write(json.dumps(reply).encode())

    def _is_ours(self, token: str) -> bool:
        """If not, it has refused the request. A browser names the site whose page is asking."""
        own = f"http://{self.headers['Host']}"
        known = secrets.compare_digest(token.encode(errors="replace"), self.server.token.encode())
        if not (ours := known and self.headers.get("Origin", own) == own):
            self.send_error(HTTPStatus.FORBIDDEN, "Open the address that swarm-tasks edit printed")
        return ours
