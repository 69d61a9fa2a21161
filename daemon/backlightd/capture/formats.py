"""Reads VCD and CSV files as sigrok, PulseView, Saleae Logic and `backlightd --trace` write them, a line at a time.

pyvcd has a reader, but Debian does not ship it, and it refuses a signal's name that has a space.
"""

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

from backlightd.errors import BacklightError, shown

EXPORT = "export the digital channels as VCD or CSV"
MAX_TIME_NS = 1e19
_NS_PER_UNIT = {"s": 1e9, "ms": 1e6, "us": 1e3, "µs": 1e3, "ns": 1.0, "ps": 1e-3, "fs": 1e-6}
_UNITS_BY_LABEL = {
    "seconds": "s",
    "milliseconds": "ms",
    "microseconds": "us",
    "nanoseconds": "ns",
    "picoseconds": "ps",
}
_CSV_COMMENTS = (";", "META ", "sep=")
_LEVELS = {"0": False, "1": True, "0.0": False, "1.0": True}
_RATE = re.compile(r"(?:samplerate:|channels at) *([0-9]{1,12}(?:[.,][0-9]{1,9})?) *([kMG]?)", re.IGNORECASE)

# The time in ns, the signal's index, and whether it is high, or None if it is neither high nor low. A level may be
# repeated. The last sample has the index END, and the time at which the capture ends.
Sample = tuple[int, int, bool | None]
END = -1


class CaptureError(BacklightError):
    """The file cannot be read as a capture."""


class Capture(NamedTuple):
    signals: list[str]
    samples: Iterator[Sample]
    period_ns: float | None  # The time between two samples, if the file says.
    is_own_trace: bool = False


def read_capture(file: "io.BufferedReader") -> Capture:
    """Read the header. The rest is read as `samples` is consumed, which can raise CaptureError too."""
    start = file.peek(1024)[:1024]
    is_utf16 = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    if start.startswith(b"PK\x03\x04"):
        raise CaptureError(
            "this is an archive, such as a .sr or a .sal session; convert a .sr with: "
            "sigrok-cli -i FILE.sr -O vcd -o FILE.vcd, and in Saleae Logic, export the raw data as CSV"
        )
    if b"\0" in start and not is_utf16:
        raise CaptureError(f"this is a binary file; {EXPORT}")
    text = io.TextIOWrapper(file, "utf-16" if is_utf16 else "utf-8-sig", errors="replace")
    lines, period_ns = enumerate(text, 1), None
    for number, line in lines:
        # sigrok-cli may print the sample rate before the capture.
        if line.startswith("META "):
            period_ns = _period_ns(line) or period_ns
        elif line.strip():
            read = _read_vcd if line.lstrip().startswith("$") else _read_csv
            return read(itertools.chain([(number, line)], lines), period_ns)
    raise CaptureError(f"the file is empty; {EXPORT}")


def _period_ns(comment: str) -> float | None:
    if not (found := _RATE.search(comment)):
        return None
    rate_hz: float = float(found[1].replace(",", ".")) * 1000 ** " kmg".index(found[2].lower()[:1] or " ")
    return 1e9 / rate_hz if rate_hz else None


def _time_ns(time_ns: float, earlier_ns: int | None, line: int) -> int:
    if not abs(time_ns) < MAX_TIME_NS:
        raise ValueError
    if earlier_ns is not None and round(time_ns) < earlier_ns:
        raise CaptureError(
            f"line {line}: the time goes backwards; the file is cut short or damaged, so export it again"
        )
    return round(time_ns)


def _read_vcd(lines: Iterable[tuple[int, str]], period_ns: float | None) -> Capture:
    words = ((number, word) for number, line in lines for word in line.split())
    signals: list[str] = []
    indexes_by_code: dict[str, list[int]] = {}
    scopes: list[str] = []
    tick_ns, is_own_trace = None, False
    for _, keyword in words:
        rest = itertools.takewhile(lambda word: word != "$end", (word for _, word in words))
        match keyword, list(itertools.islice(rest, 1000)):
            case "$timescale", parts if found := re.fullmatch(
                r"([1-9][0-9]{0,8})([munpf]?s)", "".join(parts)
            ):
                tick_ns = int(found[1]) * _NS_PER_UNIT[found[2]]
            case "$comment", parts:
                period_ns = _period_ns(" ".join(parts)) or period_ns
            case "$version", parts:
                is_own_trace = parts == ["backlightd"]
            case "$scope", parts:
                scopes.append(" ".join(parts[1:]))
            case "$upscope", _:
                del scopes[-1:]
            case "$var", [kind, "1", code, *name] if name and kind != "real":
                indexes_by_code.setdefault(code, []).append(len(signals))
                # An analyser puts all its channels in one scope. Our own trace has a scope for each chip.
                is_named = is_own_trace or " ".join(name) in signals
                signals.append(".".join([*(scopes[-1:] if is_named else []), " ".join(name)]))
            case "$enddefinitions", _:
                if tick_ns is None:
                    raise CaptureError(
                        "the VCD has no valid $timescale; add one, as in: $timescale 1 us $end"
                    )
                samples = _vcd_samples(words, indexes_by_code, tick_ns)
                return Capture(signals, samples, period_ns or tick_ns, is_own_trace)
    raise CaptureError("the file ends inside the VCD's header; export it again")


