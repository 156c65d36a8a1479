"""Proposing zones for a map, by splitting its free ground into rooms where the ground narrows."""

import math
from dataclasses import dataclass

import numpy as np
import shapely
from scipy import ndimage
from shapely.geometry.base import BaseGeometry
from skimage.morphology import local_maxima, reconstruction
from skimage.segmentation import expand_labels, watershed

from swarm_tasks.errors import InputError
from swarm_tasks.geometry import polygons
from swarm_tasks.geometry.ground import from_wkt, mitre_buffer, polygons_of
from swarm_tasks.geometry.map_file import OccupancyGrid
from swarm_tasks.geometry.map_tracing import outline_of, traced_ground_wkt
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.geometry.zones import free_parts


@dataclass(frozen=True)
class _Tuning:
    """Tuning of the search for rooms.

    Lengths are multiples of the field `unit`, and areas are multiples of its square, unless a field
    gives another unit.
    """

    #: The length by which rooms are measured, in m. It is a TurtleBot3 Burger's parking spacing.
    unit: float = 0.69
    #: The bounds on `unit`, in the parking spacings of the actual robot. They scale the rooms for a
    #: much smaller or larger robot.
    unit_limits: tuple[float, float] = (0.6, 2.5)
    #: The cells per `unit` of the grid on which rooms are sought. A finer grid takes more time.
    cells_per_unit: int = 8
    #: A floor that would have more cells gets a coarser grid, to bound the time and the memory.
    max_cells: int = 600_000
    #: A room needs a point whose clearance (its distance to the nearest wall) is at least this.
    #: With less, a niche would count as a room.
    room_clearance: float = 1.35
    #: The required clearance is at most this share of the greatest clearance on the map, so that a
    #: cramped map still has rooms.
    max_clearance_share: float = 0.7
    #: A room extends this many times its required clearance beyond the points that have that
    #: clearance. Narrower ground farther away belongs to no room.
    room_extent: float = 1.5
    #: A free-standing obstacle that is shorter than this is furniture, and divides no room. With a
    #: larger value, short free-standing walls would be ignored too.
    furniture_size: float = 3.0
    #: An opening between two spaces is a door only if it is narrower than this share of the
    #: narrower space's width. Otherwise the two spaces are one room. A larger share gives more
    #: rooms.
    door_ratio: float = 0.75
    #: Long ground whose average width is below this is a corridor. A corridor gets no zone, because
    #: robots that parked there would obstruct the traffic.
    corridor_width: float = 4.0
    #: A corridor is at least this many times as long as it is wide. With less, a small, narrow room
    #: would count as a corridor.
    corridor_aspect: float = 2.5
    #: The factor on `corridor_aspect` for ground that is wider than `corridor_width` at some point.
    #: Corridors are wider where they cross, but a cluttered room is narrow on average too.
    wide_corridor_factor: float = 1.6
    #: A room with less area has space for few robots, and gets no zone unless all rooms are that
    #: small.
    min_room_area: float = 7.0
    #: A room with more area is a hall. A hall is halved, so that a target can spread robots over
    #: it.
    max_room_area: float = 260.0
    #: The most times that a hall is halved, which bounds the number of its zones.
    max_halvings: int = 3
    #: The share of a room's boundary that must be occupied cells. Ground that was scanned through a
    #: window ends in unknown cells instead.
    min_walled_share: float = 2 / 3
    #: How far a zone extends into the walls, so that its outline need not follow them.
    wall_overlap: float = 0.4
    #: A zone that fills this share of its bounding rectangle becomes that rectangle, which is
    #: easier to edit.
    rectangle_fill: float = 0.88
    #: The gap between zones, in m, which keeps them from overlapping after rounding.
    zone_gap: float = 0.02


_TUNING = _Tuning()

_CENTIMETRE = 0.01  # m, to which the zones' corners are rounded


