"""Keeps a lasting problem from filling the log."""

import logging

log = logging.getLogger(__name__)


class Trouble:
    """Warns once when a problem begins, and not again until it has ended."""

    def __init__(self, *, consequence: str) -> None:
        """`consequence` ends the warning, as in "backlightd is not running; waiting for it"."""
        self._consequence = consequence
        self.text: str | None = None  # While the problem lasts, its warning. It suits `Policy.report`.

    def report(self, cause: object) -> None:
        was_reported, self.text = self.text, f"{cause}; {self._consequence}"
        if not was_reported:
            log.warning("%s", self.text)

    def end(self) -> None:
        self.text = None

    def update(self, cause: object | None) -> None:
        """Reports the cause, or ends the problem if the cause is None."""
        if cause is None:
            self.end()
        else:
            self.report(cause)
