"""Parses a YAML file's bytes into a tree of text values with line numbers.

Scalars stay text until their key's type reads them, so YAML's own guesses never apply: `off` can name a
light, and `010` is not quietly eight.
"""

import codecs
import logging
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import yaml

from backlightd.errors import ConfigError, shown
from backlightd.parsing import numbers

MAX_BYTES = 1 << 20
MAX_DEPTH = 16
MAX_VALUES = 100_000  # Values are counted with every alias expanded.
MAX_ERRORS_SHOWN = 100

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_PASTED_SPACES = str.maketrans("\u00a0\u202f\u2009", "   ", "\ufeff\u200b")


@dataclass(slots=True)
class Node:
    line: int
    value: "str | list[Node] | dict[str, Node] | None"
    quoted: bool = False
    size: int = 1  # How many values it holds, itself included.

    @property
    def entries(self) -> "dict[str, Node]":
        """The keys of a mapping, with their values. Any other node has none."""
        return self.value if isinstance(self.value, dict) else {}

    def has(self, key: str) -> bool:
        return isinstance(self.value, dict) and key in self.value

    def line_of(self, key: str) -> int:
        return self.value[key].line if isinstance(self.value, dict) and key in self.value else self.line


@dataclass
class Problems:
    """Collects a file's errors and warnings, so that one run shows them all.

    `source` names the file. A `path` is the dotted path of a key within it, such as `lights.display.chip`.
    """

    source: str
    errors: list[tuple[int, str]] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, line: int, path: str, text: str) -> None:
        self.errors.append((line, _message(path, text)))

    def warn(self, line: int, path: str, text: str) -> None:
        if (warning := f"{self.source}:{line}: {_message(path, text)}") not in self.warnings:
            self.warnings.append(warning)

    def finish(self) -> None:
        """Raise ConfigError if the file has errors. Otherwise log its warnings."""
        if self.errors:
            raise self.failure()
        for warning in self.warnings:
            logging.getLogger(__name__).warning("%s", warning)

    def failure(self) -> ConfigError:
        ordered = sorted(dict.fromkeys(self.errors), key=lambda error: error[0])
        lines = [f"{self.source}:{line}: {text}" for line, text in ordered[:MAX_ERRORS_SHOWN]]
        if len(ordered) > len(lines):
            lines.append(f"{self.source}: and {len(ordered) - len(lines)} more problems")
        return ConfigError("\n".join(lines))

    def fatal(self, line: int, text: str) -> ConfigError:
        self.error(line, "", text)
        return self.failure()


def _message(path: str, text: str) -> str:
    # A message can quote any part of the file, and it goes to terminals and logs.
    safe = "".join(each if each.isprintable() else repr(each)[1:-1] for each in text)
    return f"{path}: {safe}" if path else safe


def read_file(
    path: Path, *, missing_ok: bool = False, if_missing: str = "check the path"
) -> tuple[Node, Problems]:
    """Open any of the programs' YAML files. Read the root with a `Table`, and then call `Problems.finish`.

    The root's value is None for an empty file, and with `missing_ok` for a missing one.
    """
    problems = Problems(str(path))
    try:
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)
    except OSError as error:
        if missing_ok and isinstance(error, FileNotFoundError):
            return Node(1, None), problems
        remedy = "let this user read it" if isinstance(error, PermissionError) else if_missing
        raise ConfigError(f"{path}: cannot read the config: {error.strerror}; {remedy}") from None
    return read_document(data, problems), problems


def read_document(data: bytes, problems: Problems) -> Node:
    if len(data) > MAX_BYTES:
        raise problems.fatal(1, f"the file is over the limit of {MAX_BYTES >> 20} MiB; is it the right one?")
    text = _decode(data, problems)
    try:
        return _Composer(text, problems).document()
    except yaml.MarkedYAMLError as error:
        raise _explain(error, text.split("\n"), problems) from None
    except (yaml.YAMLError, ValueError, OverflowError) as error:
        # PyYAML raises the last two for an escape such as "\UFFFFFFFF".
        raise problems.fatal(1, f"not valid YAML: {str(error).splitlines()[0]}") from None


