"""The terminal: colour, a full screen that is always restored afterwards, and polkit's password prompt."""

import asyncio
import contextlib
import os
import re
import shutil
import signal
import subprocess
import sys
import termios
import tty
from collections.abc import Callable, Iterator

from backlightd.errors import AccessDeniedError

BOLD, DIM, RED, GREEN, YELLOW = "1", "2", "31", "32", "33"
_STYLE = re.compile(r"\x1b\[[0-9;]*m")
_ARROWS = {"A": "up", "B": "down", "C": "right", "D": "left"}


def styled(text: str, style: str) -> str:
    wanted = sys.stdout.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"
    return f"\x1b[{style}m{text}\x1b[0m" if wanted else text


@contextlib.contextmanager
def full_screen(on_key: Callable[[str], None]) -> Iterator[None]:
    def read_keys() -> None:
        try:
            typed = os.read(fd, 256).decode(errors="ignore")
        except OSError:
            typed = ""
        for arrow, other in re.findall(r"\x1b[\[O]([A-D])|\x1b\[[0-9;]*[@-~]|(.)", typed or "q"):
            on_key(_ARROWS.get(arrow, other))

    fd = sys.stdin.fileno()
    saved = termios.tcgetattr(fd)
    tty.setcbreak(fd)
    asyncio.get_running_loop().add_reader(fd, read_keys)
    print("\x1b[?1049h\x1b[?25l\x1b[?7l", end="")  # Alternate screen, no cursor, no wrapping.
    try:
        yield
    finally:
        asyncio.get_running_loop().remove_reader(fd)
        with contextlib.suppress(OSError, termios.error):  # The terminal may have been closed.
            print("\x1b[?7h\x1b[?25h\x1b[?1049l", end="", flush=True)
            termios.tcsetattr(fd, termios.TCSAFLUSH, saved)


def _width(text: str) -> int:
    return len(_STYLE.sub("", text))


def wrapped(lines: list[str]) -> list[str]:
    """Break lines to the terminal's width, preferably at a double space, which separates phrases."""
    columns, rows = shutil.get_terminal_size().columns, []
    for line in lines:
        row = ""
        for phrase in re.findall(r" *(?:[^ ]+(?: (?! ))?)+|$", line)[:-1]:
            for piece in [phrase] if _width(phrase) <= columns - 4 else re.findall(r" *[^ ]+", phrase):
                if row and _width(row + piece) > columns:
                    rows.append(row)
                    row, piece = "    ", piece.lstrip()
                row += piece
        rows.append(row)
    return rows


def draw(lines: list[str]) -> None:
    visible = wrapped(lines)[: shutil.get_terminal_size().lines]
    print("\x1b[H" + "\n".join(f"\x1b[2K{line}" for line in visible) + "\x1b[J", end="", flush=True)


def end_cleanly_on_signals() -> None:
    """Treat a closed terminal and a kill as Ctrl-C is treated, so that clean-ups run."""
    task = asyncio.current_task()
    assert task
    for number in (signal.SIGTERM, signal.SIGHUP):
        asyncio.get_running_loop().add_signal_handler(number, task.cancel)


@contextlib.contextmanager
def terminal_agent() -> Iterator[None]:
    """Let polkit ask for a password in this terminal, for a login that has no authentication agent."""
    read_end, write_end = os.pipe()
    # --fallback is left out, since polkit ignores a fallback agent for a process outside any logind session.
    command = ["pkttyagent", "--process", str(os.getpid()), "--notify-fd", str(write_end)]
    try:
        agent = subprocess.Popen(command, pass_fds=[write_end])
    except FileNotFoundError:
        raise AccessDeniedError(
            "access denied without a password, and no pkttyagent can ask for one; use sudo"
        ) from None
    try:
        os.close(write_end)
        # The agent closes its end of the pipe once it has registered with polkit.
        os.read(read_end, 1)
        yield
    finally:
        os.close(read_end)
        agent.terminate()
        agent.wait()
