"""`swarm-tasks keys`: what it writes, and what it tells the user to copy."""

import json
from pathlib import Path

import pytest

from swarm_tasks.cli import main
from swarm_tasks.zenoh_link.keys import Keys

pytest.importorskip("cryptography")


@pytest.fixture
def keys(tmp_path, monkeypatch, capsys):
    """Makes the folder `fleet`. Returns a function that runs the verb, and returns its lines."""

    def run(words, status=0):
        assert main(["keys", *words.split()]) == status
        output = capsys.readouterr()
        return [line.strip() for line in (output.err if status else output.out).splitlines()]

    monkeypatch.chdir(tmp_path)
    run("fleet /tb1/ tb2,hall/tb3 --standby tb1")
    return run


def files():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def admitted(router):
    return {member.name for member in Keys.read(router).members}


def test_each_listed_folder_holds_the_keys_of_its_member_and_a_repeat_changes_nothing(keys):
    before = files()
    report = json.loads(*keys("fleet tb1 tb2 --json"))
    holders = [Keys.read(member["keys"]).holder for member in report["members"]]
    expected = [("", "station"), ("tb1", "standby"), ("tb2", "robot"), ("hall/tb3", "robot")]
    assert [(holder.name, holder.role) for holder in holders] == expected
    assert [(member["name"], member["role"]) for member in report["members"]] == expected
    assert keys("fleet")[:2] == [
        "Nothing has changed: fleet admits the station and 3 robots.",
        "tb1       standby",
    ]
    assert files() == before


def test_a_change_names_exactly_the_files_that_must_be_copied(keys):
    before = files()
    lines = keys("fleet tb4 --revoke tb2")
    copied = [Path(line.split()[1]) for line in lines if line.startswith("copy ")]
    changed = {path for path, data in files().items() if before.get(path) != data}
    covered = {file for path in copied for file in (path.iterdir() if path.is_dir() else [path])}
    assert covered == changed - {Path("fleet/members.json")}
    assert (
        admitted("fleet/station") == admitted("fleet/robots/tb1") == {"", "tb1", "hall/tb3", "tb4"}
    )
    assert json.loads(*keys("fleet --revoke tb4 --json"))["revoked"] == ["tb4"]
    assert "can still pose as a router" in keys("fleet --revoke tb1")[-1]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("new", "name the fleet's robots"),
        ("new tb1 ../tb2", "'../tb2' is not a robot's ROS namespace"),
        (". tb1", "holds something other than a fleet's keys"),
        ("fleet tb9 --revoke tb22", "did you mean 'tb2'"),
        ("fleet/station tb9", "has no authority_key.pem"),
    ],
)
def test_bad_input_gives_one_error_message_and_changes_nothing(keys, words, cause):
    before = files()
    (message,) = keys(words, status=2)
    assert cause in message and files() == before


@pytest.mark.ros
@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--keys fleet/station", "--keys: only the Zenoh link uses keys"),
        ("--link zenoh", "--link: 'zenoh' is not an endpoint"),
        ("--link udp/127.0.0.1:7447 --keys fleet", "is not one computer's folder"),
        ("--link udp/127.0.0.1:7447 --keys fleet/robots/tb1", "for tb1, and not for the station"),
    ],
)
def test_a_verb_needs_an_endpoint_and_the_stations_keys(keys, capsys, words, cause):
    pytest.importorskip("rclpy")
    pytest.importorskip("zenoh")
    assert main(["stop", *words.split()]) == 2
    (message,) = capsys.readouterr().err.splitlines()
    assert cause in message
