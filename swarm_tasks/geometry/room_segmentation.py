"""Proposing zones for a map: its free ground, split into rooms where it narrows."""

import math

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
from swarm_tasks.geometry.map_tracing import ground_on, outline_of
from swarm_tasks.geometry.spacing import Spacing
from swarm_tasks.geometry.zones import free_parts

_MOST_CELLS = 600_000  # on which the rooms are sought
#: Rooms are measured in steps of this many metres, or of a length between these many pitches.
_STEP, _STEP_PITCHES = 0.69, (0.6, 2.5)
# In steps, and square steps:
_ROOMY = 1.35  # from the nearest wall, somewhere in each room
_FURNITURE = 3.0  # what stands free and is no longer than this divides no room
_SMALLEST = 7.0
_CORRIDOR, _LONG = 4.0, 2.5  # narrower than this, and this many times as long: no place to park
_HALL = 260.0  # what is larger is halved, up to three times

_WALLED = 2 / 3  # of a room's edge is blocked cells; rays through a window end in the unknown
_DOOR = 0.75  # of the narrower room's width: what is wider than this joins two parts of one room


def propose_zones(saved: OccupancyGrid, radius: float, what: str) -> list[polygons.Outline]:
    """Outlines that do not overlap, all within a robot's reach of each other, from the top left."""
    spacing, ground = Spacing.of(radius), from_wkt(ground_on(saved, radius, what))
    parts = free_parts(ground, spacing.min_wall_distance)
    zones, step = (
        [],
        float(np.clip(_STEP / spacing.parking_spacing, *_STEP_PITCHES)) * spacing.parking_spacing,
    )
    if len(parts):
        floor = max(parts, key=lambda part: part.area).buffer(
            spacing.min_wall_distance, quad_segs=2
        )
        grid = _sampled(floor, step)
        labels = _divided(_rooms(grid, step / grid.resolution), step / grid.resolution)
        zones = _outlined(labels, grid, floor, step)
        indoors = _walled(zones, floor, saved, spacing)
        zones = indoors if len(indoors) > 1 else zones
    if len(zones) < 2:
        raise InputError(
            f"{what}: the map's free ground has no room for two zones, for robots of radius "
            f"{radius:g} m; check its 'resolution', 'negate' and 'free_thresh'"
        )
    row = math.sqrt(np.median(shapely.area(zones)))
    zones.sort(key=lambda zone: (round(-zone.centroid.y / row), zone.centroid.x))
    return [polygons.outline(zone.exterior.coords[:-1], what) for zone in zones]


def _cells(shape: BaseGeometry, grid: OccupancyGrid) -> np.ndarray:
    rows, columns = np.indices(grid.free.shape) + 0.5
    shapely.prepare(shape)
    places = grid.placed(np.stack((columns, rows), axis=-1))
    return shapely.contains_xy(shape, places[..., 0], places[..., 1])


def _sampled(floor: BaseGeometry, step: float) -> OccupancyGrid:
    """Along the sides of the least rectangle round the floor, which most walls follow."""
    a, b, c = (complex(*xy) for xy in shapely.oriented_envelope(floor).exterior.coords[:3])
    if ((b - a).conjugate() * (c - b)).imag < 0:
        a, c = c, a
    size = max(step / 8, math.sqrt(abs(b - a) * abs(c - b) / _MOST_CELLS))
    border = math.ceil(step / size)
    corner = a - (b - a) / abs(b - a) * (1 + 1j) * border * size
    shape = [math.ceil(abs(side) / size) + 2 * border for side in (c - b, b - a)]
    grid = OccupancyGrid(
        np.zeros(shape, dtype=bool), size, (corner.real, corner.imag, np.angle(b - a))
    )
    return grid._replace(free=_cells(floor, grid))


def _rooms(grid: OccupancyGrid, step: float) -> np.ndarray:
    """A watershed of the distance to the walls. What is too narrow to park in gets no label."""
    solid, _ = ndimage.label(~grid.free, np.ones((3, 3)))
    sizes = [max(part.stop - part.start for part in box) for box in ndimage.find_objects(solid)]
    small = np.array([0, *sizes]) < _FURNITURE * step
    open_ = grid.free | small[solid]
    clearance = ndimage.distance_transform_edt(open_)
    least = min(_ROOMY * step, 0.7 * clearance.max())
    # Peaks that the way between them does not narrow for, by that ratio, are one.
    levelled = reconstruction(_DOOR * clearance, clearance)
    peaks = local_maxima(levelled) & (levelled >= _DOOR * least)
    seeds, _ = ndimage.label(peaks, np.ones((3, 3)))
    labels = watershed(-clearance, seeds, mask=open_)
    wide = ndimage.distance_transform_edt(clearance < least) <= 1.5 * least
    labels *= wide
    found = np.arange(1, labels.max() + 1)
    widths = 2 * np.array(ndimage.maximum(clearance, labels, found))
    areas = np.bincount(labels.ravel())[found]
    narrow = 4 * np.array(ndimage.mean(clearance, labels, found)) < _CORRIDOR * step  # as a strip's
    # Where corridors cross they are wider, and a cluttered room is narrow on average too.
    longer = np.where(widths < _CORRIDOR * step, _LONG, 1.6 * _LONG)
    corridors = narrow & (areas > longer * widths**2)
    return labels * ~np.isin(labels, found[corridors]) if (~corridors).sum() > 1 else labels


