"""Has polkit ask for a password in this terminal, where the session has no agent of its own."""

import contextlib
import os
import subprocess
from collections.abc import Iterator

from backlightd.errors import AccessDeniedError


@contextlib.contextmanager
def terminal_agent() -> Iterator[None]:
    registered, notice = os.pipe()
    # Not --fallback: polkit passes over such an agent if the process is in no session.
    command = ["pkttyagent", "--process", str(os.getpid()), "--notify-fd", str(notice)]
    try:
        agent = subprocess.Popen(command, pass_fds=[notice])
    except FileNotFoundError:
        raise AccessDeniedError(
            "access denied without a password, and no pkttyagent can ask for one; use sudo"
        ) from None
    try:
        os.close(notice)
        os.read(registered, 1)  # It closes its end once it is registered.
        yield
    finally:
        os.close(registered)
        agent.terminate()
        agent.wait()
