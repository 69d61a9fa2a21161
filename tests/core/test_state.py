import asyncio
import errno
import itertools
import json
import os

import pytest

from backlightd.core.state import StateStore
from backlightd.hw.clock import SECOND
from backlightd.hw.handover import Belief, Notes
from backlightd.support import storage
from tests.support.boards import SWIRE, one_light, parse
from tests.support.virtual import BY_TEST, on_virtual_clock, rig_of, virtual_clock


@pytest.fixture(autouse=True)
def no_threads(monkeypatch):
    async def in_place(function, *args):
        return function(*args)

    monkeypatch.setattr(asyncio, "to_thread", in_place)


async def boot(folder, light="", notes=None):
    return await rig_of(one_light(SWIRE, light), store=StateStore(virtual_clock(), folder, notes))


@on_virtual_clock
async def test_brightness_is_saved_at_exit_and_a_blank_is_not(tmp_path):
    rig = await boot(tmp_path)
    await rig.set_brightness(0.6)
    current_ma = rig.currents()
    rig.light.set_power(False)
    await rig.board.stop()
    assert json.loads((tmp_path / "state.json").read_text()) == {
        "version": 1,
        "lights": {"light": {"brightness": 0.6}},
    }
    rig = await boot(tmp_path)
    assert (rig.light.brightness, rig.currents()) == (0.6, current_ma)


@on_virtual_clock
async def test_a_busy_slider_is_saved_at_most_once_in_five_seconds(tmp_path, monkeypatch):
    times_ns, save = [], storage.save
    monkeypatch.setattr(
        storage, "save", lambda *args: (times_ns.append(virtual_clock().now_ns()), save(*args))
    )
    rig = await boot(tmp_path)
    for step in range(1, 201):
        await rig.set_brightness(step / 200)
        await rig.pass_ms(100)
    await rig.pass_ms(60_000)
    assert len(times_ns) == 5
    assert min(later - earlier for earlier, later in itertools.pairwise(times_ns)) >= 5 * SECOND
    assert (await boot(tmp_path)).light.brightness == 1


@pytest.mark.parametrize(
    ("light", "saved", "restored"),
    [
        ("kind: display", 0, 0.5),
        ("kind: display, default: 0.8", 0, 0.8),
        ("kind: display, min: 0.2", 0, 0.2),
        ("kind: display, min: 0.2", 0.1, 0.2),
        ("kind: keyboard, default: 0.8", 0, 0),
        ("kind: keyboard, min: 0.2", 0, 0),
        ("kind: keyboard, min: 0.2", 0.1, 0.2),
    ],
)
@on_virtual_clock
async def test_a_display_is_never_restored_dark(tmp_path, light, saved, restored):
    storage.save(tmp_path / "state.json", 1, {"lights": {"light": {"brightness": saved}}})
    rig = await boot(tmp_path, light)
    assert (rig.light.brightness, rig.currents()[0] > 0) == (restored, restored > 0)


@pytest.mark.parametrize(
    "content",
    [
        b"",
        b"\xff\xfe\0",
        b'{"version": 1, "lights": {"li',
        b'{"version": 2, "lights": {}}',
        b'{"version": 1, "lights": []}',
        b'{"version": 1, "lights": {"light": {"brightness": NaN}}}',
        b"[" * 100_000,
    ],
    ids=range(7),
)
@on_virtual_clock
async def test_an_unusable_file_is_set_aside_with_a_warning(tmp_path, content, caplog):
    (tmp_path / "state.json").write_bytes(content)
    (tmp_path / "state.json.unusable-1").write_bytes(b"older")
    rig = await boot(tmp_path, "default: 1")
    assert rig.currents() == [31, 31]
    assert [(tmp_path / f"state.json.unusable-{n}").read_bytes() for n in (1, 2)] == [b"older", content]
    assert "it is now state.json.unusable-2" in caplog.text


@pytest.mark.parametrize("number", [errno.ENOSPC, errno.EROFS])
@on_virtual_clock
async def test_a_disk_that_cannot_be_written_costs_one_warning_and_no_light(
    tmp_path, number, monkeypatch, caplog
):
    def fail(_):
        raise OSError(number, os.strerror(number))

    storage.save(tmp_path / "state.json", 1, {"lights": {"light": {"brightness": 0.3}}})
    rig = await boot(tmp_path)
    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", fail)
        await rig.set_brightness(1)
        await rig.pass_ms(300_000)
    assert (rig.currents(), caplog.text.count("cannot save")) == ([31, 31], 1)
    assert {path.name for path in tmp_path.iterdir()} == {"state.json", "history"}
    assert "0.3" in (tmp_path / "state.json").read_text()
    await rig.pass_ms(60_000)
    assert (await boot(tmp_path)).light.brightness == 1


@on_virtual_clock
async def test_a_light_that_has_left_the_config_keeps_its_entry(tmp_path):
    storage.save(tmp_path / "state.json", 1, {"lights": {"gone": {"brightness": 0.3}}})
    rig = await boot(tmp_path)
    await rig.set_brightness(1)
    await rig.board.stop()
    assert json.loads((tmp_path / "state.json").read_text())["lights"].keys() == {"gone", "light"}


