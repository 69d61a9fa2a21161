"""A chip's channel that is used as a GPIO pin. No interrupt is wired, so an input is polled."""

from backlightd.chips.abilities import HasPins, PinUse
from backlightd.chips.driver import Drive
from backlightd.config.model import PinConfig
from backlightd.core.chip import Chip
from backlightd.core.events import Events
from backlightd.errors import HardwareError, InvalidRequestError
from backlightd.hw.clock import MS

# An input's new value (high or low) counts only after this number of equal readings in a row. They are at most this
# far apart, so that a slow poll does not ask for a press that lasts three polls.
DEBOUNCE_POLLS, DEBOUNCE_INTERVAL_MS = 3, 20


class Pin:
    """Implements the protocol `Output` of chip.py."""

    load_ma = 0.0

    def __init__(self, config: PinConfig, chip: Chip, events: Events) -> None:
        assert isinstance(chip.driver, HasPins)
        self._driver: HasPins = chip.driver
        self.config = config
        self.name = config.name
        self.chip = chip
        self.value = config.default
        self._events = events
        self._is_input = config.direction == "input"
        # Until the pin has been read or set, a value that the chip already holds wins over the config's default.
        self._is_known = False
        self._next_poll_ns = 0
        self._differing_polls = 0

    def set_value(self, value: bool) -> None:
        if self._is_input:
            raise InvalidRequestError(
                f"the pin {self.name} is an input; to drive it, set its direction to output"
            )
        self._store_value(value)
        self.chip.wake()

    def _store_value(self, value: bool) -> None:
        self.value, self._is_known, self._differing_polls = value, True, 0
        self._events.updated.emit(self)

    def next_drive(self, now_ns: int) -> Drive:
        if self._is_input:
            use = PinUse.READ if now_ns >= self._next_poll_ns else PinUse.INPUT
        else:
            use = PinUse.OUTPUT if self._is_known else PinUse.ADOPT
        level = self._driver.pin_level(high=self.value or self._is_input)
        return Drive(0, [(self.config.channel, level)], pin=use)

    def on_written(self, drive: Drive, sampled_ns: int) -> int | None:
        if drive.pin is PinUse.READ or drive.pin is PinUse.ADOPT:
            is_high = self._driver.pin_is_high(self.config.channel, drive.pin)
            self._differing_polls = self._differing_polls + 1 if is_high != self.value else 0
            if not self._is_known or self._differing_polls >= DEBOUNCE_POLLS:
                self._store_value(is_high)
            poll_ms = self.config.poll_ms
            interval_ns = (min(poll_ms, DEBOUNCE_INTERVAL_MS) if self._differing_polls else poll_ms) * MS
            self._next_poll_ns = (sampled_ns // interval_ns + 1) * interval_ns
        return self._next_poll_ns if self._is_input else None

    def on_failure(self, error: HardwareError) -> None:
        self._differing_polls = 0
