"""Tests of reading complete, cut-off and damaged bags, and of decoding messages."""

import shutil
import sqlite3
from pathlib import Path

import pytest
import yaml
from hypothesis import given
from hypothesis import strategies as st
from mcap.writer import CompressionType, Writer
from pytest import approx
from support.bags import fingerprint, pose_message, three_rooms
from support.transforms import serialised

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.messages import POSE_TYPES, STATUS, decode, pose_reader, read_transforms
from swarm_tasks.bags.reader import Bag
from swarm_tasks.errors import InputError

SAMPLES = Path(__file__).parents[1] / "samples"


def read(path):
    """Returns the bag's messages, in the form of `Script.messages`, and its losses."""
    bag, messages = Bag(path), []
    bag.read(
        lambda topic, message_type: (
            lambda time, data: messages.append((time, topic, message_type, data))
        )
    )
    return messages, bag.losses


@pytest.fixture(scope="module")
def script():
    return three_rooms()


def write_mcap(script, path, **options):
    with path.open("wb") as stream:
        writer, channels = Writer(stream, **options), {}
        writer.start("ros2")
        for time, topic, message_type, data in script.ordered():
            if topic not in channels:
                schema = writer.register_schema(message_type, "ros2msg", b"")
                channels[topic] = writer.register_channel(topic, "cdr", schema)
            writer.add_message(channels[topic], time, data, time)
        writer.finish()
    return path


@pytest.fixture(scope="module")
def files(script, tmp_path_factory):
    """The same messages in each storage format, as paths by file name."""
    folder = tmp_path_factory.mktemp("files")
    write_mcap(script, folder / "plain.mcap", compression=CompressionType.NONE)
    write_mcap(script, folder / "lz4.mcap", compression=CompressionType.LZ4, chunk_size=9000)
    write_mcap(script, folder / "unchunked.mcap", use_chunking=False)
    script.write(folder / "ours")
    script.write_foreign(folder / "sql")
    script.write_foreign(folder / "packed", compression="FILE")
    return {path.name: path for path in folder.rglob("*.*")}


FILE_NAMES = [
    "plain.mcap",
    "lz4.mcap",
    "unchunked.mcap",
    "ours_0.mcap",
    "sql.db3",
    "packed.db3.zstd",
]


@pytest.mark.parametrize(
    ("storage", "compression", "version"),
    [
        ("SQLITE3", None, 8),
        ("SQLITE3", "FILE", 9),
        ("SQLITE3", "MESSAGE", 9),
        ("MCAP", None, 9),
        ("MCAP", "FILE", 9),
        ("MCAP", "STORAGE", 8),
    ],
)
def test_a_bag_from_another_writer_is_read_completely_and_not_modified(
    script, tmp_path, storage, compression, version
):
    folder = script.write_foreign(tmp_path / "bag", storage, compression, version)
    folder = folder.rename(tmp_path / "trial #1?")
    before = fingerprint(folder)
    (file,) = (path for path in folder.iterdir() if path.name != "metadata.yaml")
    for path in (folder, file, folder / "metadata.yaml"):
        assert read(path) == (script.ordered(), [])
    assert fingerprint(folder) == before


def test_the_journal_of_a_killed_humble_recorder_is_read_and_not_modified(script, tmp_path):
    database = sqlite3.connect(tmp_path / "live_0.db3")
    database.executescript(
        """PRAGMA journal_mode = WAL; PRAGMA synchronous = OFF;
        CREATE TABLE topics(id INTEGER PRIMARY KEY, name, type, serialization_format, qos);
        CREATE TABLE messages(id INTEGER PRIMARY KEY, topic_id, timestamp, data);"""
    )
    topics = list(dict.fromkeys(message[1:3] for message in script.messages))
    for number, topic in enumerate(topics):
        database.execute("INSERT INTO topics VALUES (?, ?, ?, 'cdr', '')", (number, *topic))
    rows = [(topics.index(m[1:3]), m[0], m[3]) for m in script.ordered()]
    database.executemany("INSERT INTO messages VALUES (NULL, ?, ?, ?)", rows)
    database.commit()
    killed = shutil.copytree(tmp_path, tmp_path / "killed", ignore=lambda *_: ["killed"])
    database.close()
    before = fingerprint(killed)
    messages, (loss,) = read(killed)
    assert messages == script.ordered()
    assert "metadata.yaml is missing" in loss
    assert fingerprint(killed) == before


