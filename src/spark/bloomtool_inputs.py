"""Finds the input files, has bloomtool settle their dialects, and cuts them into splits for tasks."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from bloomtool_task import BloomtoolError, run
from pyspark import SparkContext

_FIRST_SAMPLE_BYTES = 1 << 20
_MOST_SAMPLE_BYTES = 1 << 26
_LEAST_SPLIT_BYTES = 4 << 20


@dataclass(frozen=True)
class InputFile:
    path: str
    size: int


@dataclass(frozen=True)
class Split:
    """The lines of a file that start from `start` up to `end`."""

    path: str
    start: int
    end: int
    seeks_line: bool
    dialect: str

    def __str__(self) -> str:
        return f"{self.path}, counting from byte {self.start:,}" if self.start > 0 else self.path


class Inputs:
    def __init__(self, context: SparkContext, describe: Sequence[str], rules: Path):
        self._context = context
        self._jvm: Any = context._jvm
        self._hadoop: Any = context._jsc.hadoopConfiguration()
        self._describe = describe
        self._rules = rules
        self.notes: list[str] = []
        """Doubts about how a file is read, for the user."""

    def splits(self, patterns: Sequence[str]) -> list[Split]:
        """Also writes the key and group rules, which the first file with rows settles."""
        files = [file for pattern in patterns for file in self._list(pattern)]
        limit = self._context.getConf().get("spark.sql.files.maxPartitionBytes", "1g")
        fair = sum(file.size for file in files) // self._context.defaultParallelism + 1
        split_bytes = min(
            self._jvm.org.apache.spark.network.util.JavaUtils.byteStringAsBytes(limit), max(fair, _LEAST_SPLIT_BYTES)
        )
        cut: list[list[Split]] = []
        while len(cut) < len(files) and not self._rules.exists():
            cut.append(self._cut(files[len(cut)], split_bytes))
        with ThreadPoolExecutor(16) as pool:
            cut += pool.map(lambda file: self._cut(file, split_bytes), files[len(cut) :])
        return [split for splits in cut for split in splits]

    def _list(self, pattern: str) -> Iterator[InputFile]:
        path = self._jvm.org.apache.hadoop.fs.Path(pattern)
        system = path.getFileSystem(self._hadoop)
        pending = list(system.globStatus(path) or [])
        found = []
        while pending:
            status = pending.pop()
            if status.getPath().getName().startswith(("_", ".")):
                continue  # as Spark passes over _SUCCESS
            if status.isDirectory():
                pending += system.listStatus(status.getPath())
            else:
                found.append(InputFile(status.getPath().toString(), status.getLen()))
        if not found:
            raise BloomtoolError(f"no file matches {pattern} (names that start with _ or . are passed over)")
        yield from sorted(found, key=lambda file: file.path)

    def _cut(self, file: InputFile, split_bytes: int) -> list[Split]:
        size = _FIRST_SAMPLE_BYTES
        while True:
            sample = self._sample(file, size)
            found = self._ask(file, sample)
            if found["has_data"] or len(sample) < size:
                break
            if size >= _MOST_SAMPLE_BYTES:
                raise BloomtoolError(f"{file.path} has no row of data in its first {size:,} bytes")
            size *= 8
        self.notes += [note.replace("standard input", file.path) for note in found["notes"]]
        if found["rules"] is None:
            return []
        if not self._rules.exists():
            self._rules.write_text(found["rules"])
        if not found["splittable"]:
            return [Split(file.path, 0, 1 << 62, False, found["from_start"])]
        starts = range(0, file.size, max(split_bytes, 1))
        # A split that lies among the title rows would take them for data, so the first one covers them all.
        above_data = len(sample) - len(sample.split(b"\n", found["skipped_lines"])[-1])
        bounds = [0, *(start for start in starts if start > above_data), file.size]
        return [
            Split(file.path, start, end, start > 0, found["from_middle" if start > 0 else "from_start"])
            for start, end in zip(bounds, bounds[1:])
        ]

    def _sample(self, file: InputFile, size: int) -> bytes:
        path = self._jvm.org.apache.hadoop.fs.Path(file.path)
        stream = path.getFileSystem(self._hadoop).open(path)
        try:
            return bytes(stream.readNBytes(size))
        finally:
            stream.close()

    def _ask(self, file: InputFile, sample: bytes) -> Any:
        rules = ["--rules-from", str(self._rules)] if self._rules.exists() else []
        try:
            return json.loads(run([*self._describe, *rules], sample))
        except BloomtoolError as error:
            raise BloomtoolError(str(error).replace("standard input", file.path)) from None
