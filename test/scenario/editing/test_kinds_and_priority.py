"""Editing a scenario that has kinds or a priority keeps its keys consistent, and its style."""

import re

import pytest
from hypothesis import given
from hypothesis import strategies as st

from swarm_tasks.errors import InputError
from swarm_tasks.scenario import load_scenario
from swarm_tasks.scenario.editing.scenario_file import ScenarioFile
from swarm_tasks.scenario.editing.settings import EditError, KindFields, Settings

FLOOR = "regions:\n" + "".join(
    f"  {name}: {{polygon: [[{x}, 0], [{x + 6}, 0], [{x + 6}, 6], [{x}, 6]]}}\n"
    for name, x in (("dock", 0), ("hall", 6), ("shop", 12), ("yard", 18))
)
FLOW = """kinds:  # all that we own
  plain: 5
  scout: {robots: 3, Traits: [camera, arm], radius: .12}  # new
robot: {radius: 0.15}
initial: {dock: {plain: 5, scout: 1}, hall: {scout: 2}}
target: {shop: {Camera: 2, any: 1}, hall: {scout:1}, yard: 2, dock: rest}
priority: [shop, yard, hall]  # agreed
"""
BLOCK = """robots: 8
kinds:
  plain:
    robots: 5  # old
  scout:
    traits:
      - camera  # front
      - arm
    robots: 3
    max_turn: 2
initial:
  - plain: 5  # parked
    scout: 1
  - scout: 2
  - 0
  - 0
target:
  dock: 2
  hall: "scout:1"
  shop:
    camera: 2  # by law
    any: 1
  yard: 2
priority:
  # never short
  - shop
  - yard  # cold
  - hall
"""
ALIASES = """kinds: {plain: &k {robots: 4, traits: camera}, scout: *k}
target: &t {shop: {scout: 2, any: 1}, yard: 5}
initial: *t
priority: shop
"""
PLAIN = "robots: 8\ntarget: [25%, 25%, 25%, 25%]  # even\n"


def open_file(folder, text):
    (folder / "my.yaml").write_text(FLOOR + text)
    return ScenarioFile(folder / "my.yaml")


def changed(k, **fields):
    """Returns a function that changes some fields of one of the kinds."""
    return lambda kinds: [row._replace(**fields) if j == k else row for j, row in enumerate(kinds)]


def settings_for(file, kinds=None, **others):
    return Settings(kinds=kinds and kinds(file.kinds.fields), **others)


@pytest.mark.parametrize("text", [FLOW, BLOCK, ALIASES])
def test_the_file_is_unchanged_if_its_own_values_are_sent_back(tmp_path, text):
    file = open_file(tmp_path, text)
    counts = file.revise(file.sketch, Settings()).counts
    targets = {k: str(target) for k, target in enumerate(counts.targets) if k != counts.rest}
    starts = dict(enumerate(map(str, counts.starts)))
    revision = file.revise(
        file.sketch, Settings({}, targets, starts, file.kinds.fields, file.priority.regions)
    )
    assert revision.data == file.path.read_bytes() and not revision.consequences


