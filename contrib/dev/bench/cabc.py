"""What the CABC filter saves on real photographs, and how quick it is."""

import asyncio
import os
import statistics
import subprocess
import sys
import time
from collections.abc import AsyncIterator, Callable
from importlib.resources import files
from pathlib import Path

import numpy as np
from matplotlib.image import imread
from tqdm import tqdm

from backlightd import names
from backlightd.policy.cabc.picture import Floats, Histogram, Pixels, decode, encode
from bench.report import Row, ratio_row
from bench.stage import Stage, stage

PHOTOS = "astronaut chelsea coffee rocket motorcycle_left hubble_deep_field retina camera moon coins"
BOARD = """
chips: {panel: {model: cat3649, adim: {line: A}, pwm: {chip: 0}}}
lights: {display: {chip: panel, default: 1}}
"""


def photo(name: str) -> Pixels:
    """From scikit-image's own package."""
    [path] = Path(str(files("skimage")), "data").glob(f"{name}.*")
    image = imread(path)
    pixels = image if image.dtype == np.uint8 else np.rint(image * 255).astype(np.uint8)
    return np.ascontiguousarray(np.stack([pixels] * 3, axis=-1) if pixels.ndim == 2 else pixels[..., :3])


def as_shown(sent: Pixels, gain: float) -> Floats:
    return 255 * encode(gain * decode(sent / 255))


def _filter(on: Stage, pixels: Pixels) -> list[str]:
    command = [str(Path(sys.executable).with_name("backlight-cabc")), "--bus", on.address, "--mode", "moving"]
    return [*command, "--source", "-", "--size", f"{pixels.shape[1]}x{pixels.shape[0]}"]


async def _quality(on: Stage, pixels: Pixels) -> tuple[float, float]:
    """The saving and the PSNR, from the filter's output and the emulated LED's current."""
    pipes = subprocess.PIPE
    with subprocess.Popen(
        _filter(on, pixels), stdin=pipes, stdout=pipes, stderr=subprocess.DEVNULL
    ) as process:
        assert process.stdin
        assert process.stdout
        process.stdin.write(pixels.tobytes())
        process.stdin.flush()
        sent = np.frombuffer(process.stdout.read(pixels.size), np.uint8).reshape(pixels.shape)
        [currents_ma] = await on.client.call(names.object_path("chip", "panel"), f"{names.EMULATOR}.Currents")
    gain = currents_ma[0] / 25
    return 1 - gain, float(10 * np.log10(255**2 / np.mean((as_shown(sent, gain) - pixels) ** 2)))


def _median_ms(action: Callable[[], object]) -> float:
    times_s = []
    for _ in range(30):
        start_s = time.perf_counter()
        action()
        times_s.append(time.perf_counter() - start_s)
    return 1000 * statistics.median(times_s)


def _frames_a_second(on: Stage, frames: list[Pixels], count: int) -> float:
    """Start-up included. The feeder shares the filter's one core."""
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    start_s, quiet = time.perf_counter(), subprocess.DEVNULL
    with (
        subprocess.Popen(["cat"], stdin=subprocess.PIPE, stdout=quiet) as sink,
        subprocess.Popen(
            _filter(on, frames[0]), stdin=subprocess.PIPE, stdout=sink.stdin, stderr=quiet
        ) as process,
    ):
        assert process.stdin
        for index in range(count):
            process.stdin.write(frames[index // 30 % len(frames)].data)
    os.sched_setaffinity(0, cores)
    if process.returncode:
        raise RuntimeError("the filter failed")
    return count / (time.perf_counter() - start_s)


async def measure(scale: float) -> AsyncIterator[Row]:
    photos = [photo(name) for name in PHOTOS.split()]
    full_hd = [np.ascontiguousarray(np.tile(each, (4, 6, 1))[:1080, :1920]) for each in photos]
    async with stage() as on:
        await on.daemon(BOARD)
        savings, qualities_db = zip(
            *[await _quality(on, each) for each in tqdm(photos, "Photos", leave=False)], strict=True
        )
        rate = await asyncio.to_thread(_frames_a_second, on, full_hd, max(90, round(600 * scale)))
    saving, worst_db = statistics.mean(savings), min(qualities_db)
    yield Row(
        "LED current saved in `moving`, mean of ten photographs",
        f"{saving:.1%}",
        "",
        "≥ 44 %",
        saving >= 0.44,
    )
    yield Row("The lowest PSNR among them, as shown", f"{worst_db:.2f} dB", "", "≥ 35 dB", worst_db >= 35)
    ours_ms = _median_ms(lambda: Histogram.of(full_hd[0]).lowest_gain(35))
    theirs_ms = _median_ms(lambda: np.bincount(full_hd[0].reshape(-1), minlength=256))
    yield ratio_row("Choosing the gain for a 1080p frame", ours_ms, theirs_ms, "ms", "`numpy.bincount`", 0.25)
    yield Row("The filter at 1080p, on one core", f"{rate:.0f} frames a second", "", "≥ 30", rate >= 30)
