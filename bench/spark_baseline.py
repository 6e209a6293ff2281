"""The plain PySpark way to the same filters: count by rating, hash with mmh3, or the partitions' bits."""

from __future__ import annotations

import math
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path

import mmh3
from pyspark import SparkContext

P = 0.01
HASHES = math.ceil(-math.log2(P))


def parse(line: str) -> tuple[int, str]:
    key, rating, _ = line.split("\t")
    return int(float(rating) + 0.5), key


def main() -> None:
    rows = SparkContext().textFile(sys.argv[1]).filter(lambda line: not line.startswith("tconst")).map(parse)
    sizes = {rating: math.ceil(-n * math.log(P) / math.log(2) ** 2) for rating, n in rows.countByKey().items()}

    def fill(partition: Iterable[tuple[int, str]]) -> Iterator[tuple[int, int]]:
        filters = {rating: bytearray((size + 7) // 8) for rating, size in sizes.items()}
        for rating, key in partition:
            bits, size = filters[rating], sizes[rating]
            for seed in range(HASHES):
                position = mmh3.hash(key, seed) % size
                bits[position >> 3] |= 1 << (position & 7)
        return ((rating, int.from_bytes(bits, "little")) for rating, bits in filters.items())

    for rating, bits in rows.mapPartitions(fill).reduceByKey(lambda a, b: a | b).collect():
        Path(f"baseline-{rating}").write_bytes(bits.to_bytes((sizes[rating] + 7) // 8, "little"))


if __name__ == "__main__":
    main()
