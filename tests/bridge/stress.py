#!/usr/bin/python3 -S
"""The first process of a kernel with KASAN, lockdep and kmemleak. It mistreats the bridge module."""

import contextlib
import ctypes
import glob
import os
import random
import select
import struct
import threading
import time

NODE = "/dev/backlightd-bridge"
LEAKS = "/sys/kernel/debug/kmemleak"
ROUNDS = 1000
libc, choose = ctypes.CDLL(None), random.Random(14)


def read(path):
    with open(path) as file:
        return file.read()


def write(path, text):
    with open(path, "w") as file:
        file.write(text)


def setup(kind, name=b"light"):
    return struct.pack("4I64s64s", 1, kind, 1000, 500, name, b"")


def state():
    return struct.pack("3I", choose.randrange(4), choose.randrange(1001), choose.randrange(2))


def spoiled(data):
    data = bytearray(data + choose.randbytes(choose.choice([0, 0, 0, 1, 4096])))
    for _ in range(choose.randrange(4)):
        data[choose.randrange(min(len(data), 90))] = choose.randrange(256)
    return data[: choose.choice([None, None, choose.randrange(len(data))])]


def bad_writes():
    refused = 0
    for _ in range(300):
        fd = os.open(NODE, os.O_RDWR | os.O_NONBLOCK)
        for data in (*[setup(choose.randrange(4))] * 3, state(), state(), state()):
            try:
                os.write(fd, spoiled(data))
            except OSError:
                refused += 1
        os.close(fd)
    assert 300 < refused < 1800, refused


def meddle(folder, is_done, counts):
    """Reads and writes a device that keeps vanishing, also through files that were opened before it did."""
    while not is_done.is_set():
        with contextlib.suppress(OSError), open(f"{folder}/brightness", "r+b", buffering=0) as file:
            for value in (b"1", b"1000", b"0", b"1001"):
                os.pread(file.fileno(), 16, 0)
                os.pwrite(file.fileno(), value, 0)
                counts[folder] += 1
        with contextlib.suppress(OSError):
            write(f"{folder}/bl_power", choose.choice("04"))
        time.sleep(0.001)


def create_and_remove():
    is_done, counts = threading.Event(), {"/sys/class/leds/light": 0, "/sys/class/backlight/light": 0}
    others = [threading.Thread(target=meddle, args=(folder, is_done, counts)) for folder in counts]
    for thread in others:
        thread.start()
    for index in range(ROUNDS):
        fd = os.open(NODE, os.O_RDWR | os.O_NONBLOCK)
        os.write(fd, setup(choose.choice([0, 0, 0, 1, 2, 3])))
        os.write(fd, state())
        assert select.select([fd], [], [], 60)[0], "nobody is writing to sysfs"
        assert len(os.read(fd, 64)) == 12
        if index % 20 == 0:
            time.sleep(0.05)  # To meet the delayed uevent.
        os.close(fd)
    is_done.set()
    for thread in others:
        thread.join()
    print("writes to sysfs that arrived:", counts)
    assert min(counts.values()) > 100


def main():
    for kind, folder in (
        ("proc", "/proc"),
        ("sysfs", "/sys"),
        ("devtmpfs", "/dev"),
        ("debugfs", "/sys/kernel/debug"),
    ):
        os.makedirs(folder, exist_ok=True)
        assert libc.mount(b"none", folder.encode(), kind.encode(), 0, None) == 0, kind
    write(LEAKS, "scan")
    write(LEAKS, "clear")
    with open("/backlightd_bridge.ko", "rb") as file:
        assert libc.init_module(module := file.read(), len(module), b"") == 0
    for mistreat in (bad_writes, create_and_remove):
        mistreat()
        left = glob.glob("/sys/class/leds/*") + glob.glob("/sys/class/backlight/*")
        assert not left, f"{mistreat.__name__} left {left}"
    assert libc.delete_module(b"backlightd_bridge", 0) == 0
    for _ in range(2):  # It reports an object that is over 5 s old, and was unchanged between two scans.
        time.sleep(6)
        write(LEAKS, "scan")
    assert read(LEAKS) == "", read(LEAKS)
    assert read("/proc/lockdep_stats").partition("debug_locks:")[2].split()[0] == "1"
    print("The bridge has passed", flush=True)
    time.sleep(1)  # For the console, before the end of this process stops the kernel.


main()
