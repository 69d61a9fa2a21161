"""The emulators, driven by hand-made edges and no driver."""

import pytest

from backlightd.chips.cat3649.emulator import EmulatedCat3649
from backlightd.chips.ncp5612.emulator import EmulatedNcp5612
from tests.support.boards import ADIM, ADIM_AND_PWM, SWIRE, one_light, parse


def cat3649(chip=ADIM):
    return EmulatedCat3649(parse(one_light(chip)).chips["chip"])


def ncp5612(extra=""):
    return EmulatedNcp5612(parse(one_light(SWIRE + extra)).chips["chip"])


def play(chip, *phases_us):
    """Raise the pin, then hold each phase in turn, starting with a high. Returns the currents at the end."""
    time_ns = 10**9
    for index, phase_us in enumerate(phases_us):
        chip.drive(time_ns, index % 2 == 0)
        time_ns += round(phase_us * 1000)
    return chip.currents_ma(time_ns)


@pytest.mark.parametrize(
    ("pulses", "current_ma"), [(0, 25), (1, 24.2), (12, 15.3), (31, 0.4), (32, 25), (33, 24.2)]
)
def test_cat3649_counts_down_and_wraps(pulses, current_ma):
    chip = cat3649()
    assert play(chip, 40, *[1, 1] * pulses) == [current_ma] * 6
    assert not chip.violations


@pytest.mark.parametrize(
    ("phases_us", "current_ma", "violations"),
    [
        ((40, 0.2, 0.2, 2000, 1), 23.4, 0),
        ((39, 1, 1), 25, 1),
        ((40, 0.199, 1), 25, 1),
        ((40, 1, 0.199, 1, 1), 24.2, 1),
        ((40, 1, 1, 2001, 1), 24.2, 1),
        ((40, 1, 1, 19_999), 24.2, 0),
        ((40, 1, 1, 20_000), 0, 0),
        ((40, 1, 1, 29_999, 1), 25, 1),
        ((40, 1, 1, 30_000, 1), 25, 0),
    ],
)
def test_cat3649_at_its_timing_limits(phases_us, current_ma, violations):
    chip = cat3649()
    assert (play(chip, *phases_us)[0], len(chip.violations)) == (current_ma, violations)


def test_cat3649_loses_its_count_to_a_duty_of_zero():
    chip = cat3649(ADIM_AND_PWM)
    chip.set_pwm(0, 25_000, 50_000)
    assert play(chip, 40, 1, 1)[0] == 12.1
    chip.set_pwm(2 * 10**9, 0, 50_000)
    chip.set_pwm(2 * 10**9 + 20_000_000, 25_000, 50_000)
    assert chip.currents_ma(3 * 10**9)[0] == 12.5


@pytest.mark.parametrize(("duty_ns", "period_ns"), [(499, 50_000), (2000, 4999), (10**7, 10**7 + 1)])
def test_cat3649_records_a_pwm_out_of_range(duty_ns, period_ns):
    chip = cat3649(ADIM_AND_PWM)
    chip.set_pwm(0, duty_ns, period_ns)
    assert len(chip.violations) == 1


@pytest.mark.parametrize(
    ("pulses", "currents_ma"),
    [(0, [0, 0]), (1, [0, 0.1]), (4, [0, 0.45]), (5, [1, 1]), (20, [31, 31]), (25, [31, 31])],
)
def test_ncp5612_latches_the_count(pulses, currents_ma):
    chip = ncp5612()
    assert play(chip, *[2, 2] * pulses, 200) == currents_ma
    assert not chip.violations


FIVE = [2, 2] * 5


@pytest.mark.parametrize(
    ("phases_us", "current_ma", "violations"),
    [
        ((*FIVE, 199), 0, 0),
        ((*FIVE, 200, 0.001), 0, 1),
        ((*FIVE, 75, 75, 200), 2, 0),
        ((*FIVE, 76, 2, 200), 2, 1),
        ((*FIVE, 201, 2, 200), 0, 1),
        ((*FIVE, 309, 2, *FIVE, 200), 2, 1),
        ((*FIVE, 310, 2, *FIVE, 200), 2, 0),
        ((*FIVE, 2, 76, 200), 0, 1),
        ((*FIVE, 1.5, 1, 200), 2, 0),
        ((*FIVE, 2, 0.999, 200), 1, 1),
        ((*FIVE, 1.2, 1.2, 200), 1, 1),
        ((*FIVE, 0.999, 2, 200), 2, 1),
        ((*FIVE, 400, 500, *FIVE, 200), 1, 0),
        ((*FIVE, 400, 499, *FIVE, 200), 1, 1),
    ],
)
def test_ncp5612_at_its_timing_limits(phases_us, current_ma, violations):
    chip = ncp5612()
    assert (play(chip, *phases_us)[0], len(chip.violations)) == (current_ma, violations)


def test_only_the_latest_thousand_violations_are_kept():
    chip = cat3649()
    play(chip, 40, *[0.1, 1] * 1500)
    assert len(chip.violations) == 1000
