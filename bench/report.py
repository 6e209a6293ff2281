"""Prints results as Markdown tables, and draws the ratios."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from xml.sax.saxutils import escape

from timing import Timing


@dataclass(frozen=True)
class Comparison:
    work: str
    peer: str
    ours: Timing
    theirs: Timing
    with_avx2: Timing | None = None
    charted: bool = False

    @property
    def ratio(self) -> float:
        return self.theirs.seconds / self.ours.seconds


def beside(usual: Timing, other: Timing) -> tuple[str, str]:
    """The other's time as a multiple of the usual one, and its memory."""
    return f"{other.seconds / usual.seconds:.2f}", f"{other.peak_mib:.0f}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    print(f"\n### {title}\n")
    for row in [headings, ["---"] * len(headings), *rows]:
        print(f"| {' | '.join(row)} |", flush=True)


def print_comparisons(title: str, comparisons: Sequence[Comparison]) -> None:
    def cells(each: Comparison) -> list[str]:
        ours, theirs = (f"{side.seconds:.3g} s, {side.peak_mib:.0f} MiB" for side in (each.ours, each.theirs))
        narrower = f"{each.theirs.seconds / each.with_avx2.seconds:.2f}" if each.with_avx2 else ""
        return [each.work, ours, each.peer, theirs, f"{each.ratio:.2f}", narrower]

    print_table(title, ["Work", "Ours", "Against", "Theirs", "Speed ratio", "With AVX2"], map(cells, comparisons))


def draw_chart(comparisons: Sequence[Comparison], path: Path) -> None:
    """Dots on a log scale, joined to the line of equal speed."""

    def x_of(ratio: float) -> float:
        return 430 + 190 * math.log10(ratio)

    def label(x: float, y: float, words: str, anchor: str = "middle", style: str = "") -> str:
        return f'<text x="{x:.0f}" y="{y:.0f}" text-anchor="{anchor}" {style}>{escape(words)}</text>'

    bottom = 50 + 28 * len(comparisons)
    parts = [label(450, 26, "How many times as fast bloomtool is", style='font-size="15" font-weight="bold"')]
    for tick in (0.5, 1, 2, 5, 10, 20, 50, 100):
        parts.append(f'<path d="M{x_of(tick):.0f} 44V{bottom}" stroke="{"#444" if tick == 1 else "#e4e4e4"}"/>')
        parts.append(label(x_of(tick), bottom + 16, f"{tick:g}"))
    for place, each in enumerate(comparisons):
        x, y = x_of(each.ratio), 62 + 28 * place
        parts.append(label(350, y + 4, f"{each.work} / {each.peer}".replace("`", ""), "end"))
        parts.append(f'<path d="M{x_of(1):.0f} {y}H{x:.0f}" stroke="#0072b2" stroke-width="2"/>')
        parts.append(f'<circle cx="{x:.0f}" cy="{y}" r="5" fill="#0072b2"/>')
        parts.append(label(max(x, x_of(1)) + 10, y + 4, f"{each.ratio:.3g}", "start"))
    parts.append(label(x_of(7), bottom + 36, "the peer's time over ours (log scale)"))
    path.write_text(
        f'<svg xmlns="http://www.w3.org/2000/svg" width="900" height="{bottom + 48}" font-family="sans-serif" '
        'font-size="12" fill="#222">\n<rect width="100%" height="100%" fill="#fff"/>\n'
        + "\n".join(parts)
        + "\n</svg>\n"
    )
