"""Shell completions for backlightctl. The lights' names are asked for when they are needed."""

from backlightd.cli.commands import COMMANDS
from generate.sources import options_of, parser_of

NOTICE = "# Made by `contrib/run generate`."
LIGHTS = "backlightctl -lm 2>/dev/null | cut -d, -f1"
WORDS = {"--class": "backlight leds", "--bus": "system session"}


def _bash() -> str:
    options = list(options_of(parser_of("backlightctl")))
    cases = [
        f"    {'|'.join(o.flags)}) words={WORDS[o.flags[-1]]!r} ;;" for o in options if o.flags[-1] in WORDS
    ]
    return f"""{NOTICE}
_backlightctl() {{
    local current=${{COMP_WORDS[COMP_CWORD]}} words
    case ${{COMP_WORDS[COMP_CWORD - 1]}} in
    -d|--device) words=$({LIGHTS}) ;;
{chr(10).join(cases)}
    design) words='rbias cpwm blink battery' ;;
    *)
        case $current in
        -*) words='{" ".join(option.flags[-1] for option in options)}' ;;
        *) words='{" ".join(COMMANDS)}' ;;
        esac
        ;;
    esac
    mapfile -t COMPREPLY < <(compgen -W "$words" -- "$current")
}}
complete -F _backlightctl backlightctl
"""


def _plain(text: str) -> str:
    return text.partition(" (")[0].replace("'", "").replace(":", ";")


def _zsh() -> str:
    specs = []
    for option in options_of(parser_of("backlightctl")):
        words = f"({WORDS[option.flags[-1]]})" if option.flags[-1] in WORDS else ""
        action = f"{{compadd -- $({LIGHTS})}}" if "-d" in option.flags else words
        value = f":{option.value}:{action}" if option.value and option.flags[0] not in ("-n", "-e") else ""
        specs += [f"'{flag}[{_plain(option.help)}]{value}'" for flag in option.flags]
    described = " ".join(f'{name}\\:"{_plain(summary)}"' for name, (_, summary) in COMMANDS.items())
    lines = " \\\n    ".join(["_arguments -s", *specs, f"'1:command:(({described}))'", "'*:value:'"])
    return f"#compdef backlightctl\n{NOTICE}\n{lines}\n"


def _fish() -> str:
    lines = ["-f"]
    for option in options_of(parser_of("backlightctl")):
        flags = " ".join(f"-l {flag[2:]}" if flag[1] == "-" else f"-s {flag[1]}" for flag in option.flags)
        words = f"({LIGHTS})" if "-d" in option.flags else WORDS.get(option.flags[-1])
        lines.append(f"{flags} -d '{_plain(option.help)}'" + (f" -xa '{words}'" if words else ""))
    no_command_yet = f"not __fish_seen_subcommand_from {' '.join(COMMANDS)}"
    lines += [f"-n $no_command -a {name} -d '{_plain(summary)}'" for name, (_, summary) in COMMANDS.items()]
    return f"{NOTICE}\nset -l no_command '{no_command_yet}'\n" + "".join(
        f"complete -c backlightctl {line}\n" for line in lines
    )


def files() -> dict[str, str]:
    shells = {"bash": _bash(), "zsh": _zsh(), "fish": _fish()}
    return {f"contrib/completions/backlightctl.{shell}": text for shell, text in shells.items()}
