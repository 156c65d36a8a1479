"""Reading a Nav2 map, which consists of a YAML file and the image that the file names."""

import logging
import os
import re
import warnings
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarm_tasks.arrays import Array
from swarm_tasks.errors import InputError
from swarm_tasks.inputs import limits, values
from swarm_tasks.inputs.yaml_document import Entry, read_document

_REQUIRED_KEYS = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_IMAGE_FORMATS = ("PPM", "PNG", "BMP")  # Pillow counts PGM as PPM
#: The pixel value with which Nav2's map saver marks unknown cells. Such cells are read as unknown
#: even if the thresholds in the map's YAML file would make them free.
_UNKNOWN_GREY = 205
_NAN = re.compile(r"[+-]?\.?nan(\(\w*\))?", re.IGNORECASE)  # as C libraries and YAML write it


class OccupancyGrid(NamedTuple):
    """The cells of a map. Row 0 is the bottom row, unlike in an image."""

    #: Whether each cell is free.
    free: np.ndarray
    resolution: float  # m per cell
    origin: tuple[float, float, float]  # x, y and yaw of the lower left corner
    #: Whether each cell is known not to be free. The remaining cells are unknown.
    blocked: np.ndarray | None = None

    def to_map_frame(self, cells: Array) -> Array:
        """Returns x and y for each (column, row), measured from the lower left corner."""
        x, y, yaw = self.origin
        cos, sin = self.resolution * np.cos(yaw), self.resolution * np.sin(yaw)
        return cells @ np.array([[cos, sin], [-sin, cos]]) + (x, y)

    def to_cells(self, positions: Array) -> Array:
        """Returns the fractional (column, row) for each x and y in the map frame."""
        corner, *steps = self.to_map_frame(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
        return (positions - corner) @ np.linalg.inv(steps - corner)


class MapImage(NamedTuple):
    """A map's image, with the settings from its YAML file. Row 0 is the bottom row."""

    #: Each cell's occupancy, from 0 to 1. Under the mode `raw`, a larger value means unknown.
    occupancy: np.ndarray
    #: Whether each pixel is fully opaque.
    opaque: np.ndarray
    resolution: float  # m per cell
    origin: tuple[float, float, float]  # x, y and yaw of the lower left corner
    mode: str
    free_thresh: float
    occupied_thresh: float


def read_map(path: Path) -> OccupancyGrid:
    """Returns the cells of the map whose YAML file is at `path`, or raises InputError.

    A cell is free if Nav2's map server reads it as free, unless it was saved as unknown.
    """
    image = read_map_image(path)
    if image.mode == "raw":
        known = image.opaque & (image.occupancy <= 1)
    else:
        known = image.opaque & (np.round(255 * (1 - image.occupancy)) != _UNKNOWN_GREY)
    free = known & (image.occupancy <= min(image.free_thresh, image.occupied_thresh) + 1e-6)
    return OccupancyGrid(free, image.resolution, image.origin, known & ~free)


def read_map_image(path: Path) -> MapImage:
    """Returns the map or the mask whose YAML file is at `path`, or raises InputError."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{path}: that is a map's image; name the YAML file saved beside it")
    document = read_document(path, if_empty="a map saver writes one beside its image")
    fields = {key.text(): value for key, value in document.pairs("a map, with the key 'image'")}
    for key in _REQUIRED_KEYS:
        if key not in fields or fields[key].is_empty:
            raise document.error(f"the key {key!r} is missing")
    resolution = values.read_positive(*fields["resolution"].user_text())
    origin = _read_origin(fields["origin"])
    negate = values.read_bool(*fields["negate"].user_text())
    thresholds = [_read_threshold(fields[key]) for key in ("free_thresh", "occupied_thresh")]
    mode = (
        values.read_choice(*fields["mode"].user_text(), _MODES) if "mode" in fields else "trinary"
    )
    image = path.parent / os.path.expanduser(fields["image"].text())
    grey, opaque = _read_pixels(image, fields["image"])
    if max(map(abs, origin[:2])) + 2 * resolution * max(grey.shape) > limits.COORDINATE:
        raise document.error(f"the map reaches past the limit of {limits.COORDINATE:,.0f} m")
    if mode == "raw":  # the grey is a percentage, and `negate` has no effect
        occupancy = np.round(grey) / 100
    else:
        occupancy = 1 - (255 - grey if negate else grey) / 255
    opaque = np.broadcast_to(opaque, grey.shape)
    return MapImage(occupancy[::-1], opaque[::-1], resolution, origin, mode, *thresholds)


def _read_origin(entry: Entry) -> tuple[float, float, float]:
    """Returns x, y and yaw. Some savers write NaN as the yaw of an unrotated map, so NaN is 0."""
    items = entry.items("[x, y, yaw]")
    if len(items) != 3:
        raise entry.error(f"expected [x, y, yaw], got {len(items)} numbers")
    x, y = (_read_coordinate(item, name) for item, name in zip(items, "xy", strict=False))
    yaw = items[2]
    if _NAN.fullmatch(yaw.text()):
        warn_once(
            f"{yaw.label}: the yaw {values.short_repr(yaw.text())} is not a number, "
            "so it is read as 0; "
            "write 0 there to end this warning"
        )
        return x, y, 0.0
    return x, y, _read_coordinate(yaw, "yaw")


def _read_coordinate(item: Entry, name: str) -> float:
    try:
        return values.read_number(*item.user_text())
    except InputError as error:
        raise InputError(
            f"{error}; write the {name} of the image's lower left corner in the map's frame there, "
            "or save the map again"
        ) from None


@lru_cache(maxsize=16)
def warn_once(text: str) -> None:
    """Logs a warning only once, because a command or the editor may read one map many times."""
    logging.getLogger(__name__).warning(text)


def _read_threshold(entry: Entry) -> float:
    threshold = values.read_number(*entry.user_text())
    if not 0 <= threshold <= 1:
        raise entry.error(f"expected a number from 0 to 1, got {threshold:g}")
    return threshold


def _read_pixels(path: Path, entry: Entry) -> tuple[np.ndarray, np.ndarray | bool]:
    """Returns each pixel's grey (the mean of its colours, 0 to 255), and whether it is opaque."""
    from PIL import Image, UnidentifiedImageError

    too_large = limits.limit_error(limits.MAP_CELLS, "cells", f"{entry.label}: {path}")
    if not os.path.isfile(path):
        raise entry.error(f"there is no file {path}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=_IMAGE_FORMATS)
        with image:
            if image.width * image.height > limits.MAP_CELLS:
                raise too_large
            if image.mode.startswith("I"):  # 16 bits
                return np.asarray(image, dtype=np.float32) / 257, True
            if image.mode == "L" and "transparency" not in image.info:
                return np.asarray(image, dtype=np.float32), True
            colours = np.asarray(image.convert("RGBA"))
            return colours[..., :3].mean(axis=2, dtype=np.float32), colours[..., 3] == 255
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise entry.error(f"{path} is not a PGM, PNG or BMP image") from None
    except PermissionError as error:
        raise entry.error(f"cannot read {path}: {error.strerror}") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise entry.error(f"{path} is cut off or damaged: {error}") from None
