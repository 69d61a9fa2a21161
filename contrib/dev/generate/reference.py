"""The reference pages under docs/, and the config's JSON Schema."""

import inspect
import json
import xml.etree.ElementTree as ET
from collections.abc import Callable, Iterable, Iterator
from importlib.resources import files as package_files
from typing import Any

from backlightd import client, errors, names
from backlightd.chips.registry import MODELS
from backlightd.config import keys, loader
from backlightd.config.patterns import PATTERN
from generate.examples import CLIENT_EXAMPLE, CONFIG_EXAMPLE
from generate.policies import page_of
from generate.sources import (
    POLICIES,
    PROGRAMS,
    absent_of,
    commands,
    config_tables,
    default_of,
    options_of,
    parser_of,
    values_of,
)

NOTICE = "<!-- Made by `contrib/run generate`. -->"
CLIENT_INTRODUCTION = """\
`backlightd.client` is a small async client. With the package, any `python3` can import it; after `contrib/install`, use
`/usr/local/lib/backlightd/bin/python`.
"""
CONFIG_INTRODUCTION = f"""\
The config describes your board. The daemon reads `{loader.DEFAULT_CONFIG}`, or the file after `--config`.
`backlightd --check` prints the board as the daemon understands it, or each mistake with its line. The
[tutorial](tutorial.md#3-describe-the-board) writes a first config, and [`config/boards`](../config/boards) has more.

| Section | What each entry is |
|---|---|
| `chips` | One LED driver and its wiring. Its `model` decides which keys it has |
| `lights` | Something that you dim. Most chips drive one light; an N64L1603 drives several |
| `groups` | A list of lights. The group's name then stands for all of them |
| `patterns` | A look for status LEDs, such as a slow orange breath, which programs turn on by its name |
| `pins` | An output of an N64L1603 that reads a button or switches something |

You choose each entry's name. It starts with a lower-case letter, and may go on with those, digits, `_` and `-`.

## Writing values

| Value | Write it as |
|---|---|
| A number | `10000`, `10k`, `4k7` or `1e4`, with or without its unit: `20kHz`, `47nF` |
| A share, from 0 to 1 | `50%` or `0.5` |
| A time | `500us`, `30s`, `5min`, `5 minutes` or `1h 30min` |

A bare number is in the unit that the key names. What could mean two things is refused with a message, such as
`address: 68`, `010` and `10,000`. `20.000` is read as twenty, with a warning. Inside braces or brackets a comma ends
the value, so write decimals with a point there.

The file may be UTF-8 or UTF-16, with any line ending. YAML's anchors and `<<` work, and a top-level key that
starts with `x-` may hold them. For completion in an editor, start the file with this line; after `contrib/install`,
the schema is under `/usr/local/share`:

    # yaml-language-server: $schema=/usr/share/backlightd/backlightd.schema.json
"""
COMMANDS_INTRODUCTION = """\
Every program takes these values in the same way:

| Value | Write it as |
|---|---|
| A time | `300ms`, `30s`, `5m`, `5 minutes` or `1h30min`, in any case. A bare number is milliseconds |
| An idle time | The same, but always with a unit. `never` and `0` turn that step off |
| A share | `30%` or `0.3` |
| Several lights | `-d logo,keyboard`, or the name of a group |

What could mean two things, such as `3,600s`, is refused with a message that names both.
"""


def _table(head: str, rows: Iterable[Iterable[str]]) -> str:
    body = ["| " + " | ".join(cell.replace("|", "\\|") for cell in row) + " |" for row in rows]
    return "\n".join([f"| {head} |", "|---" * (head.count("|") + 1) + "|", *body])


def _page(title: str, blocks: Iterable[str]) -> str:
    return "\n\n".join([f"{NOTICE}\n# {title}", *(block.strip() for block in blocks)]) + "\n"


def _config() -> Iterator[str]:
    yield from (CONFIG_INTRODUCTION, "## A whole example", f"```yaml\n{CONFIG_EXAMPLE}```")
    explained: set[tuple[str, str]] = set()
    for title, table in config_tables().items():
        yield f"## {title}"
        rows = []
        for key in table:
            meaning = "As above" if (key.name, key.help) in explained else key.help
            rows.append((f"`{key.name}`", meaning, values_of(key), default_of(key) or absent_of(key)))
            explained.add((key.name, key.help))
        yield _table("Key | Meaning | Values | Default", rows)


def _commands() -> Iterator[str]:
    rows_by_program = {
        program: [(f"`{each.usage}`", each.sentence) for each in options_of(parser_of(program))]
        for program in PROGRAMS
    }
    first, *others = (rows_by_program[policy] for policy in POLICIES)
    shared = [row for row in first if all(row in rows for rows in others)]
    yield from (COMMANDS_INTRODUCTION, _table("Option of every policy | Meaning", shared))
    for program, rows in rows_by_program.items():
        parser = parser_of(program)
        guide = f" See [its guide]({page_of(program).name})." if program in POLICIES else ""
        yield from (f"## {program}", f"{parser.description}{guide}")
        yield _table(
            "Option | Meaning", [row for row in rows if program not in POLICIES or row not in shared]
        )
        if program != "backlightctl":
            yield str(parser.epilog)
            continue
        rows = [
            (f"`{usage}`", "<br>".join([text, *(f"`{each.usage}`: {each.sentence}" for each in options)]))
            for usage, text, options in commands()
        ]
        yield _table("Command | Meaning", rows)


