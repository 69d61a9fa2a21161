"""The C burst in place of the Python loop, on the virtual clock."""

import contextlib
import subprocess

from backlightd.emulator.gpio import Stall, StallingWire
from backlightd.hw.ports import Burst
from tests.support.processes import PROJECT, run

SOURCES = PROJECT / "daemon/backlightd/hw"
STRICT = ("-Wall", "-Wextra", "-Werror", "-O2", "-g", f"-I{SOURCES}")
SANITIZED = ("-fsanitize=address,undefined", "-fno-sanitize-recover=all")
_ARM = ("arm-linux-gnueabihf-gcc", "-static", "-fsanitize=undefined", "-fsanitize-undefined-trap-on-error")
# The compiler, and what runs its output.
BUILDS = {
    "c": (("gcc", *SANITIZED, "-DEXPECTED_TIME_BITS=64", "-D_TIME_BITS=64", "-D_FILE_OFFSET_BITS=64"), ()),
    "arm-time32": ((*_ARM, "-DEXPECTED_TIME_BITS=32", "-U_TIME_BITS"), ("qemu-arm",)),
    "arm-time64": (
        (*_ARM, "-DEXPECTED_TIME_BITS=64", "-D_TIME_BITS=64", "-D_FILE_OFFSET_BITS=64"),
        ("qemu-arm",),
    ),
}


@contextlib.contextmanager
def native_wire(build, folder):
    """A class to use as StallingWire is used."""
    compiler, runner = BUILDS[build]
    run(*compiler, *STRICT, PROJECT / "tests/hw/burst_harness.c", "-o", folder / build)
    with subprocess.Popen(
        [*runner, folder / build], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as harness:

        class NativeWire(StallingWire):
            failing_edge = -1
            can_unroll = False

            def _send(self, count, timing, *, wake, dry):
                clock, line = self._clock, self._emulated_line
                stall = line.stall or Stall(0, -1)
                train = (
                    clock.time_ns,
                    clock.read_cost_ns,
                    *stall,
                    self.failing_edge,
                    count,
                    wake,
                    dry,
                    *timing,
                )
                harness.stdin.write(b" ".join(b"%d" % each for each in train) + b"\n")
                harness.stdin.flush()
                verdict, end_ns, clock.time_ns, *edges = map(int, harness.stdout.readline().split())
                for time_ns, level in zip(edges[::2], edges[1::2], strict=True):
                    line._pin(time_ns, bool(level))
                if verdict < 0:
                    raise line.failure()
                return Burst(bool(verdict), end_ns)

        yield NativeWire
    assert harness.returncode == 0
