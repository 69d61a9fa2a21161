from backlightd import names
from backlightd.client import connect
from tests.support.processes import eventually, light_path, run, wait_for


async def test_a_gain_ends_when_its_caller_leaves_the_bus_and_a_leased_one_stays(daemon):
    daemon.light("logo", "SetLevel", "u", 256)
    daemon.light("logo", "SetGain", "sduu", "leased", 0.5, 0, 3600)
    async with connect(daemon.address) as client:
        await (await client.light("logo")).set_gain("policy", 0.5)
        assert (daemon.currents("dimmer")[0], daemon.get("logo", "Gains")) == (
            5,
            {"leased": 0.5, "policy": 0.5},
        )
    await eventually(lambda: daemon.currents("dimmer")[0] == 10)
    assert (daemon.get("logo", "Gains"), daemon.get("logo", "Brightness")) == ({"leased": 0.5}, 1)


def test_a_caller_that_does_not_even_wait_for_the_reply_leaves_no_gain(daemon):
    call = ("call", names.BUS_NAME, light_path("display"), names.LIGHT, "SetGain", "sduu", "gone", 0, 0, 0)
    for _ in range(10):
        run("busctl", f"--address={daemon.address}", "--expect-reply=no", *call)
    wait_for(lambda: daemon.get("display", "Gains") == {} and all(daemon.currents("panel")))
