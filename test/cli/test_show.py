"""The table and the picture of `swarm-tasks show`."""

import json
from xml.etree import ElementTree

from swarm_tasks.cli import main

DEAD_END = (
    "robots: 4\nregions: [倉庫, $a$, <b>]\none_way: [[倉庫, $a$], [$a$, <b>]]\ntarget: [1, 1, 2]"
)
#: The door is 0.6 m wide, and the lifter 0.8 m.
NARROW_DOOR = """
kinds: {plain: {robots: 2}, lifter: {robots: 1, traits: [fork], radius: 0.4}}
regions:
  dock: {polygon: [[0, 0], [4, 0], [4, 4], [0, 4]]}
  store: {polygon: [[4.2, 0], [8, 0], [8, 4], [4.2, 4], [4.2, 2.6], [4, 2.6], [4, 2], [4.2, 2]]}
initial: {dock: 3}
target: {dock: rest, store: {fork: 1, any: 1}}
priority: [store]
"""


def test_show_prints_how_the_file_was_interpreted_and_draws_it(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    assert main(["show", "lab", "--json"]) == 0
    shown = json.loads(capsys.readouterr().out)
    assert (shown["initial"], shown["target"]) == ([12, 0, 0, 0], [2, 0, 4, 6])
    assert ["hall", "shelves"] in shown["edges"] and shown["controllable"]
    assert (tmp_path / shown["picture"]).read_bytes().startswith(b"\x89PNG")


def test_a_dead_end_is_reported_and_special_characters_in_names_are_drawn_literally(
    tmp_path, capsys
):
    (tmp_path / "s.yaml").write_text(DEAD_END, encoding="utf-8")
    assert main(["show", str(tmp_path / "s.yaml"), "--out", str(tmp_path / "s.svg")]) == 0
    assert "Not controllable" in capsys.readouterr().out
    assert {"倉庫", "$a$", "<b>"} <= set(ElementTree.parse(tmp_path / "s.svg").getroot().itertext())


def test_show_and_design_print_kinds_places_narrow_doors_and_what_stays_open(tmp_path, capsys):
    path, picture = tmp_path / "s.yaml", tmp_path / "s.svg"
    path.write_text(NARROW_DOOR, encoding="utf-8")
    for verb, *options in (["show", "--out", str(picture)], ["design"]):
        assert main([verb, str(path), *options]) == 0
        words = " ".join(capsys.readouterr().out.split())
        assert "lifter 1 0.4 m 0.22 m/s" in words and "fork:1,any:1" in words
        assert "in this order: store" in words and "leaves open fork:1 in store" in words
        assert "lifter is too wide to pass between" in words
    drawn = set(ElementTree.parse(picture).getroot().itertext())
    assert {"fork:1,any:1", "priority 1", "1 lifter (fork)"} <= drawn
    assert main(["design", str(path), "--json"]) == 0
    data = json.loads(capsys.readouterr().out)
    assert [sorted(kind["too_narrow"]) for kind in data["kinds"]] == [
        [],
        [["dock", "store"], ["store", "dock"]],
    ]
    assert (data["places"], data["priority"]) == ([{}, {"fork": 1, "any": 1}], ["store"])


def test_the_picture_cannot_replace_the_scenario(tmp_path, capsys):
    path = tmp_path / "s.yaml"
    path.write_text(DEAD_END, encoding="utf-8")
    assert main(["show", str(path), "--out", str(path)]) == 2
    assert "must end in .png" in capsys.readouterr().err
    assert path.read_text(encoding="utf-8") == DEAD_END
