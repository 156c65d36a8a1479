"""Tests of the bag writer, whose output is read back with the rosbags and mcap libraries."""

import errno
import gc
import os
import shutil
import tracemalloc
from contextlib import closing
from functools import partial

import pytest
import yaml
from mcap.reader import make_reader
from rosbags.highlevel import AnyReader
from rosbags.interfaces import QosDurability, QosReliability
from support.bags import encode, fingerprint, three_rooms

from swarm_tasks.analysis import analyze
from swarm_tasks.bags.messages import UINT32
from swarm_tasks.bags.writer import BagWriter
from swarm_tasks.errors import InputError


def read_metadata(folder):
    return yaml.safe_load((folder / "metadata.yaml").read_text())["rosbag2_bagfile_information"]


def test_rosbags_decodes_every_message_with_the_definitions_in_the_bag(tmp_path):
    script = three_rooms()
    with AnyReader([script.write(tmp_path / "bag")]) as reader:
        messages = list(reader.messages())
        assert sorted((t, c.topic, c.msgtype, d) for c, t, d in messages) == sorted(script.messages)
        decoded = {c.topic: reader.deserialize(data, c.msgtype) for c, _, data in messages}
        offers = {c.topic: c.ext.offered_qos_profiles for c in reader.connections}
    assert decoded["/d/odom"].pose.pose.position.x == pytest.approx(9.9)
    assert decoded["/swarm/policy"].data == script.policy.to_json()
    assert offers["/swarm/policy"][0].durability == QosDurability.TRANSIENT_LOCAL
    assert offers["/swarm/policy"][0].reliability == QosReliability.RELIABLE
    assert offers["/d/odom"][0].durability == QosDurability.VOLATILE


def test_the_metadata_has_what_rosbag2_parses_and_agrees_with_the_files(tmp_path):
    folder = three_rooms().write(tmp_path / "bag", index_entries=100)
    metadata = read_metadata(folder)
    # The keys that rosbag2_storage's decoder demands of version 8.
    assert set(metadata) == {
        *("version", "storage_identifier", "duration", "starting_time", "message_count"),
        *("topics_with_message_count", "relative_file_paths", "compression_format"),
        *("compression_mode", "files", "custom_data", "ros_distro"),
    }
    assert metadata["duration"] == {"nanoseconds": 22 * 10**9}
    assert sorted(os.listdir(folder)) == [*metadata["relative_file_paths"], "metadata.yaml"]
    for file in metadata["files"]:
        with (folder / file["path"]).open("rb") as stream:
            reader = make_reader(stream, validate_crcs=True)
            times = [message.log_time for _, _, message in reader.iter_messages()]
            assert reader.get_header().profile == "ros2"
        assert file["message_count"] == len(times)
        assert file["starting_time"] == {"nanoseconds_since_epoch": times[0]}
    counted = sum(topic["message_count"] for topic in metadata["topics_with_message_count"])
    assert (
        metadata["message_count"]
        == counted
        == sum(file["message_count"] for file in metadata["files"])
    )
    policy = metadata["topics_with_message_count"][0]["topic_metadata"]
    assert yaml.safe_load(policy["offered_qos_profiles"])[0]["durability"] == 1  # text, for Humble
    # As ROS itself prints it for std_msgs/msg/String.
    assert policy["type_description_hash"].startswith("RIHS01_df668c740482bbd48fb39d76a70dfd4b")


def test_a_folder_that_is_not_empty_is_refused(tmp_path):
    folder = three_rooms().write(tmp_path / "bag")
    before = fingerprint(folder)
    for out in (folder, folder / "metadata.yaml"):
        with pytest.raises(InputError):
            BagWriter(out)
    assert fingerprint(folder) == before


def test_flushed_messages_survive_a_kill(tmp_path):
    with closing(BagWriter(tmp_path / "bag")) as bag:
        for time, topic, message_type, data in three_rooms().ordered():
            if topic not in bag.topics:
                bag.add_topic(topic, message_type)
            bag.write(topic, time, data)
        bag.flush()
        killed = shutil.copytree(tmp_path / "bag", tmp_path / "killed")
    summary = analyze(killed).summary
    assert (summary["duration"], summary["converged"], len(summary["losses"])) == (20, True, 2)


@pytest.mark.parametrize("reserve_helps", [True, False])
def test_a_full_disk_is_a_clear_error_and_leaves_a_standard_bag(
    tmp_path, monkeypatch, reserve_helps
):
    folder, write, failures = tmp_path / "bag", os.pwrite, []

    def write_what_fits(descriptor, data, offset):
        if failures and reserve_helps:
            return write(descriptor, data, offset)
        if offset >= 20_000:
            failures.append(offset)
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        return write(descriptor, data[: 20_000 - offset], offset)

    monkeypatch.setattr(os, "pwrite", write_what_fits)
    script = three_rooms(end=60)
    with pytest.raises(InputError, match=r"No space left on device\. The \d+ messages"):
        script.write(folder)
    with AnyReader([folder]) as reader:
        times = [time for _, time, _ in reader.messages()]
    assert 100 < len(times) == read_metadata(folder)["message_count"]
    assert times == [message[0] for message in script.ordered()][: len(times)]


def test_a_quarter_of_the_free_space_is_reserved_on_a_nearly_full_disk(tmp_path, monkeypatch):
    free, reserved = shutil.disk_usage(tmp_path)._replace(free=400_000), []
    monkeypatch.setattr(shutil, "disk_usage", lambda _: free)
    monkeypatch.setattr(os, "posix_fallocate", lambda *call: reserved.append(call[-1]), False)
    BagWriter(tmp_path / "bag").close()
    assert reserved == [100_000]


def test_splitting_a_long_recording_bounds_its_memory(tmp_path, request):
    # A closed file is freed by the garbage collector, which runs far less often in the tests.
    request.addfinalizer(partial(gc.set_threshold, *gc.get_threshold()))
    gc.set_threshold(700)  # Python's default

    def peak_memory(name, **options):
        data, topics = encode(UINT32, 7), [f"/t{k}" for k in range(20)]
        with closing(BagWriter(tmp_path / name, **options)) as bag:
            for topic in topics:
                bag.add_topic(topic, UINT32)
            tracemalloc.start()
            for second in range(400):
                for topic in topics:
                    bag.write(topic, second * 10**9, data)
                bag.flush()
            _, peak = tracemalloc.get_traced_memory()
            tracemalloc.stop()
        return peak

    assert peak_memory("split", index_entries=400) < peak_memory("whole") / 2
