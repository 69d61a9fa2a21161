"""Puts one light's changes into words for the history. A change that lights or darkens it is told as just that."""

from collections.abc import Callable

from backlightd.config.model import LightConfig
from backlightd.core.cause import Cause
from backlightd.core.history import Change
from backlightd.core.hold import BLINK, SELFTEST, Hold
from backlightd.names import PATTERN

DARK, LIT, WOKEN = "dark", "lit", "woken"


def percent(share: float) -> str:
    return f"{share * 100:.3g}%" if 0 < share < 0.01 else f"{share:.0%}"


class Chronicle:
    def __init__(
        self, config: LightConfig, is_dark: Callable[[], bool], add: Callable[[Change], None]
    ) -> None:
        self.was_dark = True
        self._name = config.name
        self._is_display = config.kind == "display"
        self._is_dark = is_dark
        self._add = add

    def tell(self, subject: str, text: str, cause: Cause, start: str = "", *, is_step: bool = False) -> None:
        if not self.tell_if_lit_or_darkened(cause):
            self._add(Change(self._name, subject, text, cause, start, is_step=is_step))

    def tell_if_lit_or_darkened(self, cause: Cause, lit_word: str = LIT) -> bool:
        was_dark, self.was_dark = self.was_dark, self._is_dark()
        if was_dark != self.was_dark:
            self.tell_notable(DARK if self.was_dark else lit_word, cause)
        return was_dark != self.was_dark

    def tell_notable(self, word: str, cause: Cause) -> None:
        self._add(Change(self._name, word, word, cause, is_notable=self._is_display))

    def tell_of_hold(self, hold: Hold, old: Hold | None, cause: Cause) -> None:
        subject = f"{hold.kind} {hold.name}"
        if hold.kind == PATTERN and not hold.is_from_config:
            subject = hold.name.removeprefix("endless-")
        if hold.is_ended:
            self.tell(subject, f"{subject} ended", cause)
        elif hold.is_from_config or hold.key == BLINK:
            self.tell(subject, subject, cause)
        elif hold.kind == PATTERN:
            if not (old and hold.key == SELFTEST):
                self.tell_notable(subject, cause)
        elif not old or (old.value, old.is_awake) != (hold.value, hold.is_awake):
            text = f"{subject} {percent(hold.value)}"
            if hold.value_in_force != hold.value:
                text += " once unused"
            # A policy that adjusts its hold over and over for one reason, as CABC does, gets a single entry.
            self.tell(subject, text, cause, is_step=bool(old and hold.policy and not hold.course))
        else:
            self.tell_if_lit_or_darkened(cause)
