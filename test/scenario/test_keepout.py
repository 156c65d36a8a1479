"""A scenario that names a Nav2 keep-out mask beside its map."""

import numpy as np
import pytest
import shapely
from support.maps import flat, on_flat, write_map

from swarm_tasks import load_scenario
from swarm_tasks.errors import ScenarioError
from swarm_tasks.geometry.keepout_mask import without_keepout
from swarm_tasks.geometry.map_file import OccupancyGrid, read_map
from swarm_tasks.scenario.editing.scenario_file import ScenarioFile
from swarm_tasks.scenario.editing.sketch import Sketch

BLACK = np.zeros((1, 1), dtype=np.uint8)
KEY = "keepout: mask/map.yaml\n"


def with_mask(folder, pixels=BLACK, **settings):
    """Writes a scenario on the flat. By default its mask covers 1 m² of the middle room."""
    (folder / "mask").mkdir()
    write_map(folder / "mask", pixels, **{"resolution": 1, "origin": [4, 1, 0]} | settings)
    return on_flat(folder, KEY)


@pytest.mark.parametrize(
    ("settings", "greys", "kept_out"),
    [
        ({}, [0, 89, 90, 205, 254], [1, 1, 0, 0, 0]),
        ({"negate": 1}, [0, 165, 166, 205, 255], [0, 0, 1, 1, 1]),
        ({"mode": "scale", "free_thresh": 0, "occupied_thresh": 1}, [0, 1, 2, 128], [1, 1, 0, 0]),
        ({"mode": "raw", "negate": 1}, [0, 99, 100, 101, 255], [0, 0, 1, 0, 0]),
        ({"image": "map.png"}, [(0, 0, 0, 255), (0, 0, 0, 254)], [1, 0]),
    ],
    ids=["trinary", "negate", "scale", "raw", "transparent"],
)
def test_only_cells_that_nav2_makes_lethal_are_kept_out(settings, greys, kept_out, tmp_path):
    path = write_map(tmp_path, np.uint8([greys]), resolution=1, origin=[0, 0, 0], **settings)
    grid = OccupancyGrid(np.ones((1, len(greys)), dtype=bool), 1.0, (0, 0, 0))
    assert (~without_keepout(grid, path).free).tolist() == [kept_out]


@pytest.mark.parametrize("yaw", [0, 0.4])
@pytest.mark.parametrize("resolution", [0.013, 0.37])
def test_no_free_cell_overlaps_a_mask_of_another_origin_and_resolution(yaw, resolution, tmp_path):
    grid = read_map(write_map(tmp_path, flat(), origin=[-0.5, -0.5, yaw]))
    pixels = np.uint8([[255, 0], [255, 255]])
    path = write_map(tmp_path, pixels, resolution=resolution, origin=[4.22, 2.31, 0])
    area = shapely.box(*(np.array([[1], [2]]) * resolution + (4.22, 2.31)).ravel())
    rows, columns = grid.free.nonzero()
    cells = shapely.transform(shapely.box(columns, rows, columns + 1, rows + 1), grid.to_map_frame)
    removed = ~without_keepout(grid, path).free[rows, columns]
    assert removed.any() and shapely.distance(cells[removed], area).max() < 0.02
    assert shapely.area(cells[~removed] & area).max() < 1e-5


def test_the_mask_is_cut_out_of_the_ground_and_the_editor_keeps_the_key(tmp_path):
    path = with_mask(tmp_path)
    ground = load_scenario(path).zones.ground
    file = ScenarioFile(path)
    file.save(Sketch(file.sketch.zones[1:], []), file.digest)
    assert KEY in path.read_text() and load_scenario(path).regions == ("middle", "east")
    lost = load_scenario(on_flat(tmp_path)).zones.ground ^ ground
    assert (lost ^ shapely.box(4, 1, 5, 2)).area < 1e-6


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"origin": [4, 1, 0.5]}, "ignores a mask's yaw"),
        ({"origin": [-5, -5, 0], "resolution": 50}, "covers all of the map's free ground"),
        ({"origin": [7.4, 2.5, 0]}, r"'east' .* \(the keep-out mask mask/map.yaml counts as wall"),
        ({"negate": None}, "mask.map.yaml.*the key 'negate' is missing"),
    ],
)
def test_a_bad_mask_is_refused_with_its_cause(settings, message, tmp_path):
    with pytest.raises(ScenarioError, match=message):
        load_scenario(with_mask(tmp_path, **settings))


def test_the_key_needs_a_file_and_a_map(tmp_path):
    path = on_flat(tmp_path, KEY)
    with pytest.raises(ScenarioError, match="keepout: there is no file"):
        load_scenario(path)
    path.write_text(path.read_text().replace("map: map.yaml\n", ""))
    with pytest.raises(ScenarioError, match="keepout: this key needs a 'map'"):
        load_scenario(path)


def test_a_mask_that_misses_the_floor_gives_a_warning(tmp_path, caplog):
    load_scenario(with_mask(tmp_path, origin=[40, 1, 0]))
    assert "covers none of the map's free ground" in caplog.text
