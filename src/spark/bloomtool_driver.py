"""The Spark driver of `bloomtool spark`. Its one argument is a folder that holds job.json.

It leaves its results there, or the cause of a failure in the file `error`.
"""

from __future__ import annotations

import json
import re
import sys
from collections.abc import Callable, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import Any

from bloomtool_inputs import Inputs, Reading
from bloomtool_task import OUTPUT, BloomtoolError, merge_filters, receive, unpack
from py4j.protocol import Py4JJavaError
from pyspark import RDD, SparkFiles
from pyspark.errors import PySparkException
from pyspark.serializers import UTF8Deserializer
from pyspark.sql import SparkSession
from pyspark.sql import functions as sql

# Each byte is one character in it, so a line reaches bloomtool unchanged even if it is not valid UTF-8.
_BYTES = "ISO-8859-1"
_MOST_MERGED_AT_ONCE = 4


def add_up(first: Any, second: Any) -> Any:
    """Sums the JSON of two counts or two reports, group by group."""
    groups = {(group["name"], group.get("name_hex")): group for group in first["groups"]}
    for group in second["groups"]:
        total = groups.setdefault((group["name"], group.get("name_hex")), group)
        if total is group:
            continue
        for member in {"rows", "keys", "false_negatives"} & group.keys():
            total[member] += group[member]
        if "others" in group:
            total["checksum"] = f"{(int(total['checksum'], 16) + int(group['checksum'], 16)) % 2**64:016x}"
            for member in ("tested", "false_positives"):
                total["others"][member] += group["others"][member]
    sums = {member: first[member] + second[member] for member in {"rows", "skipped"} & first.keys()}
    return {**first, **sums, "groups": list(groups.values())}


class Job:
    def __init__(self, spark: SparkSession, folder: Path):
        self._spark = spark
        self._context = spark.sparkContext
        self._folder = folder
        self._spec = json.loads((folder / "job.json").read_text())
        describe = [self._spec["own_binary"], "spark", "describe", *self._spec["describe"]]
        self._inputs = Inputs(spark, self._spec["inputs"], describe, folder / "rules.json")
        self._context.addPyFile(str(folder / "bloomtool_task.py"))
        self._binary = self._ship("bloomtool")
        self._threads = ["-q", "--threads", self._context.getConf().get("spark.task.cpus", "1")]

    def run(self) -> None:
        if not self._inputs.groups:
            return
        reading = [*self._spec["reading"], "--rules-from", self._ship("rules.json")]
        if self._spec["build"] is None:
            if (self._folder / "filter").is_dir():
                self._context.addFile(str(self._folder / "filter"), recursive=True)
            report = ["fpr-report", "--json", "--strangers", "0", "-f", self._ship("filter"), *reading]
            self._write_sum("report.json", report)
            return
        self._write_sum("counts.json", ["count", "--json", *reading])
        build = ["build", "--sizes-from", self._ship("counts.json"), "-o", OUTPUT, *self._spec["build"], *reading]
        merge = ["merge", "--force", *self._threads, *self._spec["merge"]]
        shares = self._reduce(build, bytes, partial(merge_filters, [self._binary, *merge]))
        unpack(reduce(partial(merge_filters, [self._spec["own_binary"], *merge]), shares), self._folder)

    def _ship(self, name: str) -> str:
        """Sends a file to every executor, and returns its path there."""
        if (self._folder / name).is_file():
            self._context.addFile(str(self._folder / name))
        return self._path_on_executors(name)

    def _path_on_executors(self, name: str) -> str:
        return SparkFiles.get(name) if self._context._jsc.sc().isLocal() else f"./{name}"

    def _write_sum(self, name: str, arguments: Sequence[str]) -> None:
        (self._folder / name).write_text(json.dumps(reduce(add_up, self._reduce(arguments, json.loads, add_up))))

    def _reduce(
        self, arguments: Sequence[str], decode: Callable[[bytes], Any], combine: Callable[[Any, Any], Any]
    ) -> Any:
        """Runs bloomtool on every partition, and has the executors combine the results until few are left."""
        parts = {reading: self._pipe(reading, arguments) for reading in self._inputs.groups}
        results = self._context.union(list(parts.values())).mapPartitionsWithIndex(receive).map(decode)
        try:
            while (count := results.getNumPartitions()) > _MOST_MERGED_AT_ONCE:
                numbered = results.mapPartitionsWithIndex(
                    lambda index, values: ((index // _MOST_MERGED_AT_ONCE, value) for value in values)
                )
                results = numbered.reduceByKey(combine, -(-count // _MOST_MERGED_AT_ONCE), int).values()
            return results.collect()
        except Py4JJavaError as error:
            cause = re.search(r"<<partition (\d+): (.*)>>", str(error))
            if cause is None:
                raise
            raise BloomtoolError(cause[2].replace("standard input", self._locate(parts, int(cause[1])))) from None

    def _pipe(self, reading: Reading, arguments: Sequence[str]) -> RDD[str]:
        """The lines go from the JVM straight to the native process: Python never sees them."""
        jvm: Any = self._spark._jvm
        task = [self._context.pythonExec, self._path_on_executors("bloomtool_task.py"), self._binary]
        command = [*task, *arguments, *self._threads, "--dialect", reading.dialect, "-"]
        lines = self._inputs.lines(reading).select(sql.decode(sql.col("value").cast("binary"), _BYTES))
        strings = getattr(lines._jdf, "as")(jvm.org.apache.spark.sql.Encoders.STRING()).javaRDD()
        piped = strings.pipe(command, {}, False, 1 << 16, _BYTES)
        piped.getNumPartitions()  # fixes the splits before the settings change
        return RDD(piped, self._context, UTF8Deserializer())  # type: ignore[no-untyped-call]

    def _locate(self, parts: dict[Reading, RDD[str]], partition: int) -> str:
        for reading, part in parts.items():
            if partition >= part.getNumPartitions():
                partition -= part.getNumPartitions()
                continue
            rows = self._inputs.lines(reading).where(sql.spark_partition_id() == partition)
            for path, start in rows.select("_metadata.file_path", "_metadata.file_block_start").take(1):
                if start > 0:
                    return f"{path}, counting from byte {start:,}"
                return f"{path}, counting from its first row of data" if reading.skipped_lines else str(path)
            break
        return "a partition"


def main() -> int:
    folder = Path(sys.argv[1])
    spark = SparkSession.builder.appName("bloomtool").getOrCreate()
    try:
        Job(spark, folder).run()
        (folder / "finished").touch()
    except (BloomtoolError, PySparkException) as error:
        (folder / "error").write_text(str(error))
        return 2
    except Py4JJavaError as error:
        (folder / "error").write_text(f"Spark failed: {error.java_exception.toString().splitlines()[0]}")
        return 2
    finally:
        spark.stop()
    return 0


if __name__ == "__main__":
    sys.exit(main())