def _decode(data: bytes, problems: Problems) -> str:
    encoding = next((name for mark, name in _BYTE_ORDER_MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-be" if data[0] == 0 else "utf-16-le"
    # Bytes of a legacy code page become U+FFFD: harmless in a comment, and refused in a value.
    text = re.sub(r"\r\n?", "\n", data.decode(encoding, "replace").translate(_PASTED_SPACES))
    text = text.rstrip("\x1a\0")
    if control := yaml.reader.Reader.NON_PRINTABLE.search(text):
        line = text.count("\n", 0, control.start()) + 1
        raise problems.fatal(
            line, f"control character {shown(control[0])}; save the file as plain UTF-8 text"
        )
    return re.sub(r"(?m)(?<![ \t])[ \t]+$", "", text)


def _explain(error: yaml.MarkedYAMLError, lines: list[str], problems: Problems) -> ConfigError:
    tabbed = [number for number, line in enumerate(lines, 1) if re.match(r" *\t\s*[^#\s]", line)]
    for number in tabbed:
        problems.error(number, "", "indented with a tab, which YAML forbids; use spaces")
    if tabbed:
        return problems.failure()
    for number, text in enumerate(lines, 1):
        if cut := re.match(r"[^#]*\{[^#}]*: (#[0-9a-fA-F]{3,8})\b", text):
            return problems.fatal(number, f'a # starts a comment; write the colour in quotes: "{cut[1]}"')
    line = min(error.problem_mark.line + 1, len(lines)) if error.problem_mark else 1
    begun = f" ({error.context} from line {error.context_mark.line + 1})" if error.context_mark else ""
    if lines[line - 1].startswith("```"):
        return problems.fatal(line, "a Markdown code fence was pasted in; remove the lines of ```")
    remedy = "use spaces for tabs" if "\t" in lines[line - 1] else "check indentation, colons and brackets"
    return problems.fatal(line, f"not valid YAML: {error.problem}{begun}; {remedy}")


class _Composer:
    """Builds the tree from parser events, which lets the limits apply before the work is done."""

    def __init__(self, text: str, problems: Problems) -> None:
        loader = yaml.CSafeLoader if yaml.__with_libyaml__ else yaml.SafeLoader
        self._events: Iterator[yaml.Event] = yaml.parse(text, loader)
        self._problems = problems
        self._anchors: dict[str, Node] = {}
        self._value_count = 0

    def document(self) -> Node:
        root = Node(1, None)
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                node = self._node(event, "", 0)
                if root.value is None:
                    root = node
                elif node.value is not None:
                    raise self._problems.fatal(node.line, "a second YAML document starts; remove the '---'")
        return root

    def _node(self, event: yaml.Event, path: str, depth: int) -> Node:
        assert isinstance(event, yaml.NodeEvent)
        line = event.start_mark.line + 1 if event.start_mark else 1
        if depth > MAX_DEPTH:
            raise self._problems.fatal(
                line, f"nested deeper than the limit of {MAX_DEPTH}; check the brackets"
            )
        before = self._value_count
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._problems.fatal(
                    line, f"no anchor &{event.anchor} ends before this alias; define it"
                )
            original = self._anchors[event.anchor]
            self._count(original.size, line)
            return Node(line, original.value, original.quoted, original.size)
        self._count(1, line)
        if isinstance(event, yaml.ScalarEvent):
            quoted = bool(event.style)
            is_null = not quoted and event.value in ("", "~", "null")
            node = Node(line, None if is_null else event.value, quoted)
        elif isinstance(event, yaml.SequenceStartEvent):
            node = Node(line, list(self._children(path, depth)))
        else:
            node = Node(line, self._mapping(path, depth))
        node.size = self._value_count - before
        if event.anchor:
            self._anchors[event.anchor] = node
        return node

    def _count(self, values: int, line: int) -> None:
        self._value_count += values
        if self._value_count > MAX_VALUES:
            raise self._problems.fatal(line, f"over the limit of {MAX_VALUES} values, with aliases expanded")

    def _children(self, path: str, depth: int) -> Iterator[Node]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield self._node(event, path, depth + 1)

    def _mapping(self, path: str, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        last_name = ""
        for key in self._children(path, depth):
            name = key.value.strip() if isinstance(key.value, str) else ""
            where = child_path(path, name)
            value = self._node(next(self._events), where, depth + 1)
            value.line = key.line  # A block starts on the line after its key, but people look for the key.
            if not name:
                self._problems.error(key.line, path, "a key must be a plain word")
            elif last_name and _is_rest_of_number(name, value, entries[last_name]):
                self._report_split_number(entries[last_name], name, child_path(path, last_name))
            elif name == "<<":
                for source in value.value if isinstance(value.value, list) else [value]:
                    if isinstance(source.value, dict):
                        merged = source.value | merged
                    else:
                        self._problems.error(key.line, path, "'<<' needs an alias of a mapping, like *name")
            elif name in entries:
                self._problems.error(
                    key.line, where, f"duplicate key, first on line {entries[name].line}; keep one"
                )
            else:
                entries[name], last_name = value, name
        return merged | entries

    def _report_split_number(self, start: Node, rest: str, path: str) -> None:
        whole = f"{start.value},{rest}"
        # The halves are joined again, so that the first is not also reported as out of range.
        start.value = right = whole.replace(",", ".")
        if numbers.may_mark_thousands(whole, ","):
            start.value, right = whole.replace(",", ""), numbers.both_readings(*numbers.take_digits(whole))
        self._problems.error(
            start.line, path, f"inside braces, the comma in {whole} ends the value; write {right}"
        )


def _is_rest_of_number(key: str, value: Node, previous: Node) -> bool:
    """Return whether `key` is really the part of a number after its comma.

    YAML reads {frequency_hz: 2,5 kHz} as the value 2, followed by a key "5 kHz" that has no value.
    """
    follows_number = isinstance(previous.value, str) and previous.value.isdecimal()
    return follows_number and previous.line == value.line and value.value is None and key[0] in numbers.DIGITS


def child_path(path: str, key: str) -> str:
    label = key if key.isprintable() and len(key) <= 60 else shown(key)
    return f"{path}.{label}" if path else label
