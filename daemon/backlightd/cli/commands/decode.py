"""Play a logic analyser's capture of a chip's control wire through the emulated chip. It needs no daemon.

It prints each change of current, and each broken rule of the datasheet. The exit status is 1 if a rule was broken,
and 2 if the capture could not be read.
"""

import contextlib
import json
import shutil
import sys
import tempfile
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

from backlightd.capture.decoder import Change, Decoder, Violation, moving_signals
from backlightd.capture.formats import EXPORT, Capture, CaptureError, read_capture
from backlightd.chips.registry import MODELS
from backlightd.cli.printing import note
from backlightd.config.loader import load_config, parse_config
from backlightd.config.model import ChipConfig
from backlightd.config.values import remedy_for_unknown
from backlightd.emulator.pulses import PulsedChip
from backlightd.errors import BacklightError, ConfigError, printable, shown
from backlightd.hw.clock import SECOND

VIOLATED, UNREADABLE = 1, 2


def add_arguments(parser: ArgumentParser) -> None:
    add = parser.add_argument
    add("model", metavar="MODEL", help="name the chip's model or, with --config, the chip")
    add(
        "file",
        metavar="FILE",
        type=Path,
        help="read this VCD or CSV file, from sigrok, Saleae Logic or --trace",
    )
    add("--signal", metavar="NAME", help="name the control wire's channel (default: the only one that moves)")
    add("--config", metavar="FILE", type=Path, help="take the chip's settings from this config")


def _wire_key(model: str) -> str | None:
    """Return the config key of the model's control wire, or None if the model is sent no pulses."""
    emulator = MODELS[model].emulator
    return emulator.wires[0] if issubclass(emulator, PulsedChip) else None


def _default_chip(model: str) -> ChipConfig:
    if model not in MODELS or not (wire := _wire_key(model)):
        models = ", ".join(filter(_wire_key, MODELS))
        raise BacklightError(
            f"{shown(model)} is no model that counts pulses; use {models}, or a chip's name and --config"
        )
    board = (
        f"chips: {{{model}: {{model: {model}, {wire}: {{line: A}}}}}}\nlights: {{light: {{chip: {model}}}}}"
    )
    try:
        return parse_config(board.encode(), "decode", MODELS).chips[model]
    except ConfigError:
        raise BacklightError(
            f"a {model} has its steps and its timing from a config; add --config FILE"
        ) from None


def _configured_chip(name: str, path: Path) -> ChipConfig:
    chips = [
        chip for chip in load_config(path, MODELS).chips.values() if _wire_key(chip.model) in chip.wiring
    ]
    found = [chip for chip in chips if chip.name == name] or [
        chip for chip in chips if chip.model == name.lower()
    ]
    if len(found) == 1:
        return found[0]
    if not chips:
        raise BacklightError(f"{path} has no chip that is sent pulses; give another config")
    remedy = remedy_for_unknown(name, [chip.name for chip in found or chips])
    raise BacklightError(f"{shown(name)} does not pick one chip of {path} that is sent pulses; {remedy}")


@contextlib.contextmanager
def _opened(path: Path) -> Iterator[Capture]:
    try:
        with path.open("rb") as file:
            yield read_capture(file)
    except BrokenPipeError:
        raise
    except OSError as error:
        raise BacklightError(f"cannot decode {path}: {error.strerror}") from None
    except CaptureError as error:
        raise BacklightError(f"{path}: {error}") from None


