"""The jobs on Spark and Hadoop, on this machine."""

from __future__ import annotations

import json
import os
import re
import time
from pathlib import Path

from report import Comparison, print_comparisons, print_table
from timing import output_of, time_in_turn, time_once

HERE = Path(__file__).resolve().parent
LOOPBACK = "--conf spark.driver.host=127.0.0.1 --conf spark.driver.bindAddress=127.0.0.1 --conf spark.ui.enabled=false"
LOCAL = f"--master 'local[2]' {LOOPBACK}"
CLUSTER = f"--master 'local-cluster[2,1,1024]' {LOOPBACK}"
# Enough that the reducers build a filter of 3 GiB; with far fewer they would pass their digests on.
HUGE_KEYS = 250_000_000


def stay_on_loopback() -> None:
    os.environ |= {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "127.0.0.1"}


def beside_peers(rounds: int, large_rows: int) -> list[Comparison]:
    # Spark's sketch is capped at 4M keys unless these are raised, and does not fit the default heap.
    limits = " ".join(
        f"--conf spark.sql.optimizer.runtime.bloomFilter.max{name}=4000000000" for name in ("NumItems", "NumBits")
    )
    sketch = f"spark-submit {LOCAL} --driver-memory 4g {limits} {HERE}/spark_sketch.py large.tsv {large_rows}"
    commands = {
        "spark": f"bloomtool spark build -q ratings.tsv -- {LOCAL}",
        "hadoop": "bloomtool hadoop build -q ratings.tsv",
        "baseline": f"spark-submit {LOCAL} {HERE}/spark_baseline.py ratings.tsv 2> spark.log",
        "large": f"bloomtool spark build -q large.tsv --no-group -o large.bloom -- {LOCAL}",
        "sketch": f"{sketch} 2> spark.log",
    }
    took = time_in_turn(commands, rounds)
    ours, theirs = (Path(name).stat().st_size for name in ("large.bloom", "sketch.bin"))
    if not 0.99 < ours / theirs < 1.01:
        raise SystemExit(f"the filters have {ours} and {theirs} bytes, and so are not alike")
    comparisons = [
        Comparison("`spark build`", "PySpark with mmh3", took["spark"], took["baseline"], charted=True),
        Comparison("`hadoop build`", "PySpark with mmh3", took["hadoop"], took["baseline"]),
        Comparison("`spark build --no-group`, 125M rows", "`stat.bloomFilter`", took["large"], took["sketch"]),
    ]
    print_comparisons("Spark on local[2], and Hadoop's local runner", comparisons)
    return comparisons


def on_both_engines(split_bytes: int) -> dict[str, str]:
    """What follows `--`."""
    return {
        "spark": f"{CLUSTER} --conf spark.sql.files.maxPartitionBytes={split_bytes}",
        "hadoop": f"-D mapreduce.input.fileinputformat.split.maxsize={split_bytes}",
    }


def shuffle_bytes() -> None:
    rows = []
    for splits in (4, 64):
        for engine, options in on_both_engines(Path("ratings.tsv").stat().st_size // splits + 1).items():
            said = output_of(f"bloomtool {engine} build ratings.tsv -- {options} 2>&1")
            rows += [[engine, *found] for found in re.findall(r"shuffled (\S+) bytes \((\S+) a row\) from (\S+)", said)]
    print_table("The shuffle of 12.5M rows", ["Engine", "Bytes", "A row", "Splits"], rows)


def huge_filter() -> None:
    output_of(f"seq {HUGE_KEYS} > huge.txt")
    build = "build --json huge.txt --filter-size 3GiB -k 7 -o huge.bloom"
    commands = {"local": f"bloomtool {build}"}
    commands |= {engine: f"bloomtool {engine} {build} -- {words}" for engine, words in on_both_engines(1 << 30).items()}
    rows = []
    for name, command in commands.items():
        # The driver says what it shuffled once the reducers are done, and from there works alone.
        took = time_once(f"{command} 2>&1 > huge.json | grep --line-buffered shuffled > shuffled; test -s huge.json")
        alone = "-" if name == "local" else f"{time.time() - Path('shuffled').stat().st_mtime:.1f}"
        group = json.loads(Path("huge.json").read_text())["groups"][0]
        rows.append(
            [
                name,
                f"{took.seconds:.0f}",
                alone,
                f"{took.peak_mib:.0f}",
                f"{group['bits'] / 2**33:.2f}",
                group["digest"],
            ]
        )
        Path("huge.bloom").unlink()
    Path("huge.txt").unlink()
    print_table(
        "A filter of 250M keys",
        ["Engine", "Seconds", "Of those, the driver alone", "Largest process, MiB", "Filter, GiB", "Digest"],
        rows,
    )
    if len({row[-1] for row in rows}) > 1:
        raise SystemExit("the filters differ")
