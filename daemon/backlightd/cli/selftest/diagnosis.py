"""What all the results of a light say together: the likely cause of its failures, and which assumptions hold."""

import statistics

from backlightd.chips.checks import Assumption, Evidence
from backlightd.cli.selftest.lights import LightTest
from backlightd.cli.selftest.results import COLORS, FAIL, PASS, Result, led_in_words

CONFIRMED, REFUTED, OPEN = "confirmed", "refuted", "open"
# A LED that never has more than this share of the full current is taken to have none.
NO_CURRENT_SHARE = 0.01
NO_LIGHT = (
    "no LED lights; a LED is open or reversed, or else check the supply, the ground and the wires to the chip"
)


def _dead_leds(test: LightTest, judged: list[Result]) -> list[str]:
    """Return the LEDs that had no current in any step."""
    dead = []
    for led in test.leds:
        readings = [
            (each.measured_ma[led], each.expected_ma[led]) for each in judged if led in each.measured_ma
        ]
        most_ma = max((expected_ma for _, expected_ma in readings), default=0)
        is_dark = most_ma and all(abs(each_ma) <= NO_CURRENT_SHARE * most_ma for each_ma, _ in readings)
        if is_dark or any(each.step.color == led and each.seen_color == "none" for each in judged):
            dead.append(led)
    seen = {each.seen_color for each in judged}
    # A person may type a current for one step, and answer yes to others.
    for each in judged:
        if each.evidence is Evidence.EYE and each.verdict == PASS and each.lit_ma and not test.is_rgb:
            seen.update(test.leds)
    return [led for led in dead if led not in seen]


def _swapped_colors(test: LightTest, judged: list[Result]) -> str | None:
    seen = {
        each.step.color: each.seen_color or (each.step.color if each.verdict == PASS else "")
        for each in judged
    }
    driven_by_seen = {seen[color]: color for color in COLORS if seen.get(color) in COLORS}
    wrong = [f"{driven} lights {lit}" for lit, driven in driven_by_seen.items() if lit != driven]
    if not wrong:
        return None
    found = f"the colours are swapped: {', '.join(wrong)}"
    if len(driven_by_seen) < 2:
        return f"{found}; check the wiring"
    # Two colours that were found also place the third.
    outputs = dict(zip(COLORS, test.light.state.channels, strict=True))
    spare = next((color for color in COLORS if color not in driven_by_seen.values()), "")
    return (
        f"{found}; {test.checks.if_swapped([outputs[driven_by_seen.get(color, spare)] for color in COLORS])}"
    )


def _readings_of(led: str, judged: list[Result]) -> list[Result]:
    """Return the steps with a level that this LED should show, and which a meter can tell from dark."""
    return [
        each
        for each in judged
        if led in each.measured_ma
        and each.expected_ma[led]
        and not (each.step.icon or each.step.color or each.tolerance.agrees(0, each.lit_ma))
    ]


def _wrong_currents(test: LightTest, led: str, judged: list[Result]) -> str | None:
    """Look for a fault of the board in the currents of one LED: they never change, or are off by one factor."""
    steps = _readings_of(led, judged)
    if len({each.lit_ma for each in steps}) < 2:
        return None
    typical_ma = statistics.median(each.measured_ma[led] for each in steps)
    if all(each.tolerance.agrees(each.measured_ma[led], typical_ma) for each in steps):
        return f"the current stays at {test.amount(typical_ma)} at every level; check the wires to the chip"
    brightest = max(steps, key=lambda each: each.lit_ma)
    factor = brightest.measured_ma[led] / brightest.lit_ma
    if factor < 0:
        return "the current is negative; swap the meter's leads"
    if led in brightest.wrong_leds and all(
        each.tolerance.agrees(each.measured_ma[led], factor * each.lit_ma) for each in steps
    ):
        return f"every current is {factor:.3g} times the expected one; {test.checks.if_scaled(test.subject, factor)}"
    return None


def _has_lost_a_pulse(test: LightTest, led: str, judged: list[Result]) -> bool:
    if (after_lost_pulse_ma := test.checks.after_lost_pulse_ma) is None:
        return False
    fits = [
        each.tolerance.agrees(each.measured_ma[led], lost_ma)
        for each in _readings_of(led, judged)
        if led in each.wrong_leds
        and (lost_ma := after_lost_pulse_ma(test.subject, each.step.levels[-1])) is not None
    ]
    return bool(fits) and all(fits)


