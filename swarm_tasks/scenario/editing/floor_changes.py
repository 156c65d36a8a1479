"""The changes that a sketch makes to a file's `regions`, `obstacles`, `edges` and `one_way`."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from swarm_tasks.errors import InputError
from swarm_tasks.geometry import polygons
from swarm_tasks.inputs.region_names import RegionNames
from swarm_tasks.inputs.values import read_number, short_repr
from swarm_tasks.inputs.yaml_document import Entry
from swarm_tasks.scenario.editing.settings import EditError, blamed_on
from swarm_tasks.scenario.editing.sketch import Shape, Sketch
from swarm_tasks.scenario.editing.yaml_patch import Collection, Item
from swarm_tasks.scenario.sections import read_pairs


def require_valid_shapes(sketch: Sketch, old: Sketch) -> None:
    """Raises InputError for a bad name or outline, or if the sketch does not descend from `old`."""
    for shapes, old_shapes in zip(sketch, old, strict=True):
        # The shapes that came from the file must exist in it, and keep their order without repeats.
        origins = [shape.origin for shape in shapes if shape.origin is not None]
        if origins != sorted(set(origins) & set(range(len(old_shapes)))):
            raise InputError("sketch: it does not belong to this file")
    if len(sketch.zones) < 2:
        raise InputError("a scenario needs at least 2 zones; draw another")
    names = RegionNames()
    namesakes = defaultdict(list)
    for k, zone in enumerate(sketch.zones):
        if not zone.name:
            raise EditError("a zone has no name; type one in the table", "name", [k])
        namesakes[zone.name].append(k)
        with blamed_on("name", namesakes[zone.name]):
            names.add(zone.name, "regions")
        if not _is_in_file(zone, old.zones):
            with blamed_on(zones=[k]):
                polygons.outline(zone.polygon, f"the zone {short_repr(zone.name)}")
    for k, obstacle in enumerate(sketch.obstacles):
        if not _is_in_file(obstacle, old.obstacles):
            with blamed_on(obstacles=[k]):
                polygons.outline(obstacle.polygon, f"obstacle {k + 1}")


def _is_in_file(shape: Shape, old_shapes: Sequence[Shape]) -> bool:
    """Returns whether a shape still has the file's outline, which was checked when it was read."""
    return shape.origin is not None and shape.polygon == old_shapes[shape.origin].polygon


def same_shapes(shapes: Sequence[Shape], old_shapes: Sequence[Shape]) -> bool:
    """Returns whether the shapes are the same, apart from their targets."""
    return [s._replace(target=0) for s in shapes] == [s._replace(target=0) for s in old_shapes]


def rewritten_shapes(
    shapes: Sequence[Shape], old_shapes: Sequence[Shape], entry: Entry | None
) -> Collection:
    """Returns the entries of `regions` or `obstacles`. If `entry` is None, all of them are new."""
    bodies: list[Entry] = []
    if entry:
        bodies = entry.items("") if entry.is_list else [body for _, body in entry.pairs("")]
    items = []
    for polygon, origin, name, _ in shapes:
        if origin is None or not bodies:
            items.append(Item(name or None, {"polygon": polygon} if name else polygon))
        elif polygon == (old_polygon := old_shapes[origin].polygon):
            items.append(Item(name or None, None, origin, unchanged=True))
        else:
            items.append(
                Item(name or None, _reshaped(bodies[origin], old_polygon, polygon), origin)
            )
    return Collection(items, prefers_block=True)


def _reshaped(body: Entry, old: polygons.Outline, new: polygons.Outline) -> Any:
    """Returns the new value of a list of corners, or of a mapping with the key `polygon`.

    If corners have only moved, they keep their places in the file, which may list them from another
    corner or in the other direction than `old` does.
    """
    if body.is_mapping:
        key, corners = next(body.pairs(""))
        return Collection([Item(key.text(), _reshaped(corners, old, new), 0)])
    if len(old) != len(new):
        return new
    moved = dict(zip(old, new, strict=True))
    items = []
    for k, (x, y) in enumerate(read_pairs(body, "[x, y]")):
        corner = read_number(*x.user_text()), read_number(*y.user_text())
        coordinates = [
            Item(None, m, axis, m == corner[axis]) for axis, m in enumerate(moved[corner])
        ]
        items.append(Item(None, Collection(coordinates), k, moved[corner] == corner))
    return Collection(items)


def remaining_edges(entry: Entry, names: RegionNames, zones: Sequence[Shape]) -> list[Item]:
    """Returns the entries of `edges` or `one_way` whose zones remain, with the zones' new names."""
    new_names = {names.regions[zone.origin]: zone.name for zone in zones if zone.origin is not None}
    items = []
    for k, pair in enumerate(read_pairs(entry, "[a, b]")):
        regions = [names.find(*end.user_text()) for end in pair]
        if all(region in new_names for region in regions):
            ends = [Item(None, new_names[r], j, new_names[r] == r) for j, r in enumerate(regions)]
            items.append(Item(None, Collection(ends), k, all(end.unchanged for end in ends)))
    return items


def removed_edges(entry: Entry, remaining: Sequence[Item]) -> list[tuple[str, str]]:
    """Returns the names in each entry of `edges` or `one_way` that is not among `remaining`."""
    kept = {item.origin for item in remaining}
    pairs = enumerate(read_pairs(entry, "[a, b]"))
    return [(a.text(), b.text()) for k, (a, b) in pairs if k not in kept]
