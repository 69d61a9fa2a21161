"""Stand-ins for `typing.TYPE_CHECKING` and `typing.NamedTuple`, whose import would add a third to a key press.

A brightness key runs `backlightctl set`, and most of that command's time goes into imports. So each module that it
loads has `from __future__ import annotations`, and imports what only annotations need under this TYPE_CHECKING.
tests/cli/test_key_press.py fails if a slow module is loaded after all.
"""

TYPE_CHECKING = False

if TYPE_CHECKING:
    from typing import NamedTuple as NamedTuple
else:
    from collections import namedtuple

    class _NamedTupleMaker(type):
        """Turns a class with annotated fields into a `collections.namedtuple` that has the same methods."""

        def __new__(cls, name, bases, members):
            if not bases:  # This is the class NamedTuple itself.
                return super().__new__(cls, name, bases, members)
            fields = members["__annotations__"]
            defaults = [members.pop(field) for field in fields if field in members]
            return type(name, (namedtuple(name, fields, defaults=defaults),), {**members, "__slots__": ()})

    class NamedTuple(metaclass=_NamedTupleMaker):
        pass
