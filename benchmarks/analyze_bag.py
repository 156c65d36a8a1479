"""Measures the time and the memory that `analyze` needs for a bag, compared with rosbags.

    python benchmarks/analyze_bag.py runs/demo/bag

The given bag is copied into longer bags that repeat it 1, 3 and 10 times. The published figures are
for a bag of the 500-robot demo. Each measurement is a new process, whose CPU time counts from start
to exit. The peer, `rosbags`, only reads and deserialises the same messages. The ratio and the peak
memory are those of the whole analysis, including the report.
"""

import argparse
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from common.tables import print_header, print_row
from common.timing import process_cost

from swarm_tasks.bags.reader import Bag
from swarm_tasks.bags.writer import LATCHED, BagWriter, OfferedQos

#: The recorded time between two flushes of a written bag, in ns.
FLUSH_PERIOD = 10**9

PEER = """
import pathlib, sys
from rosbags.highlevel import AnyReader
with AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for link, _, data in reader.messages():
        reader.deserialize(data, link.msgtype)
"""
SUMMARY = "import sys, swarm_tasks; swarm_tasks.analyze(sys.argv[1])"
REPORT = "import sys, swarm_tasks; swarm_tasks.analyze(sys.argv[1]).save(sys.argv[1] + '_out')"


def write_repeated(source, destination, repetitions):
    """Writes a bag that plays `source` several times in a row. Returns its number of messages."""
    last_time = last_flush_time = 0  # ns
    #: What is added to the timestamps of the current repetition. Its first message sets this.
    offset = None

    def subscribe(topic, message_type):
        latched = topic.endswith(("/policy", "/enabled"))
        bag.add_topic(topic, message_type, [LATCHED if latched else OfferedQos()])

        def on_message(time, data):
            nonlocal last_time, last_flush_time, offset
            if offset is None:
                offset = last_time - time if last_time else 0
            last_time = time + offset
            bag.write(topic, last_time, data)
            if last_time - last_flush_time > FLUSH_PERIOD:
                bag.flush()
                last_flush_time = last_time

        return on_message

    with closing(BagWriter(destination)) as bag:
        for _ in range(repetitions):
            offset = None
            Bag(source).read(subscribe)
    return bag.messages


def measure(program, bag):
    """Runs the Python source `program` on the bag in a new process, and returns its cost."""
    cost = process_cost([sys.executable, "-c", program, bag])
    if cost.wait_status:
        raise SystemExit(f"a measurement failed with status {cost.wait_status}")
    return cost


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("bag")
    parser.add_argument(
        "--times", type=int, nargs="+", default=[1, 3, 10], help="how often to repeat the bag"
    )
    arguments = parser.parse_args()
    print_header(
        "bag", "messages", "rosbags", "summary", "with report", "ratio", "memory", "report"
    )
    for repetitions in arguments.times:
        with tempfile.TemporaryDirectory() as scratch:
            bag = Path(scratch, "bag")
            messages = write_repeated(arguments.bag, bag, repetitions)
            peer = measure(PEER, bag)
            summary = measure(SUMMARY, bag)
            report = measure(REPORT, bag)
            report_bytes = Path(scratch, "bag_out", "report.html").stat().st_size
        print_row(
            f"×{repetitions}",
            f"{messages:,}",
            *(f"{cost.cpu:.1f} s" for cost in (peer, summary, report)),
            f"{report.cpu / peer.cpu:.2f}",
            f"{report.peak_memory:.0f} MB",
            f"{report_bytes / 1e6:.1f} MB",
        )


if __name__ == "__main__":
    main()