@on_virtual_clock
async def test_after_a_kill_the_handed_over_brightness_is_used_as_it_was(tmp_path):
    await (await boot(tmp_path, "min: 0.2", Notes(tmp_path))).set_brightness(0.1)
    assert (await boot(tmp_path, "min: 0.2", Notes(tmp_path))).light.brightness == 0.1


@on_virtual_clock
async def test_a_keyboard_with_a_min_that_was_set_to_0_stays_dark_at_a_restart(tmp_path):
    keyboard = "kind: keyboard, min: 0.2, default: 1"
    await (await boot(tmp_path, keyboard, Notes(tmp_path))).set_brightness(0)
    assert (await boot(tmp_path, keyboard, Notes(tmp_path))).currents() == [0, 0]


async def boot_after_off(folder, kind="keyboard"):
    rig = await boot(folder, "kind: keyboard")
    await rig.set_brightness(1)
    rig.light.set_power(False)
    await rig.board.stop()
    return await boot(folder, f"kind: {kind}")


@pytest.mark.parametrize(
    "turn_on",
    [
        lambda light: light.set_power(True),
        lambda light: light.wake(0),
        lambda light: light.set_brightness(1, 300, BY_TEST),
        lambda light: light.set_level(16, BY_TEST),
        lambda light: light.step(1, 0, BY_TEST),
    ],
    ids=["on", "wake", "set", "level", "step"],
)
@on_virtual_clock
async def test_a_light_that_was_off_stays_off_through_a_boot_a_policy_and_a_reload_until(turn_on, tmp_path):
    rig = await boot_after_off(tmp_path)
    rig.light.adjust_brightness(0.5, 0, BY_TEST)
    await rig.board.configure(parse(one_light(SWIRE, "kind: keyboard, curve: linear")))
    await rig.board.stop()
    rig = await boot(tmp_path, "kind: keyboard")
    rig.light.adjust_brightness(1, 0, BY_TEST)
    await rig.board.configure(parse(one_light(SWIRE, "kind: keyboard, curve: linear")))
    assert not any(rig.seen("led0_ma"))
    turn_on(light := rig.board.lights["light"])
    await light.when_settled()
    assert rig.currents() == [31, 31]
    await rig.board.stop()
    assert (await boot(tmp_path, "kind: keyboard")).currents() == [31, 31]


@on_virtual_clock
async def test_only_a_blank_from_before_the_boot_ends_with_a_set(tmp_path):
    rig = await boot_after_off(tmp_path)
    await rig.set_brightness(0.5)
    rig.light.set_power(False)
    await rig.set_brightness(1)
    assert rig.currents() == [0, 0]


@on_virtual_clock
async def test_a_light_that_has_become_a_display_starts_lit_although_it_was_off(tmp_path):
    assert (await boot_after_off(tmp_path, "display")).currents() == [31, 31]
    rig = await boot_after_off(tmp_path / "other")
    await rig.board.configure(parse(one_light(SWIRE, "kind: display")))
    assert rig.currents() == [31, 31]


@on_virtual_clock
async def test_what_a_kernel_trigger_shows_is_never_saved_and_a_request_for_the_same_is(tmp_path):
    rig = await boot(tmp_path)
    await rig.set_brightness(0.3)
    rig.light.follow_trigger(1, BY_TEST)
    rig.light.set_automatic(False)
    await rig.board.configure(parse(one_light(SWIRE, "curve: linear")))
    await rig.pass_ms(10_000)
    assert (rig.currents(), (await boot(tmp_path)).light.brightness) == ([31, 31], 0.3)
    await rig.board.stop()
    assert rig.currents() == [31, 31]
    rig = await boot(tmp_path)
    assert rig.light.brightness == 0.3
    rig.light.follow_trigger(1, BY_TEST)
    await rig.set_brightness(1)
    await rig.board.stop()
    assert (await boot(tmp_path)).light.brightness == 1


def test_a_belief_is_inherited_only_with_its_line(tmp_path):
    Belief(Notes(tmp_path), "chip").value = 7
    assert Belief(Notes(tmp_path), "chip", inherit=True).value == 7
    assert Belief(Notes(tmp_path), "chip", inherit=False).value is None
    assert Belief(Notes(tmp_path), "chip", inherit=True).value is None


@on_virtual_clock
async def test_an_exit_during_a_slow_save_still_saves_the_last_value(tmp_path, monkeypatch):
    async def slowly(function, *args):
        await asyncio.sleep(3)
        function(*args)

    monkeypatch.setattr(asyncio, "to_thread", slowly)
    rig = await boot(tmp_path)
    await rig.set_brightness(0.3)
    await rig.pass_ms(2000)
    await rig.set_brightness(0.9)
    await rig.board.stop()
    assert (await boot(tmp_path)).light.brightness == 0.9
