"""In one PySpark session: prefilter, what Spark writes, and the Java libraries' view of our files."""

from pathlib import Path

import bloomtool
import pytest
from bloomtool.spark import prefilter
from conftest import LOOPBACK, groups
from conftest import bloomtool as command
from pyspark.sql import SparkSession, functions


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    builder = SparkSession.builder.master("local[2]")
    warehouse = f"spark.sql.warehouse.dir={tmp_path_factory.mktemp('warehouse')}"
    for setting in [*LOOPBACK[1::2], warehouse, "spark.sql.session.timeZone=UTC", "spark.sql.shuffle.partitions=2"]:
        builder = builder.config(*setting.split("="))
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        with builder.getOrCreate() as session:
            yield session


def ids(df):
    return sorted(row[0] for row in df.collect())


def test_prefilter_keeps_every_row_that_would_join_and_few_others(spark):
    orders = spark.range(50_000).selectExpr(
        "id", "IF(id % 10 = 0, NULL, concat('u', id % 5000)) AS user", "array(id) a"
    )
    users = spark.range(0, 5000, 7).selectExpr("concat('u', id) AS user")
    wanted = bloomtool.build([row.user for row in users.collect()], p=0.01)
    pruned = prefilter(orders, "user", wanted)
    assert pruned.schema == orders.schema
    rows = orders.collect()
    assert pruned.collect() == [row for row, may in zip(rows, wanted.contains([row.user for row in rows])) if may]
    joined = orders.join(users, "user").count()
    assert pruned.join(users, "user").count() == joined <= pruned.count() < joined + 0.02 * len(rows)


def test_prefilter_takes_a_path_an_expression_several_columns_and_a_group(spark):
    df = spark.range(100).selectExpr("id", "named_struct('n', id) AS s", "CAST(id % 3 AS string) AS `a.b`", "id")
    bloomtool.build(range(10), groups=["odd" if i % 2 else "even" for i in range(10)], p=1e-9).save("numbers")
    odd = prefilter(df, "s.n", "numbers", group=iter(["odd"]))
    assert (odd.columns, ids(odd)) == (df.columns, [1, 3, 5, 7, 9])
    assert ids(prefilter(df, functions.col("s.n") - 95, Path("numbers"))) == [95, 96, 97, 98, 99]
    pairs = bloomtool.build([(4, "1"), (5, "1")], p=1e-9)
    assert ids(prefilter(df, ["s.n", "`a.b`"], pairs)) == [4]
    with pytest.raises(TypeError, match="cast it"):
        prefilter(df, functions.col("s.n") / 2, "numbers")
    with pytest.raises(TypeError, match="compares bytes"):
        prefilter(df, functions.collate("`a.b`", "UTF8_LCASE"), "numbers")
    with pytest.raises(ValueError, match="made of 2"):
        prefilter(df, "s.n", pairs)
    with pytest.raises(bloomtool.Error, match="no group"):
        prefilter(df, "s.n", "numbers", group="prime")


def test_references_and_aliases_hold_in_the_join_after_prefilter(spark):
    orders = spark.range(100).selectExpr("id", "id % 10 AS user")
    users = spark.range(3, 5).selectExpr("id")
    wanted = bloomtool.build([3, 4], p=1e-9)
    expected = [key for key in range(100) if key % 10 in (3, 4)]
    pruned = prefilter(orders, orders["user"], wanted)
    assert ids(pruned.join(users, orders["user"] == users["id"]).select(orders["id"])) == expected
    pruned = prefilter(orders.alias("o"), "o.user", wanted)
    assert ids(pruned.join(users.alias("u"), functions.expr("o.user = u.id")).select("o.id")) == expected


