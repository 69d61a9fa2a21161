from backlightd.hw.clock import MS, Alarm
from tests.support.virtual import on_virtual_clock, virtual_clock


@on_virtual_clock
async def test_an_alarm_rings_once_at_the_last_time_it_was_given():
    clock, rang_ms = virtual_clock(), []
    start_ns = clock.now_ns()
    alarm = Alarm(clock, lambda: rang_ms.append(round((clock.now_ns() - start_ns) / MS)))
    for due_ms in (5, 20, 10, 10):
        alarm.set(start_ns + due_ms * MS)
    await clock.sleep_until(start_ns + 30 * MS)
    assert rang_ms == [10]

    alarm.set(start_ns + 10 * MS)  # The same time again, which has passed by now.
    await clock.sleep(10 * MS)
    assert rang_ms == [10, 30]

    alarm.set(clock.now_ns() + MS)
    alarm.set(None)
    await clock.sleep(10 * MS)
    assert rang_ms == [10, 30]
