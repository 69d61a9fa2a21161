import contextlib
import random
import subprocess
import sys

import pytest
from pytest import approx

from backlightd import names
from backlightd.chips.registry import MODELS
from tests.support.boards import parse
from tests.support.datasheet import CAT3649_MA, N64L1603_MA, NCP5612_MA
from tests.vm.kernel import BOARD, line_level, poke_stub, pwm_duty, stub_registers, uart_writes
from tests.vm.service import CONFIG, systemctl

ONE_WIRE = [("display", "panel", CAT3649_MA), ("keyboard", "keys", NCP5612_MA)]
# Outranks the daemon's bursts, as an interrupt thread would, and so stalls them at random edges.
STALLER = """
import os, random, time
os.sched_setscheduler(0, os.SCHED_FIFO, os.sched_param(40))
print(flush=True)
while True:
    time.sleep(random.uniform(0.0002, 0.003))
    end = time.monotonic() + random.choice([0.0001, 0.00025, 0.0006, 0.0025])
    while time.monotonic() < end: pass
"""


@contextlib.contextmanager
def load():
    with (
        subprocess.Popen(["stress-ng", "--quiet", "--cpu", "2", "--temp-path", "/tmp"]) as busy,
        subprocess.Popen([sys.executable, "-c", STALLER], stdout=subprocess.PIPE) as staller,
    ):
        try:
            staller.stdout.readline()
            yield
        finally:
            busy.terminate()
            staller.terminate()


def test_at_first_boot_every_chip_works_and_the_display_is_lit(service, kernel):
    assert service.show("StatusText").endswith("chips working: 5 of 5")
    assert (kernel.current_ma("panel"), kernel.current_ma("keys")) == (5.9, 0)


async def every_level(client, kernel, light, chip, table, rounds):
    light = await client.light(light)
    for level in random.Random(4).sample(
        range(len(table)), len(table) * rounds, counts=[rounds] * len(table)
    ):
        await light.set_level(level)
        assert kernel.current_ma(chip) == approx(table[level])
    return (await client.properties(light.state.chip, names.CHIP))["Statistics"]["retries"]


@pytest.mark.parametrize(("light", "chip", "table"), ONE_WIRE, ids=["cat3649", "ncp5612"])
async def test_every_level_is_right_at_the_gpio_layer_also_under_load(client, kernel, light, chip, table):
    retries = await every_level(client, kernel, light, chip, table, rounds=1)
    with load():
        for _ in range(20):  # Until a stall has really hit a burst.
            if await every_level(client, kernel, light, chip, table, rounds=2) > retries:
                return
    pytest.fail("the load spoiled no burst, so it proved nothing")


async def test_the_n64l1603s_registers_are_right_without_auto_increment(client):
    poke_stub(0x68, 0x14, 0b01_000000)  # Output 3 is someone else's.
    light, judge = await client.light("logo"), MODELS["n64l1603"].emulate(parse(BOARD).chips["dimmer"])
    for level in [*random.Random(5).sample(range(257), 257), 0, 256, 7]:
        await light.set_level(level)
        for register, value in enumerate(stub_registers(0x68, 24)):
            judge.receive_control(0, register)
            judge.receive_data(0, value)
        assert judge.currents_ma(0)[:4] == [N64L1603_MA[level]] * 3 + [20]


async def test_adim_and_a_kernel_pwm_give_the_current_together(client, kernel):
    light = await client.light("reading")
    currents_ma = (await light.curve()).currents_ma
    for level in (1024, 1, 700, 40, 0, 300, 5, 92):
        await light.set_level(level)
        step_ma = kernel.current_ma("lamp")
        assert step_ma * pwm_duty() == approx(currents_ma[level], abs=step_ma / 4096), level


async def test_the_serial_driver_sends_the_pulse_bytes_and_the_break(client):
    light = await client.light("side")

    async def sent_for(level):
        before = len(uart_writes())
        await light.set_level(level)
        # Register 0 takes the data. Register 3 is line control: 8N1, and the break bit; 0x10 is unused in 8N1.
        words = {0x43: "break", 0x03: "no break"}
        writes = uart_writes()[before:]
        return [
            words[value & ~0x10] if register else value for register, value in writes if register in (0, 3)
        ]

    assert await sent_for(1) == ["no break", 0x55, 0x55]  # After a wake-up the frame is sent twice.
    assert await sent_for(16) == [0x55] * 4
    assert await sent_for(3) == [0x55, 0xFD]
    assert await sent_for(0) == ["break"]
    writes = uart_writes()
    divisor_latch = max(
        index for index, (register, value) in enumerate(writes) if register == 3 and value & 0x80
    )
    assert writes[divisor_latch + 1 : divisor_latch + 3] == [(0, 1), (1, 0)]  # 115,200 baud.


async def test_the_pwm_model_on_the_kernels_pwm_and_a_restart_without_a_blink(service, client, kernel):
    lamp = BOARD[BOARD.index("  lamp:") : BOARD.index("  serial:")]
    wiring = "pwm: {chip: 0-0040, channel: 0, frequency_hz: 1000}, enable: {line: ADIM2}"
    for inverted in (False, True):
        keys = f"model: pwm, {wiring}, full_current_ma: 50, inverted: {inverted}"
        CONFIG.write_text(BOARD.replace(lamp, f"  lamp: {{{keys}}}\n"))
        systemctl("reload", "backlightd")
        light = await client.light("reading")
        currents_ma = (await light.curve()).currents_ma
        for level in (1024, 1, 0, 700, 40, 0, 300):
            await light.set_level(level)
            assert 50 * abs(inverted - pwm_duty()) == approx(currents_ma[level], abs=50 / 4096), level
            assert line_level("lamp") == bool(level)
        before, _ = pwm_duty(), kernel.activity()
        systemctl("restart", "backlightd")
        assert (pwm_duty(), kernel.activity()) == (before, [])
