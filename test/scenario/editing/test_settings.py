"""What the user types is saved, what must follow is announced, and all else stays as it is."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import Charging, bundled_scenarios, config_path, load_scenario
from swarm_tasks.scenario.editing.scenario_file import ScenarioFile
from swarm_tasks.scenario.editing.settings import EditError, Settings
from swarm_tasks.scenario.editing.sketch import Shape

FLOOR = """regions:
  dock: {polygon: [[0, 0], [4, 0], [4, 4], [0, 4]]}
  hall: {polygon: [[4, 0], [8, 0], [8, 4], [4, 4]]}
  shop: {polygon: [[8, 0], [12, 0], [12, 4], [8, 4]]}
"""
COUNTS = "robots: 12\ntarget: {shop: 6, Hall: 4, dock: 2}\ninitial: {dock: 12}\n"
SHARES = "robots: 12\ntarget: [1/4, .25, 0.50]\ninitial: {dock: 100%}\n"
SHIFT = """robots: 12  # all
target: { shop: 6, hall: 4, dock: Rest }
initial: {dock: 12}
charging: {Region: dock, below: 0.2}
robot:
  Max-Speed: "0,5"  # measured
"""


def open_file(folder, text):
    (folder / "my.yaml").write_text(FLOOR + text)
    return ScenarioFile(folder / "my.yaml")


@pytest.mark.parametrize(
    ("text", "settings", "replacements", "consequences"),
    [
        (SHIFT, Settings(targets={1: "5"}), {"hall: 4": "hall: 5"}, []),
        (SHIFT, Settings(targets={1: "9"}), {"hall: 4": "hall: 9"}, []),  # too few robots
        (SHIFT, Settings({"robots": "9"}), {"12": "9"}, ["dock from 12 to 9"]),
        (
            SHIFT,
            Settings(targets={2: "rest"}),
            {"shop: 6": "shop: rest", "Rest": "2"},
            ["'dock' no longer takes the rest, and gets a target of 2"],
        ),
        (COUNTS, Settings(targets={0: "3", 2: "5"}), {"6": "5", "dock: 2": "dock: 3"}, []),
        (
            COUNTS,
            Settings(targets={2: "7"}),
            {"12": "13", "6": "7"},
            ["robots changes from 12 to 13", "dock from 12 to 13"],
        ),
        (
            COUNTS,
            Settings({"robots": "12"}, {2: "9"}),
            {"6": "9", "Hall: 4, dock: 2": "Hall: 2, dock: 1"},
            ["dock from 2 to 1, hall from 4 to 2"],
        ),
        (COUNTS, Settings({"initial": "even"}), {"initial: {dock: 12}\n": ""}, []),
        (COUNTS, Settings({"initial": "1"}), {"{dock: 12}": "{dock: 0, hall: 12}"}, []),
        (COUNTS, Settings(starts={2: "2"}), {"dock: 12": "dock: 10, shop: 2"}, ["12 to 10"]),
        (SHARES, Settings({"robots": "21"}), {"12": "21"}, []),
        (
            SHARES,
            Settings(targets={0: "4", 1: "2"}),
            {"1/4, .25, 0.50": "4, 2, 6"},
            ["target is saved as head counts"],
        ),
        (SHIFT, Settings({"robot.max_speed": "0.50", "charging.below": "20"}), {}, []),
        (SHIFT, Settings({"robot.radius": "0,2"}), {"measured\n": "measured\n  radius: 0.2\n"}, []),
        (SHIFT, Settings({"robot.max_speed": "1"}), {'"0,5"': "1"}, []),
        (SHIFT, Settings({"charging.below": ""}), {", below: 0.2": ""}, []),
        (
            SHIFT,
            Settings({"charging.region": "2", "charging.until": "95 %"}),
            {"Region: dock, below: 0.2": "Region: shop, below: 0.2, until: 95%"},
            [],
        ),
        (
            SHIFT,
            Settings({"charging.region": ""}),
            {"charging: {Region: dock, below: 0.2}\n": ""},
            [],
        ),
    ],
)
def test_only_what_was_typed_or_announced_changes(
    tmp_path, text, settings, replacements, consequences
):
    file = open_file(tmp_path, text)
    announced = file.revise(file.sketch, settings).consequences
    file.save(file.sketch, file.digest, settings)
    for old, new in replacements.items():
        text = text.replace(old, new)
    assert file.path.read_text() == FLOOR + text
    assert all(part in sentence for part, sentence in zip(consequences, announced, strict=True))


def test_adding_and_deleting_zones_keeps_the_swarm_if_a_zone_takes_the_rest(tmp_path):
    file = open_file(tmp_path, SHIFT + "edges: [[dock, hall], [hall, shop]]\n")
    north = Shape(((0, 4), (4, 4), (4, 8), (0, 8)), None, "north")
    sketch = file.sketch._replace(zones=[*file.sketch.zones[:2], north])
    revision = file.revise(sketch, Settings(targets={2: "3"}))
    scenario = revision.scenario()
    assert (scenario.robots, scenario.rest, scenario.fixed) == (12, "dock", (0, 4, 3))
    assert b"edges: [[dock, hall], [dock, north]]" in revision.data
    removed, added = revision.consequences
    assert "removed: hall ↔ shop." in removed and "dock ↔ north" in added


def test_deleting_the_dock_of_a_shift_says_what_goes_with_it(tmp_path):
    file = open_file(tmp_path, SHIFT)
    sketch = file.sketch._replace(zones=file.sketch.zones[1:])
    with pytest.raises(EditError, match="no zone 'dock' in which to charge"):
        file.scenario_with(sketch, Settings())
    revision = file.revise(sketch, Settings({"charging.region": "0"}))
    assert revision.scenario().charging == Charging("hall")
    robots, rest, start = revision.consequences
    assert "12 to 10" in robots and "takes the rest" in rest and "hall from 0 to 4" in start


@pytest.mark.parametrize(
    ("settings", "message", "field", "zones"),
    [
        (Settings({"robots": "many"}), "robots: expected a whole number", "robots", []),
        (Settings(targets={1: "2.5"}), "the target of 'hall': expected a whole", "target", [1]),
        (Settings(targets={0: "rest", 2: "REST"}), "only one zone", "target", [0, 2]),
        (Settings({"robots": "5"}, {1: "6"}), "targets sum to 6, but there are 5", "target", [1]),
        (Settings(starts={0: "8"}), "starts sum to 8, but there are 12", "start", [0]),
        (Settings({"robot.radius": "1}, x: {"}), "expected a number", "robot.radius", []),
        (
            Settings({"charging.region": "0", "charging.below": "0.2"}),
            "in per cent",
            "charging.below",
            [],
        ),
    ],
)
def test_a_mistake_names_its_field_and_nothing_is_written(
    tmp_path, settings, message, field, zones
):
    file = open_file(tmp_path, COUNTS)
    with pytest.raises(EditError, match=message) as caught:
        file.save(file.sketch, file.digest, settings)
    assert (caught.value.field, caught.value.zones) == (field, zones)
    assert file.path.read_text() == FLOOR + COUNTS


@pytest.mark.parametrize("name", bundled_scenarios())
def test_a_bundled_scenario_is_unchanged_until_something_is_touched(name):
    file = ScenarioFile(config_path(name))
    revision = file.revise(file.sketch, Settings())
    assert revision.data == file.path.read_bytes() and not revision.consequences
    assert revision.scenario() == load_scenario(name)


ZONES = st.integers(0, 2)
NUMBERS = st.integers(0, 7).map(str)


@given(
    st.sampled_from([COUNTS, SHARES, SHIFT]),
    st.fixed_dictionaries({}, optional={"robots": st.integers(8, 30).map(str)}),
    st.dictionaries(ZONES, NUMBERS | st.just("rest"), max_size=2),
    st.dictionaries(ZONES, NUMBERS, max_size=1),
)
def test_typed_numbers_hold_and_no_other_line_changes_unannounced(
    tmp_path_factory, text, values, targets, starts
):
    file = open_file(tmp_path_factory.mktemp("edit"), text)
    settings = Settings(values, targets, starts)
    try:
        file.save(file.sketch, file.digest, settings)
    except InputError as error:
        assert re.search("sum to|only one zone", str(error))
        return
    saved = load_scenario(file.path)
    assert str(saved.robots) == values.get("robots", str(saved.robots))
    for k, typed in targets.items():
        count = (saved.fixed or saved.target_counts())[k]
        assert typed == ("rest" if saved.rest == saved.regions[k] else str(count))
    assert all(str(saved.initial_counts()[k]) == typed for k, typed in starts.items())
    announced = " ".join(file.revise(file.sketch, settings).consequences)
    may_change = {
        "robots": values or "number of robots" in announced,
        "target": targets or "The target" in announced,
        "initial": starts or "The start" in announced,
    }
    lines = zip((FLOOR + text).split("\n"), file.path.read_text().split("\n"), strict=True)
    assert all(may_change[old.partition(":")[0]] for old, new in lines if old != new)
