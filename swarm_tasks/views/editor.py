"""The scenario editor's web server. It edits one file, and only for a page that has its token.

The page posts JSON to the routes /open, /check, /save, /copy and /draft. Each is a method of
`Editor`.
"""

import threading
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, ClassVar, NamedTuple
from urllib.parse import parse_qs, urlsplit

import shapely

from swarm_tasks.arrays import as_xy
from swarm_tasks.drawing.colours import MUTED
from swarm_tasks.drawing.kind_marks import KIND_MARKS
from swarm_tasks.errors import InputError
from swarm_tasks.floor.narrow_edges import too_narrow_by_kind
from swarm_tasks.geometry.ground import from_wkt, rings
from swarm_tasks.inputs.values import read_integer
from swarm_tasks.scenario.editing.drafts import DraftStore
from swarm_tasks.scenario.editing.revision import Revision
from swarm_tasks.scenario.editing.scenario_file import (
    ChangedOnDiskError,
    ScenarioFile,
    current_content,
)
from swarm_tasks.scenario.editing.settings import Settings
from swarm_tasks.scenario.editing.sketch import Sketch
from swarm_tasks.scenario.editing.snapshot import digest_of
from swarm_tasks.scenario.model import LAWS
from swarm_tasks.scenario.stored import require_exact_keys
from swarm_tasks.views.editor_doors import narrow_doors
from swarm_tasks.views.editor_remarks import (
    changed_lines,
    error_remark,
    warning_remarks,
    without_line_number,
)
from swarm_tasks.views.local_server import LocalHandler, LocalServer

DEFAULT_PORT = 8643

#: The page's files in assets/.
_ASSETS = (
    *("editor.css", "editor.js", "editor_drafts.js", "editor_form.js", "editor_history.js"),
    *("editor_inputs.js", "editor_kinds.js", "editor_priority.js"),
    *("editor_messages.js", "editor_session.js", "editor_version.js", "gestures.js"),
    *("page.js", "plan.js", "plan_gestures.js", "plan_snapping.js", "plan_viewport.js"),
)
_UNREACHABLE = (
    "Not every zone can be reached from every other, so the saved scenario cannot run yet. Join "
    "the zones, or correct `edges` in a text editor."
)


class _Edits(NamedTuple):
    """The user's changes to one version of the file."""

    original: ScenarioFile
    sketch: Sketch
    settings: Settings | None


class _FailedCheckError(InputError):
    """An invalid scenario. `findings` holds what the check had found before it failed."""

    def __init__(self, error: InputError, findings: dict[str, Any]) -> None:
        super().__init__(str(error))
        self.findings = findings


