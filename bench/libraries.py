"""Times the Python package and the C++ library beside their peers, on string keys of which half are held."""

from __future__ import annotations

import json
import random
import statistics
import time
from collections.abc import Callable, Container, Sequence
from typing import Any

import bloomtool
import probables
import pyarrow as pa
import pyarrow.compute as pc
import pybloom_live
from report import Comparison, print_table
from timing import output_of, simd_levels

KEYS = 5_000_000
# The filters in pure Python take microseconds a key.
FEW_KEYS = 200_000


def make_keys(count: int) -> tuple[list[str], list[str]]:
    """The members, and as many keys to ask about, in a random order. None is the same object as a member."""
    numbers = list(range(100_000_000, 100_000_000 + count))
    random.Random(1).shuffle(numbers)
    return [f"user-{n}" for n in numbers], [f"user-{n + count // 2}" for n in numbers]


def count_hits(held: Container[str], asked: Sequence[str]) -> int:
    hits = 0
    for key in asked:
        if key in held:
            hits += 1
    return hits


def filled(empty: Any, members: Sequence[str]) -> Any:
    for key in members:
        empty.add(key)
    return empty


def median_seconds(works: dict[str, Callable[[], object]], rounds: int) -> dict[str, float]:
    """In turn, in a new order each round. Freeing a result is not timed."""
    times: dict[str, list[float]] = {name: [] for name in works}
    order = random.Random(1)
    for _ in range(rounds):
        for name in order.sample(list(works), len(works)):
            start = time.perf_counter()
            result = works[name]()
            times[name].append(time.perf_counter() - start)
            del result
    return {name: statistics.median(each) for name, each in times.items()}


def python(rounds: int) -> list[Comparison]:
    members, asked = make_keys(KEYS)
    member_array, asked_array = pa.array(members), pa.array(asked)
    exact, ours, blocked = set(members), bloomtool.build(members), bloomtool.build(members, layout="blocked")
    mask, truth = ours.contains(asked_array), pc.is_in(asked_array, member_array).to_numpy(zero_copy_only=False)
    if not mask[truth].all():
        raise SystemExit("a false negative")
    works: dict[str, Callable[[], object]] = {
        "`f.contains(arrow_array)`": lambda: ours.contains(asked_array),
        "the same, `blocked`": lambda: blocked.contains(asked_array),
        "the same, with `build(arrow_array)`": lambda: bloomtool.build(member_array).contains(asked_array),
        "`pyarrow.compute.is_in`": lambda: pc.is_in(asked_array, member_array),
        "`bloomtool.build(list_of_str)`": lambda: bloomtool.build(members),
        "`set(list_of_str)`": lambda: set(members),
        "`key in f`": lambda: count_hits(ours, asked),
        "`key in a_set`": lambda: count_hits(exact, asked),
        "`f.add(key)`": lambda: filled(bloomtool.build([], capacity=KEYS), members),
        "`a_set.add(key)`": lambda: filled(set(), members),
    }
    took = median_seconds(works, rounds)
    names = list(works)
    pairs = [(names[own], names[peer]) for own, peer in [(0, 3), (1, 3), (2, 3), (4, 5), (6, 7), (8, 9)]]
    rows = [
        [own, f"{1e9 * took[own] / KEYS:.1f}", peer, f"{1e9 * took[peer] / KEYS:.0f}", f"{took[peer] / took[own]:.2f}"]
        for own, peer in pairs
    ]
    print_table("Python, 5M keys: ns a key", ["Work", "Ours", "Against", "Theirs", "Speed ratio"], rows)
    print(f"\nThe measured FPR is {mask[~truth].mean():.5f}.")
    python_filters(min(rounds, 3))
    return []


def python_filters(rounds: int) -> None:
    members, asked = make_keys(FEW_KEYS)
    makers: dict[str, Callable[[], Any]] = {
        "bloomtool": lambda: bloomtool.build([], capacity=FEW_KEYS),
        "pybloom_live": lambda: pybloom_live.BloomFilter(FEW_KEYS, 0.01),
        "pyprobables": lambda: probables.BloomFilter(FEW_KEYS, 0.01),
    }

    def row(name: str) -> list[str]:
        full = filled(makers[name](), members)
        works = {"add": lambda: filled(makers[name](), members), "in": lambda: count_hits(full, asked)}
        times = [f"{1e9 * seconds / FEW_KEYS:,.0f}" for seconds in median_seconds(works, rounds).values()]
        return [name, *times, f"{2 * count_hits(full, asked) / FEW_KEYS - 1:.4f}"]

    print_table("Python filters, 200,000 keys: ns a key", ["Filter", "`add`", "`in`", "Measured FPR"], map(row, makers))


def cpp(rounds: int) -> list[Comparison]:
    def run(layout: str, simd: str) -> list[dict[str, float]]:
        lines = output_of(f"BLOOMTOOL_SIMD={simd} bench_library {layout} {KEYS} {rounds}").splitlines()
        return [json.loads(line) for line in lines]

    def cells(work: str, results: Sequence[dict[str, float]]) -> list[str]:
        one, every, *boost = (each[work] for each in results)
        on_all = f"{every:.1f}" if work.startswith("batch") else ""
        return [f"{one:.1f}", f"{min(boost):.1f}", f"{min(boost) / one:.2f}", on_all]

    rows = []
    for layout in ("classic", "blocked"):
        for simd in simd_levels()[:-1] or ["portable"]:
            results = run(layout, simd)
            rates = f"{results[0]['fpr']:.4f} / {results[2]['fpr']:.4f}"
            rows += [[f"`{layout}` {simd}", work, *cells(work, results), rates] for work in results[0] if work != "fpr"]
    headings = ["Layout", "Work", "Ours", "Boost.Bloom", "Speed ratio", "Ours on all cores", "Measured FPR"]
    print_table("C++ on one thread, 5M keys: ns a key", headings, rows)
    return []