def _choose_signal(capture: Capture, options: Namespace, chip: ChipConfig, wire: str) -> int:
    def named(name: str) -> list[int]:
        wanted = name.casefold()
        names = [each.casefold() for each in capture.signals]
        return [index for index, each in enumerate(names) if wanted in (each, each.rpartition(".")[2])]

    everything = range(len(capture.signals))
    found: Iterable[int]
    if options.signal:
        found = named(options.signal)
        problem = f"{'several signals are' if found else 'no signal is'} named {shown(options.signal)}"
    else:
        found = named(f"{chip.name}.{wire}") or named(wire) or everything
        problem = "there are several signals"
        # A pipe cannot be read twice.
        if len(found) > 1 and options.file.is_file():
            with options.file.open("rb") as file:
                digital, moving = moving_signals(read_capture(file).samples)
            problem = "several signals move" if moving & set(found) else "no signal moves"
            found = moving & set(found) or digital & set(found)
        if not found:
            raise CaptureError(f"it has no samples of a digital signal; {EXPORT}")
    if len(choices := sorted(found)) == 1:
        return choices[0]
    names = printable(", ".join(capture.signals[index] for index in choices or everything), 1000)
    raise CaptureError(f"{problem}; give --signal one of: {names}")


def _print_text(events: Iterable[Change | Violation], notes: list[str], *, is_quiet: bool) -> int:
    """Returns the number of violations."""
    changes = violations = 0
    for event in events:
        if isinstance(event, Violation):
            violations += 1
            print(f"{event.time_ns / SECOND:12.6f} s  violation: {event.text}")
        else:
            changes += 1
            current = "unknown" if event.current_ma is None else f"{event.current_ma:.4g} mA"
            if not is_quiet:
                print(f"{event.time_ns / SECOND:12.6f} s  {current}")
    for text in notes:
        print(f"note: {text}")
    print(f"changes: {changes}, violations: {violations}")
    return violations


def _print_json(events: Iterable[Change | Violation], notes: list[str]) -> int:
    """Returns the number of violations. They wait in a file until the changes are printed, so memory stays flat."""
    counts = {Change: 0, Violation: 0}
    last_members: dict[str, Any] = {"notes": notes}
    with tempfile.SpooledTemporaryFile(1 << 16, "w+") as violations:
        print('{"changes": [', end="")
        try:
            for event in events:
                item: dict[str, Any] = {"time_s": event.time_ns / SECOND}
                if isinstance(event, Change):
                    item["current_ma"] = event.current_ma and round(event.current_ma, 6)
                else:
                    item |= {"rule": event.text, "measured_s": event.measured_ns / SECOND}
                    item["limit_s"] = event.limit_ns / SECOND
                output = sys.stdout if isinstance(event, Change) else violations
                output.write((", " if counts[type(event)] else "") + json.dumps(item))
                counts[type(event)] += 1
        except CaptureError as error:
            last_members["error"] = str(error)
            raise
        finally:
            print('], "violations": [', end="")
            violations.seek(0)
            shutil.copyfileobj(violations, sys.stdout)
            print("], " + json.dumps(last_members).removeprefix("{"))
    return counts[Violation]


def _decode(options: Namespace) -> int:
    """Returns the number of violations."""
    config: Any = (
        _configured_chip(options.model, options.config)
        if options.config
        else _default_chip(options.model.lower())
    )
    # The capture is of the chip's pin, behind any gate.
    chip = MODELS[config.model].emulate(replace(config, enable=None))
    assert isinstance(chip, PulsedChip)
    wire = chip.wires[0]
    with _opened(options.file) as capture:
        signal = _choose_signal(capture, options, config, wire)
        decoder = Decoder(chip, capture.period_ns)
        # Our own trace has the level at the chip's pin.
        is_inverted = getattr(config.wiring[wire], "active_low", False) and not capture.is_own_trace
        if is_inverted:
            decoder.notes.append(
                "the line is active_low, so the capture is taken to be of the host's pin, and inverted"
            )
        events = decoder.play(capture.samples, signal, is_inverted=is_inverted)
        if options.json:
            return _print_json(events, decoder.notes)
        return _print_text(events, decoder.notes, is_quiet=options.quiet)


async def run(options: Namespace) -> int:
    try:
        return VIOLATED if _decode(options) else 0
    except BacklightError as error:
        sys.stdout.flush()
        note(str(error))
        return UNREADABLE
