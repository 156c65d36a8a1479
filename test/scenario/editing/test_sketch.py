"""Saving an edited sketch changes only the necessary parts of the user's file."""

import re
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import load_scenario
from swarm_tasks.scenario.editing.scenario_file import ChangedOnDiskError, ScenarioFile
from swarm_tasks.scenario.editing.sketch import Shape, Sketch

BLOCK = """# My lab
robots: 8   # all that we own
regions:
    # by the charger
    dock:
        polygon:
            - [0, 0]  # the origin
            - [3, 0]
            - [3, 3]
            - [0, 3]
    "hall #1": {polygon: [[3, 0], [6, 0], [6, 3], [3, 3]]}  # wide
    shop: {polygon: [[6, 0], [9, 0], [9, 3], [6, 3]]}  # noisy
obstacles:
- [[4, 1], [4.5, 1], [4.5, 1.5]]  # a bin
edges: [[dock, "hall #1"], ["hall #1", shop]]
target:
    dock: 25%  # spare
    shop: 75%
initial: {dock: 8}
control: {max_rate: .5}  # measured
"""
FILES = [
    BLOCK,
    BLOCK.replace("\n", "\r\n").replace("    ", "\t"),
    "robots: &n 8\ngrid: {rows: 1, columns: 3, cell: 3} # cells\ntarget: &t [2, 0, 6]\ninitial: *t",
    '{"robots": 8, "grid": {"rows": 1, "columns": 3, "cell": 3},\n "target": [0.25, 0, 0.75]}',
]
AWKWARD_NAMES = st.sampled_from(
    ["no", "007", "a: b", "x # y", "Küche", "<b>", "[1]", "*a", "it's", "1e3"]
)
NORTH = ((3, 3), (6, 3), (6, 6), (3, 6))


def open_file(folder, text=BLOCK):
    (folder / "my.yaml").write_bytes(text.encode())
    return ScenarioFile(folder / "my.yaml")


def with_zone_changed(sketch, index, **fields):
    zones = [z._replace(**fields) if k == index else z for k, z in enumerate(sketch.zones)]
    return sketch._replace(zones=zones)


def test_renaming_a_zone_changes_nothing_else_in_the_file(tmp_path):
    file = open_file(tmp_path)
    file.save(with_zone_changed(file.sketch, 2, name="Werk 2"), file.digest)
    assert file.path.read_text() == BLOCK.replace("shop", "Werk 2")


@given(
    st.sampled_from(FILES),
    AWKWARD_NAMES,
    st.integers(1, 9),
    st.lists(st.booleans(), min_size=5, max_size=5),
)
def test_any_change_reads_back_as_drawn_and_loses_no_comment(
    tmp_path_factory, text, name, count, edits
):
    rename, reshape, remove_zone, add_zone, replace_obstacles = edits
    file = open_file(tmp_path_factory.mktemp("edit"), text)
    before = load_scenario(file.path)
    sketch = with_zone_changed(file.sketch, 1, target=count)
    if rename:
        sketch = with_zone_changed(sketch, 1, name=name)
    if reshape:
        sketch = with_zone_changed(sketch, 0, polygon=((-1, 0), (3, 0), (3, 3), (0, 3)))
    zones = sketch.zones[: 2 if remove_zone else 3]
    if add_zone:
        zones.append(Shape(NORTH, None, "north", 2))
    new_obstacle = Shape(((1, 1), (1.5, 1), (1, 2)), None)
    sketch = Sketch(zones, [new_obstacle] if replace_obstacles else sketch.obstacles)
    file.save(sketch, file.digest)
    after = load_scenario(file.path)
    saved = file.path.read_bytes().decode()
    drawn = zip(after.regions, after.polygons, after.target_counts(), strict=True)
    assert list(drawn) == [(zone.name, zone.polygon, zone.target) for zone in zones]
    assert after.obstacles == tuple(shape.polygon for shape in sketch.obstacles)
    assert (after.control, len(after.edges)) == (before.control, 2 * len(zones) - 2)
    assert all(comment in saved for comment in re.findall(r"# [a-zA-Z ]+", text))
    assert ("\r\n" in saved) == ("\r\n" in text)


def test_saving_is_refused_if_the_sketch_is_invalid_or_the_file_changed_on_disk(tmp_path):
    file = open_file(tmp_path)
    with pytest.raises(InputError, match="overlap"):
        file.save(with_zone_changed(file.sketch, 0, polygon=((0, 0), (4, 0), (4, 3))), file.digest)
    with pytest.raises(InputError, match="repeated"):
        file.save(with_zone_changed(file.sketch, 0, name="shop"), file.digest)
    assert file.path.read_text() == BLOCK
    file.path.write_text(BLOCK + "# a colleague's\n")
    with pytest.raises(InputError, match="has changed on disk"):
        file.save(with_zone_changed(file.sketch, 0, target=3), file.digest)
    assert file.path.read_text() == BLOCK + "# a colleague's\n"


def test_saving_keeps_a_symlink_and_the_file_permissions(tmp_path):
    real = open_file(tmp_path).path
    real.chmod(0o600)
    (tmp_path / "link.yaml").symlink_to(real)
    file = ScenarioFile(tmp_path / "link.yaml")
    file.save(with_zone_changed(file.sketch, 0, target=3), file.digest)
    assert load_scenario(real).robots == 9 and stat.S_IMODE(real.stat().st_mode) == 0o600
    assert file.path.is_symlink() and len(list(tmp_path.iterdir())) == 2


def test_a_file_with_overlapping_zones_can_be_opened_and_fixed(tmp_path):
    file = open_file(tmp_path, BLOCK.replace("[[6, 0], [9", "[[5, 0], [9"))
    file.save(
        with_zone_changed(file.sketch, 2, polygon=((6, 0), (9, 0), (9, 3), (6, 3))), file.digest
    )
    assert file.path.read_text() == BLOCK


def test_moving_a_corner_changes_only_its_coordinate(tmp_path):
    file = open_file(tmp_path)
    moved = with_zone_changed(file.sketch, 0, polygon=((0, 0), (3, 0), (3, 3), (-1.5, 3)))
    file.save(moved, file.digest)
    assert file.path.read_text() == BLOCK.replace("- [0, 3]", "- [-1.5, 3]")


def test_a_copy_overwrites_nothing_and_a_removed_file_can_be_written_again(tmp_path):
    file = open_file(tmp_path)
    sketch = with_zone_changed(file.sketch, 2, name="works")
    file.path.unlink()
    with pytest.raises(ChangedOnDiskError) as caught:
        file.save(sketch, file.digest)
    copies = [file.save_copy(sketch) for _ in range(2)]
    assert [copy.name for copy in copies] == ["my_copy.yaml", "my_copy_2.yaml"]
    file.save(sketch, caught.value.digest)
    assert {path.read_text() for path in (file.path, *copies)} == {BLOCK.replace("shop", "works")}
