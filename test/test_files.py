"""Writing files and choosing folders never loses earlier data."""

import os

import pytest

from swarm_tasks.errors import InputError
from swarm_tasks.files import make_output_folder, unused_run_folder, write_atomically


def test_a_failed_write_keeps_the_old_content_and_leaves_no_temporary_file(tmp_path, monkeypatch):
    def fail_with_full_disk(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", fail_with_full_disk)
    with pytest.raises(InputError, match="No space"):
        write_atomically(tmp_path / "file", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_folder_that_holds_a_run_is_refused(tmp_path):
    (tmp_path / "bag").mkdir()
    assert make_output_folder(tmp_path, ["report.html"]) == tmp_path
    with pytest.raises(InputError, match="already holds bag"):
        make_output_folder(tmp_path, ["report.html", "bag"])


def test_run_folders_created_in_quick_succession_get_distinct_names(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(3):
        unused_run_folder("lab").mkdir(parents=True)
    assert len(list((tmp_path / "runs").iterdir())) == 3
