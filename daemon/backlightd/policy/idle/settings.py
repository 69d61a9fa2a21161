"""idle.yaml, and the options that win over it."""

import argparse
import logging
from pathlib import Path
from typing import Any, NamedTuple

from backlightd.config.document import Node, Problems, read_file
from backlightd.config.idle import IdleTimes
from backlightd.config.tables import Key, LightNames, Table
from backlightd.config.values import BadValueError, Flag, Fraction, Schema, Text, Timeout, ValueType
from backlightd.errors import InvalidRequestError, shown
from backlightd.parsing.shares import parse_share
from backlightd.parsing.times import format_time, parse_timeout_s
from backlightd.policy.program import light_names_of

log = logging.getLogger(__name__)

DEFAULT_FILE = Path("/etc/backlightd/idle.yaml")
LARGEST_KEY_STEP = 0.5
_NOT_GIVEN: Any = object()


class Settings(NamedTuple):
    lights: tuple[str, ...]  # If empty, the default light is used.
    times: dict[str, float]  # Those fields of IdleTimes that were given.
    wake_from_off: bool  # Whether an input also lights a light whose Power is off.
    inputs: tuple[Path, ...]  # If empty, every input device is watched.
    brightness_keys: float = 0.0  # How far a brightness key steps a light. With 0, the keys do nothing.


class _Paths(ValueType):
    in_words = "a path, or a list of paths"

    def read(self, node: Node, path: str, problems: Problems) -> tuple[Path, ...]:
        texts = [
            Text().read(item, path, problems)
            for item in (node.value if isinstance(node.value, list) else [node])
        ]
        for text in texts:
            if not text.startswith("/") or ", /" in text or ",/" in text or " /" in text:
                raise BadValueError(
                    f"{shown(text)} is not one full path; write [/dev/input/event0, /run/motion]"
                )
        return tuple(map(Path, texts))

    def schema(self) -> Schema:
        return {"type": ["array", "string"]}


class _KeyStep(Fraction):
    in_words = "a share such as 5%, or off"

    def parse(self, text: str) -> float:
        if text.lower() in ("off", "no", "false", "never", "none"):
            return 0.0
        if not text.lstrip("+-.,")[:1].isdecimal() or (step := super().parse(text)) > LARGEST_KEY_STEP:
            raise BadValueError(f"{shown(text)} is no step of up to 50%; write {self.in_words}")
        return step

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), {"enum": ["off", False]}]}


FILE = Table(
    (
        Key("lights", LightNames(), "The lights or groups to dim", ()),
        Key("dim_after", Timeout(), "The time from the last input until they dim", _NOT_GIVEN),
        Key("dim", Fraction(), "The share of the current that a dimmed light gets", _NOT_GIVEN),
        Key("off_after", Timeout(), "The time from the last input until they go dark", _NOT_GIVEN),
        Key("wake_from_off", Flag(), "Whether a touch also ends a blank", False),
        Key("inputs", _Paths(), "The input devices or FIFOs to watch", ()),
        Key("brightness_keys", _KeyStep(), "How far a brightness or keyboard-light key steps a light", 0.0),
    )
)


def _times(dim_after: float | None, dim: float, off_after: float | None) -> dict[str, float]:
    values = zip(IdleTimes._fields, (dim_after, dim, off_after), strict=True)
    return {key: value or 0.0 for key, value in values if value is not _NOT_GIVEN}


def _is_dark_before_dim(times: dict[str, float]) -> bool:
    return 0 < times.get("off_after_s", 0) < times.get("dim_after_s", 0)


def read_settings(path: Path | None) -> Settings:
    """Reads the file at `path`. With no path, reads the default file, if it exists."""
    root, problems = read_file(path or DEFAULT_FILE, missing_ok=path is None)
    values = {key.name: key.default for key in FILE.keys}
    values |= {} if root.value is None else FILE.read_keys(root, "", problems)
    times = _times(values["dim_after"], values["dim"], values["off_after"])
    if _is_dark_before_dim(times):
        total = format_time(times["dim_after_s"] + times["off_after_s"])
        remedy = f"make it longer than dim_after, as in {total}"
        problems.error(root.line_of("off_after"), "off_after", f"counts from the last input too; {remedy}")
    problems.finish()
    return Settings(
        values["lights"], times, values["wake_from_off"], values["inputs"], values["brightness_keys"]
    )


def _times_in_options(options: argparse.Namespace) -> dict[str, float]:
    values: list[Any] = []
    for option, parse in (
        ("dim-after", parse_timeout_s),
        ("dim", parse_share),
        ("off-after", parse_timeout_s),
    ):
        text = getattr(options, option.replace("-", "_"))
        try:
            values.append(_NOT_GIVEN if text is None else parse(text))
        except InvalidRequestError as error:
            raise InvalidRequestError(f"--{option}: {error}") from None
    if _is_dark_before_dim(times := _times(*values)):
        raise InvalidRequestError(
            "--off-after counts from the last input too; make it longer than --dim-after"
        )
    return times


def settings_of(options: argparse.Namespace) -> Settings:
    file = read_settings(options.config)
    settings = Settings(
        tuple(light_names_of(options)) or file.lights,
        file.times | _times_in_options(options),
        file.wake_from_off if options.wake_from_off is None else options.wake_from_off,
        tuple(options.input or file.inputs),
        file.brightness_keys,
    )
    times = IdleTimes.of(settings.times)
    if not (times.dim_after_s or times.off_after_s or settings.brightness_keys):
        log.warning(
            "both times are never, so there is nothing to do but wake lights that others have darkened"
        )
    return settings
