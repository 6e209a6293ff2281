"""The real driver and tasks against a local run, with model_engine.py in the JVM's place."""

import gzip
import json
import os
import sys
import zipfile
from pathlib import Path

import pytest
from conftest import BUILD, HERE, bloomtool, content, groups, report, run, script, shuffled

SMALL_PARTS = ["--max-memory", "1MiB"]


@pytest.fixture(autouse=True)
def model_engine(in_empty_folder, monkeypatch):
    script("engine/bin/spark-submit", f'exec {sys.executable} -S {HERE}/model_engine.py "$@"')
    monkeypatch.setenv("SPARK_HOME", str(Path("engine").absolute()))


def seen():
    return json.loads(Path("seen.json").read_text())


def write(name, rows):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_text("".join(f"{row}\n" for row in rows))


def check_build(*words, split=1 << 30, default="file:"):
    """The whole file is the local one, and so is what is reported of it."""
    done = bloomtool("spark", "build", "--json", *words, "-o", "theirs", "--", f"split={split}", f"default={default}")
    assert json.loads(done.stdout) == report("build", *words, "-o", "ours")
    assert content("theirs") == content("ours")
    return done.said


@pytest.mark.parametrize(
    "options",
    [
        "",
        "--layout blocked --p 1e-4 --seed 7",
        "--layout blocked -k 1 --headroom 10%",
        "--layout fuse",
        "--layout ribbon",
        "--layout map",
        "--distinct --p-overall 0.05",
        "--distinct --layout blocked --filter-size 3MiB",
        "--capacity 50000",
        "--layout removable",
        "--exact",
        "--layout removable --distinct",
        "--hash md5 --sizing textbook",
        "--hash universal",
        "--format spark --seed 3",
        "--format parquet --no-group",
        "--format pyspark-json --distinct",
        "--format dcso --p 1e-9",
    ],
)
def test_every_layout_and_format_gives_the_local_file(options):
    keys = (f"tt{i % 110_000:07}\t{1 + min(i % 110_000 % 23, 7)}.0" for i in range(160_000))
    write("r.tsv", ["tconst\taverageRating", *keys])
    check_build("r.tsv", *options.split(), *SMALL_PARTS, split=600_000)


@pytest.mark.parametrize("layout", ["fuse", "ribbon", "map"])
@pytest.mark.parametrize("memory", ["8MiB", "16MiB", "256MiB"])
def test_a_static_table_is_the_same_whether_a_part_is_less_than_a_shard_or_several(layout, memory):
    write("t.tsv", (f"k{i}\t{'big' if i % 100 else i % 7}" for i in range(700_000)))
    check_build("t.tsv", "--group", "2", "--layout", layout, "--max-memory", memory)


def test_a_key_in_two_groups_of_a_map_is_refused_though_the_splits_differ():
    write("t.tsv", ["twin\ta", *(f"k{i}\ta" for i in range(5000)), "twin\tb"])
    said = bloomtool("spark", "build", "t.tsv", "--group", "2", "--layout", "map", "--", "split=9000", status=2).said
    assert "a key is in both group 'a' and group 'b'" in said


