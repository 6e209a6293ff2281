"""The real binary on real Spark, with executors in processes of their own, and on Hadoop's LocalJobRunner."""

import datetime
import decimal
import gzip
import json
import re
import uuid
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pyspark
import pytest
from conftest import (
    BUILD,
    CLUSTER,
    DATA,
    HERE,
    LOCAL,
    bloomtool,
    content,
    groups,
    report,
    run,
    script,
    settings,
    shuffled,
)

RATINGS = DATA / "imdb/title.ratings.2017-11.tsv.gz"
JARS = Path(pyspark.__file__).parent / "jars"
both_engines = pytest.mark.parametrize("engine", ["spark", "hadoop"])


def passed_on(engine, split, spark=LOCAL):
    if engine == "spark":
        return ["--", *spark, *settings(f"spark.sql.files.maxPartitionBytes={split}")]
    return ["--", "-D", f"mapreduce.input.fileinputformat.split.maxsize={split}"]


def killing(*steps):
    """A binary whose first task of each of those steps is killed once it has sent a part of its result."""
    folder = Path.cwd()
    return script(
        "flaky",
        f"""case $2 in {"|".join(steps)}) mkdir {folder}/killed-$2 2> /dev/null &&
              {{ {BUILD}/bloomtool-static "$@" 2> /dev/null | dd bs=1000 count=40 2> /dev/null; kill -9 $$; }}; esac
            exec {BUILD}/bloomtool-static "$@" """,
    )


@pytest.fixture(scope="module")
def placed_jar(tmp_path_factory):
    folder = tmp_path_factory.mktemp("placed")
    classes = next(JARS.glob("hadoop-client-api*"))
    sources = HERE.glob("*FileSystem.java")
    run("javac", "-Xlint:all", "-Werror", "-cp", classes, "-d", folder / "classes", *sources)
    run("jar", "cf", folder / "placed.jar", "-C", folder / "classes", ".")
    return folder / "placed.jar"


@both_engines
def test_ratings_give_the_local_bits_though_a_task_of_each_stage_is_killed(engine):
    is_real = RATINGS.exists()
    table = gzip.decompress(RATINGS.read_bytes()) if is_real else bloomtool("generate", "--rows", "700000").stdout
    header, *rows = table.splitlines(keepends=True)
    quarter = len(rows) // 4
    parts = Path("parts")
    parts.mkdir()
    (parts / "a.tsv").write_bytes(header + b"".join(rows[: 2 * quarter]))
    (parts / "b.tsv.gz").write_bytes(gzip.compress(header + b"".join(rows[2 * quarter : 3 * quarter]), 1))
    (parts / "c.tsv").write_bytes(b"".join(rows[3 * quarter :]))
    (parts / "_SUCCESS").touch()
    steps = ["scan", "route", "count", "fill"]
    # Spark may hand the driver less than the filter at once.
    spark = [*CLUSTER, *settings("spark.driver.maxResultSize=400k", "spark.speculation=true")]
    options = ["parts", "--distinct", "--max-memory", "8MiB"]
    bloomtool(engine, "build", *options, "--ship", killing(*steps), *passed_on(engine, "3m", spark))
    assert all(Path(f"killed-{step}").exists() for step in steps)
    bloomtool("build", *options, "-o", "local.bloom")
    assert content("filters.bloom") == content("local.bloom")
    if not is_real:
        pytest.skip("it passed on generated ratings; the real ones are not beside the checkout")


def test_spark_builds_a_part_again_that_has_gone_with_its_executor():
    Path("keys").write_text("".join(f"{key}\n" for key in range(200_000)))
    # An executor that has finished a part ends itself as it begins the next.
    here = Path.cwd()
    dying = script(
        "dying",
        f"""[ $2 = fill ] && ! mkdir {here}/filled-$PPID && mkdir {here}/killed && kill -9 $PPID
            exec {BUILD}/bloomtool-static "$@" """,
    )
    # From another address the driver fetches over a socket, where it would read the executors' disks.
    spark = [*CLUSTER, *settings("spark.driver.host=127.0.0.2", "spark.driver.bindAddress=127.0.0.2")]
    bloomtool("spark", "build", "keys", "--max-memory", "1MiB", "--ship", dying, "--", *spark)
    assert Path("killed").exists()
    bloomtool("build", "keys", "-o", "local.bloom")
    assert content("filters.bloom") == content("local.bloom")


