"""Finds the input files, has bloomtool settle their dialects, and turns them into partitions of lines."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bloomtool_task import BloomtoolError, run
from pyspark.sql import DataFrame, SparkSession
from pyspark.sql import functions as sql

_FIRST_SAMPLE_BYTES = 1 << 18
_MOST_SAMPLE_BYTES = 1 << 27
_LEAST_SPLIT_BYTES = 4 << 20
_WHOLE_FILE_BYTES = 1 << 56
_ROW_NUMBER_MASK = (1 << 33) - 1  # monotonically_increasing_id() keeps the partition in the bits above
_COMPRESSED = (b"\x1f\x8b", b"\x28\xb5\x2f\xfd")


@dataclass(frozen=True)
class Reading:
    """How a file is read. Files that agree on it are read together."""

    dialect: str
    skipped_lines: int
    splittable: bool


@dataclass(frozen=True)
class InputFile:
    path: str
    size: int


class Inputs:
    def __init__(self, spark: SparkSession, patterns: Sequence[str], describe: Sequence[str], rules: Path):
        """Also writes the key and group rules, which the first file with rows settles, to `rules`."""
        self._spark = spark
        self._jvm: Any = spark._jvm
        self._hadoop: Any = spark.sparkContext._jsc.hadoopConfiguration()
        self._describe = describe
        self._rules = rules
        self._split_limit = int(spark._jsparkSession.sessionState().conf().filesMaxPartitionBytes())
        self.groups: dict[Reading, list[InputFile]] = {}
        files = [file for pattern in patterns for file in self._list(pattern)]
        readings: list[Reading | None] = []
        while len(readings) < len(files) and not rules.exists():
            readings.append(self._settle(files[len(readings)]))
        with ThreadPoolExecutor(16) as pool:
            readings += pool.map(self._settle, files[len(readings) :])
        for file, reading in zip(files, readings):
            if reading is not None:
                self.groups.setdefault(reading, []).append(file)

    def lines(self, reading: Reading) -> DataFrame:
        """One partition for each split of a file. Use the result before asking for another."""
        files = self.groups[reading]
        fair = sum(file.size for file in files) // self._spark.sparkContext.defaultParallelism + 1
        split = min(self._split_limit, max(fair, _LEAST_SPLIT_BYTES)) if reading.splittable else _WHOLE_FILE_BYTES
        # With opening as costly as a whole split, Spark never puts two files in one partition.
        self._spark.conf.set("spark.sql.files.maxPartitionBytes", split)
        self._spark.conf.set("spark.sql.files.openCostInBytes", split)
        self._spark.conf.unset("spark.sql.files.maxPartitionNum")
        paths = [re.sub(r"([\\{}\[\]*?])", r"\\\1", file.path) for file in files]
        options = {"lineSep": "\n", "ignoreCorruptFiles": "false", "ignoreMissingFiles": "false"}
        rows = self._spark.read.options(**options).text(paths)
        rows = rows.select("value", "_metadata", sql.monotonically_increasing_id().alias("id"))
        is_above_data = rows["id"].bitwiseAND(_ROW_NUMBER_MASK) < reading.skipped_lines
        return rows.where((rows["_metadata.file_block_start"] > 0) | ~is_above_data)

    def _list(self, pattern: str) -> Iterator[InputFile]:
        path = self._jvm.org.apache.hadoop.fs.Path(pattern)
        system = path.getFileSystem(self._hadoop)
        pending = list(system.globStatus(path) or [])
        found = []
        while pending:
            status = pending.pop()
            if status.getPath().getName().startswith(("_", ".")):
                continue  # Spark passes over these, as over _SUCCESS
            if status.isDirectory():
                pending += system.listStatus(status.getPath())
            else:
                found.append(InputFile(status.getPath().toString(), status.getLen()))
        if not found:
            raise BloomtoolError(f"no file matches {pattern} (Spark ignores names that start with _ or .)")
        yield from sorted(found, key=lambda file: file.path)

    def _sample(self, file: InputFile, size: int) -> tuple[bytes, bool]:
        """The file's first bytes as Spark will see them, and whether it unpacks them to get there."""
        hadoop = self._jvm.org.apache.hadoop
        path = hadoop.fs.Path(file.path)
        codec = hadoop.io.compress.CompressionCodecFactory(self._hadoop).getCodec(path)
        stream = path.getFileSystem(self._hadoop).open(path)
        try:
            return bytes((codec.createInputStream(stream) if codec else stream).readNBytes(size)), bool(codec)
        finally:
            stream.close()

    def _settle(self, file: InputFile) -> Reading | None:
        """None for a file without rows."""
        size = _FIRST_SAMPLE_BYTES
        while True:
            sample, is_packed = self._sample(file, size)
            if sample.startswith(_COMPRESSED):
                raise BloomtoolError(f"{file.path} is compressed, and Spark unpacks only gzip files named .gz")
            is_whole = len(sample) < size
            found = self._ask(file, sample if is_whole else sample[: sample.rfind(b"\n") + 1])
            if found["has_data"] or is_whole:
                break
            if size >= _MOST_SAMPLE_BYTES:
                raise BloomtoolError(f"{file.path} has no row that ends with LF in its first {size} bytes")
            size *= 8
        if found["rules"] is None:
            return None
        if found["obstacle"]:
            raise BloomtoolError(f"Spark cannot read {file.path} safely: {found['obstacle']}")
        if not self._rules.exists():
            self._rules.write_text(found["rules"])
        return Reading(found["dialect"], found["skipped_lines"], found["splittable"] and not is_packed)

    def _ask(self, file: InputFile, sample: bytes) -> Any:
        rules = ["--rules-from", str(self._rules)] if self._rules.exists() else []
        try:
            return json.loads(run([*self._describe, *rules], sample))
        except BloomtoolError as error:
            raise BloomtoolError(str(error).replace("standard input", file.path)) from None
