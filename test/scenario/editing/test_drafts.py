"""The store keeps each page's latest draft, and the version of the file that the draft needs."""

import pytest

from swarm_tasks.errors import InputError
from swarm_tasks.scenario.editing.drafts import DraftStore
from swarm_tasks.scenario.editing.snapshot import digest_of


@pytest.fixture
def store(tmp_path, monkeypatch):
    monkeypatch.setenv("ROS_HOME", str(tmp_path / "ros_home"))
    return DraftStore(tmp_path / "my.yaml")


def test_each_page_has_its_own_draft_and_a_late_request_changes_nothing(store, tmp_path):
    store.keep_draft("one", 2, {"base": "new"})
    store.keep_draft("one", 1, {"base": "old"})
    store.keep_draft("one", 1, None)
    store.keep_draft("two", 1, {"base": "other"})
    (store.folder / "damaged.json").write_text("{")
    reopened = DraftStore(tmp_path / "my.yaml")
    assert [record["draft"]["base"] for record in reopened.drafts()] == ["new", "other"]
    assert not DraftStore(tmp_path / "elsewhere" / "my.yaml").drafts()
    store.keep_draft("one", 2, None)
    store.keep_draft("one", 2, {"base": "new"})
    assert [record["page"] for record in store.drafts()] == ["two"]
    with pytest.raises(InputError, match="page"):
        store.keep_draft("../one", 3, {"base": ""})


def test_old_versions_are_removed_unless_a_draft_is_based_on_them(store):
    store.keep_version(b"needed")
    store.keep_draft("one", 1, {"base": digest_of(b"needed")})
    for number in range(25):
        store.keep_version(b"%d" % number)
    assert store.version(digest_of(b"needed")) == b"needed"
    assert len(list(store.folder.glob("*.yaml"))) <= 21