@pytest.mark.parametrize(
    ("text", "edits", "replacements", "consequences"),
    [
        (FLOW, {"kinds": changed(1, name="rover")}, {"scout": "rover"}, []),
        (FLOW, {"kinds": changed(0, robots="7")}, {"plain: 5": "plain: 7"}, ["to plain:7,scout:1"]),
        (FLOW, {"kinds": changed(1, radius="")}, {", radius: .12": ""}, []),
        (FLOW, {"kinds": changed(1, radius="0,120")}, {}, []),
        (FLOW, {"kinds": changed(1, traits="fork camera")}, {"arm": "fork"}, []),
        (
            FLOW,
            {"kinds": changed(0, max_speed="0.4")},
            {"  plain: 5": "  plain: {robots: 5, max_speed: 0.4}"},
            [],
        ),
        (
            FLOW,
            {"kinds": lambda kinds: [kinds[1], KindFields(None, "lifter", "1", "fork")]},
            {
                "  plain: 5\n": "",
                "# new\n": "# new\n  lifter: {robots: 1, traits: [fork]}\n",
                "{plain: 5, scout: 1}": "{scout: 1, any: 1}",
            },
            ["dock from plain:5,scout:1 to scout:1,any:1"],
        ),
        (FLOW, {"targets": {2: "any:3, camera:2"}}, {"any: 1": "any: 3"}, []),
        (FLOW, {"targets": {3: "arm:1"}}, {"yard: 2": "yard: {arm: 1}"}, []),
        (FLOW, {"targets": {2: "3"}}, {"{Camera: 2, any: 1}": "3"}, []),
        (
            FLOW,
            {"starts": {1: "scout:1"}},
            {"scout: 1}, hall: {scout: 2}": "scout: 2}, hall: {scout: 1}"},
            ["to plain:5,scout:2"],
        ),
        (FLOW, {"values": {"robot.radius": "0.2"}}, {"0.15": "0.2"}, []),
        (FLOW, {"values": {"control.law": "relay"}}, {}, []),  # the default with kinds
        (
            FLOW,
            {"values": {"control.law": "certified"}},
            {"agreed\n": "agreed\ncontrol: {law: certified}\n"},
            [],
        ),
        (FLOW, {"priority": [1, 2]}, {"shop, yard, hall": "hall, shop"}, []),
        (
            BLOCK,
            {"priority": [3, 0, 2]},
            {
                "  # never short\n  - shop\n  - yard  # cold\n  - hall\n": (
                    "  - yard  # cold\n  - dock\n  # never short\n  - shop\n"
                )
            },
            [],
        ),
        (
            BLOCK,
            {"kinds": changed(0, robots="10")},
            {"8": "13", "5": "10", "dock: 2": "dock: 4", "any: 1": "any: 2", "yard: 2": "yard: 4"},
            ["shop from camera:2,any:1 to camera:2,any:2", "to plain:10,scout:1"],
        ),
        (PLAIN, {"priority": [2]}, {"even\n": "even\npriority: [shop]\n"}, []),
        (
            PLAIN,
            {"kinds": lambda _: [KindFields(None, "a", "6"), KindFields(None, "b", "6", "arm")]},
            {"robots: 8": "kinds:\n  a: {robots: 6}\n  b: {robots: 6, traits: [arm]}"},
            ["law becomes relay"],
        ),
        (
            ALIASES,
            {"kinds": lambda _: [], "priority": []},
            {
                ALIASES.split("\n")[0]: "robots: 8",
                "{scout: 2, any: 1}": "3",
                "*t": "{shop: 3, yard: 5}",
                "priority: shop\n": "",
            },
            ["Without kinds", "law becomes certified"],
        ),
    ],
)
def test_only_what_was_typed_or_announced_changes(
    tmp_path, text, edits, replacements, consequences
):
    file = open_file(tmp_path, text)
    revision = file.revise(file.sketch, settings_for(file, **edits))
    revision.scenario()
    for old, new in replacements.items():
        text = text.replace(old, new)
    assert revision.data.decode() == FLOOR + text
    announced = zip(consequences, revision.consequences, strict=True)
    assert all(part in sentence for part, sentence in announced)


@pytest.mark.parametrize(
    ("edits", "message", "field", "zones"),
    [
        ({"kinds": changed(1, traits="arm")}, "no kind has the trait 'camera'", "target", [2]),
        ({"kinds": lambda kinds: kinds[:1]}, "no kind has the trait 'scout'", "target", [1]),
        ({"kinds": changed(1, name="Plain")}, "'Plain' is repeated", "kinds.1.name", []),
        ({"kinds": changed(1, name="any")}, "reserved", "kinds.1.name", []),
        ({"kinds": changed(0, traits="a:b")}, "no name for a kind or a", "kinds.0.traits", []),
        ({"kinds": changed(0, robots="-1")}, "number of 'plain'", "kinds.0.robots", []),
        ({"kinds": changed(0, radius="0")}, "radius of 'plain'", "kinds.0.radius", []),
        ({"targets": {3: "fork:1"}}, "no kind has the trait 'fork'", "target", [3]),
        ({"targets": {3: "6"}}, "targets sum to 9, but there are 8", "target", [1, 2, 3]),
        ({"starts": {3: "camera:1"}}, "there is no kind 'camera'", "start", [3]),
        ({"starts": {3: "scout:4"}}, "4 robots of the kind 'scout', but there are 3", "start", [3]),
    ],
)
def test_a_mistake_names_its_cause_and_its_field(tmp_path, edits, message, field, zones):
    file = open_file(tmp_path, BLOCK)
    with pytest.raises(EditError, match=message) as caught:
        file.scenario_with(file.sketch, settings_for(file, **edits))
    assert (caught.value.field, caught.value.zones) == (field, zones)


def test_a_trait_that_is_a_kinds_name_follows_that_name(tmp_path):
    file = open_file(tmp_path, FLOW.replace("[camera, arm]", "[camera, plain]"))
    revision = file.revise(file.sketch, settings_for(file, changed(0, name="basic")))
    assert revision.scenario().kinds[1].traits == ("camera", "basic")
    assert "traits of 'scout'" in revision.consequences[0]


def test_a_removed_trait_takes_its_places_of_zero_robots_with_it(tmp_path):
    file = open_file(tmp_path, FLOW.replace("any: 1", "any: 1, arm: 0"))
    file.save(file.sketch, file.digest, settings_for(file, changed(1, traits="camera")))
    assert file.path.read_text() == FLOOR + FLOW.replace(", arm", "")