@pytest.mark.parametrize("name", FILE_NAMES)
@given(fraction=st.floats(0, 0.99))
def test_a_cut_file_gives_its_first_messages_and_reports_the_loss(
    script, files, tmp_path_factory, name, fraction
):
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(files[name].read_bytes()[: int(fraction * files[name].stat().st_size)])
    messages, losses = read(path)
    assert messages == script.ordered()[: len(messages)]
    assert losses
    if not name.endswith("zstd"):  # a file this small is compressed as a single block
        assert len(messages) >= (fraction - 0.25) * len(script.messages)


@pytest.mark.parametrize("name", FILE_NAMES)
@given(fraction=st.floats(0, 0.999), junk=st.binary(min_size=1, max_size=16))
def test_damage_anywhere_in_a_file_raises_no_exception(
    files, tmp_path_factory, name, fraction, junk
):
    content, at = bytearray(files[name].read_bytes()), int(fraction * files[name].stat().st_size)
    content[at : at + len(junk)] = junk
    path = tmp_path_factory.getbasetemp() / name
    path.write_bytes(content)
    messages, losses = read(path)
    assert messages or losses


def test_only_the_messages_of_a_damaged_chunk_are_lost(script, files, tmp_path):
    content = bytearray(files["ours_0.mcap"].read_bytes())
    at = content.index(b"zstd", len(content) // 2)
    content[at - 60 : at + 60] = bytes(120)  # this also erases the record's length
    (tmp_path / "a.mcap").write_bytes(content)
    messages, (loss,) = read(tmp_path / "a.mcap")
    assert len({time // 10**9 for time, *_ in set(script.messages) - set(messages)}) == 1
    assert "damaged in 1 of its chunks" in loss


def test_a_cut_database_is_recovered_from_its_leaf_pages(tmp_path):
    script = three_rooms(end=60)
    script.messages += [(m[0], "/big", STATUS, bytes(range(250)) * 18) for m in script.messages]
    file = script.write_foreign(tmp_path / "bag") / "bag.db3"
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 8])
    messages, (loss,) = read(file)
    assert messages == script.ordered()[: len(messages)]
    assert len(messages) > 0.11 * len(script.messages)
    assert "cut off" in loss


def test_split_files_are_read_in_order_and_a_missing_one_is_named(script, tmp_path):
    folder = script.write(tmp_path / "bag", index_entries=30)
    whole = analyze(script.write(tmp_path / "whole")).summary
    assert (folder / "bag_10.mcap").exists()
    assert analyze(folder).summary == whole
    (folder / "bag_9.mcap").rename(tmp_path / "kept")
    assert read(folder)[1] == ["bag_9.mcap is missing: its messages are lost"]
    (tmp_path / "kept").rename(folder / "bag_9.mcap")
    (folder / "metadata.yaml").write_text("rosbag2_bagfile_information: [")
    summary = analyze(folder).summary
    assert "metadata.yaml cannot be read" in summary["losses"][0]
    assert summary | {"losses": []} == whole
    assert analyze(folder / "bag_9.mcap").summary["final"] == [1, 1, 2]  # with its own policy


def test_a_path_that_is_not_a_bag_is_refused_with_the_cause(tmp_path):
    (tmp_path / "old.bag").write_bytes(b"#ROSBAG V2.0\n")
    (tmp_path / "notes.txt").write_text("hello")
    causes = {
        "": "no .mcap or .db3",
        "absent": "not exist",
        "old.bag": "ROS 1",
        "notes.txt": "MCAP",
    }
    for name, cause in causes.items():
        with pytest.raises(InputError, match=cause):
            analyze(tmp_path / name)


@given(
    message_type=st.sampled_from(sorted(POSE_TYPES)),
    frames=st.tuples(*[st.integers(0, 12).map(lambda length: "f" * length)] * 2),
    pose=st.tuples(st.floats(-99, 99), st.floats(-99, 99), st.floats(-3, 3)),
    little_endian=st.booleans(),
)
def test_pose_reader_decodes_what_rosbags_encodes(message_type, frames, pose, little_endian):
    data = pose_message(message_type, 7.25, *pose, *frames, little_endian)
    stamp = 0 if message_type.startswith("turtlesim") else 7.25
    assert pose_reader(message_type)(data) == approx((stamp, *pose), abs=1e-5)
    with pytest.raises(InputError):
        pose_reader(message_type)(data[:15])


FRAME = st.text("ab/_ü", max_size=12)
NUMBERS = st.tuples(*[st.floats(allow_nan=False)] * 7)


@given(st.lists(st.tuples(st.just(7.25), FRAME, FRAME, NUMBERS), max_size=4), st.booleans())
def test_read_transforms_decodes_what_rosbags_encodes(transforms, little_endian):
    data = serialised(transforms, little_endian)
    assert read_transforms(data) == transforms
    with pytest.raises(InputError):
        read_transforms(data[:-1])


@given(st.binary(max_size=40))
def test_a_malformed_heartbeat_raises_input_error(junk):
    with pytest.raises(InputError):
        decode(b"\0\1\0\0\0\0\0\0\xff\xff\xff\x7f" + junk, STATUS)


def test_the_sample_of_a_real_run_gives_what_its_demo_reported():
    """Recorded by `swarm-tasks demo four_chain --robots 6 --command goal`."""
    folder = SAMPLES / "bag_format_1"
    metadata = yaml.safe_load((folder / "metadata.yaml").read_text())
    assert len(read(folder)[0]) == metadata["rosbag2_bagfile_information"]["message_count"]
    summary = analyze(folder).summary
    assert summary["final_by_position"] == summary["target"] == [1, 1, 0, 4]
    assert (summary["moves"], summary["follows_law"]) == (22, True)
    assert summary["losses"] == []


def test_the_sample_of_a_relay_run_gives_what_its_demo_reported():
    """Recorded by `swarm-tasks demo offices --robots 5 --command goal`; a policy of format 2."""
    analysis = analyze(SAMPLES / "bag_relay")
    summary, (stretch,) = analysis.summary, analysis.summary["stretches"]
    assert (analysis.policy.format, summary["law"], summary["converged"]) == (2, "relay", True)
    assert (summary["moves"], round(stretch["expected_moves"])) == (16, 15)
    assert (round(summary["arrival_time"]), round(summary["dispatcher"]["time"])) == (53, 45)
    assert summary["losses"] == summary["warnings"] == []


def test_the_sample_of_a_mixed_run_gives_what_its_demo_reported():
    """Recorded by `swarm-tasks demo test/samples/two_kinds.yaml --seed 1 --speed max`."""
    analysis = analyze(SAMPLES / "bag_mixed")
    summary = analysis.summary
    assert (analysis.policy.format, summary["converged"], summary["fewest_moves"]) == (7, True, 2)
    assert [(each["robots"], each["open"]) for each in summary["places"]] == [
        ({"plain": 1}, {}),
        ({"plain": 1}, {}),
        ({"scout": 1}, {"camera": 1}),
    ]
    moves = [(kind["moves"], round(kind["expected_moves"])) for kind in summary["kinds"]]
    assert moves == [(1, 1), (1, 2)]
    assert summary["losses"] == summary["warnings"] == []
