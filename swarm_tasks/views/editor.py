"""The scenario editor's web server. It edits one file, and only for a page that has its token.

assets/editor.js posts JSON to three routes: /open, /check and /save.
"""

import re
import threading
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any, ClassVar
from urllib.parse import parse_qs, urlsplit

import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.design.floor_survey import survey_floor
from swarm_tasks.drawing.colours import MUTED
from swarm_tasks.errors import InputError
from swarm_tasks.geometry.ground import from_wkt, rings
from swarm_tasks.scenario.editing.scenario_file import ScenarioFile
from swarm_tasks.scenario.editing.sketch import Sketch
from swarm_tasks.scenario.stored import require_exact_keys
from swarm_tasks.views.local_server import LocalHandler, LocalServer

DEFAULT_PORT = 8643


class Editor:
    """The editor's operations on one scenario file. Each takes and returns a JSON value.

    A request to check or save has three keys. `sketch` holds the edited zones and obstacles. `base`
    is the digest of the file as the page opened it, and `disk` is the digest that the page expects
    the file to have now.
    """

    def __init__(self, path: Path) -> None:
        #: The number of successful saves.
        self.save_count = 0
        self._path = path
        #: Each version of the file that a page has opened, by digest.
        self._originals: dict[str, ScenarioFile] = {}
        self.open({})  # raises at start-up if the file cannot be edited

    def open(self, _: Any) -> dict[str, Any]:
        """Reads the file, and returns its sketch, its digest and the free ground of its map."""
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
        """Returns the edges and warnings for a sketch, or raises InputError if it is invalid."""
        original, sketch = self._parse_request(request)
        scenario = original.scenario_with(sketch)
        scenario.require_reachable()
        ends = scenario.sources.tolist(), scenario.destinations.tolist()
        return {"edges": list(zip(*ends, strict=True)), "warnings": survey_floor(scenario)}

    def save(self, request: Any) -> dict[str, Any]:
        """Writes a sketch to the file, and returns the file's new digest."""
        original, sketch = self._parse_request(request)
        digest = original.save(sketch, request["disk"])
        self.save_count += 1
        return {"disk": digest}

    def _parse_request(self, request: Any) -> tuple[ScenarioFile, Sketch]:
        require_exact_keys(request, ("base", "disk", "sketch"), "request")
        if (original := self._originals.get(str(request["base"]))) is None:
            raise InputError("this page is from an earlier run of the editor; reload it")
        return original, Sketch.from_dict(request["sketch"])


class EditorServer(LocalServer):
    """A running server for the editor. Its `url` includes the secret token that grants access."""

    def __init__(self, path: Path, port: int | None = None) -> None:
        self.editor = Editor(path)
        #: Serialises requests: prepared geometry is not thread-safe, and saves must not overlap.
        self.lock = threading.Lock()
        super().__init__(_Handler, port, DEFAULT_PORT)
        self.url += self.token_query
        self.start()

    def close(self) -> None:
        super().close()
        with self.lock:  # waits for a save in progress
            pass


class _Handler(LocalHandler):
    server: EditorServer
    FILES: ClassVar = {
        "/": ("views", "editor.html"),
        **{f"/{name}": ("views", name) for name in ("editor.css", "editor.js", "plan.js")},
        "/page.css": ("drawing", "page.css"),
    }
    CONTENT_SECURITY_POLICY = f"{LocalHandler.CONTENT_SECURITY_POLICY}; frame-ancestors 'none'"
    TOKEN_ADVICE = "Open the address that swarm-tasks edit printed"

    def do_GET(self) -> None:
        address = urlsplit(self.path)
        token = parse_qs(address.query).get("token", [""])[0]
        # Scripts and style sheets hold no secrets, and are requested without a token.
        if self.require_local_host() and (address.path != "/" or self.require_token(token)):
            self.send_file(address.path)

    def do_POST(self) -> None:
        editor = self.server.editor
        routes = {"/open": editor.open, "/check": editor.check, "/save": editor.save}
        self.answer_post({path: partial(self._locked, each) for path, each in routes.items()})

    def describe_error(self, error: Exception) -> dict[str, Any]:
        if self.path == "/open":
            return {"error": str(error)}
        # The line number refers to unsaved text, which the user cannot see.
        return {"error": re.sub(r"^.*?, line \d+: ", "", str(error))}

    def _locked(self, operation: Callable[[Any], dict[str, Any]], request: Any) -> dict[str, Any]:
        with self.server.lock:
            return operation(request)