@pytest.mark.parametrize("splits", [4, 64])
@pytest.mark.parametrize("group_count", [1, 50_000])
def test_the_input_is_read_once_and_a_row_costs_little_more_than_its_digest(splits, group_count):
    rows = 200_000
    write("t.tsv", (f"{i:040}\tg{i * 7919 % group_count}" for i in range(rows)))
    size = Path("t.tsv").stat().st_size
    said = check_build("t.tsv", "--group", "2", "--no-header", split=size // splits + 1)
    assert shuffled(said)[1] == splits
    assert 8 * rows <= shuffled(said)[0] <= 10.1 * rows
    assert size <= seen()["read_by_tasks"] <= size + splits * 4100


def test_neither_a_huge_group_nor_one_key_in_every_row_overloads_a_reducer():
    write("t.tsv", (f"k{i}\t{'huge' if i % 50 else i % 300}" for i in range(300_000)))
    check_build("t.tsv", "--group", "2", *SMALL_PARTS, split=1_000_000)
    assert max(seen()["reducers"]) < sum(seen()["reducers"]) / 8
    write("same", ["the one key"] * 300_000)
    check_build("same", split=500_000)
    assert sum(seen()["reducers"]) < 200


def test_reducers_build_the_filter_and_the_driver_never_holds_it():
    write("keys", range(400_000))
    check_build("keys", *SMALL_PARTS)
    assert seen()["told"] < 8 * 400_000 / 2
    large = ["build", "keys", "--filter-size", "1GiB", "--max-memory", "16MiB"]
    assert report("spark", *large, "-o", "theirs") == report(*large, "-o", "ours")
    assert seen()["driver_peak"] < 600 << 20, "it is about 100 MiB; pages are dropped by a thread that may be late"
    asked = ["fpr-report", "-f", "ours", "--max-memory", "16MiB", "--strangers", "20000"]
    assert report("spark", *asked) == report(*asked)
    assert seen()["driver_peak"] < 600 << 20
    Path("ours").unlink()
    Path("theirs").unlink()


@pytest.mark.parametrize("fault", ["lose", "repeat", "flip"])
@pytest.mark.parametrize("command", ["build keys", "build keys --layout fuse", "fpr-report"])
def test_keys_that_go_astray_in_the_shuffle_give_no_result(fault, command):
    write("keys", range(5000))
    bloomtool("build", "keys", "--p", "0.1")
    before = content("filters.bloom")
    done = bloomtool("spark", *command.split(), "--", "split=9000", f"fault={fault}", status=2)
    assert "not those that were read" in done.said
    assert (done.stdout, content("filters.bloom")) == (b"", before)


def test_a_file_that_shrinks_meanwhile_is_an_error():
    write("keys", range(50_000))
    assert "cut short since it was listed" in bloomtool("spark", "build", "keys", "--", "cut=keys", status=2).said


@pytest.mark.parametrize(
    "built", ["", "--layout map", "--layout removable", "--exact", "--format guava", "--format hadoop-json"]
)
def test_the_report_is_the_local_one_however_keys_repeat(built):
    write("base.tsv", (f"K{i % 30_000}\t{i % 30_000 % 5}" for i in range(90_000)))
    bloomtool("build", "base.tsv", "--group", "2", "--p", "0.05", *built.split())
    # Keys in several groups, keys that are missing, and a group that is.
    write("more.tsv", (f"K{i * 7 % 31_000}\t{i % 6}" for i in range(80_000)))
    for words, status in (["base.tsv", "--sample", "0.3", "--seed", "5"], 0), (["base.tsv", "more.tsv"], 1):
        asked = ["fpr-report", *words, "--group", "2", "--strangers", "5000", *SMALL_PARTS]
        assert report("spark", *asked, "--", "split=200000", status=status) == report(*asked, status=status)


def test_a_report_samples_as_the_local_one_does_and_rereads_the_inputs_as_they_were_read():
    write("colon", (f"k{i}:{i % 12_000}" for i in range(24_000)))
    bloomtool("spark", "build", "colon", "-d", ":", "--key", "1", "--group", "2", "--", "split=90000")
    local = report("fpr-report", "--strangers", "100")
    assert local["sample"] < 1
    assert report("spark", "fpr-report", "--strangers", "100", "--", "split=70000") == local


@pytest.mark.parametrize("split", [1, 13, 60, 700])
def test_every_line_is_read_once_however_files_are_saved_or_cut(split):
    rows = [f"tt{i}\t{1 + i % 9}.5\t{'9' * (1 + i % 9)}\n" for i in range(12)]
    header = "A title that is longer than a split\ntconst\taverageRating\tnumVotes\n"
    Path("a.tsv").write_text("\ufeff" + header + "".join(rows[:6]).replace("\n", "\r\n").rstrip())
    Path("b.tsv").write_text(header + "".join(rows[6:9]), encoding="utf-16")
    Path("c.tsv").write_bytes(gzip.compress("".join(rows[9:]).replace("\n", "\r").encode()))
    Path("d.tsv").write_text(header)
    check_build("a.tsv", "b.tsv", "c.tsv", "d.tsv", split=split)


def test_lines_longer_than_a_split_or_a_read_stay_whole():
    write("keys", (str(i) * length for i, length in enumerate([10, 3_000_000, 5, 70_000, 1, 1, 900_000, 2])))
    check_build("keys", split=400_000)


def test_later_rules_reach_the_tasks():
    write("t.tsv", ["a\tb", *(f"É\u0301{i}\t{i % 7}" + ("\n# remark" if i % 2 else "\tmore") for i in range(3000))])
    check_build("t.tsv", "--key", "a,b", "--normalize", "nfc", "-i", "--comment", "#", "--ragged", split=20_000)
    write("numbers", ["junk", "more junk", *range(-500, 500), "x"])
    check_build("numbers", "--key-type", "int64", "--skip-rows", "2", "--skip-bad-rows", split=900)


def test_quoted_line_breaks_and_invalid_bytes_survive():
    rows = b"".join(b'%d,"two\r\nlines \xff%d",%d\r\n' % (i, i, i % 3) for i in range(3000))
    Path("t[1].csv").write_bytes(b"\xef\xbb\xbfA title\r\nid,name,kind\r\n" + rows)
    check_build("t[1].csv", "--key", "name", "--group", "kind", "--key-type", "bytes", split=9000)


def test_the_first_file_settles_the_dialect_and_the_filter_records_it():
    Path("a.txt").write_text('id:n\n"Go" home:1\n')
    Path("b.txt").write_text('id:n\n"a,b":2\n')
    bloomtool("spark", "build", "*.txt", "-d", ":", "--key", "id", "--quotes", "none", "--p", "1e-9")
    assert bloomtool("query", '"a,b"').stdout == b'"a,b"\tmaybe\tall\n'
    assert bloomtool("match", "a.txt", "b.txt", "--count").stdout == b"2\n"


def test_a_row_that_stops_a_local_build_stops_a_later_split():
    write("t.tsv", ["id\tkind", *(f"k{i}\tx" for i in range(2000)), "kind\tid", "y\tlate"])
    said = bloomtool("spark", "build", "t.tsv", "--key", "id", "--", "split=4000", status=2).said
    assert "the header comes again" in said
    write("hosts", [*(f"k{i}.example" for i in range(2000)), "0.0.0.0 late.example"])
    assert "--input-format blocklist" in bloomtool("spark", "build", "hosts", "--", "split=4000", status=2).said


def test_json_lines_are_split_and_a_member_may_be_missing_from_a_split():
    rows = [{"user": {"id": i}, "day": i % 3} if i % 1000 < 600 else {"other": [i]} for i in range(3000)]
    write("events/a.jsonl", map(json.dumps, rows))
    write("events/b.jsonl", ['{"other": 1}'])
    Path("events/c.json").write_text(json.dumps([{"day": 9, "user": {"id": "late"}}], indent=2))
    options = ["--key", "user.id", "--group", "day"]
    files = ["events/b.jsonl", "events/c.json"]
    for split in (5, 3000):
        said = bloomtool("spark", "build", *files, *options, "--", f"split={split}", status=2).said
        assert "b.jsonl has no member 'user.id'" in said
    assert shuffled(check_build("events", *options, "--skip-bad-rows", split=3000))[1] > 20
    said = bloomtool("spark", "build", "events/a.jsonl", *options[:3], "dya", "--", "split=30000", status=2).said
    assert "has no member 'dya'" in said
    said = bloomtool("spark", "build", "events", "--key", "user.di", "--", "split=30000", status=2).said
    assert "has no member 'user.di'" in said


@pytest.mark.parametrize("layout", ["classic", "ribbon", "exact"])
def test_a_split_of_a_blocklist_knows_the_zone_and_adds_its_prefix_lengths(layout):
    names = [f"n{i}.example.rpz.test. CNAME ." for i in range(300)]
    ranges = [f"10.{i}.0.1-10.{i}.{i}.9" for i in range(200)]
    write("feed", ["$ORIGIN rpz.test.", *names, "@@||x.example^", *ranges, "2001:db8::/32"])
    check_build("feed", "--input-format", "blocklist", "--layout", layout, split=2000)
    assert bloomtool("query", "-f", "theirs", "2001:db8::1", "n299.example").stdout.count(b"maybe") == 2
    measured = json.loads(bloomtool("spark", "fpr-report", "--json", "-f", "theirs", "feed").stdout)
    assert measured == report("fpr-report", "-f", "ours", "feed")


def test_archives_are_read_whole():
    with zipfile.ZipFile("both.zip", "w") as archive:
        for name in "ab":
            archive.writestr(name, "".join(f"0.0.0.0 {name}{i}.example\n" for i in range(500)))
    check_build("both.zip", "--input-format", "hosts", split=2000)
    check_build("both.zip", "--lines", split=2000)


@pytest.mark.parametrize("default", ["file:", "model:"])
def test_a_folder_has_the_files_that_spark_would_pick(default):
    for name in ["_day=1/part-0", "_day=2/part-0", "_day=2/x._COPYING_", "_temporary/0", ".hidden", "_SUCCESS"]:
        write(f"table/{name}", [f"key of {name}"])
    assert (
        "x._COPYING_ may hold data" in bloomtool("spark", "build", "table", "--", f"default={default}", status=2).said
    )
    Path("table/_day=2/x._COPYING_").unlink()
    check_build("table", "--group", "_day", default=default)
    assert [(group["name"], group["keys"]) for group in groups("info", "-f", "theirs")] == [("1", 1), ("2", 1)]
    assert report("spark", "build", "table/*", "--", f"default={default}")["rows_read"] == 2
    said = bloomtool("spark", "build", "table/*.csv", "--", f"default={default}", status=2).said
    assert "no data file matches table/*.csv" in said


@pytest.mark.parametrize("default", ["file:", "model:"])
@pytest.mark.parametrize("given", ["table", "table/*"])
@pytest.mark.parametrize(("log", "kind"), [("_delta_log/0.json", "Delta"), ("metadata/v1.metadata.json", "Iceberg")])
def test_a_table_with_a_log_is_refused(log, kind, given, default):
    write("table/data/a", ["a"])
    write(f"table/{log}", ["{}"])
    assert f"{kind} table" in bloomtool("spark", "build", given, "--", f"default={default}", status=2).said


@pytest.mark.parametrize("default", ["file:", "model:"])
def test_an_alternative_that_matches_nothing_is_an_error(default):
    write("t/jan/a", ["a"])
    said = bloomtool("spark", "build", "t/{jan,fbe}/a", "--", f"default={default}", status=2).said
    assert "nothing matches t/fbe/a" in said


@pytest.mark.parametrize("given", ["table", "table/*"])
def test_a_file_that_hadoop_would_pass_over_in_silence_is_an_error(given):
    write("table/a", ["a"])
    Path("table/link").symlink_to("unmounted")
    assert "cannot open table/link" in bloomtool("spark", "build", given, status=2).said
    Path("table/link").unlink()
    write(os.fsdecode(b"table/caf\xe9"), ["b"])
    assert "not valid UTF-8" in bloomtool("spark", "build", given, status=2).said
    os.mkfifo("pipe")
    assert "pipe, which is a pipe" in bloomtool("spark", "build", "table/a", "pipe", status=2).said


@pytest.mark.parametrize("default", ["file:", "model:"])
@pytest.mark.parametrize(
    ("pattern", "keys"),
    [
        ("t/{j*,*n,feb}/a", ["jan/a", "feb/a"]),
        ("t/{jan/{a,b},feb/a}", ["jan/a", "jan/b", "feb/a"]),
        ("t/m?rz/[!b]", ["märz/a"]),
        ("t/[jf]*/a", ["jan/a", "feb/a"]),
        ("t/x[{,]y[}]/a", ["x,y}/a"]),
        ("t/feb/*", ["feb/a"]),
        ("t/[_j]*/", ["jan/a", "jan/b"]),
    ],
)
def test_a_glob_reads_each_match_once(pattern, keys, default):
    names = ["jan/a", "jan/b", "feb/a", "feb/.b", "märz/a", "x,y}/a", "_temporary/a", "fig"]
    for name in names:
        write(f"t/{name}", [name])
    done = bloomtool("spark", "build", pattern, "--lines", "--p", "1e-9", "--json", "--", f"default={default}")
    assert json.loads(done.stdout)["rows_read"] == len(keys)
    write("names", names)
    assert bloomtool("match", "names").stdout.decode().split() == keys


def test_a_glob_fails_at_a_link_that_may_hide_a_match():
    write("t/1/part", ["a"])
    Path("t/2").symlink_to("unmounted")
    assert "cannot open t/2" in bloomtool("spark", "build", "t/*/part", status=2).said


def test_a_build_replaces_no_table_that_a_glob_put_after_its_option():
    write("a.tsv", ["a"])
    write("b.tsv", ["b"])
    assert "is not replaced with a filter" in bloomtool("spark", "build", "-o", "a.tsv", "b.tsv", status=2).said
    assert content("a.tsv") == b"a\n"


def test_a_plot_overwrites_no_input_however_that_is_named():
    write("t/keys", ["a"])
    bloomtool("build", "t")
    for given in ["t", "t/k*", f"file:{Path.cwd()}/t/keys"]:
        said = bloomtool("spark", "fpr-report", given, "--plot", "t/keys", "--force", status=2).said
        assert "another with --plot" in said
    assert content("t/keys") == b"a\n"


def test_a_task_tells_of_its_progress_while_it_opens_the_filter():
    write("keys", range(100))
    bloomtool("build", "keys")
    assert report("spark", "fpr-report", "--", "slow=filter") == report("fpr-report")


def test_the_default_rate_is_shared_among_the_groups_of_all_splits():
    write("t.tsv", (f"k{i}\tg{i // 200}" for i in range(20_000)))
    check_build("t.tsv", "--group", "2", split=50_000)
    assert report("info", "-f", "theirs")["any_group_fpr"] <= 0.01


def test_a_file_uri_with_a_host_is_refused():
    write("keys", ["a"])
    assert "host 'out'" in bloomtool("spark", "build", "keys", "-o", f"file://out{Path.cwd()}/f", status=2).said
    assert not Path("f").exists()
    assert report("spark", "build", f"file://localhost{Path.cwd()}/keys")["rows_read"] == 1


def test_a_file_uri_is_written_as_a_local_path_is():
    write("keys", ["a"])
    Path("real").touch(0o600)
    Path("link").symlink_to("real")
    bloomtool("spark", "build", f"file:{Path.cwd()}/keys", "-o", f"file://{Path.cwd()}/link")
    assert Path("link").is_symlink() and Path("real").stat().st_mode & 0o777 == 0o600
    assert groups("spark", "fpr-report", "-f", f"file:{Path.cwd()}/real")[0]["keys"] == 1


@pytest.mark.parametrize("options", ["", "--layout fuse", "--layout map", "--layout removable"])
@pytest.mark.parametrize("rows", [[], ["id\tkind"], ["id\tkind", "\\N\ta", "b\t"]])
def test_input_without_keys_gives_the_local_empty_filter(rows, options):
    write("t.tsv", rows)
    check_build("t.tsv", "--key", "id", "--group", "kind", *options.split())


def test_a_bad_row_fails_the_job_with_its_file_place_and_cause():
    write("bad.tsv", ["tt1\t5.0"] * 1499 + ["tt3\tseven"] + ["tt2\t6.0"] * 500)
    said = bloomtool("spark", "build", "bad.tsv", status=2).said
    assert "bad.tsv, line 1500: the rating 'seven' is not a number" in said
    said = bloomtool("spark", "build", "bad.tsv", "--", "split=8001", status=2).said
    assert "bad.tsv, counting from byte 8,001, line 499: the rating 'seven'" in said
    assert not Path("filters.bloom").exists()


def test_an_input_is_not_overwritten():
    write("keys", ["a"])
    assert "is also the input" in bloomtool("spark", "build", "k*", "-o", "keys", "--force", status=2).said
    assert content("keys") == b"a\n"


def test_the_command_in_the_wheel_has_its_java_classes_and_ships_itself():
    write("keys", range(100))
    assert "not fit to ship" not in run(BUILD / "installed-wheel/bin/bloomtool", "spark", "build", "keys").said
    bloomtool("build", "keys", "-o", "ours")
    assert content("filters.bloom") == content("ours")