def propose_zones(saved: OccupancyGrid, radius: float, map_name: str) -> list[polygons.Outline]:
    """Returns an outline for each room of a `saved` map, row by row from the top left.

    The zones do not overlap, and a robot of this `radius` in m can drive between all of them.
    Raises InputError, which names the map as `map_name`, if there is no room for two zones.
    """
    spacing = Spacing.of(radius)
    ground = from_wkt(traced_ground_wkt(saved, radius, map_name))
    parts = free_parts(ground, spacing.min_wall_distance)
    unit_in_spacings = float(np.clip(_TUNING.unit / spacing.parking_spacing, *_TUNING.unit_limits))
    unit = unit_in_spacings * spacing.parking_spacing
    zones = []
    if len(parts):
        floor = max(parts, key=lambda part: part.area).buffer(
            spacing.min_wall_distance, quad_segs=2
        )
        grid = _rasterise(floor, unit)
        unit_in_cells = unit / grid.resolution
        labels = _resize_rooms(_label_rooms(grid, unit_in_cells), unit_in_cells)
        zones = _outline_rooms(labels, grid, floor, unit)
        indoors = _zones_with_walls(zones, floor, saved, spacing)
        zones = indoors if len(indoors) > 1 else zones
    if len(zones) < 2:
        raise InputError(
            f"{map_name}: the map's free ground has no room for two zones, for robots of radius "
            f"{radius:g} m; check its 'resolution', 'negate' and 'free_thresh'"
        )
    row_height = math.sqrt(np.median(shapely.area(zones)))
    zones.sort(key=lambda zone: (round(-zone.centroid.y / row_height), zone.centroid.x))
    return [polygons.outline(zone.exterior.coords[:-1], map_name) for zone in zones]


def _cells_inside(shape: BaseGeometry, grid: OccupancyGrid) -> np.ndarray:
    """Returns whether the centre of each cell lies in the shape."""
    rows, columns = np.indices(grid.free.shape) + 0.5
    shapely.prepare(shape)
    positions = grid.to_map_frame(np.stack((columns, rows), axis=-1))
    return shapely.contains_xy(shape, positions[..., 0], positions[..., 1])


def _rasterise(floor: BaseGeometry, unit: float) -> OccupancyGrid:
    """Returns a grid of the floor along its least bounding rectangle, which most walls follow."""
    a, b, c = (complex(*xy) for xy in shapely.oriented_envelope(floor).exterior.coords[:3])
    if ((b - a).conjugate() * (c - b)).imag < 0:
        a, c = c, a
    size = max(
        unit / _TUNING.cells_per_unit, math.sqrt(abs(b - a) * abs(c - b) / _TUNING.max_cells)
    )
    border = math.ceil(unit / size)
    corner = a - (b - a) / abs(b - a) * (1 + 1j) * border * size
    shape = [math.ceil(abs(side) / size) + 2 * border for side in (c - b, b - a)]
    grid = OccupancyGrid(
        np.zeros(shape, dtype=bool), size, (corner.real, corner.imag, np.angle(b - a))
    )
    return grid._replace(free=_cells_inside(floor, grid))


def _label_rooms(grid: OccupancyGrid, unit: float) -> np.ndarray:
    """Returns a room number for each cell, by a watershed of the distance to the walls.

    `unit` is in cells. Ground that is too narrow to park in gets 0.
    """
    solid, _ = ndimage.label(~grid.free, np.ones((3, 3)))
    sizes = [max(part.stop - part.start for part in box) for box in ndimage.find_objects(solid)]
    small = np.array([0, *sizes]) < _TUNING.furniture_size * unit
    unfurnished = grid.free | small[solid]
    clearance = ndimage.distance_transform_edt(unfurnished)
    min_clearance = min(
        _TUNING.room_clearance * unit, _TUNING.max_clearance_share * clearance.max()
    )
    # Two peaks of clearance merge, unless the ground between them narrows by the door ratio.
    levelled = reconstruction(_TUNING.door_ratio * clearance, clearance)
    peaks = local_maxima(levelled) & (levelled >= _TUNING.door_ratio * min_clearance)
    seeds, _ = ndimage.label(peaks, np.ones((3, 3)))
    labels = watershed(-clearance, seeds, mask=unfurnished)
    distance_to_wide_ground = ndimage.distance_transform_edt(clearance < min_clearance)
    labels *= distance_to_wide_ground <= _TUNING.room_extent * min_clearance
    found = np.arange(1, labels.max() + 1)
    widths = 2 * np.array(ndimage.maximum(clearance, labels, found))
    areas = np.bincount(labels.ravel())[found]
    # A strip's width is four times its mean clearance.
    narrow = 4 * np.array(ndimage.mean(clearance, labels, found)) < _TUNING.corridor_width * unit
    min_aspect = np.where(
        widths < _TUNING.corridor_width * unit,
        _TUNING.corridor_aspect,
        _TUNING.wide_corridor_factor * _TUNING.corridor_aspect,
    )
    corridors = narrow & (areas > min_aspect * widths**2)
    return labels * ~np.isin(labels, found[corridors]) if (~corridors).sum() > 1 else labels


