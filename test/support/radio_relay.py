"""A program that loses and delays the frames between pairs of TAP devices, as a bad radio does.

    radio_relay.py LOSS JITTER SEED WIRED_ADDRESS TAP TAP [TAP TAP ...]

In each direction of each pair, a frame is lost with the probability LOSS. Any other is held for a
uniformly random time of up to JITTER s, and then until the frames before it have left. Frames from
and to the hardware address WIRED_ADDRESS pass at once. The program prints a line when it is ready.
It does the job of netem, which not every kernel has.
"""

import contextlib
import fcntl
import heapq
import itertools
import os
import random
import select
import struct
import sys
import time

_TUNSETIFF = 0x400454CA
_IFF_TAP_WITHOUT_PACKET_INFO = 0x1002
_MAX_FRAME_BYTES = 2048


def open_tap(name):
    tap = os.open("/dev/net/tun", os.O_RDWR)
    fcntl.ioctl(tap, _TUNSETIFF, struct.pack("16sH", name.encode(), _IFF_TAP_WITHOUT_PACKET_INFO))
    return tap


def relay(other_end, loss, jitter, rng, wired_address):
    """Forwards frames until the parent ends. `other_end` maps each TAP device to its partner."""
    held, order = [], itertools.count()
    last_departure = dict.fromkeys(other_end, 0.0)
    parent = os.getppid()
    while os.getppid() == parent:
        timeout = max(held[0][0] - time.monotonic(), 0) if held else 1.0
        for tap in select.select(other_end, [], [], timeout)[0]:
            frame, now = os.read(tap, _MAX_FRAME_BYTES), time.monotonic()
            if wired_address in (frame[:6], frame[6:12]):
                heapq.heappush(held, (now, next(order), other_end[tap], frame))
            elif rng.random() >= loss:
                last_departure[tap] = max(last_departure[tap], now + rng.uniform(0, jitter))
                heapq.heappush(held, (last_departure[tap], next(order), other_end[tap], frame))
        while held and held[0][0] <= time.monotonic():
            _, _, tap, frame = heapq.heappop(held)
            with contextlib.suppress(OSError):  # the device is not up yet
                os.write(tap, frame)


def main():
    loss, jitter, seed, wired_address, *names = sys.argv[1:]
    taps = [open_tap(name) for name in names]
    other_end = {tap: taps[index ^ 1] for index, tap in enumerate(taps)}
    print("ready", flush=True)
    wired = bytes.fromhex(wired_address.replace(":", ""))
    relay(other_end, float(loss), float(jitter), random.Random(seed), wired)


if __name__ == "__main__":
    main()
