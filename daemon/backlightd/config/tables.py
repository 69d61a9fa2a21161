"""The types of values that hold other values: lists, and mappings with known keys."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from backlightd.config.document import Node, Problems, child_path
from backlightd.config.values import (
    BadValueError,
    Fraction,
    Quantity,
    Schema,
    Text,
    ValueType,
    remedy_for_unknown,
)
from backlightd.parsing.light_lists import parse_light_list

REQUIRED: Any = object()


@dataclass(frozen=True)
class Key:
    name: str
    type: ValueType
    help: str
    default: Any = REQUIRED


@dataclass
class ListOf(ValueType):
    item: ValueType
    fewest: int
    most: int

    def read(self, node: Node, path: str, problems: Problems) -> tuple[Any, ...]:
        if not isinstance(node.value, list):
            raise BadValueError("needs a list; put the values in [brackets], with commas between them")
        if not self.fewest <= len(node.value) <= self.most:
            wanted = self.most if self.most == self.fewest else f"{self.fewest} to {self.most}"
            may_be_split = len(node.value) > self.most and isinstance(self.item, Fraction | Quantity)
            hint = "; in a list, a comma ends a number, so write 0.5 and not 0,5" if may_be_split else ""
            raise BadValueError(f"has {len(node.value)} values and needs {wanted}{hint}")
        return tuple(self.item.read(item, path, problems) for item in node.value)

    def schema(self) -> Schema:
        return {"type": "array", "items": self.item.schema(), "minItems": self.fewest, "maxItems": self.most}


def _names_in(node: Node, path: str, problems: Problems) -> list[str]:
    if not isinstance(node.value, str) or not node.value.replace(",", "").strip():
        raise BadValueError("needs the names of lights; write display, or [display, keys]")
    return [Text().read(Node(node.line, name), path, problems) for name in parse_light_list(node.value)]


class LightNames(ValueType):
    """A YAML list, one name, or names with commas between them."""

    in_words = "a name, or a list of names"

    def read(self, node: Node, path: str, problems: Problems) -> tuple[str, ...]:
        items = node.value if isinstance(node.value, list) and node.value else [node]
        return tuple(dict.fromkeys(name for item in items for name in _names_in(item, path, problems)))

    def schema(self) -> Schema:
        name = Text().schema()
        return {
            "anyOf": [{"type": "array", "items": name, "minItems": 1}, {"type": "string", "minLength": 1}]
        }


@dataclass
class Table(ValueType):
    """A YAML mapping with known keys. `build` gets their values as keyword arguments, and makes the result."""

    keys: tuple[Key, ...]
    build: Callable[..., Any] = dict

    def read(self, node: Node, path: str, problems: Problems) -> Any:
        values = self.read_keys(node, path, problems)
        if len(values) < len(self.keys):
            raise BadValueError
        return self.build(**values)

    def read_keys(self, node: Node, path: str, problems: Problems) -> dict[str, Any]:
        """Return the keys that are good, and report the others."""
        names = [key.name for key in self.keys]
        if not isinstance(node.value, dict):
            # YAML reads `key:value` and `key=value` as plain text.
            word = (
                node.value.replace("=", ":").partition(":")[0].strip() if isinstance(node.value, str) else ""
            )
            remedy = (
                f"write a colon and a space after {word}" if word in names else f"write {{{names[0]}: …}}"
            )
            problems.error(node.line, path, f"needs a mapping; {remedy}")
            return {}
        remedies = {name: remedy_for_unknown(name, names) for name in node.value if name not in names}
        for name, remedy in remedies.items():
            if ":" in name:
                remedy = "put a space after the colon"
            problems.error(node.line_of(name), child_path(path, name), f"unknown key; {remedy}")
        values = {}
        for key in self.keys:
            where = child_path(path, key.name)
            if key.name in node.value:
                try:
                    values[key.name] = key.type.read(node.value[key.name], where, problems)
                except BadValueError as error:
                    if error.args:
                        problems.error(node.line_of(key.name), where, str(error))
            elif key.default is not REQUIRED:
                values[key.name] = key.default
            elif f"did you mean {key.name}?" not in remedies.values():
                problems.error(node.line, where, f"is missing; add it ({key.help[0].lower()}{key.help[1:]})")
        return values

    def schema(self) -> Schema:
        return {
            "type": "object",
            "properties": {key.name: {"description": key.help, **key.type.schema()} for key in self.keys},
            "required": [key.name for key in self.keys if key.default is REQUIRED],
            "additionalProperties": False,
        }


@dataclass
class Either(ValueType):
    """One of two tables: `marked` if the mapping has that table's first key, and otherwise `usual`."""

    usual: Table
    marked: Table

    def read(self, node: Node, path: str, problems: Problems) -> Any:
        return (self.marked if node.has(self.marked.keys[0].name) else self.usual).read(node, path, problems)

    def schema(self) -> Schema:
        return {"anyOf": [self.usual.schema(), self.marked.schema()]}