def _resize_rooms(labels: np.ndarray, unit: float) -> np.ndarray:
    """Returns new labels without the small rooms, and with halls or a map's only room halved."""
    min_area = _TUNING.min_room_area * unit**2
    rooms = []
    for label, window in enumerate(ndimage.find_objects(labels), 1):
        if window:
            pieces, _ = ndimage.label(labels[window] == label)
            sizes = np.bincount(pieces.ravel())[1:]
            for piece in np.flatnonzero(sizes >= min(min_area, sizes.max())) + 1:
                rooms.append(
                    np.argwhere(pieces == piece) + np.array([part.start for part in window])
                )
    rooms = [cells for cells in rooms if len(cells) >= min_area] or rooms
    for _ in range(_TUNING.max_halvings):
        max_area = _TUNING.max_room_area * unit**2 if len(rooms) > 1 else 0
        rooms = [
            part
            for cells in rooms
            for part in (_halves(cells) if len(cells) > max_area else [cells])
        ]
    divided = np.zeros_like(labels)
    for label, cells in enumerate(rooms, 1):
        divided[tuple(cells.T)] = label
    return divided


def _halves(cells: np.ndarray) -> list[np.ndarray]:
    """Splits rows of cell indices in two, across their longer extent."""
    along = cells[:, np.ptp(cells, axis=0).argmax()]
    first = along < np.median(along)
    return [cells[first], cells[~first]] if first.any() else [cells]


def _zones_with_walls(
    zones: list[shapely.Polygon], floor: BaseGeometry, saved: OccupancyGrid, spacing: Spacing
) -> list[shapely.Polygon]:
    """Returns the zones that are indoors: the floor's edge near them is mostly occupied cells.

    A zone that is near no edge of the floor is returned too.
    """
    window_size = 2 * math.ceil(spacing.min_wall_distance / saved.resolution) + 1
    by_wall = ndimage.maximum_filter(saved.blocked, window_size)
    boundary = shapely.get_coordinates(shapely.segmentize(floor.boundary, saved.resolution))
    last_cell = np.array(by_wall.shape[::-1]) - 1
    columns, rows = np.clip(saved.to_cells(boundary).astype(int), 0, last_cell).T
    is_wall = by_wall[rows, columns]
    wall_flags = [
        is_wall[shapely.contains_xy(zone.buffer(spacing.parking_spacing / 2), boundary)]
        for zone in zones
    ]
    return [
        zone
        for zone, walls in zip(zones, wall_flags, strict=True)
        if walls.sum() >= _TUNING.min_walled_share * len(walls)
    ]


def _outline_rooms(
    labels: np.ndarray, grid: OccupancyGrid, floor: BaseGeometry, unit: float
) -> list[shapely.Polygon]:
    """Returns a polygon with few corners for each labelled room in which robots have space."""
    grown = expand_labels(labels, _TUNING.wall_overlap * unit / grid.resolution)
    grown[grid.free & (labels == 0)] = 0
    shapes = []
    for label, window in enumerate(ndimage.find_objects(grown), 1):
        if window:
            largest = max(outline_of(grown[window] == label, ""), key=lambda part: part.area)
            corner = np.array([window[1].start, window[0].start])
            shapes.append(
                shapely.transform(largest, lambda xy, at=corner: grid.to_map_frame(xy + at))
            )
    zones: list[shapely.Polygon] = []
    for shape in sorted(shapes, key=lambda shape: shapely.Polygon(shape.exterior).area):
        others = [
            mitre_buffer(zone, _TUNING.zone_gap) for zone in zones if zone.distance(shape) < unit
        ]
        zone = _simplify_zone(shapely.Polygon(shape.exterior), shapely.union_all(others), unit)
        if zone and (zone & floor).buffer(-unit / 2).area > 0:
            zones.append(zone)
    return zones


def _simplify_zone(
    shape: shapely.Polygon, others: BaseGeometry, unit: float
) -> shapely.Polygon | None:
    """Returns a simple polygon without holes that resembles `shape` and avoids the `others`.

    Its corners are rounded to the centimetre. Returns None if nothing of the shape remains.
    """
    half = unit / 2
    smooth = mitre_buffer(shape, half, -2 * half, half).simplify(half)
    box = shapely.oriented_envelope(shape)
    is_rectangular = smooth.area > _TUNING.rectangle_fill * box.area
    parts = polygons_of((box if is_rectangular else smooth) - others)
    while parts and (zone := max(parts, key=lambda part: part.area)).interiors:
        # A slit through the hole opens it.
        x, gap = zone.interiors[0].centroid.x, _TUNING.zone_gap
        _, bottom, _, top = zone.bounds
        parts = polygons_of(zone - shapely.box(x - gap, bottom - 1, x + gap, top + 1))
    if not parts:
        return None
    tidy = mitre_buffer(zone, -half / 4, half / 4) - others
    parts = polygons_of(shapely.set_precision(tidy.simplify(_CENTIMETRE), _CENTIMETRE))
    return max((part for part in parts if not part.interiors), key=lambda p: p.area, default=None)