def test_a_target_in_the_sketch_keeps_its_places_by_trait(tmp_path):
    file = open_file(tmp_path, FLOW)
    dock, hall, shop, yard = file.sketch.zones
    more, fewer = (
        file.sketch._replace(zones=[dock, hall, shop._replace(target=count), yard])
        for count in (4, 1)
    )
    assert file.scenario_with(more).places_of(2) == {"camera": 2, "any": 2}
    with pytest.raises(EditError, match="below its places by trait"):
        file.scenario_with(fewer)


FILES = st.sampled_from([FLOW, BLOCK, ALIASES, PLAIN])
ZONE_NAMES = st.sampled_from(["no", "007", "a: b", "x # y", "[1]", "*a", "scout"])
KIND_NAMES = st.sampled_from(["plain", "scout", "no", "Späher", "v1.2"])


def assert_comments_remain(text, file):
    assert all(comment in file.path.read_text() for comment in re.findall(r"# [a-z ]+", text))


@given(FILES, st.integers(0, 3), ZONE_NAMES, st.sampled_from([None, 0, 3]))
def test_renaming_and_deleting_zones_keeps_places_start_and_priority(
    tmp_path_factory, text, renamed, name, deleted
):
    file = open_file(tmp_path_factory.mktemp("edit"), text)
    before = load_scenario(file.path)
    zones = [z._replace(name=name) if z.origin == renamed else z for z in file.sketch.zones]
    zones = [zone for zone in zones if zone.origin != deleted]
    file.save(file.sketch._replace(zones=zones), file.digest, Settings())
    after = load_scenario(file.path)
    names = {before.regions[zone.origin]: zone.name for zone in zones}
    assert after.priority == tuple(names[old] for old in before.priority if old in names)
    assert after.kinds == before.kinds
    if before.kinds:
        assert after.trait_places == tuple(before.trait_places[zone.origin] for zone in zones)
    if deleted is None:
        assert (after.initial_kind_counts() == before.initial_kind_counts()).all()
    assert_comments_remain(text, file)


@st.composite
def edited_kinds(draw, old):
    """Draws a table in which kinds have been removed, added, renamed and changed."""
    rows = [row for row in old if draw(st.integers(0, 4))]
    rows += [KindFields(None, "", "2", "camera")] * draw(st.integers(0, 2))
    names = draw(st.lists(KIND_NAMES, min_size=len(rows), max_size=len(rows), unique=True))
    fields = {
        "robots": st.integers(1, 7).map(str),
        "traits": st.sampled_from(["", "camera", "arm, Camera", "camera fork"]),
        "radius": st.sampled_from(["", "0.2"]),
    }
    changes = st.fixed_dictionaries({}, optional=fields)
    return [row._replace(name=n, **draw(changes)) for row, n in zip(rows, names, strict=True)]


@given(
    FILES,
    st.data(),
    st.dictionaries(st.integers(1, 3), st.sampled_from(["1", "camera:1,any:1"]), max_size=1),
    st.dictionaries(st.integers(0, 3), st.sampled_from(["0", "2", "plain:1"]), max_size=1),
    st.lists(st.integers(1, 3), unique=True),
)
def test_typed_kinds_places_and_priorities_read_back_and_no_comment_is_lost(
    tmp_path_factory, text, data, targets, starts, priority
):
    file = open_file(tmp_path_factory.mktemp("edit"), text)
    rows = data.draw(edited_kinds(file.kinds.fields))
    try:
        file.save(file.sketch, file.digest, Settings({}, targets, starts, rows, priority))
    except InputError as error:
        assert isinstance(error, EditError)
        assert re.search("sum to|no kind has the trait|there is no kind", str(error))
        assert file.path.read_text() == FLOOR + text
        return
    saved = load_scenario(file.path)
    default_radius = 0.15 if text == FLOW else 0.105
    for row, kind in zip(rows, saved.kinds, strict=True):
        assert (kind.name, str(kind.robots)) == (row.name, row.robots)
        assert set(map(str.lower, kind.traits)) == set(re.findall(r"\w+", row.traits.lower()))
        assert kind.robot.radius == float(row.radius or default_radius)
    assert saved.priority == tuple(saved.regions[k] for k in priority)
    for k, typed in targets.items():
        places = {trait.lower(): count for trait, count in saved.places_of(k).items()}
        assert places == ({"any": 1} if typed == "1" else {"camera": 1, "any": 1})
    for k, typed in starts.items():
        assert saved.initial_counts()[k] == int(typed[-1])
        assert ":" not in typed or saved.initial_kinds[k] == (("plain", 1),)
    assert_comments_remain(text, file)
