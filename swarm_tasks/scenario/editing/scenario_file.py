"""Opening a scenario file for editing, and saving the edits into that file or into a copy."""

import itertools
import os
from pathlib import Path

from swarm_tasks.errors import InputError
from swarm_tasks.files import write_atomically
from swarm_tasks.inputs import limits
from swarm_tasks.inputs.text import read_bytes
from swarm_tasks.scenario.editing.named_amount import NamedAmount
from swarm_tasks.scenario.editing.revision import Revision
from swarm_tasks.scenario.editing.settings import EditError, Settings
from swarm_tasks.scenario.editing.sketch import Sketch
from swarm_tasks.scenario.editing.snapshot import Snapshot, digest_of
from swarm_tasks.scenario.model import Scenario


class ChangedOnDiskError(InputError):
    """Another program has changed or removed the file. `digest` identifies its present content."""

    def __init__(self, path: Path, digest: str) -> None:
        super().__init__(
            f"{path} has changed on disk since it was opened, so it was not overwritten"
        )
        self.digest = digest


def file_digest(path: Path) -> str:
    """Returns the SHA-256 digest of the file's current content."""
    return digest_of(read_bytes(path, limits.FILE_BYTES))


def current_content(path: Path) -> bytes:
    """Returns the file's current content, which is empty if the file has been removed."""
    return read_bytes(path, limits.FILE_BYTES) if path.exists() else b""


class ScenarioFile(Snapshot):
    """A snapshot of a scenario file, from which edited versions can be saved.

    `data` is an earlier content of the file, to use in place of the current one.

    The methods take the user's `settings`, and then ignore the targets in the sketch. Without
    `settings`, the targets in the sketch count, and their sum is the number of robots unless the
    file has kinds. A target then keeps its places by trait.
    """

    def __init__(self, path: Path, data: bytes | None = None) -> None:
        super().__init__(path, read_bytes(path, limits.FILE_BYTES) if data is None else data)

    def revise(self, sketch: Sketch, settings: Settings | None = None) -> Revision:
        """Returns what saving would make of the file. Raises InputError."""
        return Revision(self, sketch, settings or self._settings_in(sketch))

    def scenario_with(self, sketch: Sketch, settings: Settings | None = None) -> Scenario:
        """Returns the scenario that saving the sketch would give. Raises InputError if invalid."""
        return self.revise(sketch, settings).scenario()

    def save(self, sketch: Sketch, expected_digest: str, settings: Settings | None = None) -> str:
        """Writes the sketch into the file, and returns the file's new digest.

        Raises InputError and writes nothing if the scenario would be invalid. Raises
        ChangedOnDiskError if the file on disk does not have the expected digest.
        """
        data = self._checked_data(sketch, settings)
        digest = digest_of(current_content(self.path))
        if digest not in (expected_digest, digest_of(data)):
            raise ChangedOnDiskError(self.path, digest)
        if self.path.exists() and not os.access(self.path, os.W_OK):
            raise InputError(f"cannot write {self.path}: it is read-only")
        write_atomically(self.path.resolve(), data)
        return digest_of(data)

    def save_copy(self, sketch: Sketch, settings: Settings | None = None) -> Path:
        """Writes the sketch into a new file, and returns its path. Raises InputError if invalid.

        The copy lies beside the file, so that a relative path to a map holds for both.
        """
        data = self._checked_data(sketch, settings)
        stems = (f"{self.path.stem}_copy{f'_{n}' if n > 1 else ''}" for n in itertools.count(1))
        copy = next(path for path in map(self.path.with_stem, stems) if not os.path.lexists(path))
        write_atomically(copy, data)
        return copy

    def _checked_data(self, sketch: Sketch, settings: Settings | None) -> bytes:
        revision = self.revise(sketch, settings)
        revision.scenario()
        return revision.data

    def _settings_in(self, sketch: Sketch) -> Settings:
        """Returns the settings of a user who has typed the targets in the sketch, and their sum."""
        old_targets = {zone.origin: zone.target for zone in self.sketch.zones}
        old_amounts = dict(
            zip(old_targets, self.counts.target.amounts_of(self.sketch.zones), strict=True)
        )
        rest = self.counts.target.rest
        targets = {}
        for k, zone in enumerate(sketch.zones):
            if zone.target != old_targets.get(zone.origin) and (
                rest is None or zone.origin != rest
            ):
                old = old_amounts.get(zone.origin, NamedAmount(0))
                amount = NamedAmount(zone.target, old.named)
                if amount.unnamed < 0:
                    message = f"the target of {zone.name!r} is below its places by trait, {old}"
                    raise EditError(message, "target", [k])
                targets[k] = str(amount)
        robots = sum(zone.target for zone in sketch.zones)
        return Settings({} if rest is None else {"robots": str(robots)}, targets)
