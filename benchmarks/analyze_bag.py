"""Time and memory of `analyze` on a bag and on ten times that bag, against rosbags.

    python benchmarks/analyze_bag.py runs/demo/bag

The longer bags play the given one again and again. Each measurement is a process of its own, and
counts its CPU time from start to end. The peer only reads and deserialises the same messages.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from contextlib import closing
from pathlib import Path

from swarm_tasks.bags.reader import Bag
from swarm_tasks.bags.writer import LATCHED, BagWriter, OfferedQos

PEER = """
import pathlib, sys
from rosbags.highlevel import AnyReader
with AnyReader([pathlib.Path(sys.argv[1])]) as reader:
    for link, _, data in reader.messages():
        reader.deserialize(data, link.msgtype)
"""
SUMMARY = "import sys, swarm_tasks; swarm_tasks.analyze(sys.argv[1])"
REPORT = "import sys, swarm_tasks; swarm_tasks.analyze(sys.argv[1]).save(sys.argv[1] + '_out')"


def repeat(source, folder, times):
    """Write the bag `times` over. Gives the number of messages."""
    last = flushed = 0
    shift = None

    def subscribe(topic, kind):
        latched = topic.endswith(("/policy", "/enabled"))
        bag.add_topic(topic, kind, [LATCHED if latched else OfferedQos()])

        def copy(time, data):
            nonlocal last, flushed, shift
            shift = shift if shift is not None else last and last - time
            last = time + shift
            bag.write(topic, last, data)
            if last - flushed > 10**9:
                bag.flush()
                flushed = last

        return copy

    with closing(BagWriter(folder)) as bag:
        for _ in range(times):
            shift = None
            Bag(source).read(subscribe)
    return bag.messages


def measure(program, bag):
    """CPU seconds and peak megabytes."""
    process = subprocess.Popen([sys.executable, "-c", program, bag])
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"a measurement failed with status {status}")
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("bag")
    parser.add_argument("--times", type=int, nargs="+", default=[1, 3, 10])
    args = parser.parse_args()
    print("| bag | messages | rosbags | summary | with report | ratio | memory | report |")
    print("| --- " * 8 + "|")
    for times in args.times:
        with tempfile.TemporaryDirectory() as scratch:
            bag = Path(scratch, "bag")
            messages = repeat(args.bag, bag, times)
            peer, summary = measure(PEER, bag)[0], measure(SUMMARY, bag)[0]
            whole, memory = measure(REPORT, bag)
            size = Path(scratch, "bag_out", "report.html").stat().st_size / 1e6
        print(
            f"| ×{times} | {messages:,} | {peer:.1f} s | {summary:.1f} s | {whole:.1f} s "
            f"| {whole / peer:.2f} | {memory:.0f} MB | {size:.1f} MB |",
            flush=True,
        )


if __name__ == "__main__":
    main()