def test_spark_shuffles_what_it_says_and_places_splits_on_any_file_system(placed_jar):
    rows = 400_000
    bloomtool("generate", "--rows", rows, "-o", "r.tsv")
    Path("events").mkdir()
    bloomtool("build", "r.tsv", "--no-group", "-o", "out.bloom")
    Path("out.bloom").chmod(0o640)
    log = ["dir=events", "enabled=true", "compress=false", "rolling.enabled=false"]
    spark = [*CLUSTER, "--jars", placed_jar, *settings(*(f"spark.eventLog.{each}" for each in log))]
    spark += settings("spark.hadoop.fs.placed.impl=PlacedFileSystem", "spark.locality.wait=0")
    split = Path("r.tsv").stat().st_size // 64 + 1
    uri = f"placed:{Path.cwd()}"
    done = bloomtool("spark", "build", f"{uri}/*.tsv", "-o", f"{uri}/out.bloom", *passed_on("spark", split, spark))
    assert groups("info", "-f", "out.bloom") == groups("build", "r.tsv")
    assert Path("out.bloom").stat().st_mode & 0o777 == 0o640 and b"placed:" not in content("out.bloom")
    assert not list(Path().glob(".*"))
    events = map(json.loads, next(Path("events").glob("app*")).read_text().splitlines())
    tasks = [event for event in events if event["Event"] == "SparkListenerTaskEnd"]
    written = sum(task["Task Metrics"]["Shuffle Write Metrics"]["Shuffle Bytes Written"] for task in tasks)
    assert shuffled(done.said)[:2] == [written, 64]
    assert written <= 12 * rows
    scans = [task["Task Info"] for task in tasks if task["Stage ID"] == 0]
    near = [scan["Index"] for scan in scans if scan["Locality"] == "NODE_LOCAL"]
    assert set(range(32)) <= set(near) <= set(range(33))


def test_a_filter_at_a_uri_replaces_only_its_own_kind(placed_jar, monkeypatch):
    monkeypatch.setenv("HADOOP_HOME", str(Path("hadoop").absolute()))
    script("hadoop/bin/hadoop", f"shift; exec java -cp '{JARS}/*:{placed_jar}' org.apache.hadoop.util.RunJar \"$@\"")
    Path("keys").write_text("a\n")
    Path("none").write_text("\n")
    Path("table").write_text("id,name\n")
    bloomtool("build", "keys", "--format", "guava", "-o", "old")
    before = content("table"), content("old")

    def build(keys, output, *options, status):
        words = [keys, "-o", f"placed:{Path.cwd()}/{output}", *options, "--", "-D", "fs.placed.impl=PlacedFileSystem"]
        return bloomtool("hadoop", "build", *words, status=status).said

    assert "holds text or a table" in build("keys", "table", status=2)
    assert "has no keys" in build("none", "old", status=2)
    assert (content("table"), content("old")) == before
    build("keys", "table", "--force", status=0)
    assert groups("info", "table")[0]["keys"] == 1


def test_hadoop_jar_is_used_where_there_is_one_and_counts_the_rows(placed_jar, monkeypatch):
    java = f"java -cp '{JARS}/*:{placed_jar}' org.apache.hadoop.util.RunJar"
    script("hadoop/bin/hadoop", f'[ "$1" = jar ] && shift && touch {Path.cwd()}/submitted && exec {java} "$@"')
    monkeypatch.setenv("HADOOP_HOME", str(Path("hadoop").absolute()))
    Path("t.tsv").write_text("".join(f"k{i % 150_000}\t{i % 4}\n" for i in range(200_000)) + "\\N\t1\n")
    uri = f"placed:{Path.cwd()}"
    generic = [*passed_on("hadoop", "500k"), "-D", "fs.placed.impl=PlacedFileSystem"]
    generic += ["-D", f"bloomtool.work.dir={uri}/work"]
    options = ["--group", "2", "--max-memory", "4MiB"]
    bloomtool("build", "t.tsv", "--group", "2", "--format", "spark", "-o", "out")
    done = bloomtool(
        "hadoop", "build", f"{uri}/t.tsv", *options, "--format", "guava", "-o", f"{uri}/out", "--hadoop-log", *generic
    )
    bloomtool("build", "t.tsv", *options, "--format", "guava", "-o", "local")
    assert content("out") == content("local")
    assert Path("submitted").exists() and not list(Path("work").iterdir()) and not list(Path().glob(".*"))
    assert "rows read=200001" in done.said and "rows skipped=1" in done.said
    size, splits, reducers = shuffled(done.said)
    assert size == int(re.search(r"Map output materialized bytes=(\d+)", done.said)[1])
    assert size <= (24 + 4) * 200_000, "a digest for Guava has three words"
    assert splits == 4 and reducers > 1
    asked = ["fpr-report", "t.tsv", *options]
    assert report("hadoop", *asked, "-f", f"{uri}/out", *generic) == report(*asked, "-f", "local")
    Path("out/notes.txt").touch()
    said = bloomtool(
        "hadoop", "build", "t.tsv", *options, "--format", "guava", "-o", f"{uri}/out", *generic, status=2
    ).said
    assert "'notes.txt', which is no filter" in said


