"""A sweep goes on where it stopped, and never mixes runs of different inputs."""

import contextlib
import csv
import json
import shutil
import tempfile
from pathlib import Path

import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st
from support.manual import ROOT
from support.sweeps import LAW, TWO_ROOMS, fill_folder, write_inputs

from swarm_tasks import InputError
from swarm_tasks.sweeps.journal import Journal

OUT = Path("out")
LAWS = ["proportional", "mine.py"]


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@given(st.dictionaries(st.text(), st.none() | st.floats(allow_nan=False) | st.text()), st.data())
def test_a_journal_that_is_cut_anywhere_keeps_its_whole_lines_and_can_grow(entries, data):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "journal")
        with contextlib.closing(Journal(path)) as journal:
            for key, value in entries.items():
                journal.add(key, value)
        kept = path.read_bytes()[: data.draw(st.integers(0, path.stat().st_size))]
        # A power failure can leave a run of zeros, or a line of older data.
        path.write_bytes(kept + data.draw(st.sampled_from([b"", b"\0\0\0", b"\xff\n7\n"])))
        with contextlib.closing(Journal(path)) as journal:
            journal.add("later", 1)
        with contextlib.closing(Journal(path)) as journal:
            whole = dict(list(entries.items())[: kept.count(b"\n")])
            assert journal.entries == whole | {"later": 1}


@pytest.fixture(scope="module")
def finished(tmp_path_factory):
    """Returns the scenario, the laws and the output folder of a sweep that was not interrupted."""
    folder = tmp_path_factory.mktemp("finished")
    scenario, law = write_inputs(folder)
    fill_folder(folder / "out", scenario, laws=["proportional", law], runs=3)
    return scenario, ["proportional", law], folder / "out"


@settings(max_examples=8)
@given(st.floats(0.3, 1))
@example(0)
def test_after_a_crash_at_any_byte_only_the_missing_work_is_done(finished, share):
    scenario, laws, reference = finished
    with tempfile.TemporaryDirectory() as scratch:
        folder = shutil.copytree(reference, Path(scratch, "out"))
        for path in (folder / "journal.jsonl", folder / "runs.csv"):
            path.write_bytes(path.read_bytes()[: round(share * path.stat().st_size)])
        kept = (folder / "journal.jsonl").read_text().rpartition("\n")[0]
        _, calls = fill_folder(folder, scenario, laws=laws, runs=3)
        assert (folder / "runs.csv").read_bytes() == (reference / "runs.csv").read_bytes()
    assert calls.count("run") == 6 - kept.count('["run ')
    assert calls.count("design") == 2 - kept.count('["design ')


def test_more_runs_laws_and_values_extend_a_sweep_to_what_one_command_gives():
    fill_folder(OUT, "two.yaml", laws="mine.py")
    larger = {"laws": LAWS, "runs": 3, "vary": [("count_delay", [0, 1])]}
    rows, calls = fill_folder(OUT, "two.yaml", **larger)
    assert sorted(calls) == ["design", *["run"] * 10]
    assert rows == fill_folder(Path("fresh"), "two.yaml", **larger)[0]
    # A smaller grid shows only its own runs, and loses none of the others.
    assert len(fill_folder(OUT, "two.yaml", laws="mine.py", runs=1)[0]) == 1
    assert fill_folder(OUT, "two.yaml", **larger) == (rows, [])


@pytest.mark.parametrize(
    ("edits", "arguments", "message"),
    [
        ({"two.yaml": TWO_ROOMS.replace("0.4", "0.5")}, {}, "the scenario or its map has changed"),
        ({"mine.py": LAW.replace("3", "5")}, {}, "mine.py has changed"),
        ({}, {"seed": 2}, "the first seed has changed"),
        ({}, {"duration": None}, "the duration has changed"),
        ({}, {"as_published": True}, "--as-published"),
    ],
)
def test_a_changed_input_is_refused_and_the_folder_is_left_alone(edits, arguments, message):
    fill_folder(OUT, "two.yaml", laws="mine.py")
    before = contents(OUT)
    for name, text in edits.items():
        Path(name).write_text(text)
    with pytest.raises(InputError, match=message):
        fill_folder(OUT, "two.yaml", laws="mine.py", **arguments)
    assert contents(OUT) == before


def test_a_changed_map_is_refused():
    shutil.copytree(ROOT / "examples/map", "map")
    zones = [[[x, 1], [x + 1, 1], [x + 1, 2], [x, 2]] for x in (0.5, 1.7)]
    regions = {name: {"polygon": zone} for name, zone in zip("ab", zones, strict=True)}
    scenario = {"robots": 1, "map": "map/building.yaml", "regions": regions, "target": [0.5, 0.5]}
    Path("mapped.yaml").write_text(json.dumps(scenario))
    fill_folder(OUT, "mapped.yaml", laws="open_loop", runs=1, duration=1)
    description = Path("map/building.yaml")
    description.write_text(description.read_text().replace("[-0.5, -0.5", "[-0.51, -0.5"))
    with pytest.raises(InputError, match="the scenario or its map has changed"):
        fill_folder(OUT, "mapped.yaml", laws="open_loop", runs=1, duration=1)


def test_a_law_that_has_only_failed_may_be_mended():
    Path("mine.py").write_text("def signed_rate(source, destination)\n")
    rows, _ = fill_folder(OUT, "two.yaml", laws=LAWS)
    assert "mine.py, line 1: SyntaxError" in rows[-1]["error"]
    Path("mine.py").write_text(LAW)
    rows, calls = fill_folder(OUT, "two.yaml", laws=LAWS)
    assert calls == ["design", "run", "run"] and not any(row["error"] for row in rows)


def test_an_edited_policy_is_designed_again_and_not_run():
    [row], _ = fill_folder(OUT, "two.yaml", runs=1)
    policy = OUT / row["policy"]
    designed = policy.read_text()
    policy.write_text(designed.replace('"scale": ', '"scale": 1'))
    assert fill_folder(OUT, "two.yaml")[1] == ["design", "run"]
    assert policy.read_text() == designed


@pytest.mark.parametrize("name", ["runs.csv", "report.html", "sweep.json", "figures"])
def test_a_folder_that_holds_something_else_is_not_overwritten(name):
    OUT.mkdir()
    (OUT / name).write_text("[]")
    with pytest.raises(InputError, match=f"already holds {name}"):
        fill_folder(OUT, "two.yaml")
    assert contents(OUT) == {OUT / name: b"[]"}


def test_two_sweeps_cannot_share_a_folder():
    fill_folder(OUT, "two.yaml")
    running = contextlib.closing(Journal(OUT / "journal.jsonl"))
    with running, pytest.raises(InputError, match="another sweep is running"):
        fill_folder(OUT, "two.yaml")


def test_a_name_like_a_formula_stays_text_in_the_table():
    Path("=1+1.py").write_text(LAW)
    fill_folder(OUT, "two.yaml", laws="=1+1.py", runs=1)
    [row] = csv.DictReader((OUT / "runs.csv").read_text().splitlines())
    assert (row["law"], row["law_digest"][:7]) == ("'=1+1", "sha256:")
