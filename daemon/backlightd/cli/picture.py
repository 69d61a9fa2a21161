"""Bars and waveforms, as text."""

from collections.abc import Sequence

# A pause this long between two edges starts a new burst of pulses.
BURST_GAP_NS = 2_000_000


def bar(share: float, width: int) -> str:
    full, eighths = divmod(max(round(share * width * 8), share > 0), 8)
    return ("█" * full + " ▏▎▍▌▋▊▉"[eighths].strip()).ljust(width, "·")


def waveform(edges: Sequence[Sequence[int]], width: int) -> list[str]:
    """Draw the last burst of edges on a wire, as two rows and a caption.

    An edge is (time in ns, whether the wire goes high). Each edge gets the same room, so that all can be counted.
    """
    if not edges:
        return ["", "", "no edges yet"]
    first = len(edges) - 1
    while first and edges[first][0] - edges[first - 1][0] < BURST_GAP_NS:
        first -= 1
    burst = edges[first:]
    columns_after_edge = max(0, min(2, (width - 4) // len(burst) - 1))

    def flat(high: int, length: int) -> tuple[str, str]:
        return ("─" * length, " " * length) if high else (" " * length, "─" * length)

    pieces = [flat(not burst[0][1], 2)]
    for _, high in burst:
        pieces += [("┌", "┘") if high else ("┐", "└"), flat(high, columns_after_edge)]
    pieces.append(flat(burst[-1][1], 2))
    # The first edge only wakes the chip or starts the burst, so it counts as no pulse.
    pulses = sum(high for _, high in burst[1:])
    caption = (
        f"{pulses} {'pulse' if pulses == 1 else 'pulses'} in {(burst[-1][0] - burst[0][0]) / 1000:.0f} µs"
    )
    caption = "held low: off" if not burst[-1][1] else f"wake-up, then {caption}" if burst[0][1] else caption
    rows = ["".join(row) for row in zip(*pieces, strict=True)]
    return [*(row if len(row) <= width else row[: width - 1] + "…" for row in rows), caption]
