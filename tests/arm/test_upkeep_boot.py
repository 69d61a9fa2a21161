"""The boot after test_upkeep.py, whose units are still enabled."""

from tests.arm.test_upkeep import LINE, history, wait_until_dark


def test_a_boot_lights_a_scheduled_dark_until_the_schedule_runs(trace):
    wait_until_dark(trace)
    lit_s = next(time_s for time_s, is_high in trace.edges(LINE) if is_high)
    print(f"lit for {trace.edges(LINE)[-1][0] - lit_s:.1f} s")
    told = [(entry["change"], entry["by"]) for entry in history()]
    assert told[-2:] == [("lit", "backlightd"), ("dark", "schedule")]
    assert ("woken", "idle") in told
