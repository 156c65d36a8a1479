"""The changes that the editor makes to a file's `priority`."""

from collections.abc import Sequence

from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.editing.sketch import Shape
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.editing.yaml_rewriter import YamlRewriter
from swarm_tasks.scenario.kinds import read_words
from swarm_tasks.scenario.places import read_priority

_KEY = "priority"


class FilePriority:
    """The priority in the file. `entry` is the value of its key `priority`, or None.

    Attributes:
        regions: the indices of the regions that are filled first, in order.
    """

    def __init__(self, entry: Entry | None, names: RegionNames) -> None:
        self._names = read_priority(read_words(entry), names) if entry else ()
        self._is_single_name = bool(entry and not entry.is_list)
        self.regions = [names.regions.index(name) for name in self._names]

    def among(self, zones: Sequence[Shape]) -> list[int]:
        """Returns the file's priority as indices of a sketch's zones, without the deleted ones."""
        index = {zone.origin: k for k, zone in enumerate(zones)}
        return [index[region] for region in self.regions if region in index]

    def consequences(self, zones: Sequence[Shape]) -> list[str]:
        """Returns a sentence about the zones that leave the priority because they are deleted."""
        origins = {zone.origin for zone in zones}
        pairs = zip(self._names, self.regions, strict=True)
        deleted = ", ".join(name for name, region in pairs if region not in origins)
        return [f"Deleted zones are removed from the priority: {deleted}."] if deleted else []

    def write(self, rewriter: YamlRewriter, ranked: Sequence[Shape]) -> None:
        """Makes the zones `ranked` the priority. A comment moves with the name beside it."""
        positions: dict[int | None, int] = {region: k for k, region in enumerate(self.regions)}
        items = []
        for zone in ranked:
            k = positions.get(zone.origin)
            items.append(Item(None, zone.name, k, k is not None and zone.name == self._names[k]))
        if [(item.origin, item.unchanged) for item in items] == [
            (k, True) for k in positions.values()
        ]:
            return
        names = [zone.name for zone in ranked]
        if not names:
            rewriter.update({_KEY: None})
        elif self._is_single_name and len(names) == 1:
            rewriter.set(_KEY, names[0])
        elif rewriter.has_anchor_or_alias(_KEY):
            rewriter.set(_KEY, names)
        else:
            items.sort(key=lambda item: len(positions) if item.origin is None else item.origin)
            rewriter.update({_KEY: Collection(items)})
            written = [item.value for item in items]
            rewriter.reorder(_KEY, [written.index(name) for name in names])
