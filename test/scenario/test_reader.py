"""Loading scenario files: the spellings that are accepted, and the message for each mistake."""

import codecs
import unicodedata
from pathlib import Path

import networkx as nx
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.scenario_files import CLEAN, error_message, load_text, replaced

from swarm_tasks.errors import ScenarioError
from swarm_tasks.scenario import Control, Robot, Scenario, load_scenario
from swarm_tasks.topics import region_id

SQUARE = "[[0, 0], [4, 0], [4, 4], [0, 4]]"
TARGET = "[0.25, 0.05, 0.7]"
EDGES = "edges: [[Küche, hall], [hall, Zone A]]"
EXPECTED = Scenario(
    robots=1000,
    regions=("Küche", "hall", "Zone A"),
    edges=(("Küche", "hall"), ("hall", "Küche"), ("hall", "Zone A"), ("Zone A", "hall")),
    target=(0.25, 0.05, 0.7),
    initial=(1, 0, 0),
    polygons=tuple(((x, 0), (x + 4, 0), (x + 4, 4), (x, 4)) for x in (0, 4, 8)),
    control=Control("open_loop", max_rate=0.5),
    robot=Robot(radius=0.04),
)

#: Files that must all give the scenario `EXPECTED`.
VALID_VARIANTS = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-32", "cp1252")},
    **{
        f"{name} with no byte order mark": CLEAN.encode(name) for name in ("utf-16-le", "utf-16-be")
    },
    "UTF-16 big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "a comment in another code page": "# склад\n".encode("cp1251") + CLEAN.encode("cp1252"),
    "CRLF and Ctrl-Z": CLEAN.replace("\n", "\r\n") + "\x1a",
    "CR": CLEAN.replace("\n", "\r"),
    "tabs": CLEAN.replace("\n  ", "\n\t").replace(": ", ":\t"),
    "one tab among spaces": replaced("  max_rate", "\tmax_rate"),
    "no-break spaces": CLEAN.replace("\n  ", "\n\xa0\xa0").replace(": ", ":\xa0"),
    "stray spaces": CLEAN.replace(":", "  :  ").replace(",", " , ").replace("\n", "  \n"),
    "spaces in quotes": replaced("[hall, Zone A]", "[' hall ', 'Zone  A ']"),
    "no space after a colon": replaced("{radius: 0.04}", "{radius:0.04}"),
    "document markers": f"---\nformat: 1\n{CLEAN}---\n",
    "keys in capitals": replaced("robots", "ROBOTS").replace("polygon", "Polygon"),
    "keys with other word separators": replaced("max_rate", "Max-Rate").replace(
        "open_loop", "Open Loop"
    ),
    "a region in another case": replaced("{Küche: 100%}", "{KÜCHE: 100%}"),
    "a decomposed accent": replaced("{Küche", unicodedata.normalize("NFD", "{Küche")),
    "curly quotes": replaced("Zone A", "“Zone A”"),
    **{
        f"robots as {text}": replaced("1000", text)
        for text in ("'1000'", "1e3", "1000.0", "1_000", "1,000", "1 000", "+1000", "01000")
    },
    **{
        f"a rate as {text}": replaced("0.5", text)
        for text in ('"0.5"', ".5", "5e-1", "5E-1", "0,5", "1/2", "０．５", "!!float 0.5")
    },
    "percentages": replaced(TARGET, "[25%, 5 %, '70.0%']"),
    "head counts": replaced(TARGET, "{Zone A: 700, hall: 50, Küche: 250.0}"),
    "shares that sum to 0.99": replaced(TARGET, "[0.2475, 0.0495, 0.693]"),
    "percentages that sum to 101": replaced(TARGET, "[25.25%, 5.05%, 70.7%]"),
    "zeros among percentages": replaced("{Küche: 100%}", "[100%, 0, 0]"),
    "edges twice": replaced(EDGES, "edges: [[Zone A, hall], [hall, Zone A], [hall, Küche]]"),
    "edges from the borders": replaced(EDGES, ""),
    "an empty section": replaced(EDGES, "one_way:"),
    "a clockwise polygon": replaced(SQUARE, "[[4, 4], [4, 0], [0, 0], [0, 4]]"),
    "a closed polygon": replaced(SQUARE, "[[0, 0], [4, 0], [4, 0], [4, 4], [0, 4], [-0, 0]]"),
    "an alias": replaced("[4, 0], [4, 4]", "&door [4, 0], [4, 4]").replace("[[4, 0]", "[*door"),
}