def _vcd_samples(
    words: Iterator[tuple[int, str]], indexes_by_code: dict[str, list[int]], tick_ns: float
) -> Iterator[Sample]:
    time_ns: int | None = None
    for line, word in words:
        value, code = word[0], word[1:]
        try:
            if value == "#":
                time_ns = _time_ns(int(code) * tick_ns, time_ns, line)
                continue
            if word == "$comment":
                next((each for each in words if each[1] == "$end"), None)
            if value == "$":
                continue
            if value in "bBrRsS":
                # A vector, a real number or a string has its code in the next word.
                value, code = code, next(words, (line, ""))[1]
                indexes = indexes_by_code.get(code, [])
            elif value in "01xXzZ":
                indexes = indexes_by_code[code]
            else:
                raise ValueError
        except (ValueError, KeyError, OverflowError):
            raise CaptureError(
                f"line {line}: {shown(word)} is no time or value; the file is cut short or damaged, so export it again"
            ) from None
        for index in indexes:
            yield time_ns or 0, index, _LEVELS.get(value)
    yield time_ns or 0, END, None


def _cells(line: str, delimiter: str) -> list[str]:
    try:
        cells = (
            next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
            if '"' in line
            else line.split(delimiter)
        )
    except csv.Error:
        cells = [line]
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def _read_csv(lines: Iterator[tuple[int, str]], period_ns: float | None) -> Capture:
    channels: list[str] = []
    for number, line in lines:  # noqa: B007
        if line.lstrip('"').startswith(_CSV_COMMENTS):
            period_ns = _period_ns(line) or period_ns
            if found := re.search(r"Channels \(.*?\):(.*)", line):
                channels = _cells(found[1], ",")
        elif line.strip(" \t\n,"):
            break
    else:
        raise CaptureError("the file ends before its first sample; export it again")
    delimiter = next((each for each in "\t;|" if each in line), ",")
    labels = _cells(line, delimiter) or [""]
    if re.match(r"[-+]?[0-9][-+0-9.,eE]*$", labels[0]):
        lines = itertools.chain([(number, line)], lines)
        has_time = bool(channels) and len(labels) > len(channels)
        labels = (
            ["time", *channels] if has_time else channels or [f"D{index}" for index in range(len(labels))]
        )
    units_ns = [_unit_of_time_column(label, period_ns) for label in labels]
    time_column, unit_ns = next(((index, each) for index, each in enumerate(units_ns) if each), (-1, None))
    signals = [label for index, label in enumerate(labels) if index != time_column]
    if unit_ns is None and period_ns is None:
        raise CaptureError(
            f"line {number}: {shown(line.strip())} names no time column, such as Time [s], and no comment gives "
            f"the sample rate; {EXPORT}, with the header"
        )
    if signals[-1:] == ["Trigger"] and len(signals) == len(channels) + 1 > 1:
        signals = [*channels, "Trigger"]
    elif len(signals) == len(channels):
        signals = channels
    return Capture(
        signals, _csv_samples(lines, delimiter, len(signals), time_column, unit_ns, period_ns), period_ns
    )


def _unit_of_time_column(label: str, period_ns: float | None) -> float | None:
    """Return the nanoseconds in one unit of the column, or None if it has no times."""
    label = label.lower()
    if label in ("sample", "samples"):
        if period_ns is None:
            raise CaptureError("a column counts samples at an unknown rate; export it with times in seconds")
        return period_ns
    found = re.fullmatch(r"time\w* *[\[(](\w+)[\])]", label)
    if unit := _UNITS_BY_LABEL.get(label) or (found and found[1]):
        if unit not in _NS_PER_UNIT:
            raise CaptureError(f"the time column has the unknown unit {shown(unit)}; export it in seconds")
        return _NS_PER_UNIT[unit]
    if label != "time":
        return None
    if period_ns is None:
        raise CaptureError("the time column has no unit; give it one in the header, as in Time [s]")
    # sigrok takes the largest of its units that is no longer than a sample.
    return next((each for each in _NS_PER_UNIT.values() if each <= period_ns), period_ns)


def _csv_samples(
    lines: Iterator[tuple[int, str]],
    delimiter: str,
    count: int,
    time_column: int,
    unit_ns: float | None,
    period_ns: float | None,
) -> Iterator[Sample]:
    time_ns: int | None = None
    rows, last_line, last_cells = 0, "", [""] * count
    for number, line in lines:
        if line == last_line and unit_ns is None:
            # This is most of a file that has a row for each sample.
            rows += 1
            continue
        if line.startswith(_CSV_COMMENTS) or not (cells := _cells(line, delimiter)):
            continue
        try:
            if unit_ns is None:
                time_ns = _time_ns(rows * (period_ns or 0), time_ns, number)
            else:
                time = float(cells.pop(time_column).replace(",", "."))
                if time_ns is None and period_ns and time and time == period_ns // unit_ns:
                    # libsigrok 0.5 adds up a period that it has rounded down: 41 ns at 24 MHz, for 41.67.
                    unit_ns = period_ns / time
                if time_ns == time == 0 and period_ns:
                    # libsigrok 0.5 writes that when it converts a file.
                    raise CaptureError(
                        f"line {number}: every time is 0; export it without a time column, or as VCD"
                    )
                time_ns = _time_ns(time * unit_ns, time_ns, number)
            if len(cells) != count:
                raise ValueError
        except (ValueError, IndexError):
            raise CaptureError(
                f"line {number}: {shown(line.strip())} does not fit the header; the file is cut short or damaged, "
                "or its times are not plain numbers, so export it again"
            ) from None
        for index, cell in enumerate(cells):
            if cell != last_cells[index]:
                yield time_ns, index, _LEVELS.get(cell)
        rows, last_line, last_cells = rows + 1, line, cells
    yield round(rows * (period_ns or 0)) if unit_ns is None else time_ns or 0, END, None