def _divided(labels: np.ndarray, step: float) -> np.ndarray:
    """The rooms' pieces that are large enough. A hall, or a map's only room, is cut across."""
    rooms = []
    for label, window in enumerate(ndimage.find_objects(labels), 1):
        if window:
            pieces, _ = ndimage.label(labels[window] == label)
            sizes = np.bincount(pieces.ravel())[1:]
            for piece in np.flatnonzero(sizes >= min(_SMALLEST * step**2, sizes.max())) + 1:
                rooms.append(
                    np.argwhere(pieces == piece) + np.array([part.start for part in window])
                )
    rooms = [cells for cells in rooms if len(cells) >= _SMALLEST * step**2] or rooms
    for _ in range(3):
        most = _HALL * step**2 * (len(rooms) > 1)
        rooms = [
            part for cells in rooms for part in (_halves(cells) if len(cells) > most else [cells])
        ]
    divided = np.zeros_like(labels)
    for label, cells in enumerate(rooms, 1):
        divided[tuple(cells.T)] = label
    return divided


def _halves(cells: np.ndarray) -> list[np.ndarray]:
    along = cells[:, np.ptp(cells, axis=0).argmax()]
    first = along < np.median(along)
    return [cells[first], cells[~first]] if first.any() else [cells]


def _walled(
    zones: list[shapely.Polygon], floor: BaseGeometry, saved: OccupancyGrid, spacing: Spacing
) -> list[shapely.Polygon]:
    """Those in which the scanner has seen walls, or whose ground has no edge."""
    reach = 2 * math.ceil(spacing.min_wall_distance / saved.resolution) + 1
    by_wall = ndimage.maximum_filter(saved.blocked, reach)
    edge = shapely.get_coordinates(shapely.segmentize(floor.boundary, saved.resolution))
    columns, rows = np.clip(saved.cells(edge).astype(int), 0, np.array(by_wall.shape[::-1]) - 1).T
    seen = [
        by_wall[rows, columns][shapely.contains_xy(zone.buffer(spacing.parking_spacing / 2), edge)]
        for zone in zones
    ]
    return [
        zone for zone, walls in zip(zones, seen, strict=True) if walls.sum() >= _WALLED * len(walls)
    ]


def _outlined(
    labels: np.ndarray, grid: OccupancyGrid, floor: BaseGeometry, step: float
) -> list[shapely.Polygon]:
    """Polygons with few corners. They reach into the walls, so that they need not follow them."""
    grown = expand_labels(labels, 0.4 * step / grid.resolution)
    grown[grid.free & (labels == 0)] = 0
    shapes = []
    for label, window in enumerate(ndimage.find_objects(grown), 1):
        if window:
            largest = max(outline_of(grown[window] == label, ""), key=lambda part: part.area)
            corner = np.array([window[1].start, window[0].start])
            shapes.append(shapely.transform(largest, lambda xy, at=corner: grid.placed(xy + at)))
    zones: list[shapely.Polygon] = []
    for shape in sorted(shapes, key=lambda shape: shapely.Polygon(shape.exterior).area):
        others = [mitre_buffer(zone, 0.02) for zone in zones if zone.distance(shape) < step]
        zone = _simple(shapely.Polygon(shape.exterior), shapely.union_all(others), step)
        if zone and (zone & floor).buffer(-step / 2).area > 0:
            zones.append(zone)
    return zones


def _simple(shape: shapely.Polygon, others: BaseGeometry, step: float) -> shapely.Polygon | None:
    """Close to the shape and clear of the others, with no hole, to the centimetre."""
    half = step / 2
    smooth = mitre_buffer(shape, half, -2 * half, half).simplify(half)
    box = shapely.oriented_envelope(shape)
    parts = polygons_of((box if smooth.area > 0.88 * box.area else smooth) - others)
    while parts and (zone := max(parts, key=lambda part: part.area)).interiors:
        x, (_, bottom, _, top) = zone.interiors[0].centroid.x, zone.bounds
        parts = polygons_of(zone - shapely.box(x - 0.02, bottom - 1, x + 0.02, top + 1))
    if not parts:
        return None
    tidy = mitre_buffer(zone, -half / 4, half / 4) - others
    parts = polygons_of(shapely.set_precision(tidy.simplify(0.01), 0.01))
    return max((part for part in parts if not part.interiors), key=lambda p: p.area, default=None)
