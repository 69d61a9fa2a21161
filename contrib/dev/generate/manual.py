"""The man pages."""

from collections.abc import Iterable, Iterator

from generate.examples import CONFIG_EXAMPLE, EXAMPLES, FILES
from generate.sources import (
    PROGRAMS,
    Option,
    commands,
    config_tables,
    default_of,
    options_of,
    parser_of,
    values_of,
)

CONFIG_PAGE = "backlightd.yaml"
SECTIONS = dict.fromkeys(PROGRAMS, 1) | {"backlightd": 8, CONFIG_PAGE: 5}


def _text(text: str) -> str:
    escaped = text.replace("\\", "\\e").replace("-", "\\-").replace("`", "").replace("'", "\\(aq")
    return "\\&" + "".join(each if each.isascii() else f"\\[u{ord(each):04X}]" for each in escaped)


def _item(term: str, text: str) -> str:
    return f".TP\n\\fB{_text(term)}\\fR\n{_text(text)}"


def _options(options: Iterable[Option]) -> list[str]:
    return [_item(option.usage, option.sentence) for option in options]


def _example(text: str) -> str:
    return "\n".join([".PP", ".RS", ".EX", *map(_text, text.splitlines()), ".EE", ".RE"])


def _files_and_examples(name: str) -> Iterator[str]:
    yield from (".SH FILES", *(_item(*each) for each in FILES[name].items()), ".SH EXAMPLES")
    if name == CONFIG_PAGE:
        yield from (_text("A board with all three chips:"), _example(CONFIG_EXAMPLE))
    for index, (purpose, command) in enumerate(EXAMPLES.get(name, {}).items()):
        if index:
            yield ".PP"
        yield from (_text(f"{purpose}:"), _example(command))


def _page(name: str, summary: str, body: Iterable[str]) -> str:
    head = ['.\\" Made by `contrib/run generate`.', f'.TH {name.upper()} {SECTIONS[name]} "" backlightd']
    others = ",\n".join(f".BR {other} ({section})" for other, section in SECTIONS.items() if other != name)
    return "\n".join(
        [
            *head,
            ".SH NAME",
            f"{name} \\- {_text(summary)}",
            *body,
            *_files_and_examples(name),
            ".SH SEE ALSO",
            others,
            "",
        ]
    )


def _program(name: str) -> Iterator[str]:
    parser, has_commands = parser_of(name), name == "backlightctl"
    yield from (".SH SYNOPSIS", f".B {name}", "[options]" + " [COMMAND]" * has_commands)
    yield from (".SH OPTIONS", *_options(options_of(parser)))
    if not has_commands:
        yield from (".SH NOTES", _text(str(parser.epilog)))
        return
    yield ".SH COMMANDS"
    for usage, description, options in commands():
        yield _item(usage, description)
        if options:
            yield from (".RS", *_options(options), ".RE")


def _config() -> Iterator[str]:
    yield ".SH DESCRIPTION"
    yield _text(
        "/etc/backlightd/backlightd.yaml has the sections chips, lights and pins. Each maps names to settings. "
        "The section groups maps names to lists of lights. "
        "Numbers may carry a prefix and a unit, as in 10k, 20kHz, 47nF or 50%. Test it with backlightd --check."
    )
    for title, keys in config_tables().items():
        yield f".SS {_text(title)}"
        for key in keys:
            default = (
                f"default: {default_of(key)}" if default_of(key) not in ("", "required") else default_of(key)
            )
            facts = "; ".join(filter(None, (values_of(key), default)))
            yield _item(key.name, key.help + (f" ({facts})." if facts else "."))


def files() -> dict[str, str]:
    pages = {name: _page(name, str(parser_of(name).description), _program(name)) for name in PROGRAMS}
    pages[CONFIG_PAGE] = _page(CONFIG_PAGE, "Describe a board to backlightd.", _config())
    return {f"contrib/man/{name}.{SECTIONS[name]}": page for name, page in pages.items()}
