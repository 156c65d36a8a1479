"""Reading Nav2 maps, and tracing their free ground."""

import math

import numpy as np
import pytest
import shapely
from hypothesis import given
from hypothesis import strategies as st
from PIL import Image
from support.maps import FREE, UNKNOWN, WALL, flat, write_map

from swarm_tasks.errors import InputError
from swarm_tasks.geometry.map_file import OccupancyGrid, read_map
from swarm_tasks.geometry.map_tracing import traced_ground

GREYS = np.array([[FREE, WALL, UNKNOWN], [100, 200, 255]], dtype=np.uint8)
EXPECTED_FREE = [[False, True, True], [True, False, False]]  # the lowest row first


def with_alpha(greys, alpha=255):
    return np.dstack([greys, greys, greys, np.full_like(greys, alpha)])


@pytest.mark.parametrize(
    ("image", "pixels", "settings"),
    [
        ("map.pgm", GREYS, {}),
        ("map.pgm", b"P2\n# a comment\n3 2\n255\n254 0 205\n100 200 255\n", {}),
        ("map.pgm", b"P2 3 2 1020 1016 0 820 400 800 1020", {}),
        ("map.png", GREYS.astype(np.uint16) * 257, {}),
        ("map.png", with_alpha(GREYS), {"mode": "Scale"}),
        ("map.png", Image.fromarray(GREYS).convert("P"), {}),
        ("map.bmp", with_alpha(GREYS)[..., :3], {}),
        ("map.pgm", 255 - GREYS, {"negate": 1}),
        ("map.pgm", 255 - GREYS, {"negate": True, "saved_by": "anyone"}),
        ("map.pgm", np.uint8([[0, 100, 255], [60, 20, 0]]), {"mode": "raw", "negate": 1}),
    ],
)
def test_every_kind_of_image_gives_the_same_cells(tmp_path, image, pixels, settings):
    assert read_map(write_map(tmp_path, pixels, image, **settings)).free.tolist() == EXPECTED_FREE


def test_colours_are_averaged_and_translucent_pixels_are_unknown(tmp_path):
    pixels = np.uint8([[[255, 120, 255, 255], [255, 255, 0, 255], [255, 255, 255, 254]]])
    assert read_map(write_map(tmp_path, pixels, "map.png")).free.tolist() == [[True, False, False]]


def test_the_origin_translates_and_rotates_the_map_about_its_lower_left_corner(tmp_path):
    pixels = np.full((20, 60), FREE, dtype=np.uint8)
    pixels[:10, 30:] = WALL
    grid = read_map(write_map(tmp_path, pixels, origin=[10, 20, math.pi / 2], resolution=0.1))
    corners = [(10, 20), (10, 26), (9, 26), (9, 23), (8, 23), (8, 20)]
    assert traced_ground(grid, 0.1, "").equals(shapely.Polygon(corners))


@pytest.mark.parametrize("yaw", ["-nan", "nan", ".nan", "-.nan", ".NaN", "-nan(ind)"])
def test_a_yaw_that_is_not_a_number_is_read_as_zero_with_one_warning(tmp_path, caplog, yaw):
    path = write_map(tmp_path, GREYS, origin="ORIGIN")
    path.write_text(path.read_text().replace("ORIGIN", f"[-1.5, 2, {yaw}]"))
    assert read_map(path).origin == read_map(path).origin == (-1.5, 2, 0)
    [warning] = caplog.messages
    assert warning.startswith(f"{path}, line ") and f"origin: the yaw '{yaw}'" in warning


@given(st.integers(0, 2**32), st.floats(0.02, 0.5), st.floats(-4, 4))
def test_the_ground_covers_only_free_cells_and_all_cells_far_from_walls(seed, share, yaw):
    rng = np.random.default_rng(seed)
    free = np.kron(rng.random((6, 6)) > share, np.ones((5, 5), bool)) & (
        rng.random((30, 30)) > 0.03
    )
    free[:7, :7] = True
    grid = OccupancyGrid(free, 0.1, (3.0, -2.0, yaw))
    ground = traced_ground(grid, 0.1, "")
    cells = shapely.transform(ground, grid.to_cells)
    rows, columns = (~np.pad(free, 1)).nonzero()
    blocked = shapely.union_all(shapely.box(columns - 1, rows - 1, columns, rows))
    assert ground.is_valid and not cells.intersects(blocked.buffer(-0.01))
    assert cells.covers(shapely.box(0, 0, 30, 30) - blocked.buffer(2.2))


def test_a_wall_of_cells_that_meet_at_their_corners_is_closed():
    ground = traced_ground(OccupancyGrid(~np.eye(40, dtype=bool), 0.05, (0, 0, 0)), 0.04, "")
    assert len(ground.buffer(-0.001).geoms) == 2
    assert shapely.get_num_coordinates(ground) < 20  # the staircase of cells is straightened


@pytest.mark.parametrize(
    ("pixels", "settings", "cause"),
    [
        (b"P5 100 100 255\n\xfe\xfe", {}, "map.pgm is cut off"),
        (b"P2 3 2 255 0 0", {}, "map.pgm is cut off"),
        (b"P5 6000 6000 255\n", {}, "map.pgm: more than the limit of 25,000,000 cells"),
        (b"P5 900000 900000 255\n", {}, "map.pgm: more than the limit of 25,000,000 cells"),
        (b"<html>", {}, "map.pgm is not a PGM, PNG or BMP image"),
        (GREYS, {"resolution": None}, "the key 'resolution' is missing"),
        (GREYS, {"resolution": 0}, "resolution: '0' is zero"),
        (GREYS, {"origin": [0, 0]}, "origin: expected .x, y, yaw., got 2"),
        (GREYS, {"origin": ["-nan", 0, 0]}, "'-nan' is not finite; write the x of the image's"),
        (GREYS, {"origin": [0, math.nan, 0]}, "'.nan' is not finite; write the y .* save the map"),
        (GREYS, {"origin": [0, 0, math.inf]}, "'.inf' is not finite; write the yaw"),
        (GREYS, {"free_thresh": 25}, "free_thresh: expected a number from 0 to 1"),
        (GREYS, {"mode": "binary"}, "mode: expected one of trinary, scale, raw"),
    ],
)
def test_a_bad_map_gets_one_error_that_names_the_file(tmp_path, pixels, settings, cause):
    with pytest.raises(InputError, match=f"map.yaml, line .*{cause}"):
        read_map(write_map(tmp_path, pixels, **settings))


def test_a_missing_or_truncated_image_is_named_in_the_error(tmp_path):
    path, image = write_map(tmp_path, flat(), "map.png"), tmp_path / "map.png"
    image.write_bytes(image.read_bytes()[:-60])
    with pytest.raises(InputError, match=r"map\.png is cut off"):
        read_map(path)
    with pytest.raises(InputError, match="name the YAML file"):
        read_map(image)
    image.unlink()
    with pytest.raises(InputError, match=r"there is no file .*map\.png"):
        read_map(path)
