"""Results as Markdown, and their place in the docs."""

import re
from pathlib import Path
from typing import NamedTuple

DOCS = Path(__file__).parents[3] / "docs"


class Row(NamedTuple):
    measure: str
    result: str
    baseline: str = ""
    target: str = ""
    met: bool | None = None

    def markdown(self) -> str:
        verdict = {True: "yes", False: "**no**", None: ""}[self.met]
        return f"| {self.measure} | {self.result} | {self.baseline} | {self.target} | {verdict} |"


def ratio_row(measure: str, ours: float, theirs: float, unit: str, baseline: str, limit: float) -> Row:
    result = f"{_rounded(ours)} {unit} ({ours / theirs:.2f}×)"
    return Row(
        measure, result, f"{baseline}: {_rounded(theirs)} {unit}", f"≤ {limit:.3g}×", ours / theirs <= limit
    )


def _rounded(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"


def header() -> str:
    return "| Measure | Result | Baseline | Target | Met |\n|---|---|---|---|---|"


def write_section(name: str, table: str) -> None:
    page = DOCS / "benchmarks.md"
    pattern = re.compile(rf"(?<=<!-- {name} -->\n).*?(?=<!-- end -->)", re.DOTALL)
    text, count = pattern.subn(lambda _: f"\n{table}\n\n", page.read_text(), count=1)
    if count != 1:
        raise LookupError(f"{page} needs one section marked <!-- {name} -->")
    page.write_text(text)