def _is_in_amperes(lit_steps: list[Result]) -> bool:
    brightest = max(
        (each for each in lit_steps if each.measured_ma), key=lambda each: each.lit_ma, default=None
    )
    return (
        brightest is not None
        and brightest.evidence is Evidence.METER
        and any(
            brightest.tolerance.agrees(1000 * each, brightest.lit_ma)
            for each in brightest.measured_ma.values()
        )
    )


def _faults_of_the_board(test: LightTest, judged: list[Result]) -> list[str]:
    dead = _dead_leds(test, judged)
    lit_steps = [each for each in judged if each.lit_ma]
    if _is_in_amperes(lit_steps):
        return ["the readings seem to be in amperes; give them in mA, or add the unit, as in 0.0155 A"]
    read = {led for each in lit_steps for led in each.measured_ma}
    swap = _swapped_colors(test, judged)
    is_all_denied = all(each.evidence is Evidence.EYE and each.verdict == FAIL for each in lit_steps)
    if lit_steps and not swap and (is_all_denied or (read and read <= set(dead))):
        return [NO_LIGHT]
    faults = [
        f"{led_in_words(led)} is open; check it, its polarity, and its joints for a gap or a short"
        for led in dead
    ]
    # The top level is the step at which every LED is read.
    top = next((each for each in lit_steps if not each.step.color and len(each.measured_ma) > 1), None)
    alive = [led for led in test.leds if led not in dead]
    odd = [led for led in alive if top and led in top.wrong_leds]
    if 0 < len(odd) < len(alive):
        faults += [
            f"only {' and '.join(map(led_in_words, odd))} has a wrong current; check it and its resistor"
        ]
    elif alive and (fault := _wrong_currents(test, alive[0], judged)):
        faults.append(fault)
    return [*faults, swap] if swap else faults


def _is_refuted(result: Result) -> bool:
    """Whether a reading is what the step would give if its assumption were wrong."""
    measured_ma = result.measured_ma.get(result.main_led)
    return measured_ma is not None and any(
        result.tolerance.agrees(measured_ma, each_ma) for each_ma in result.step.if_refuted_ma
    )


class Diagnosis:
    def __init__(self, test: LightTest) -> None:
        self._test = test
        self._judged = [each for each in test.results if each.evidence]
        self._failed = [each for each in self._judged if each.verdict == FAIL]
        self._board_faults = _faults_of_the_board(test, self._judged) if self._failed else []
        self._has_lost_a_pulse = _has_lost_a_pulse(test, test.leds[0], self._judged)

    def causes(self) -> list[str]:
        errors = [each.detail for each in self._test.results if each.verdict == FAIL and not each.evidence]
        return list(dict.fromkeys([*errors, *(self._board_faults or self._other_causes())]))

    def _other_causes(self) -> list[str]:
        if self._has_lost_a_pulse:
            return [
                "a pulse is lost, so the chip is one step off; check the control wire's voltage and edges, "
                "and give a capture of it to: backlightctl decode"
            ]
        telling = [each for each in self._failed if _is_refuted(each)]
        return [each.step.if_not for each in telling or self._failed]

    def verdict_on(self, assumption: Assumption) -> str:
        """A failed step refutes its assumption only if nothing else explains the failure."""
        results = [each for each in self._judged if each.step.assumption == assumption]
        # Steps without an assumption show whether the light works at all.
        is_otherwise_sound = all(each.step.assumption for each in self._failed)
        for result in results:
            if self._has_lost_a_pulse:
                is_telling = _is_refuted(result) and is_otherwise_sound
            else:
                is_telling = _is_refuted(result) if result.step.if_refuted_ma else is_otherwise_sound
            if result.verdict == FAIL and is_telling and not self._board_faults:
                return REFUTED
        is_confirmed = all(
            each.verdict == PASS and each.evidence in assumption.confirmed_by and not _is_refuted(each)
            for each in results
        )
        return CONFIRMED if results and is_confirmed else OPEN
