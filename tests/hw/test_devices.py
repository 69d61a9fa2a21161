import importlib
import re

import pytest

from backlightd.errors import HardwareError
from backlightd.hw.handover import FdStore, Notes
from backlightd.hw.linux import LinuxHardware
from backlightd.hw.smbus import find_adapter
from tests.support.boards import THREE_CHIPS
from tests.support.virtual import Rig, on_virtual_clock


@pytest.mark.parametrize(
    ("chip", "port", "node"), [("panel", "wire", "gpiochip0"), ("dimmer", "i2c", "i2c-1")]
)
@pytest.mark.parametrize("exists", [True, False], ids=["forbidden", "missing"])
@on_virtual_clock
async def test_a_device_that_cannot_be_opened_gets_one_line_and_costs_only_its_chip(
    chip, port, node, exists, folder, unprivileged, caplog
):
    importlib.import_module("backlightd.hw.gpio")  # The unprivileged user may not be able to read it.
    (folder / "dev").mkdir()
    if exists:
        (folder / "locked").mkdir(mode=0o600)
        (folder / "dev" / node).symlink_to(folder / "locked" / node)
    rig = Rig(THREE_CHIPS)
    real, emulated = (
        getattr(LinuxHardware(rig.clock, FdStore(), Notes(), folder), port),
        getattr(rig.emulated, port),
    )
    setattr(
        rig.emulated, port, lambda config, spec: (real if config.name == chip else emulated)(config, spec)
    )
    with unprivileged():
        await rig.start()
        await rig.set_level(16, "keyboard")
        await rig.pass_ms(10_000)
    [record] = [record for record in caplog.records if record.levelname == "ERROR"]
    assert re.search(f"{folder}/.*/{node[:-1]}", record.message)
    assert ("permission denied; give this user" if exists else "; enable the") in record.message
    assert record.exc_info is None
    assert [name for name, each in rig.board.chips.items() if not each.available] == [chip]
    assert rig.currents("keys") == [31, 31]


def test_an_i2c_adapter_is_found_by_its_name(tmp_path):
    for number, name in enumerate(["hdmi", "bcm2835 (i2c@7e804000)", "hdmi"]):
        (tmp_path / f"class/i2c-dev/i2c-{number}").mkdir(parents=True)
        (tmp_path / f"class/i2c-dev/i2c-{number}/name").write_text(f"{name}\n")
    assert find_adapter("bcm2835 (i2c@7e804000)", tmp_path) == "i2c-1"
    with pytest.raises(HardwareError, match="ambiguous: i2c-0, i2c-2"):
        find_adapter("hdmi", tmp_path)
    with pytest.raises(HardwareError, match="use one of: hdmi, bcm2835"):
        find_adapter("other", tmp_path)
