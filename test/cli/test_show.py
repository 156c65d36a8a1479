"""The table and the picture of `swarm-tasks show`."""

import json
from xml.etree import ElementTree

from swarm_tasks.cli import main

DEAD_END = (
    "robots: 4\nregions: [倉庫, $a$, <b>]\none_way: [[倉庫, $a$], [$a$, <b>]]\ntarget: [1, 1, 2]"
)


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


def test_the_picture_cannot_replace_the_scenario(tmp_path, capsys):
    path = tmp_path / "s.yaml"
    path.write_text(DEAD_END, encoding="utf-8")
    assert main(["show", str(path), "--out", str(path)]) == 2
    assert "must end in .png" in capsys.readouterr().err
    assert path.read_text(encoding="utf-8") == DEAD_END
