"""The real binary on real Spark, with executors in processes of their own."""

import gzip
import json
import os
import subprocess
import tempfile
import unittest
from pathlib import Path

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("BLOOMTOOL_BUILD", HERE.parents[1] / "build"))
DATA = Path(os.environ.get("BLOOMTOOL_TEST_DATA", HERE.parents[2] / "shared/data"))
RATINGS = DATA / "imdb/title.ratings.2017-11.tsv.gz"
SETTINGS = ["spark.driver.host=127.0.0.1", "spark.driver.bindAddress=127.0.0.1", "spark.ui.enabled=false"]
LOCAL = ["--master", "local[2]", *(word for setting in SETTINGS for word in ("--conf", setting))]
CLUSTER = ["--master", "local-cluster[2,1,1024]", *LOCAL[2:]]


class SparkTest(unittest.TestCase):
    def setUp(self):
        self.folder = Path(self.enterContext(tempfile.TemporaryDirectory()))

    def run_program(self, *words, status=0):
        loopback = {"SPARK_LOCAL_IP": "127.0.0.1", "SPARK_LOCAL_HOSTNAME": "127.0.0.1"}
        done = subprocess.run(words, cwd=self.folder, env=os.environ | loopback, capture_output=True, timeout=600)
        self.assertEqual(done.returncode, status, done.stderr.decode(errors="replace")[-4000:])
        return done

    def bloomtool(self, *words, status=0):
        return self.run_program(BUILD / "bloomtool", *words, status=status)

    def groups(self, *words):
        place = words.index("--") if "--" in words else len(words)
        return json.loads(self.bloomtool(*words[:place], "--json", *words[place:]).stdout)["groups"]

    def check_split_build_with_a_failing_task(self, table):
        header, *rows = table.splitlines(keepends=True)
        quarter = len(rows) // 4
        parts = self.folder / "parts"
        parts.mkdir()
        (parts / "a.tsv").write_bytes(header + b"".join(rows[: 2 * quarter]))
        (parts / "b.tsv.gz").write_bytes(gzip.compress(header + b"".join(rows[2 * quarter : 3 * quarter]), 1))
        (parts / "c.tsv").write_bytes(b"".join(rows[3 * quarter :]))
        (parts / "d.tsv").write_bytes(header)
        (parts / "_SUCCESS").touch()
        (self.folder / "whole.tsv").write_bytes(table)
        flaky = self.folder / "flaky"
        flaky.write_text(
            "#!/bin/sh\n"
            f'[ "$1" = build ] && mkdir {self.folder}/failed 2> /dev/null && head -c 99 > /dev/null && exit 9\n'
            f'exec {BUILD}/bloomtool-static "$@"\n'
        )
        flaky.chmod(0o755)
        small_splits = ["--conf", "spark.sql.files.maxPartitionBytes=3m"]
        built = self.groups("spark", "build", "parts", "--ship", flaky, "--", *CLUSTER, *small_splits)
        self.assertTrue((self.folder / "failed").exists())
        self.assertEqual(built, self.groups("build", "whole.tsv", "-o", "local.bloom"))

    @unittest.skipUnless(RATINGS.exists(), "the real data is not beside the checkout")
    def test_real_ratings_give_the_local_digests_though_a_task_fails(self):
        self.check_split_build_with_a_failing_task(gzip.decompress(RATINGS.read_bytes()))

    @unittest.skipIf(RATINGS.exists(), "the real data covers this")
    def test_generated_ratings_give_the_local_digests_though_a_task_fails(self):
        self.check_split_build_with_a_failing_task(self.bloomtool("generate", "--rows", "700000").stdout)

    def test_report_equals_the_local_one(self):
        self.bloomtool("generate", "--rows", "300000", "-o", "r.tsv")
        self.bloomtool("build", "r.tsv", "--layout", "blocked")
        report = self.groups("spark", "fpr-report", "--sample", "0.5", "--", *CLUSTER)
        self.assertEqual(report, self.groups("fpr-report", "--sample", "0.5"))

    def test_what_spark_writes_is_read(self):
        self.run_program("spark-submit", *LOCAL, HERE / "write_tables.py")
        rules = ["--key", "text,price,day", "--group", "part"]
        expected = self.groups("build", "parquet", *rules)
        self.assertEqual([group["keys"] for group in expected], [1000, 1000, 1000])
        for folder in ("json-snappy", "json-lz4", "json-deflate", "json-bzip2"):
            self.assertEqual(self.groups("build", folder, *rules), expected)
        self.assertEqual(self.groups("build", "csv", "--quotes", "backslash", *rules), expected)
        self.assertIn(b"\t9999-12-31T00:00:00\t", self.bloomtool("match", "parquet").stdout)

    def test_later_rules_reach_the_tasks(self):
        rows = "".join(f"e\u0301{i}\t{i % 7}" + ("\n# remark\n" if i % 2 else "\tmore\n") for i in range(3000))
        (self.folder / "t.tsv").write_text("a\tb\n" + rows)
        options = ["t.tsv", "--key", "a,b", "--normalize", "nfc", "--comment", "#", "--ragged"]
        small_splits = ["--conf", "spark.sql.files.maxPartitionBytes=20k"]
        built = self.groups("spark", "build", *options, "--", *LOCAL, *small_splits)
        self.assertEqual(self.bloomtool("match", "t.tsv", "--count").stdout, b"3000\n")
        self.assertEqual(built, self.groups("build", *options))

    def test_quoted_line_breaks_and_invalid_bytes_survive(self):
        rows = b"".join(b'%d,"two\r\nlines \xff%d",%d\r\n' % (i, i, i % 3) for i in range(3000))
        (self.folder / "t[1].csv").write_bytes(b"\xef\xbb\xbfA title\r\nid,name,kind\r\n" + rows)
        options = ["--key", "name", "--group", "kind", "--format", "guava"]
        small_splits = ["--conf", "spark.sql.files.maxPartitionBytes=9k"]
        built = self.groups("spark", "build", "t*.csv", *options, "-o", "a", "--", *LOCAL, *small_splits)
        local = self.groups("build", "t[1].csv", *options, "-o", "b")
        self.assertEqual([(g["keys"], g["digest"]) for g in built], [(g["keys"], g["digest"]) for g in local])

    def test_the_first_file_settles_the_dialect_and_the_filter_records_it(self):
        (self.folder / "a.tsv").write_text('"Go" home\t1\n')
        (self.folder / "b.tsv").write_text('"a,b"\t2\n')
        said = self.bloomtool("spark", "build", "*.tsv", "--p", "1e-9", "--", *LOCAL).stderr.decode()
        self.assertIn("b.tsv: it is read as with --quotes none", said)
        self.assertEqual(self.bloomtool("query", '"a,b"').stdout, b'"a,b"\tmaybe\tall\n')
        self.assertEqual(self.bloomtool("match", "a.tsv", "b.tsv", "--count").stdout, b"2\n")
        (self.folder / "colon").write_text("AAAA:1\nBBBB:2\n")
        self.bloomtool("build", "colon", "-d", ":", "--key", "1", "--p", "1e-9")
        report = self.groups("spark", "fpr-report", "colon", "--strangers", "0", "--", *LOCAL)
        self.assertEqual((report[0]["keys"], report[0]["false_negatives"]), (2, 0))

    def test_the_last_of_two_opposite_options_counts(self):
        (self.folder / "keys").write_text("Apple\nPear\n")
        options = ["keys", "--match-case", "--ignore-case", "--p", "1e-9"]
        self.assertEqual(self.groups("spark", "build", *options, "--", *LOCAL), self.groups("build", *options))

    def test_a_bad_row_fails_the_job_with_its_cause(self):
        (self.folder / "bad.tsv").write_text("tt1\t5.0\ntt2\t6.0\ntt3\tseven\n")
        message = self.bloomtool("spark", "build", "bad.tsv", "--", *LOCAL, status=2).stderr.decode()
        self.assertIn("bad.tsv, line 3: the rating 'seven' is not a number", message)
        self.assertFalse((self.folder / "filters.bloom").exists())

    def test_every_line_is_read_once_however_files_are_saved_or_cut(self):
        rows = [f"tt{i}\t{1 + i % 9}.5\t{'9' * (1 + i % 90)}\n" for i in range(24)]
        header = "A title that is longer than a whole split of the file\ntconst\taverageRating\tnumVotes\n"
        (self.folder / "cut.tsv").write_text(header + "".join(rows[:12]).rstrip())
        (self.folder / "wide.tsv").write_text(header + "".join(rows[12:18]), encoding="utf-16")
        (self.folder / "packed.tsv").write_bytes(gzip.compress("".join(rows[18:]).replace("\n", "\r").encode()))
        tiny_splits = ["--conf", "spark.sql.files.maxPartitionBytes=13"]
        built = self.groups("spark", "build", "*.tsv", "--", *LOCAL, *tiny_splits)
        self.assertEqual(built, self.groups("build", "cut.tsv", "wide.tsv", "packed.tsv"))

    def test_the_java_libraries_give_the_same_answers_from_our_files(self):
        keys = [f"tt{i * 7919:0{7 + i % 4}}" + "é" * (i % 5 == 0) for i in range(400)]
        (self.folder / "keys").write_text("\n".join(keys))
        (self.folder / "probes").write_text("\n".join(keys + [f"other {i}" for i in range(400)]))
        formats = ["spark", "spark-v1", "guava", "hadoop", "parquet"]
        for name in formats:
            self.bloomtool("build", "keys", "--p", "0.1", "--format", name, "-o", name)
        self.run_program("spark-submit", *LOCAL, HERE / "ask_java.py", self.folder)
        answers = json.loads((self.folder / "answers.json").read_text())
        for name in formats:
            self.assertEqual(answers[name][: len(keys)], keys, name)
            ours = self.bloomtool("match", "probes", "-f", name, "--format", name).stdout
            self.assertEqual(answers[name], ours.decode().splitlines(), name)
