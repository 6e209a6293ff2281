"""Runs shell commands in turn, so that a noisy machine treats them alike."""

from __future__ import annotations

import os
import random
import statistics
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

PEAK_FILE = Path("peak-kib")
# Long enough for a virtual machine to hand its free memory back to the host, as it has when a user comes to it.
IDLE_SECONDS = 3


@dataclass(frozen=True)
class Timing:
    seconds: float
    cpu_seconds: float
    peak_mib: float
    written_mb: float = 0


def output_of(command: str) -> str:
    return subprocess.run(["bash", "-ec", command], check=True, stdout=subprocess.PIPE, text=True).stdout


def simd_levels() -> list[str]:
    """Those that this CPU runs, the best first."""
    levels = ["avx512", "avx2", "neon", "portable"]
    return [level for level in levels if output_of(f"BLOOMTOOL_SIMD={level} bloomtool --version 2> /dev/null || true")]


def time_once(command: str) -> Timing:
    # A child starts with its parent's peak memory, so a small one is put between.
    words = ["time", "-f", "%M", "-o", str(PEAK_FILE), "sh", "-c", f"exec > /dev/null; {command}"]
    time.sleep(IDLE_SECONDS)
    start = time.perf_counter()
    child = os.posix_spawnp(words[0], words, os.environ)
    _, status, usage = os.wait4(child, 0)
    seconds = time.perf_counter() - start
    if status != 0:
        raise SystemExit(f"failed: {command}")
    peak_mib = int(PEAK_FILE.read_text()) / 1024
    return Timing(seconds, usage.ru_utime + usage.ru_stime, peak_mib, usage.ru_oublock * 512 / 1e6)


def time_in_turn(commands: dict[str, str], rounds: int) -> dict[str, Timing]:
    """The median times and the highest memory. A command that takes over 3 s gets at most three rounds.

    Nothing is warmed up, and the order changes with each round.
    """
    runs: dict[str, list[Timing]] = {name: [] for name in commands}
    order = random.Random(1)
    for _ in range(rounds):
        for name in order.sample(list(commands), len(commands)):
            is_slow = bool(runs[name]) and runs[name][-1].seconds > 3
            if not is_slow or len(runs[name]) < 3:
                runs[name].append(time_once(commands[name]))
    return {
        name: Timing(
            statistics.median(run.seconds for run in timings),
            statistics.median(run.cpu_seconds for run in timings),
            max(run.peak_mib for run in timings),
            statistics.median(run.written_mb for run in timings),
        )
        for name, timings in runs.items()
    }
