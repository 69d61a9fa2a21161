"""Everything that a program may rely on, one line each. For a new release:

PYTHONPATH=contrib/dev python tests/compat/surface.py >tests/compat/VERSION/surface.txt
"""

import inspect
import xml.etree.ElementTree as ET
from importlib.resources import files

from backlightd import cabc, client, names
from backlightd.cli.commands import COMMANDS, SHORT_FORMS
from generate.sources import PROGRAMS, commands, config_tables, default_of, options_of, parser_of

# The reference's headings as the first release's list has them.
FIRST_TITLES = {
    "A line": "A line: adim, cntl or reset",
    "A UART": "A UART: adim or cntl",
    "pwm, for model: cat3649": "pwm",
    "i2c, for model: n64l1603": "i2c",
    "lights.NAME, in addition for model: n64l1603": "lights.NAME on an N64L1603, in addition",
    "pins.NAME, for model: n64l1603": "pins.NAME",
}


def _dbus():
    for interface in ET.fromstring((files("backlightd.api") / f"{names.BUS_NAME}.xml").read_text()):
        for member in interface:
            types = [f"{arg.get('direction', 'out')}:{arg.get('type')}" for arg in member.findall("arg")]
            words = [member.tag, f"{interface.get('name')}.{member.get('name')}", member.get("type"), *types]
            yield " ".join(filter(None, words))
            if member.get("access") == "readwrite":
                yield f"writable {words[1]}"
    yield from (f"error {name}" for name in names.ERRORS)


def _commands():
    options = {program: options_of(parser_of(program)) for program in PROGRAMS}
    options |= {f"backlightctl {usage.split()[0]}": own for usage, _, own in commands()}
    for program, each in options.items():
        yield from (
            f"flag {program} {flag}{' VALUE' * bool(option.value)}"
            for option in each
            for flag in option.flags
        )
    yield from (f"command backlightctl {name}" for name in (*COMMANDS, *SHORT_FORMS))


def _python():
    yield from (f"field LightState.{name}" for name in client.LightState._fields)
    methods = (
        each
        for kind in (client.Client, client.Light, cabc.Adapter)
        for name, each in vars(kind).items()
        if name[0] != "_"
    )
    for function in (client.connect, cabc.adaptive_backlight, *methods):
        yield f"python {function.__qualname__}"
        for index, parameter in enumerate(inspect.signature(function).parameters.values()):
            default = "" if parameter.default is parameter.empty else f"={parameter.default!r}"
            yield f"python {function.__qualname__} {index} {parameter.name}{default}"


def surface():
    keys = (
        f"key {FIRST_TITLES.get(title, title)}: {key.name} {default_of(key)}".strip()
        for title, table in config_tables().items()
        for key in table
    )
    return sorted({*_dbus(), *_commands(), *_python(), *keys})


if __name__ == "__main__":
    print("\n".join(surface()))
