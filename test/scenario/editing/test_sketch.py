import re
import stat

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import load_scenario
from swarm_tasks.scenario.editing.sketch import ScenarioFile, Shape, Sketch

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
NAMES = st.sampled_from(["no", "007", "a: b", "x # y", "Küche", "<b>", "[1]", "*a", "it's", "1e3"])
NORTH = ((3, 3), (6, 3), (6, 6), (3, 6))


def opened(folder, text=BLOCK):
    (folder / "my.yaml").write_bytes(text.encode())
    return ScenarioFile(folder / "my.yaml")


def changed(sketch, index, **fields):
    zones = [z._replace(**fields) if k == index else z for k, z in enumerate(sketch.zones)]
    return sketch._replace(zones=zones)


def test_a_new_name_changes_nothing_but_that_name(tmp_path):
    file = opened(tmp_path)
    file.save(changed(file.sketch, 2, name="Werk 2"), file.digest)
    assert file.path.read_text() == BLOCK.replace("shop", "Werk 2")


@given(
    st.sampled_from(FILES),
    NAMES,
    st.integers(1, 9),
    st.lists(st.booleans(), min_size=5, max_size=5),
)
def test_any_change_reads_back_as_drawn_and_loses_no_comment(
    tmp_path_factory, text, name, count, do
):
    file = opened(tmp_path_factory.mktemp("edit"), text)
    before, sketch = load_scenario(file.path), changed(file.sketch, 1, target=count)
    if do[0]:
        sketch = changed(sketch, 1, name=name)
    if do[1]:
        sketch = changed(sketch, 0, polygon=((-1, 0), (3, 0), (3, 3), (0, 3)))
    zones = sketch.zones[: 2 if do[2] else 3] + [Shape(NORTH, None, "north", 2)] * do[3]
    sketch = Sketch(zones, [Shape(((1, 1), (1.5, 1), (1, 2)), None)] if do[4] else sketch.obstacles)
    file.save(sketch, file.digest)
    after, saved = load_scenario(file.path), file.path.read_bytes().decode()
    drawn = zip(after.regions, after.polygons, after.target_counts(), strict=True)
    assert list(drawn) == [(zone.name, zone.polygon, zone.target) for zone in zones]
    assert after.obstacles == tuple(shape.polygon for shape in sketch.obstacles)
    assert (after.control, len(after.edges)) == (before.control, 2 * len(zones) - 2)
    assert all(comment in saved for comment in re.findall(r"# [a-zA-Z ]+", text))
    assert ("\r\n" in saved) == ("\r\n" in text)


def test_a_file_that_changed_meanwhile_or_a_sketch_with_a_fault_is_not_written(tmp_path):
    file = opened(tmp_path)
    with pytest.raises(InputError, match="overlap"):
        file.save(changed(file.sketch, 0, polygon=((0, 0), (4, 0), (4, 3))), file.digest)
    with pytest.raises(InputError, match="repeated"):
        file.save(changed(file.sketch, 0, name="shop"), file.digest)
    assert file.path.read_text() == BLOCK
    file.path.write_text(BLOCK + "# a colleague's\n")
    with pytest.raises(InputError, match="has changed on disk"):
        file.save(changed(file.sketch, 0, target=3), file.digest)
    assert file.path.read_text() == BLOCK + "# a colleague's\n"


def test_a_link_stays_a_link_and_a_private_file_private(tmp_path):
    real = opened(tmp_path).path
    real.chmod(0o600)
    (tmp_path / "link.yaml").symlink_to(real)
    file = ScenarioFile(tmp_path / "link.yaml")
    file.save(changed(file.sketch, 0, target=3), file.digest)
    assert load_scenario(real).robots == 9 and stat.S_IMODE(real.stat().st_mode) == 0o600
    assert file.path.is_symlink() and len(list(tmp_path.iterdir())) == 2


def test_a_file_whose_zones_overlap_opens_so_that_it_can_be_mended(tmp_path):
    file = opened(tmp_path, BLOCK.replace("[[6, 0], [9", "[[5, 0], [9"))
    file.save(changed(file.sketch, 2, polygon=((6, 0), (9, 0), (9, 3), (6, 3))), file.digest)
    assert file.path.read_text() == BLOCK
