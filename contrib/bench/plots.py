"""The pictures in the docs."""

from matplotlib.figure import Figure

from backlightd.core.board import curve_of
from bench.report import DOCS
from bench.stage import parse

WIRINGS = {
    "CAT3649, ADIM": ("model: cat3649, adim: {line: A}", ""),
    "CAT3649, ADIM and PWM": ("model: cat3649, adim: {line: A}, pwm: {chip: 0}", ""),
    "NCP5612": ("model: ncp5612, cntl: {line: A}", ""),
    "N64L1603": ("model: n64l1603, i2c: {bus: 1, address: 0x68}", "channels: [0], "),
}


def save(figure: Figure, name: str) -> None:
    (DOCS / "images").mkdir(exist_ok=True)
    figure.savefig(DOCS / "images" / name, dpi=90, metadata={"Software": None})


def draw_curves() -> None:
    figure = Figure(figsize=(9, 6), layout="constrained")
    brightnesses = [step / 2000 for step in range(2001)]
    for index, (title, (chip, channels)) in enumerate(WIRINGS.items(), 1):
        axes = figure.add_subplot(2, 2, index)
        for kind in ("perceptual", "linear"):
            board = parse(f"chips: {{c: {{{chip}}}}}\nlights: {{l: {{{channels}chip: c, curve: {kind}}}}}")
            curve = curve_of(board.chips["c"], board.lights["l"])
            axes.plot(
                brightnesses, [curve.currents_ma[curve.level(each)] for each in brightnesses], label=kind
            )
        axes.set(title=f"{title}: {curve.max_level} levels", xlabel="Brightness", ylabel="mA per LED")
        axes.legend()
    save(figure, "curves.png")


def draw_all() -> None:
    draw_curves()