def _signature(member: ET.Element) -> str:
    name = member.attrib["name"]
    if member.tag == "property":
        is_constant = member.find("annotation[@value='const']") is not None
        note = ", writable" if member.get("access") == "readwrite" else ", constant" if is_constant else ""
        return f"`{name}` {member.get('type')}{note}"
    given = ", ".join(
        f"{arg.get('type')} {arg.get('name')}"
        for arg in member.findall("arg")
        if arg.get("direction") != "out"
    )
    results = "".join(arg.attrib["type"] for arg in member if arg.get("direction") == "out")
    text = f"`{name}({given}) → {results}`" if results else f"`{name}({given})`"
    return f"signal {text}" if member.tag == "signal" else text


def _commented(parent: ET.Element) -> Iterator[tuple[str, ET.Element]]:
    children = list(parent)
    return (
        (str(comment.text).strip(), each) for comment, each in zip(children[::2], children[1::2], strict=True)
    )


def _dbus() -> Iterator[str]:
    source = (package_files("backlightd.api") / f"{names.BUS_NAME}.xml").read_text(encoding="utf-8")
    yield source.partition("<!--")[2].partition("-->")[0]
    root = ET.fromstring(source, ET.XMLParser(target=ET.TreeBuilder(insert_comments=True)))
    for text, interface in _commented(root):
        yield from (f"## {interface.get('name')}", text)
        yield _table(
            "Member | Meaning", [(_signature(member), meaning) for meaning, member in _commented(interface)]
        )


def _parameter(parameter: inspect.Parameter) -> str:
    if parameter.kind == parameter.VAR_POSITIONAL:
        return f"*{parameter.name}"
    return (
        parameter.name if parameter.default is parameter.empty else f"{parameter.name}={parameter.default!r}"
    )


def _function_row(function: Callable[..., Any]) -> tuple[str, str]:
    parameters = (
        _parameter(each) for each in inspect.signature(function).parameters.values() if each.name != "self"
    )
    return f"`{function.__name__}({', '.join(parameters)})`", " ".join(str(function.__doc__).split())


def _client() -> Iterator[str]:
    yield f"{CLIENT_INTRODUCTION}\n```python\n{CLIENT_EXAMPLE}```"
    yield _table("Function | Meaning", [_function_row(client.connect)])
    for kind in (client.Client, client.Light):
        methods = [each for name, each in vars(kind).items() if name[0] != "_"]
        yield from (
            f"## {kind.__name__}",
            str(kind.__doc__),
            _table("Coroutine | Meaning", map(_function_row, methods)),
        )
    fields = ", ".join(f"`{name}`" for name in client.LightState._fields)
    yield from ("## LightState", f"A named tuple of a light's [D-Bus properties](dbus.md): {fields}.")
    kinds: list[type] = [
        errors.BacklightError,
        *names.ERRORS.values(),
        errors.BusError,
        client.NotRunningError,
    ]
    rows = ((f"`{each.__name__}`", f"`{each.__mro__[1].__name__}`", str(each.__doc__)) for each in kinds)
    yield from (
        "## Errors",
        "All but the last are in `backlightd.errors`.",
        _table("Error | A kind of | Meaning", rows),
    )


def _schema() -> dict[str, Any]:
    channels = [model.schema.channels for model in MODELS.values() if model.schema.channels]
    entries = {
        "chips": {"anyOf": [model.schema.chip.schema() for model in MODELS.values()]},
        "lights": {"anyOf": [each.light.schema() for each in channels]},
        "groups": keys.GROUP.schema(),
        "patterns": PATTERN.schema(),
        "pins": {"anyOf": [each.pin.schema() for each in channels]},
    }
    name = {"pattern": f"^{names.NAME_PATTERN}$", "maxLength": loader.MAX_NAME_LENGTH}
    section = {"type": ["object", "null"], "propertyNames": name}
    return {
        "$schema": "http://json-schema.org/draft-07/schema#",
        "title": "backlightd.yaml",
        "description": "Made by `contrib/run generate`. How keys relate is left to `backlightd --check`.",
        "type": "object",
        "properties": {
            title: section | {"maxProperties": loader.SECTION_LIMITS[title], "additionalProperties": entry}
            for title, entry in entries.items()
        },
        "patternProperties": {"^(x-|\\.)": {}},
        "additionalProperties": False,
    }


def files() -> dict[str, str]:
    return {
        "docs/config.md": _page("The config", _config()),
        "docs/commands.md": _page("Commands", _commands()),
        "docs/client.md": _page("The Python client", _client()),
        "docs/dbus.md": _page("The D-Bus API", _dbus()),
        "config/backlightd.schema.json": json.dumps(_schema(), indent=1, ensure_ascii=False) + "\n",
    }
