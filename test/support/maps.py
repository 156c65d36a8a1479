"""Generated Nav2 maps, and scenarios on them."""

import numpy as np
import shapely
import yaml
from PIL import Image

FREE, WALL, UNKNOWN = 254, 0, 205  # the greys that the map saver writes
CELL = 0.05  # m

ZONES = """regions:
  west: {polygon: [[0, 0], [3, 0], [3, 3], [0, 3]]}
  middle: {polygon: [[3.5, 0], [6, 0], [6, 3], [3.5, 3]]}
  east: {polygon: [[6.5, 0], [9.5, 0], [9.5, 3], [6.5, 3]]}
"""


def write_map(folder, pixels, image="map.pgm", **settings):
    """Writes a map's image and YAML file, and returns the YAML file's path.

    `pixels` is an array whose first row is the top, a Pillow image, or the bytes of a file.
    `settings` replace keys of the YAML file, and None removes a key.
    """
    if isinstance(pixels, bytes):
        (folder / image).write_bytes(pixels)
    else:
        (Image.fromarray(pixels) if isinstance(pixels, np.ndarray) else pixels).save(folder / image)
    defaults = {"image": image, "resolution": CELL, "origin": [-0.5, -0.5, 0], "negate": 0}
    defaults |= {"occupied_thresh": 0.65, "free_thresh": 0.25}
    kept = {key: value for key, value in (defaults | settings).items() if value is not None}
    (folder / "map.yaml").write_text(yaml.safe_dump(kept))
    return folder / "map.yaml"


def flat(east_door=0.9, shortcut=0.0):
    """Returns the pixels of a flat: three rooms along y = 0, with doors onto a corridor above.

    The rooms are 3 m deep, and the west room has a table. `east_door` is the width of the east
    room's door, and `shortcut` that of a gap between the west and middle rooms, in m.
    """
    pixels = np.full((116, 212), UNKNOWN, dtype=np.uint8)

    def paint(grey, *box):
        left, bottom, right, top = (round((m + 0.5) / CELL) for m in box)
        pixels[bottom:top, left:right] = grey

    paint(WALL, -0.1, -0.1, 9.6, 4.8)
    paint(FREE, 0, 3.2, 9.5, 4.7)
    for left, door in ((0, 0.9), (3.25, 0.9), (6.5, east_door)):
        paint(FREE, left, 0, left + 3, 3)
        paint(FREE, left + 1, 3, left + 1 + door, 3.2)
    paint(FREE, 3, 0.5, 3.25, 0.5 + shortcut)
    paint(WALL, 1.2, 1.2, 1.8, 1.7)
    return pixels[::-1]


def on_flat(folder, rest="", zones=ZONES, target="{west: 1, middle: 1, east: 2}", **doors):
    """Writes a scenario of four robots that start in the flat's west room, and returns its path.

    `rest` is further YAML text for the scenario, and `doors` are passed to `flat`.
    """
    write_map(folder, flat(**doors))
    text = f"robots: 4\nmap: map.yaml\n{zones}target: {target}\ninitial: {{west: 4}}\n"
    text += "control: {law: relay, max_rate: 1}\n"
    (folder / "flat.yaml").write_text(text + (rest or "robot: {max_speed: 0.5}\n"))
    return folder / "flat.yaml"


def cells_not_free(pixels):
    """Returns a spatial index of the cells that are not free, for a map with the default origin."""
    rows, columns = (pixels[::-1] != FREE).nonzero()
    x, y = columns * CELL - 0.5, rows * CELL - 0.5
    return shapely.STRtree(shapely.box(x, y, x + CELL, y + CELL))
