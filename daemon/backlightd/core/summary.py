"""Describes a config, with every default filled in, for `backlightd --check`."""

from collections.abc import Iterator
from dataclasses import fields
from typing import Any

from backlightd.chips.model import Models
from backlightd.config.model import BoardConfig, GpioSpec, PatternConfig, PwmSpec, UartSpec
from backlightd.config.values import format_ms
from backlightd.core.board import levels_of
from backlightd.parsing.colors import as_hex


def summarize(board: BoardConfig, models: Models) -> Iterator[str]:
    for chip in board.chips.values():
        yield f"chip {chip.name}: {chip.model.upper()}"
        yield from _settings(chip)
    for light in board.lights.values():
        curve = levels_of(models, board.chips[light.chip], light).curve
        span = f"{curve.max_level} levels from {curve.currents_ma[1]:.3g} to {curve.currents_ma[-1]:.3g} mA"
        if board.chips[light.chip].is_kernel_device:
            span = "the levels of its device"
        remark = " (the default light)" if light.name == board.default_light else ""
        yield f"light {light.name}: {span}{remark}"
        yield from _settings(light)
    for name, members in board.groups.items():
        yield f"group {name}: {', '.join(members)}"
    for pin in board.pins.values():
        default = f", {'high' if pin.default else 'low'} by default" if pin.direction == "output" else ""
        yield f"pin {pin.name}: {pin.direction} on channel {pin.channel} of {pin.chip}{default}"
        if pin.direction == "input":
            yield (
                f"  poll: {format_ms(pin.poll_ms)}, which wakes the processor {60_000 / pin.poll_ms:,.0f} times a "
                "minute; a longer poll saves power, but can miss a press that is shorter than it"
            )
    for pattern in board.patterns.values():
        yield f"pattern {pattern.name}: {_shape(pattern)} on {', '.join(pattern.lights)}"
        yield f"  brightness: {pattern.brightness:.4g}" + (
            f", color: {as_hex(pattern.color)}" if pattern.color else ""
        )
        yield f"  priority: {pattern.priority}" + (", urgent" if pattern.urgent else "")
        for step in pattern.steps:
            color = f" in {as_hex(step.color)}" if step.color else ""
            yield f"  step: fade to {step.brightness:.4g}{color} in {step.fade_ms} ms, and hold for {step.hold_ms} ms"


def _shape(pattern: PatternConfig) -> str:
    if pattern.blink_ms:
        shape = "{} ms lit and {} ms dark".format(*pattern.blink_ms)
    elif pattern.breathe_ms:
        shape = f"a breath of {pattern.breathe_ms} ms"
    else:
        shape = f"{len(pattern.steps)} steps" if pattern.steps else "steady"
    return f"{shape}, {pattern.repeat} times," if pattern.repeat else shape


def _settings(config: Any) -> Iterator[str]:
    for field in fields(config):
        value = getattr(config, field.name)
        is_left_to_device = field.name == "default" and "default" in getattr(config, "left_out", ())
        is_hidden = field.name == "name" or not field.repr or is_left_to_device
        if not is_hidden and value not in (None, ()) and value != field.default:
            is_mask = field.metadata.get("is_mask") and isinstance(value, int)
            yield f"  {field.name}: {hex(value) if is_mask else _in_words(value)}"


def _in_words(value: object) -> str:
    match value:
        case "":
            return "off"
        case float():
            return f"{value:g}"
        case tuple():
            return ", ".join(map(_in_words, value))
        case GpioSpec(active_low=True):
            return f"{value}, inverted"
        case UartSpec(baud=int(baud)):
            return f"{value}, at {baud} baud"
        case PwmSpec():
            return f"{value}, at {value.frequency_hz:g} Hz"
    return str(value)
