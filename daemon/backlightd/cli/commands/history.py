"""List what has changed in the lights, when, who did it and why. It needs the permission to change a light."""

import re
import time
from argparse import ArgumentParser, Namespace
from datetime import datetime, timedelta

from backlightd.cli.lights import connected, matching_lights
from backlightd.cli.printing import note, print_json
from backlightd.client import HistoryEntry
from backlightd.errors import InvalidRequestError
from backlightd.parsing.clock import parse_clock_time_s
from backlightd.parsing.times import parse_timeout_s

# An entry that is older than this is shown with its date, since its time of day could also be today's.
UNDATED_S = 20 * 3600


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--since",
        metavar="TIME",
        help="go back only this far, as in 8h, or to a time of day, as in 23:00 (default: all that is kept)",
    )


def _as_json(entry: HistoryEntry) -> dict[str, object]:
    times = {
        key: datetime.fromtimestamp(getattr(entry, key)).astimezone().isoformat(timespec="milliseconds")
        for key in ("time", "first_time")
    }
    return entry._asdict() | times


def _print(entries: list[HistoryEntry]) -> None:
    is_recent = all(abs(time.time() - entry.first_time) < UNDATED_S for entry in entries)
    form = "%H:%M:%S" if is_recent else "%Y-%m-%d %H:%M:%S"
    rows = []
    for entry in entries:
        moment, first = (time.strftime(form, time.localtime(each)) for each in (entry.time, entry.first_time))
        merged = f" ({entry.change_count} changes since {first})" if entry.change_count > 1 else ""
        rows.append((moment, entry.light, entry.change, entry.by, (entry.reason + merged).strip()))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())


def _since_s(text: str) -> float:
    # 8h, 1h30 and a bare 8 also look like times of day, but here they are lengths of time.
    is_length = re.match(r"[0-9.]+ ?(h|$)", text.strip().lower())
    if not is_length and (seconds := parse_clock_time_s(text)) is not None:
        midnight = (now := datetime.now()).replace(hour=0, minute=0, second=0, microsecond=0)
        moment = midnight + timedelta(seconds=seconds)
        return (moment if moment <= now else moment - timedelta(days=1)).timestamp()
    try:
        duration_s = parse_timeout_s(text.removesuffix(" ago").removeprefix("-"))
    except InvalidRequestError:
        if any(map(str.isdecimal, text)):
            raise
        duration_s = None
    if duration_s is None:
        raise InvalidRequestError(
            "--since needs a time such as 8h or 23:00; for all that is kept, leave it out"
        )
    return time.time() - duration_s


async def run(options: Namespace) -> None:
    since = 0.0 if options.since is None else _since_s(options.since)
    async with connected(options) as client:
        entries = await client.history(since)
        if options.device or options.device_class:
            chosen = {light.state.name for light in await matching_lights(client, options)}
            entries = [entry for entry in entries if entry.light in chosen]
    if options.json:
        print_json(list(map(_as_json, entries)))
    elif entries:
        _print(entries)
    else:
        note("nothing has changed" + (" in that time" if since else ""))
