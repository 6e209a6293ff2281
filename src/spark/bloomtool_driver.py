"""The Spark driver of `bloomtool spark`. Its one argument is a folder that holds job.json.

It leaves its results there, or the cause of a failure in the file `error`.
"""

from __future__ import annotations

import json
import re
import sys
import zipfile
from collections.abc import Callable, Sequence
from functools import partial, reduce
from pathlib import Path
from typing import Any

from bloomtool_inputs import Inputs
from bloomtool_task import OUTPUT, BloomtoolError, merge_filters, receive, unpack
from py4j.protocol import Py4JJavaError
from pyspark import RDD, SparkContext, SparkFiles
from pyspark.errors import PySparkException
from pyspark.serializers import UTF8Deserializer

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
    def __init__(self, context: SparkContext, folder: Path):
        self._context = context
        self._folder = folder
        self._spec = json.loads((folder / "job.json").read_text())
        describe = [self._spec["own_binary"], "spark", "describe", *self._spec["describe"]]
        inputs = Inputs(context, describe, folder / "rules.json")
        self._splits = inputs.splits(self._spec["inputs"])
        if inputs.notes:
            (folder / "notes").write_text("\n".join(inputs.notes))
        self._feeder = compile_feeder(context, folder)
        self._context.addPyFile(str(folder / "bloomtool_task.py"))
        self._binary = self._ship("bloomtool")
        self._threads = ["-q", "--threads", self._context.getConf().get("spark.task.cpus", "1")]

    def run(self) -> None:
        if not self._splits:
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
        """Runs bloomtool on every split, and has the executors combine the results until few are left."""
        results = self._feed(arguments).mapPartitionsWithIndex(receive).map(decode)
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
            raise BloomtoolError(cause[2].replace("standard input", str(self._splits[int(cause[1])]))) from None

    def _feed(self, arguments: Sequence[str]) -> RDD[str]:
        """The bytes go from the JVM straight to the native process: Python never sees them."""
        runner = [self._context.pythonExec, self._path_on_executors("bloomtool_task.py"), self._binary]
        command = [*runner, *arguments, *self._threads, "-", "--dialect"]
        tasks = [
            "\0".join(
                [split.path, str(split.start), str(split.end), str(int(split.seeks_line)), *command, split.dialect]
            )
            for split in self._splits
        ]
        lines = self._context._jsc.parallelize(tasks, len(tasks)).flatMap(self._feeder)
        return RDD(lines, self._context, UTF8Deserializer())  # type: ignore[no-untyped-call]


def compile_feeder(context: SparkContext, folder: Path) -> Any:
    """An instance of BloomtoolFeed.java, whose class the executors get too."""
    jvm: Any = context._jvm
    compiler = jvm.org.codehaus.janino.SimpleCompiler()
    compiler.cook((folder / "BloomtoolFeed.java").read_text())
    with zipfile.ZipFile(folder / "bloomtool-feed.jar", "w") as jar:
        jar.writestr("BloomtoolFeed.class", bytes(compiler.getBytecodes()["BloomtoolFeed"]))
    context._jsc.addJar(str(folder / "bloomtool-feed.jar"))
    feeder = compiler.getClassLoader().loadClass("BloomtoolFeed").newInstance()
    feeder.configure(jvm.org.apache.spark.util.SerializableConfiguration(context._jsc.hadoopConfiguration()))
    return feeder


def main() -> int:
    folder = Path(sys.argv[1])
    context = SparkContext(appName="bloomtool")
    try:
        Job(context, folder).run()
        (folder / "finished").touch()
    except (BloomtoolError, PySparkException) as error:
        (folder / "error").write_text(str(error))
        return 2
    except Py4JJavaError as error:
        (folder / "error").write_text(f"Spark failed: {error.java_exception.toString().splitlines()[0]}")
        return 2
    finally:
        context.stop()
    return 0


if __name__ == "__main__":
    sys.exit(main())
