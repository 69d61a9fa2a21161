"""Where evidence comes from: a person at the terminal, a command such as a meter's, or an emulated chip."""

import asyncio
import contextlib
import os
import signal
import statistics
import subprocess
import sys
import time
from collections.abc import Iterator
from typing import IO, Any

from backlightd import names
from backlightd.cli.device_values import parse_current_ma
from backlightd.cli.selftest.results import COLORS
from backlightd.client import Light
from backlightd.errors import BacklightError, InvalidRequestError, shown

POLL_INTERVAL_S = 0.005
MAX_OUTPUT_BYTES = 4096
MAX_HANGS_IN_A_ROW = 2


class NoReadingError(BacklightError):
    """A step cannot be judged, for a reason that fails it."""


async def ask(question: str) -> str:
    """Return the line that is typed, in lower case. The end of the input interrupts the selftest, as Ctrl-C does."""
    print(f"    {question} ", end="", flush=True)
    typed, loop = asyncio.Event(), asyncio.get_running_loop()
    loop.add_reader(sys.stdin, typed.set)
    try:
        await typed.wait()
    finally:
        loop.remove_reader(sys.stdin)
    if not (answer := os.read(sys.stdin.fileno(), MAX_OUTPUT_BYTES)):
        raise asyncio.CancelledError
    return answer.decode(errors="replace").strip().lower()


@contextlib.contextmanager
def _process_group() -> Iterator[int]:
    """Make a group of processes, which are all killed at the end of the block.

    Its first member waits for our end of a pipe to close, so the group also ends if this program is killed.
    """
    watch = ["/bin/sh", "-c", "read -r line; kill -s KILL 0"]
    with subprocess.Popen(watch, stdin=subprocess.PIPE, process_group=0) as watchdog:
        try:
            yield watchdog.pid
        finally:
            os.killpg(watchdog.pid, signal.SIGKILL)


def _text_in(pipe: IO[bytes] | None) -> str:
    """Return what a pipe holds now. Something that the command has started may still have it open."""
    assert pipe
    os.set_blocking(pipe.fileno(), False)
    try:
        return os.read(pipe.fileno(), MAX_OUTPUT_BYTES).decode(errors="replace").strip()
    except BlockingIOError:
        return ""


class Command:
    """A shell command of the user's. `role` names it in messages."""

    def __init__(self, role: str, line: str, timeout_s: float) -> None:
        self._role = role
        self._line = line
        self._timeout_s = timeout_s
        self._hangs_in_a_row = 0

    async def run(self, **variables: str) -> str:
        """Run it with these variables, each with BACKLIGHTD_ before its name, and return what it printed."""
        if self._hangs_in_a_row >= MAX_HANGS_IN_A_ROW:
            raise NoReadingError(f"{self._role} keeps hanging, and was not run again")
        environment = os.environ | {f"BACKLIGHTD_{name.upper()}": value for name, value in variables.items()}
        streams: dict[str, Any] = {
            "stdin": subprocess.DEVNULL,
            "stdout": subprocess.PIPE,
            "stderr": subprocess.PIPE,
        }
        deadline = time.monotonic() + self._timeout_s
        with (
            _process_group() as group,
            subprocess.Popen(
                self._line, shell=True, env=environment, process_group=group, **streams
            ) as process,
        ):
            try:
                while (status := process.poll()) is None and time.monotonic() < deadline:
                    await asyncio.sleep(POLL_INTERVAL_S)
            finally:
                process.kill()
            output, complaint = _text_in(process.stdout), _text_in(process.stderr).rpartition("\n")[2]
        self._hangs_in_a_row = self._hangs_in_a_row + 1 if status is None else 0
        said = (
            f", and said {shown(complaint or output, 200 if complaint else 60)}"
            if complaint or output
            else ""
        )
        if status is None:
            raise NoReadingError(
                f"{self._role} did not end within {self._timeout_s:g} s{said}; see --timeout"
            )
        if status:
            how = f"failed with status {status}" if status > 0 else f"was killed by signal {-status}"
            raise NoReadingError(f"{self._role} {how}{said}")
        return output

    async def read_ma(self, **variables: str) -> float:
        output = await self.run(**variables)
        try:
            # Two lines are two numbers, and not one with a space between its thousands.
            return parse_current_ma(output.replace("\n", ";"))
        except InvalidRequestError:
            printed = shown(output) if output else "nothing"
            raise NoReadingError(
                f"{self._role} printed {printed}; it must print one current, in mA"
            ) from None


async def read_emulator(light: Light, leds: list[str]) -> dict[str, float]:
    """Return the current in each of the light's LEDs, as the emulated chip has it."""
    state = light.state
    [currents_ma], [colors], [condition] = [
        await light.client.call(state.chip, f"{names.EMULATOR}.{member}")
        for member in ("Currents", "Colors", "Condition")
    ]
    if condition in ("thermal", "undervoltage"):
        raise NoReadingError(f"the chip has shut down ({condition}); check its supply and its cooling")
    if colors:
        # The outputs of kernel devices are in the order of the config, and several may count as one LED.
        pairs = list(zip(colors, currents_ma, strict=True))
        return {
            led: statistics.fmean(
                [each_ma for color, each_ma in pairs if color == led or led not in COLORS] or [0]
            )
            for led in leds
        }
    if state.channels:
        return {led: currents_ma[channel] for led, channel in zip(leds, state.channels, strict=True)}
    # A single LED may be wired to several outputs.
    return dict(zip(leds, currents_ma if len(leds) > 1 else [sum(currents_ma)], strict=False))
