import os

import pytest

from swarm_tasks.errors import InputError
from swarm_tasks.files import claim_folder, fresh_folder, write_atomically


def test_a_failed_write_leaves_the_old_file_and_no_draft(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    write_atomically(tmp_path / "file", "old")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(InputError, match="No space"):
        write_atomically(tmp_path / "file", "new")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_folder_that_holds_a_run_is_refused(tmp_path):
    (tmp_path / "bag").mkdir()
    assert claim_folder(tmp_path, ["report.html"]) == tmp_path
    with pytest.raises(InputError, match="already holds bag"):
        claim_folder(tmp_path, ["report.html", "bag"])


def test_fresh_folders_do_not_collide(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for _ in range(3):
        fresh_folder("lab").mkdir(parents=True)
    assert len(list((tmp_path / "runs").iterdir())) == 3
