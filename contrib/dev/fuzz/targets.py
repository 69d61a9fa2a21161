"""Each target may refuse its input with a message. Any other exception is a finding."""

import contextlib
import io
from collections.abc import Callable

from backlightd.api.policy_store import parse_choices
from backlightd.capture.decoder import Decoder, moving_signals
from backlightd.capture.formats import CaptureError, read_capture
from backlightd.chips.registry import MODELS
from backlightd.config.loader import parse_config
from backlightd.core import handover
from backlightd.core.state import parse_note, parse_state
from backlightd.core.summary import summarize
from backlightd.emulator.pulses import PulsedChip
from backlightd.errors import BacklightError, ConfigError
from backlightd.parsing.colors import parse_color
from backlightd.parsing.levels import parse_value
from backlightd.parsing.light_lists import parse_light_list
from backlightd.parsing.shares import parse_share
from backlightd.parsing.times import MAX_MS, format_time, parse_duration_ms, parse_exact_ms, parse_timeout_s
from backlightd.policy.ambient.curve import DEFAULT, brightness_at, parse_curve
from backlightd.policy.ambient.lessons import parse_learnt
from backlightd.policy.schedule.entries import TimeOfDay
from backlightd.support import storage


def config(data: bytes) -> None:
    try:
        text = "\n".join(summarize(parse_config(data, "fuzz", MODELS), MODELS))
    except ConfigError as error:
        text = str(error)
    assert text.replace("\n", "").isprintable()


def values(data: bytes) -> None:
    times = (parse_duration_ms, parse_exact_ms, parse_timeout_s)
    for parse in (
        *times,
        parse_value,
        parse_share,
        parse_light_list,
        parse_color,
        parse_curve,
        TimeOfDay().parse,
    ):
        try:
            parse(data.decode(errors="surrogateescape"))
        except BacklightError as error:
            assert str(error).isprintable()  # noqa: PT017
    _check_ranges(data.decode(errors="surrogateescape"))


def _check_ranges(text: str) -> None:
    """What a reader accepts must be something that the daemon can take."""
    share, time_ms, timeout_s = 0.0, 0, None
    with contextlib.suppress(BacklightError):
        share = parse_share(text)
    with contextlib.suppress(BacklightError):
        time_ms = parse_duration_ms(text)
    with contextlib.suppress(BacklightError):
        timeout_s = parse_timeout_s(text)
    assert 0 <= share <= 1
    assert 0 <= time_ms <= MAX_MS
    assert parse_timeout_s(format_time(timeout_s)) == timeout_s


def state(data: bytes) -> None:
    readers: list[Callable[..., object]] = [parse_state, parse_note, parse_choices, handover.parse_note]
    for parse in readers:
        with contextlib.suppress(ValueError):
            storage.decode(data, 1, parse)
    learnt = {}
    with contextlib.suppress(ValueError):
        learnt = storage.decode(data, 1, parse_learnt)
    for lessons in learnt.values():
        assert 0 < brightness_at(lessons.applied_to(parse_curve(DEFAULT)), 50) <= 1


_PULSED_CHIPS = parse_config(
    b"chips: {a: {model: cat3649, adim: {line: A}}, b: {model: ncp5612, cntl: {line: B}}}\n"
    b"lights: {a: {chip: a}, b: {chip: b}}",
    "fuzz",
    MODELS,
).chips.values()


def capture(data: bytes) -> None:
    try:
        for each in _PULSED_CHIPS:
            chip = MODELS[each.model].emulate(each)
            assert isinstance(chip, PulsedChip)
            read = read_capture(io.BufferedReader(io.BytesIO(data)))
            times_ns = [
                event.time_ns
                for event in Decoder(chip, read.period_ns).play(read.samples, 0, is_inverted=False)
            ]
            assert times_ns == sorted(times_ns)
        digital, _ = moving_signals(read_capture(io.BufferedReader(io.BytesIO(data))).samples)
        assert all(0 <= index < len(read.signals) for index in digital)
    except CaptureError as error:
        assert str(error).isprintable()  # noqa: PT017


TARGETS = (config, values, state, capture)


def run(data: bytes) -> None:
    """The first byte chooses the target."""
    if data:
        TARGETS[data[0] % len(TARGETS)](data[1:])
