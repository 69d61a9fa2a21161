import asyncio

import pytest

from backlightd.core.cause import Cause
from backlightd.core.history import FILE, HEADER, MAX_ENTRIES, Change, History
from backlightd.core.hold import Hold
from tests.support.boards import I2C, one_light
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of, virtual_clock

WAKE = Change("display", "woken", "woken", Cause("mqtt", "on"), is_notable=True)


def changes(history):
    return [(entry.change, entry.change_count) for entry in history.entries()]


@on_virtual_clock
async def test_a_fade_a_flood_and_cabcs_steps_are_one_entry_each():
    rig = await rig_of(one_light(I2C, "default: 0.1"))
    rig.light.set_brightness(0.4, 3000, BY_TEST)
    await asyncio.sleep(10)
    for step in range(1, 5001):
        rig.light.set_brightness(0.5 + step / 10_000, 0, BY_TEST)
        rig.light.set_power(step % 2 == 0, 0, BY_TEST)
    for step in range(100):
        rig.light.holds.put(
            Hold("gain", "cabc", 0.5 + step % 2 / 4, Cause("cabc", "the picture"), policy="cabc")
        )
        await asyncio.sleep(60)
    assert changes(rig.board.history) == [
        ("10% to 40%", 1),
        ("dark", 2500),
        ("40% to 100%", 5000),
        ("lit", 2500),
        ("gain cabc 75%", 100),
    ]


@on_virtual_clock
async def test_two_programs_turns_stay_in_order_until_they_are_a_flood():
    history, dark = (
        History(virtual_clock()),
        Change("display", "dark", "dark", Cause("schedule", ""), "", True),
    )
    for _ in range(100):
        history.add(dark)
        history.add(WAKE)
    assert changes(history) == [("dark", 1), ("woken", 1)] * 2 + [("dark", 98), ("woken", 98)]


@on_virtual_clock
async def test_it_is_bounded_and_a_busy_program_pushes_out_only_its_own(tmp_path):
    history = History(virtual_clock(), tmp_path)
    history.add(WAKE)
    for number in range(20 * MAX_ENTRIES):
        history.add(Change(f"l{number}", "brightness", str(number), Cause("mqtt")))
        await asyncio.sleep(0.01)
    kept = changes(history)
    assert (len(kept) <= MAX_ENTRIES, kept[0], kept[-1]) == (True, ("woken", 1), (str(number), 1))
    assert len((tmp_path / FILE).read_text().splitlines()) <= 2 * MAX_ENTRIES + 1


@on_virtual_clock
async def test_it_outlasts_a_kill_and_the_disk_is_written_only_at_the_exit(tmp_path):
    folders = tmp_path / "run", tmp_path / "state"
    history = History(virtual_clock(), *folders)
    for _ in range(3):
        history.add(WAKE)
        await asyncio.sleep(2)
    assert not folders[1].exists()
    history = History(virtual_clock(), *folders)
    assert changes(history) == [("woken", 3)]
    history.close()
    assert changes(History(virtual_clock(), tmp_path / "after a boot", folders[1])) == [("woken", 3)]


@pytest.mark.parametrize(
    "content", [b"", b"\xff\0", b"other\n", f"{HEADER}\n1\ta\tb\tc\td\te\tf\tg\th\nx\n2\thalf a".encode()]
)
@on_virtual_clock
async def test_a_damaged_file_costs_only_its_damaged_lines(tmp_path, content):
    (tmp_path / FILE).write_bytes(content)
    (history := History(virtual_clock(), tmp_path)).add(WAKE)
    assert changes(history) == changes(History(virtual_clock(), tmp_path)) == [("woken", 1)]