@pytest.mark.parametrize("key_type", ["text", "int64"])
def test_prefilter_keeps_every_digit_of_an_integer_beside_a_null(spark, key_type):
    big = 2**62
    df = spark.range(6, numPartitions=1).selectExpr(f"IF(id = 0, NULL, id + {big}) AS key")
    assert ids(prefilter(df, "key", bloomtool.build([big + 3, -1], p=1e-9, key_type=key_type))) == [big + 3]


def test_prefilter_takes_bytes_as_they_are(spark):
    df = spark.sql("SELECT * FROM VALUES (X'ff00'), (X'ff'), (NULL) AS t(key)")
    assert ids(prefilter(df, "key", bloomtool.build([b"\xff\x00"], p=1e-9))) == [b"\xff\x00"]


def test_what_spark_writes_is_read(spark):
    table = spark.range(3000, numPartitions=2).selectExpr(
        r"""concat('a "b", \\', id) AS text""",
        "CAST(id / 8 AS decimal(9, 3)) AS price",
        "date_add(DATE '2020-01-01', CAST(id AS int)) AS day",
        "TIMESTAMP '9999-12-31 00:00:00' AS until",
        "concat('p:', id % 3) AS part",
    )
    writer = table.write.partitionBy("part")
    writer.parquet(f"{Path.cwd()}/parquet")
    writer.csv(f"{Path.cwd()}/csv", header=True)
    rules = ["--key", "text,price,day", "--group", "part"]
    expected = groups("build", "parquet", *rules)
    assert [group["keys"] for group in expected] == [1000, 1000, 1000]
    for codec in ("snappy", "lz4", "deflate", "bzip2"):
        writer.json(f"{Path.cwd()}/{codec}", compression=codec)
        assert groups("build", codec, *rules) == expected
    assert groups("build", "csv", "--quotes", "backslash", *rules) == expected
    assert b"\t9999-12-31T00:00:00\t" in command("match", "parquet").stdout


def java_readers(jvm):
    """Spark's, Guava's, Hadoop's and Parquet's own classes, each with the file that has its format's name."""

    def stream(name):
        return jvm.java.io.FileInputStream(str(Path(name).absolute()))

    hadoop = jvm.org.apache.hadoop.util.bloom.BloomFilter()
    hadoop.readFields(jvm.java.io.DataInputStream(stream("hadoop")))
    parquet = jvm.org.apache.parquet.column.values.bloomfilter.BlockSplitBloomFilter(Path("parquet").read_bytes())
    hadoop_key, binary = jvm.org.apache.hadoop.util.bloom.Key, jvm.org.apache.parquet.io.api.Binary.fromString
    guava = jvm.com.google.common.hash
    sketch = jvm.org.apache.spark.util.sketch.BloomFilter
    utf8 = guava.Funnels.stringFunnel(jvm.java.nio.charset.StandardCharsets.UTF_8)
    return {
        "spark": sketch.readFrom(stream("spark")).mightContainString,
        "spark-v1": sketch.readFrom(stream("spark-v1")).mightContainString,
        "guava": guava.BloomFilter.readFrom(stream("guava"), utf8).mightContain,
        "hadoop": lambda key: hadoop.membershipTest(hadoop_key(key.encode())),
        "parquet": lambda key: parquet.findHash(parquet.hash(binary(key))),
    }


def test_the_java_libraries_give_the_same_answers_from_our_files(spark):
    keys = [f"tt{i * 7919:0{7 + i % 4}}" + "é" * (i % 5 == 0) for i in range(400)]
    probes = keys + [f"other {i}" for i in range(400)]
    Path("keys").write_text("\n".join(keys))
    Path("probes").write_text("\n".join(probes))
    for name in ["spark", "spark-v1", "guava", "hadoop", "parquet"]:
        command("build", "keys", "--p", "0.1", "--format", name, "-o", name)
    for name, accepts in java_readers(spark._jvm).items():
        answers = [key for key in probes if accepts(key)]
        assert answers[: len(keys)] == keys, name
        assert answers == command("match", "probes", "-f", name, "--format", name).stdout.decode().splitlines(), name
