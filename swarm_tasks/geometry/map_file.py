"""Reading a Nav2 map: a YAML file, and the image that it names."""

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

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP")  # Pillow counts PGM as PPM
_UNKNOWN = 205  # the grey that the map saver writes, whatever thresholds it writes beside it
_NAN = re.compile(r"[+-]?\.?nan(\(\w*\))?", re.IGNORECASE)  # as C libraries and YAML write it


class OccupancyGrid(NamedTuple):
    """Which cells are free. The first row is the lowest."""

    free: np.ndarray
    resolution: float  # m
    origin: tuple[float, float, float]  # x, y and yaw of the lower left corner
    #: Where something was seen, however faintly.
    blocked: np.ndarray | None = None

    def placed(self, cells: Array) -> Array:
        """Rows of (column, row), counted from that corner, as x and y in the map frame."""
        x, y, yaw = self.origin
        cos, sin = self.resolution * np.cos(yaw), self.resolution * np.sin(yaw)
        return cells @ np.array([[cos, sin], [-sin, cos]]) + (x, y)

    def cells(self, places: Array) -> Array:
        """The inverse of `placed`."""
        corner, *steps = self.placed(np.array([[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]]))
        return (places - corner) @ np.linalg.inv(steps - corner)


def read_map(path: Path) -> OccupancyGrid:
    """A cell is free if Nav2's map server reads it so, unless it was saved as unknown."""
    if path.suffix.lower() in (".pgm", ".png", ".bmp"):
        raise InputError(f"{path}: that is a map's image; name the YAML file saved beside it")
    document = read_document(path, if_empty="a map saver writes one beside its image")
    fields = {key.text(): value for key, value in document.pairs("a map, with the key 'image'")}
    for key in _REQUIRED:
        if key not in fields or fields[key].is_empty:
            raise document.error(f"the key {key!r} is missing")
    resolution = values.positive(*fields["resolution"].typed())
    origin = _origin(fields["origin"])
    negate = values.flag(*fields["negate"].typed())
    threshold = min(_threshold(fields[key]) for key in ("free_thresh", "occupied_thresh"))
    mode = values.choice(*fields["mode"].typed(), _MODES) if "mode" in fields else "trinary"
    image = path.parent / os.path.expanduser(fields["image"].text())
    grey, opaque = _pixels(image, fields["image"])
    if max(map(abs, origin[:2])) + 2 * resolution * max(grey.shape) > limits.COORDINATE:
        raise document.error(f"the map reaches past the limit of {limits.COORDINATE:,.0f} m")
    if mode == "raw":  # the grey is a percentage, and `negate` has no effect
        occupancy = np.round(grey) / 100
        known = opaque & (occupancy <= 1)
    else:
        lightness = 255 - grey if negate else grey
        occupancy = 1 - lightness / 255
        known = opaque & (np.round(lightness) != _UNKNOWN)
    free = known & (occupancy <= threshold + 1e-6)
    return OccupancyGrid(free[::-1], resolution, origin, (known & ~free)[::-1])


def _origin(entry: Entry) -> tuple[float, float, float]:
    """Some savers write NaN as the yaw of a map that is not turned, so that yaw is read as 0."""
    items = entry.items("[x, y, yaw]")
    if len(items) != 3:
        raise entry.error(f"expected [x, y, yaw], got {len(items)} numbers")
    x, y = (_coordinate(item, name) for item, name in zip(items, "xy", strict=False))
    yaw = items[2]
    if _NAN.fullmatch(yaw.text()):
        _warn_once(
            f"{yaw.what}: the yaw {values.short_repr(yaw.text())} is not a number, "
            "so it is read as 0; "
            "write 0 there to end this warning"
        )
        return x, y, 0.0
    return x, y, _coordinate(yaw, "yaw")


def _coordinate(item: Entry, name: str) -> float:
    try:
        return values.number(*item.typed())
    except InputError as error:
        raise InputError(
            f"{error}; write the {name} of the image's lower left corner in the map's frame there, "
            "or save the map again"
        ) from None


@lru_cache(maxsize=16)
def _warn_once(text: str) -> None:
    """One command may read a map several times, and an editor reads it with each change."""
    logging.getLogger(__name__).warning(text)


def _threshold(entry: Entry) -> float:
    threshold = values.number(*entry.typed())
    if not 0 <= threshold <= 1:
        raise entry.error(f"expected a number from 0 to 1, got {threshold:g}")
    return threshold


def _pixels(path: Path, entry: Entry) -> tuple[np.ndarray, np.ndarray | bool]:
    """Each pixel's mean of its colours, from 0 to 255, and whether it is opaque."""
    from PIL import Image, UnidentifiedImageError

    too_large = limits.past(limits.MAP_CELLS, "cells", f"{entry.what}: {path}")
    if not os.path.isfile(path):
        raise entry.error(f"there is no file {path}")
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)
            image = Image.open(path, formats=_FORMATS)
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