HALL = "[[4, 0], [8, 0], [8, 4], [4, 4]]"
#: Pairs of a file's content and a part of the error message that it must cause.
MISTAKES = [
    (replaced("target", "traget"), "line 8: unknown key 'traget'; did you mean 'target'?"),
    (
        replaced("max_rate", "rate"),
        "line 11: control: unknown key 'rate'; did you mean 'max_rate'?",
    ),
    (replaced("0.04}", "0,04}"), "line 12: robot: unknown key '04'; write decimals with a point"),
    (
        replaced("{Küche: 1", "{Kuche: 1"),
        "line 7: initial: unknown region 'Kuche'; did you mean 'Kü",
    ),
    (
        replaced("[hall, Zone A]", "[hall, yard]"),
        "line 6: edges: unknown region 'yard'; choose from",
    ),
    (
        replaced("open_loop", "openlop"),
        "line 10: control.law: expected one of certified, open_loop",
    ),
    (
        replaced("law: open_loop", "decide: later"),
        "line 10: control.decide: expected one of on_the",
    ),
    (
        "robots: 2\nregions: [a,b]\nedges: [[a,b]]\ntarget: [1,1]\ncontrol: {decide: on_the_way}",
        "line 5: control: decide: on_the_way needs regions with polygons",
    ),
    (CLEAN + "Robots: 9\n", "line 13: Robots: the key is repeated; it is also on line 1"),
    (replaced("  hall:", "  Küche:"), "line 4: regions: the region 'Küche' is repeated"),
    (replaced("100%}", "50%, küche: 50%}"), "line 7: initial: the region 'Küche' is repeated"),
    (replaced("robots: 1000", "#"), "line 2: the key 'robots' is missing"),
    (replaced("1000", ""), "line 1: robots: expected a whole number, got nothing"),
    (replaced("1000", "2.5"), "line 1: robots: expected a whole number, got '2.5'"),
    (replaced("1000", "yes"), "line 1: robots: expected a whole number, got 'yes'"),
    (replaced("1000", "0"), "line 1: robots: '0' is too small"),
    (replaced("1000", "1.000"), "line 1: robots: '1.000' is ambiguous; write 1000 or 1"),
    (replaced("1000", "[1000]"), "line 1: robots: expected a single value, got a list"),
    (
        replaced(TARGET, "[0.3, 0.7]"),
        "line 8: target: expected 3 entries, one for each region, got 2",
    ),
    (replaced(TARGET, "[0.25, 0.05, 0.68]"), "line 8: target: the entries sum to 0.98;"),
    (replaced(TARGET, "[0, 0, 0]"), "line 8: target: the entries sum to 0;"),
    (replaced(TARGET, "[25%, 5%, 72%]"), "line 8: target: the percentages sum to 102%"),
    (replaced(TARGET, "[250, 50, 699]"), "line 8: target: the head counts sum to 999, but there"),
    (replaced(TARGET, "[25, 5, 70]"), "for percentages, write % after each"),
    (replaced(TARGET, "[250.5, 49.5, 700]"), "head counts must be whole"),
    (replaced(TARGET, "[25%, 50, 700]"), "line 8: target: it mixes percentages and head counts"),
    (replaced(TARGET, "{hall: 110%, Küche: -10%}"), "line 8: target.Küche: '-10' is negative"),
    (replaced(TARGET, "\n- 1\n- .nan\n- 0"), "line 10: target: '.nan' is not finite"),
    (replaced("0.5", "1e999"), "line 11: control.max_rate: '1e999' is not finite"),
    (replaced("0.5", "0"), "line 11: control.max_rate: '0' is zero; it must be positive"),
    (replaced("0.04", "-0.04"), "line 12: robot.radius: '-0.04' is negative"),
    (
        replaced(", [hall, Zone A]", ""),
        "line 6: edges: the graph is disconnected: the region 'Zone",
    ),
    (replaced("[Küche, hall], ", ""), "the region 'Küche' cannot be reached from 'hall'"),
    (
        replaced("[Küche, hall]", "[hall, hall]"),
        "line 6: edges: an edge leads from 'hall' to itself",
    ),
    (replaced("[Küche, hall]", "[Küche, hall, hall]"), "line 6: edges: expected a pair [a, b]"),
    (CLEAN + "one_way: [[hall, Küche]]", "line 13: one_way: 'hall' to 'Küche' is also in 'edges'"),
    (
        replaced(HALL, "[[3, 0], [8, 0], [8, 4], [3, 4]]"),
        "line 4: regions.hall: the regions 'Küche'",
    ),
    (replaced(HALL, "[[1, 1], [2, 1], [2, 2]]"), "'Küche' and 'hall' overlap, by 0.5 m²"),
    (replaced(SQUARE, "[[0, 0], [4, 4], [4, 0], [0, 4]]"), "crosses itself at (2, 2)"),
    (
        replaced(SQUARE, "[[0, 0], [1, 1], [2, 2]]"),
        "line 3: regions.Küche.polygon: the polygon has",
    ),
    (replaced(SQUARE, "[[0, 0], [1, 1], [0, 0]]"), "at least 3 different corners"),
    (replaced(SQUARE, "[[0, 0], [.inf, 0], [0, 4]]"), "polygon: '.inf' is not finite"),
    (replaced(f"{{polygon: {HALL}}}", "{}"), "line 4: regions.hall: the key 'polygon' is missing"),
    (replaced("0.04", "0.1"), "line 8: target: the region 'Zone A' is too small for 700 robots"),
    (replaced("0.04", "0.07"), "line 7: initial: the region 'Küche' is too small for 1000 robots"),
    (replaced(HALL, "[[4, 0], [4.07, 0], [4.07, 400], [4, 400]]"), "it has room for 0"),
    (CLEAN + "grid: {rows: 1, columns: 3, cell: 4}", "line 2: regions: give either 'grid' or"),
    ("robots: 5\ntarget: [1]", "line 1: the key 'grid' or 'regions' is missing"),
    ("robots: 5\nregions: [a]\ntarget: [1]", "line 2: regions: a scenario needs at least 2"),
    ("robots: 5\nregions: [a, b]\ntarget: [1, 0]", "regions without polygons need 'edges'"),
    ("robots: 5\nregions: [a, '']\ntarget: [1, 0]", "line 2: regions: expected a region's name"),
    ('robots: 5\nregions: [a, "\\e[1m"]\ntarget: [1, 0]', "holds a control character"),
    ("lidar: 3\nformat: 2", "line 2: format: version 2 is newer than this release reads"),
    (replaced("robots: ", "robots:"), "line 1: not valid YAML near 'robots:1000': a key needs a"),
    (replaced(TARGET, TARGET[:-1]), "line 8: not valid YAML near 'target: [0.25, 0.05, 0.7'"),
    (replaced("  max_rate", " max_rate"), "line 11: not valid YAML"),
    (replaced("1000", "!!python/name:os.getcwd ''"), "line 1: the YAML tag"),
    (replaced("1000", "*many"), "line 1: the alias 'many' has no anchor"),
    (f"{CLEAN}---\n{CLEAN}", "line 14: a second YAML document"),
    ("# nothing\n", "the file is empty"),
    ("- a\n- b", "line 1: expected a scenario"),
    (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not text"),
    (CLEAN.encode("utf-16")[:-1], "line 12: not valid UTF-16-LE text"),
    (replaced("Küche", "Кухня").encode("cp1251"), "line 3: the file is not in UTF-8"),
    (replaced("Küche", "倉庫").encode("cp932"), "line 3: the file is not in UTF-8"),
]


@pytest.mark.parametrize("variant", VALID_VARIANTS)
def test_other_encodings_and_spellings_give_the_same_scenario(tmp_path, variant):
    assert load_text(tmp_path, VALID_VARIANTS[variant]) == EXPECTED


@pytest.mark.parametrize(("content", "message"), MISTAKES, ids=[message for _, message in MISTAKES])
def test_a_mistake_is_refused_with_its_file_line_key_and_cause(tmp_path, content, message):
    actual = error_message(tmp_path, content)
    assert actual.startswith("floor.yaml") and message in actual


def test_a_guessed_encoding_is_logged_only_if_a_name_depends_on_it(tmp_path, caplog):
    load_text(tmp_path, ("# Küche\n" + replaced("Küche", "kitchen")).encode("cp1252"))
    assert not caplog.text
    load_text(tmp_path, CLEAN.encode("cp1252"))
    assert "line 3: read as Windows-1252, which gives 'Küche'" in caplog.text


def test_names_keep_their_spelling_and_get_distinct_topics(tmp_path):
    names = ["no", "No", "null", "~", "007", "7", "7.0", "1e3", "12:30", "2024-01-01", "<<", "倉庫"]
    lines = ["robots: 12", "regions:", *(f"  - {name}" for name in names), "target:"]
    lines += [*(f"  {name}: 1" for name in names), "edges:"]
    lines += [f"  - [no, {name}]" for name in names[1:]]
    scenario = load_text(tmp_path, "\n".join(lines))
    assert list(scenario.regions) == names
    assert scenario.target_counts().tolist() == [1] * 12
    assert len(set(map(region_id, scenario.regions))) == 12


def test_overrides_may_be_text_and_head_counts_scale_with_the_swarm(tmp_path):
    with_head_counts = replaced(TARGET, "[250, 50, 700]")
    scenario = load_text(tmp_path, with_head_counts, law=" LMI ", robots=" 2e1 ")
    assert (scenario.control.law, scenario.target_counts().tolist()) == ("lmi", [5, 1, 14])
    assert load_text(tmp_path, with_head_counts, law="", robots="") == EXPECTED
    assert error_message(tmp_path, with_head_counts, robots="many").startswith(
        "robots: expected a whole number"
    )
    assert "did you mean 'lmi'" in error_message(tmp_path, with_head_counts, law="lim")


def test_a_swarm_too_large_for_the_floor_loads_but_fails_require_room():
    load_scenario("nine_regions", robots=1000).require_room()
    oversized = load_scenario("nine_regions", robots=100_000)
    with pytest.raises(ScenarioError, match=r"'r1' is too small for 4000 robots .* room for 2500"):
        oversized.require_room()


def test_a_dead_end_loads_and_is_refused_where_reachability_is_required(tmp_path):
    scenario = load_text(
        tmp_path, replaced(EDGES, "edges: [[Küche, hall]]\none_way: [[Zone A, hall]]")
    )
    with pytest.raises(ScenarioError, match=r"floor.yaml, line 7: one_way: .* 'Zone A' cannot be"):
        scenario.require_reachable()


@given(st.sets(st.permutations(range(4)).map(lambda p: tuple(p[:2])), min_size=2))
def test_reachability_agrees_with_networkx(tmp_path_factory, arcs):
    graph = nx.DiGraph(list(arcs))
    graph.add_nodes_from(range(4))
    text = f"robots: 1\nregions: [0, 1, 2, 3]\ntarget: {{0: 1}}\none_way: {[*map(list, arcs)]}"
    passed = []
    try:
        scenario = load_text(tmp_path_factory.getbasetemp(), text)
        passed.append(True)
        scenario.require_reachable()
        passed.append(True)
    except ScenarioError:
        pass
    assert len(passed) == nx.is_weakly_connected(graph) + nx.is_strongly_connected(graph)


@settings(max_examples=300)
@given(
    st.integers(0, len(CLEAN)),
    st.integers(0, 9),
    st.text("[]{}:,-&*!#%?'\"\n 019e.aé\t|", max_size=4),
)
def test_any_typo_gives_a_valid_scenario_or_a_one_line_error(
    tmp_path_factory, position, deleted, inserted
):
    try:
        scenario = load_text(
            tmp_path_factory.getbasetemp(),
            CLEAN[:position] + inserted + CLEAN[position + deleted :],
        )
    except ScenarioError as error:
        assert "floor.yaml" in str(error) and "\n" not in str(error)
    else:
        assert Scenario.from_dict(scenario.to_dict()) == scenario


def test_the_format_1_sample_loads():
    scenario = load_scenario(Path(__file__).parents[1] / "samples" / "scenario-1.yaml")
    assert scenario.regions == ("Küche", "Zone A", "no", "007")
    assert scenario.initial_counts().tolist() == [15, 0, 0, 5]
    assert scenario.target_counts().tolist() == [2, 10, 5, 3]
    assert len(scenario.edges) == 7 and ("Küche", "007") not in scenario.edges
    assert scenario.control == Control("certified", 0.25, 0.5)
    assert scenario.robot == Robot(0.1, 0.3, 2.0)