def test_a_folder_of_foreign_filters_reaches_the_executors_for_the_local_report():
    Path("t.tsv").write_text("".join(f"k{i % 70_000}\t{i % 3}\n" for i in range(200_000)))
    bloomtool("build", "t.tsv", "--group", "2", "--format", "guava", "-o", "folder")
    asked = ["fpr-report", "t.tsv", "--group", "2", "-f", "folder", "--sample", "0.5", "--max-memory", "4MiB"]
    assert report("spark", *asked, *passed_on("spark", "500k", CLUSTER)) == report(*asked)


def typed_table(rows):
    def column(value, kind=None):
        return pa.array([None if i % 97 == 5 else value(i - rows // 2) for i in range(rows)], kind)

    return pa.table(
        {
            "text": column(lambda i: f"é{i}" * (1 + i % 3)),
            "list": column(lambda i: [i]),
            "small": column(lambda i: i % 100 - 50, pa.int8()),
            "unsigned": column(lambda i: (1 << 32) - 1 - abs(i), pa.uint32()),
            "user": column(lambda i: {"weight": 0.5, "id": i << 40, "name": f"n{i % 10}"}),
            "price": column(lambda i: decimal.Decimal(i) / 8, pa.decimal128(9, 3)),
            "huge": column(lambda i: decimal.Decimal(i * 10**20), pa.decimal128(30, 2)),
            "day": column(lambda i: datetime.date(1970, 1, 1) + datetime.timedelta(i)),
            "flag": column(lambda i: i % 3 == 0),
            "id": column(lambda i: uuid.UUID(int=abs(i) ** 7).bytes, pa.binary(16)).cast(pa.uuid()),
            "rating": column(lambda i: i % 7 / 10, pa.float32()),
            "when": column(lambda i: i % 4 * 1_500_250, pa.timestamp("ms", "UTC")),
        }
    )


@pytest.mark.parametrize(
    ("engine", "options"),
    [
        ("spark", "--key text,small,unsigned,user.id,user.name,price,huge,day,flag,id,part --group rating"),
        ("hadoop", "--key user.id --group when --layout fuse"),
    ],
)
def test_parquet_gives_the_local_keys_whatever_the_names_and_the_locale(engine, options, monkeypatch):
    monkeypatch.setenv("LC_ALL", "C" if engine == "spark" else "absent.UTF-8")
    table = typed_table(20_000)
    for part, how in enumerate(
        [{}, {"compression": "zstd", "data_page_version": "2.0", "store_decimal_as_integer": True}]
    ):
        Path(f"table/part=ü{part}").mkdir(parents=True)
        pq.write_table(table, f"table/part=ü{part}/12:30.parquet", row_group_size=9000 - 6000 * part, **how)
    done = bloomtool(engine, "build", "table", *options.split(), *passed_on(engine, "300k"))
    assert shuffled(done.said)[1] > 4
    bloomtool("build", "table", *options.split(), "-o", "local.bloom")
    assert content("filters.bloom") == content("local.bloom")


def test_int96_far_from_today_and_a_wrong_count_of_rows_are_as_in_a_local_build():
    table = pa.table({"id": range(1000), "when": pa.array([250_000 * 10**12] * 1000, pa.timestamp("us"))})
    pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=True)
    words = ["build", "t.parquet", "--key", "id", "--group", "when"]
    bloomtool("hadoop", *words, *passed_on("hadoop", "300k"))
    assert groups("info")[0]["name"] == "9892-03-08T12:26:40"
    # The footer's last 1000 is the row group's count of rows. It becomes 900.
    Path("t.parquet").write_bytes(b"\x16\x88\x0e".join(Path("t.parquet").read_bytes().rsplit(b"\x16\xd0\x0f", 1)))
    assert "another count of rows" in bloomtool("hadoop", *words, *passed_on("hadoop", "300k"), status=2).said


@both_engines
def test_a_bad_row_fails_the_job_with_its_file_place_and_cause(engine):
    ratings = ["5.0"] * 2499 + ["seven"] + ["6.0"] * 500
    table = pa.table({"tconst": [f"tt{i}" for i in range(3000)], "averageRating": ratings})
    pq.write_table(table, "bad.parquet", row_group_size=500)
    run("sh", "-c", f"echo old | {BUILD}/bloomtool build -")
    old = content("filters.bloom")
    said = bloomtool(engine, "build", "bad.parquet", *passed_on(engine, "5k"), status=2).said
    assert "error: bad.parquet, row 2500: the rating 'seven' is not a number" in said
    assert sorted(path.name for path in Path().iterdir()) == ["bad.parquet", "filters.bloom"]
    assert content("filters.bloom") == old


def test_on_an_object_store_the_old_filter_or_the_new_is_always_there(placed_jar, monkeypatch):
    java = f"java -cp '{JARS}/*:{placed_jar}' org.apache.hadoop.util.RunJar"
    script("hadoop/bin/hadoop", f'shift && exec {java} "$@"')
    monkeypatch.setenv("HADOOP_HOME", str(Path("hadoop").absolute()))
    Path("old").write_text("a\n")
    Path("t.tsv").write_text("".join(f"k{i}\t{i % 2}\n" for i in range(20_000)))
    bloomtool("build", "old", "-o", "out")
    old = content("out")
    store = ["-o", f"store:{Path.cwd()}/out", "--", "-D", "fs.store.impl=StoreFileSystem"]
    build = ["build", "t.tsv", "--group", "2"]
    assert "quota" in bloomtool("hadoop", *build, *store, "-D", "store.quota=9000", status=2).said
    assert content("out") == old
    bloomtool("hadoop", *build, *store)
    bloomtool(*build, "-o", "local")
    assert content("out") == content("local")
    Path("out").unlink()
    bloomtool(*build, "--format", "guava", "-o", "out")
    assert "name a new one" in bloomtool("hadoop", *build, "--format", "guava", *store, status=2).said
    assert not list(Path().glob(".*"))


def test_spark_runs_in_client_mode_and_holds_no_written_frames_whatever_its_defaults(monkeypatch):
    for folder in ("conf", "events"):
        Path(folder).mkdir()
    log = ["dir events", "enabled true", "compress false", "rolling.enabled false"]
    defaults = ["spark.submit.deployMode cluster", *(f"spark.eventLog.{each}" for each in log)]
    Path("conf/spark-defaults.conf").write_text("\n".join(defaults))
    monkeypatch.setenv("SPARK_CONF_DIR", str(Path("conf").absolute()))
    Path("keys").write_text("a\n")
    bloomtool("spark", "build", "keys", "--", *LOCAL)
    events = map(json.loads, next(Path("events").glob("local*")).read_text().splitlines())
    used = next(event["Spark Properties"] for event in events if "Spark Properties" in event)
    assert (used["spark.submit.deployMode"], used["spark.serializer.objectStreamReset"]) == ("client", "1")


def test_a_work_folder_on_this_machine_is_for_the_local_runner_alone():
    Path("keys").write_text("a\n")
    # No client has this framework's name, so nothing could be contacted.
    generic = ["-D", "mapreduce.framework.name=elsewhere", "-D", f"bloomtool.work.dir=file:{Path.cwd()}/work"]
    assert "all nodes share" in bloomtool("hadoop", "build", "keys", "--", *generic, status=2).said
    assert not Path("work").exists()


def test_an_engine_that_does_not_start_is_quoted():
    Path("keys").write_text("a\n")
    assert "--no-such" in bloomtool("spark", "build", "keys", "--", "--no-such", status=2).said
    assert "only Hadoop's generic options" in bloomtool("hadoop", "build", "keys", "--", "--master", status=2).said