class Editor:
    """The editor's operations on one scenario file. Each takes and returns a JSON value.

    A request to check, save or copy has these keys:

    - `base` is the digest of the version of the file that the page is editing.
    - `disk` is the digest that the page expects the file to have now.
    - `sketch` holds the edited zones and obstacles.
    - `settings` is optional, and holds the fields that the user has touched. See `Settings`.
    """

    def __init__(self, path: Path) -> None:
        #: The number of successful saves.
        self.save_count = 0
        self._path = path
        self._store = DraftStore(path)
        original = ScenarioFile(path)  # raises at start-up if the file cannot be edited
        #: Each version of the file that a page has opened, by digest.
        self._originals = {original.digest: original}

    @property
    def has_draft(self) -> bool:
        """Whether unsaved changes to the file are kept on disk."""
        return bool(self._store.drafts())

    def open(self, _: Any) -> dict[str, Any]:
        """Reads the file, and returns its sketch, kinds, priority, digest, map and drafts."""
        original = ScenarioFile(self._path)
        self._originals[original.digest] = original
        with suppress(InputError):  # the page learns of this when it sends a draft
            self._store.keep_version(original.source.data)
        ground = from_wkt(original.plan.ground) if original.plan.ground else shapely.Polygon()
        opened = {
            "file": self._path.name,
            "base": original.digest,
            "sketch": original.sketch.to_dict(),
            "kinds": [fields._asdict() for fields in original.kinds.fields],
            "priority": original.priority.regions,
            "ground": [as_xy(ring[:-1]).tolist() for ring in rings(ground)],
            "colours": MUTED,
            "marks": [{"mark": name, "outline": outline.tolist()} for name, outline in KIND_MARKS],
            "laws": LAWS,
            "store": self._store.folder.name,
            "drafts": self._store.drafts(),
        }
        with suppress(InputError):  # the first check reports what is wrong with the file
            opened["shown"] = _shown(original.revise(original.sketch, Settings()))
        return opened

    def check(self, request: Any) -> dict[str, Any]:
        """Returns what saving would give, with edges, doors and warnings. Raises InputError."""
        original, sketch, settings = self._parse_request(request)
        content = current_content(self._path)
        findings: dict[str, Any] = {"disk": digest_of(content)}
        try:
            revision = original.revise(sketch, settings)
            findings["shown"] = _shown(revision)
            scenario = revision.scenario()
            findings["consequences"] = revision.consequences
            findings["digest"] = digest_of(revision.data)
            findings["diff"] = changed_lines(content, revision.data, self._path)
            scenario.require_reachable()
        except InputError as error:
            if "diff" in findings:  # only edges are missing, which does not prevent saving
                findings["consequences"] = [*revision.consequences, _UNREACHABLE]
            findings["remarks"] = [error_remark(error, [zone.name for zone in sketch.zones])]
            raise _FailedCheckError(error, findings) from error
        closed = too_narrow_by_kind(scenario)
        remarks = warning_remarks(scenario, closed)
        return findings | {
            "edges": list(scenario.index_edges),
            "doors": narrow_doors(scenario, closed),
            "warnings": [remark["text"] for remark in remarks],
            "remarks": remarks,
        }

    def save(self, request: Any) -> dict[str, Any]:
        """Writes the changes to the file, and returns the file's new digest.

        If that replaces another version than `base`, the reply's `replaced` is the path of a copy.
        """
        original, sketch, settings = self._parse_request(request)
        reply = {}
        content = current_content(self._path)
        if content and digest_of(content) == request["disk"] != original.digest:
            with suppress(InputError):  # the lack of a backup must not prevent saving
                reply["replaced"] = str(self._store.keep_version(content))
        reply["disk"] = original.save(sketch, request["disk"], settings)
        self.save_count += 1
        return reply

    def copy(self, request: Any) -> dict[str, Any]:
        """Writes the changed scenario to a new file, and returns that file's name."""
        original, sketch, settings = self._parse_request(request)
        return {"copy": original.save_copy(sketch, settings).name}

    def draft(self, request: Any) -> dict[str, Any]:
        """Stores `{page, serial, draft}`; see `DraftStore.keep_draft`.

        The draft is null, or a request to save with the further keys `time` and `drawing`.
        """
        require_exact_keys(request, ("page", "serial", "draft"), "request")
        if (draft := request["draft"]) is not None:
            keys = ("base", "disk", "sketch", "settings", "time", "drawing")
            require_exact_keys(draft, keys, "draft")
            Settings.from_dict(draft["settings"], len(Sketch.from_dict(draft["sketch"]).zones))
        self._store.keep_draft(request["page"], read_integer(request["serial"], "serial"), draft)
        return {}

    def _parse_request(self, request: Any) -> _Edits:
        optional = ["settings"] if isinstance(request, dict) and "settings" in request else []
        require_exact_keys(request, ("base", "disk", "sketch", *optional), "request")
        sketch = Sketch.from_dict(request["sketch"])
        settings = Settings.from_dict(request["settings"], len(sketch.zones)) if optional else None
        return _Edits(self._original(str(request["base"])), sketch, settings)

    def _original(self, digest: str) -> ScenarioFile:
        """Returns a version of the file, which an earlier run of the editor may have opened."""
        if digest not in self._originals:
            if (data := self._store.version(digest)) is None:
                raise InputError(
                    "these changes are to a version of the file that is no longer kept"
                )
            self._originals[digest] = ScenarioFile(self._path, data)
        return self._originals[digest]


def _shown(revision: Revision) -> dict[str, Any]:
    """Returns what the page shows in the fields that the user has not touched."""
    counts = revision.counts
    return {
        "values": revision.shown_values(),
        "targets": [target.total for target in counts.targets],
        "starts": [start.total for start in counts.starts],
        "target_texts": list(map(str, counts.targets)),
        "start_texts": list(map(str, counts.starts)),
        "rest": counts.rest,
    }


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
        **{f"/{name}": ("views", name) for name in _ASSETS},
        **{f"/{name}": ("drawing", name) for name in ("page.css", "floor.js")},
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
        locked = editor.open, editor.check, editor.save, editor.copy
        routes = {f"/{each.__name__}": partial(self._locked, each) for each in locked}
        # A draft must not wait for a check, which takes seconds on a large map.
        self.answer_post({**routes, "/draft": editor.draft})

    def describe_error(self, error: Exception) -> dict[str, Any]:
        if self.path == "/open":
            return {"error": str(error)}
        reply = {"error": without_line_number(str(error))}
        if isinstance(error, _FailedCheckError):
            reply |= error.findings
        elif isinstance(error, ChangedOnDiskError):
            reply["disk"] = error.digest
        return reply

    def _locked(self, operation: Callable[[Any], dict[str, Any]], request: Any) -> dict[str, Any]:
        with self.server.lock:
            return operation(request)
