"""Under spark-submit: asks Spark's, Guava's, Hadoop's and Parquet's own classes about filters in a folder."""

import json
import sys
from pathlib import Path

from pyspark import SparkContext

folder = Path(sys.argv[1])
jvm = SparkContext.getOrCreate()._jvm


def stream(name):
    return jvm.java.io.FileInputStream(str(folder / name))


def hadoop_filter():
    package = jvm.org.apache.hadoop.util.bloom
    loaded = package.BloomFilter()
    loaded.readFields(jvm.java.io.DataInputStream(stream("hadoop")))
    return lambda key: loaded.membershipTest(package.Key(key.encode()))


def parquet_filter():
    loaded = jvm.org.apache.parquet.column.values.bloomfilter.BlockSplitBloomFilter((folder / "parquet").read_bytes())
    return lambda key: loaded.findHash(loaded.hash(jvm.org.apache.parquet.io.api.Binary.fromString(key)))


guava = jvm.com.google.common.hash
sketch = jvm.org.apache.spark.util.sketch.BloomFilter
utf8 = guava.Funnels.stringFunnel(jvm.java.nio.charset.StandardCharsets.UTF_8)
filters = {
    "spark": sketch.readFrom(stream("spark")).mightContainString,
    "spark-v1": sketch.readFrom(stream("spark-v1")).mightContainString,
    "guava": guava.BloomFilter.readFrom(stream("guava"), utf8).mightContain,
    "hadoop": hadoop_filter(),
    "parquet": parquet_filter(),
}
keys = (folder / "probes").read_text().splitlines()
answers = {name: [key for key in keys if accepts(key)] for name, accepts in filters.items()}
(folder / "answers.json").write_text(json.dumps(answers))
