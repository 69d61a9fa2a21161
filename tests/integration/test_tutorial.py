"""The tutorial and the handheld's guide, followed as a reader without a board follows them.

Blocks marked `sh` are run. A block marked `text` is how the output of the `sh` block before it ends.
Blocks marked `console` need a board, apart from the one that starts the demo.
"""

import re

import pytest

from tests.support.processes import BIN, PROJECT, run, wait_for


@pytest.fixture
def follow(folder, spawn, monkeypatch):
    """Follows a page, and yields the demo's log after each `text` block. `files` name the page's YAML blocks."""

    def follow(page, *files):
        monkeypatch.chdir(folder)
        monkeypatch.setenv("TMPDIR", str(folder))
        blocks = re.findall(r"(?ms)^```(\w+)\n(.*?)^```", text := (PROJECT / page).read_text())
        for name, content in zip(files, [text for kind, text in blocks if kind == "yaml"], strict=True):
            (folder / name).write_text(content)
        [arguments] = re.findall(r"(?m)^\$ contrib/run (demo .*)", text)
        log = folder / "demo.log"
        spawn([BIN / "backlightctl", *arguments.split()], log)
        variables = [wait_for(lambda: re.search("export .*\n", log.read_text()))[0]]
        wait_for(lambda: re.search("display: .*; LEDs: .* mA", log.read_text()), "the display's first line")

        def shell(commands):
            return ["sh", "-ec", f"PATH={BIN}:$PATH\n{''.join(variables)}{commands}"]

        def prints(commands, expected):
            result = run(*shell(commands), check=False)
            print(result.stdout, result.stderr)
            return not result.returncode and result.stdout.endswith(expected)

        for number, (kind, commands) in enumerate(blocks):
            expected = next((text for kind, text in blocks[number + 1 : number + 2] if kind == "text"), "")
            if kind == "sh" and commands.endswith("&\n"):
                *setup, program = commands.splitlines()
                run(*shell("\n".join(setup)))
                spawn(shell(f"exec {program.removesuffix('&')}"), folder / f"program-{number}.log")
            elif kind == "sh":
                # A program may still be starting, and the display dims only after 30 s, so the commands are repeated.
                wait_for(lambda args=(commands, expected): prints(*args), commands, 90, interval_s=1)
                variables += re.findall(r'(?m)^\w+=".*"\n', commands)
            elif kind == "text":
                yield log

    return follow


def wait_for_display(log, wanted_ma):
    def display_ma():
        return float(re.findall(r"display: .*; LEDs: ([\d.]+)", log.read_text())[-1])

    wait_for(lambda: display_ma() == wanted_ma, f"{wanted_ma} mA in the display's LEDs")


@pytest.mark.needs("busctl")
def test_the_commands_print_what_the_tutorial_shows(follow):
    # Set, still awake, dimmed, and following the room.
    for log, wanted_ma in zip(follow("docs/tutorial.md", "board.yaml"), (12, 12, 3.6, 2.96), strict=True):
        wait_for_display(log, wanted_ma)


@pytest.mark.needs("busctl", "dbusmock")
def test_the_commands_print_what_the_handhelds_guide_shows(follow, folder):
    steps = follow("docs/handheld.md", "board.yaml", "power.yaml", "idle.yaml")
    # Charging, and then under the low battery's limit of 30 % of 25 mA.
    for log, wanted_ma in zip(steps, (25, 7.5, 7.5), strict=True):
        wait_for_display(log, wanted_ma)
