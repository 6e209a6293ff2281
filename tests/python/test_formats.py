"""Parquet and Arrow through both helpers, the native one and the wheel's; and the later options of build_from."""

import csv
import datetime
import decimal
import json
import os
import pickle
import random
import re
import shutil
import subprocess
import uuid
from pathlib import Path

import bloomtool
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pyarrow.parquet.encryption as pe
import pytest
from conftest import BUILD, command, digests, report, run_script

INSTALLED = Path(bloomtool.__file__).parents[1] / "bin"
HELPERS = {"native": BUILD / "bloomtool-arrow", "pyarrow": INSTALLED / "bloomtool-arrow"}


@pytest.fixture(params=HELPERS)
def helper(request, monkeypatch):
    monkeypatch.setenv("BLOOMTOOL_ARROW", str(HELPERS[request.param]))


def refusal(*words):
    done = subprocess.run([BUILD / "bloomtool", *map(str, words)], capture_output=True, text=True)
    assert done.returncode == 2, done.stdout
    return done.stderr


def bits(*words):
    return digests(report("build", "--p", "1e-9", *words))


def bits_of_lines(keys):
    Path("expected.txt").write_text("".join(f"{key}\n" for key in keys))
    return bits("expected.txt", "--lines")


def peak_mib(*words):
    """Of the largest process. A child starts with its parent's peak, so a small one is put between."""
    script = f"""
import os, subprocess
child = subprocess.Popen({[str(BUILD / "bloomtool"), *words]!r}, stdout=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
assert status == 0
print(usage.ru_maxrss // 1024)"""
    return int(run_script(script))


# A type, and a value of it with the text that it has as CSV.
KEY_TYPES = [
    (pa.string(), lambda n: (f'é "{n}" \\',) * 2),
    (pa.large_string(), lambda n: (f"a key that is too long for a view to hold, number {n}",) * 2),
    (pa.string_view(), lambda n: (f"k{n}" * (1 + n % 5),) * 2),
    (pa.dictionary(pa.int16(), pa.string()), lambda n: (f"k{n}",) * 2),
    (pa.binary(), lambda n: (b"k%d" % n, f"k{n}")),
    (pa.int16(), lambda n: (-n, str(-n))),
    (pa.int32(), lambda n: (n * 999, str(n * 999))),
    (pa.int64(), lambda n: (n - 2**63, str(n - 2**63))),
    (pa.uint32(), lambda n: (2**32 - 1 - n, str(2**32 - 1 - n))),
    (pa.uint64(), lambda n: (2**64 - 1 - n, str(2**64 - 1 - n))),
    (pa.bool_(), lambda n: (n % 2 == 0, "false" if n % 2 else "true")),
    (pa.decimal128(12, 8), lambda n: (decimal.Decimal(50 * (9 - n)).scaleb(-8), f"{50 * (9 - n) / 1e8:.8f}")),
    (pa.decimal256(60, 0), lambda n: (decimal.Decimal(10**50 + n), str(10**50 + n))),
    (pa.date32(), lambda n: (day := datetime.date(1, 1, 1) + datetime.timedelta(n * 997), day.isoformat())),
    (pa.uuid(), lambda n: (uuid.UUID(int=n * 3**70).bytes, str(uuid.UUID(int=n * 3**70)))),
]


@pytest.mark.parametrize("seed", range(2 * len(KEY_TYPES)))
def test_the_same_table_gives_the_same_bits_in_every_format(seed, monkeypatch):
    """The first half of the seeds has the native helper."""
    monkeypatch.setenv("BLOOMTOOL_ARROW", str(HELPERS["native" if seed < len(KEY_TYPES) else "pyarrow"]))
    draw = random.Random(seed)
    kind, make = KEY_TYPES[seed % len(KEY_TYPES)]
    rows = [
        (make(draw.randrange(3000)) if draw.random() < 0.9 else (None, None), draw.choice([6.4, 6.5, 7, None]), n % 7)
        for n in range(draw.choice([1, 50, 5000]))
    ]
    rows.append((make(1), 0.1, 0))
    keys = pa.array([key for (key, _), _, _ in rows], kind)
    groups = pa.array([group for _, group, _ in rows], draw.choice([pa.float32(), pa.float64()]))
    parts = pa.array([part for _, _, part in rows])
    if draw.random() < 0.5 and kind != pa.string_view():  # pyarrow cannot write a view in a struct
        table = pa.table({"u": pa.StructArray.from_arrays([parts, keys, groups], ["p", "id", "x"]), "g": groups})
    else:
        table = pa.table({"g": groups, "other": [[1]] * len(rows), "u.id": keys, "u.p": parts})
    pq.write_table(
        table,
        "t.parquet",
        row_group_size=draw.choice([7 * len(rows) // 20 + 1, None]),
        compression=draw.choice(["none", "snappy", "gzip", "brotli", "lz4", "zstd"]),
        use_dictionary=draw.random() < 0.5,
        data_page_version=draw.choice(["1.0", "2.0"]),
        data_page_size=draw.choice([300, None]),
    )
    options = pa.ipc.IpcWriteOptions(compression=draw.choice([None, "lz4", "zstd"]))
    with draw.choice([pa.ipc.new_file, pa.ipc.new_stream])("t.arrow", table.schema, options=options) as writer:
        writer.write_table(table, max_chunksize=999)
    texts = [(text, group, part) for (_, text), group, part in rows]
    Path("t.tsv").write_text("u.id\tg\tu.p\n" + "".join(f"{k or ''}\t{g or ''}\t{p}\n" for k, g, p in texts))
    Path("t.jsonl").write_text("".join(json.dumps({"g": g, "u": {"id": k, "p": p}}) + "\n" for k, g, p in texts))

    rules = ["--key", draw.choice(["u.id", "u.id,u.p"]), "--group", "g", *draw.choice([[], ["--round", "half-up"]])]
    rules += [*draw.choice([[], ["-i"], ["--normalize", "nfkc"]]), "--threads", draw.choice([1, 3])]
    expected = bits("t.tsv", "--quotes", "none", *rules)
    assert [bits(name, *rules) for name in ("t.jsonl", "t.parquet", "t.arrow")] == [expected] * 3
    members = sum(text is not None and group is not None for text, group, _ in texts)
    assert int(command("match", "--count", "t.parquet")) >= members


def test_every_encoding_is_read(helper):
    keys = [f"key{n}" for n in range(3000)]
    table = pa.table({"text": keys, "number": range(3000)})
    for text, number in [("DELTA_BYTE_ARRAY", "DELTA_BINARY_PACKED"), ("DELTA_LENGTH_BYTE_ARRAY", "BYTE_STREAM_SPLIT")]:
        encodings = {"text": text, "number": number}
        pq.write_table(table, "t.parquet", use_dictionary=False, column_encoding=encodings, data_page_size=999)
        assert bits("t.parquet", "--key", "text") == bits_of_lines(keys)
        assert bits("t.parquet", "--key", "2") == bits_of_lines(range(3000))
    runs = pa.RunEndEncodedArray.from_arrays([2, 3, 7], ["a", None, "b"])
    with pa.ipc.new_file("runs.arrow", pa.schema({"k": runs.type})) as writer:
        writer.write_table(pa.table({"k": runs}))
    assert bits("runs.arrow") == bits_of_lines("aabbbb")
    pl.DataFrame({"k": keys}).write_ipc("polars.arrow")
    pl.DataFrame({"k": keys}).write_parquet("polars.parquet")
    assert bits("polars.arrow") == bits("polars.parquet") == bits_of_lines(keys)


def test_duckdb_files_and_partitions_give_the_keys_of_its_csv(helper):
    table = """(SELECT i, 'k' || i AS text, md5(i::text)::uuid AS id, (i / 8)::decimal(9, 3) AS price,
                (i / 8)::decimal(30, 3) AS large, DATE '2020-01-01' + i::int AS day, i % 2 = 0 AS even,
                ['a/b', 'c=d', 'é'][1 + i % 3] AS part FROM range(5000) t(i))"""
    copies = ["'t.csv'", "'t.parquet' (ROW_GROUP_SIZE 2048)", "'v2.parquet' (PARQUET_VERSION v2, COMPRESSION zstd)"]
    copies += [f"'{kind}s' (FORMAT {kind}, PARTITION_BY part)" for kind in ("parquet", "csv")]
    subprocess.run(["duckdb", "-c", ";".join(f"COPY {table} TO {each}" for each in copies)], check=True)
    for key in ("id", "price,large,day,even,i,text"):
        rules = ["--key", key, "--group", "part"]
        found = [bits(name, *rules) for name in ("t.csv", "t.parquet", "v2.parquet", "csvs", "parquets")]
        assert set(found[0]) == {"a/b", "c=d", "é"}
        assert found == [found[0]] * 5
    assert report("fpr-report", "--strangers", 0)["input_changed"] is False
    assert command("match", "t.parquet") == Path("t.csv").read_text().replace(",", "\t")
    command("match", "parquets", "--in", "é", "-o", "chosen.parquet")
    assert pq.read_table("chosen.parquet").equals(pq.read_table("t.parquet", filters=[("part", "=", "é")]))


def every_kind_of_column(count):
    moment = datetime.datetime(1969, 12, 31, 23, 59, 58, 500000)
    columns = {
        "id": (pa.string(), None),
        "note": (pa.string_view(), 'a\t"b"'),
        "score": (pa.float32(), 6.4),
        "half": (pa.float16(), 0.1),
        "at": (pa.timestamp("ms", "UTC"), moment),
        "time": (pa.time64("us"), moment.time()),
        "tags": (pa.list_(pa.dictionary(pa.int32(), pa.string())), ["x", None]),
        "user": (pa.struct({"n": pa.int8(), "m": pa.map_(pa.int32(), pa.bool_())}), {"n": 1, "m": [(2, True)]}),
        "nothing": (pa.int8(), None),
    }
    table = pa.table({name: pa.array([value] * count, kind) for name, (kind, value) in columns.items()})
    return table.set_column(0, "id", pa.array([f"k{n}" for n in range(count)])).replace_schema_metadata({"by": "me"})


def test_match_writes_the_same_schema_or_prints_tsv(helper):
    pq.write_table(every_kind_of_column(20_000), "t.parquet", row_group_size=3000)
    table = pq.read_table("t.parquet")
    chosen = sorted(random.Random(1).sample(range(3000, 15_000), 2000))
    command("build", "-", "--p", "1e-12", stdin="".join(f"k{n}\n" for n in chosen))
    command("match", "t.parquet", "t.parquet", "--key", "id", "-o", "out.parquet", "--threads", 3)
    written = pq.read_table("out.parquet")
    assert written.schema.equals(table.schema, check_metadata=True)
    assert written.to_pylist() == [table.slice(n, 1).to_pylist()[0] for n in chosen] * 2
    command("match", "t.parquet", "--key", "id", "-o", "out.parquet", "-v")
    assert pq.read_table("out.parquet").num_rows == 18_000
    command("match", "t.parquet", "--key", "id", "-o", "out.parquet", "--show-groups")
    assert pq.read_table("out.parquet")["groups"].to_pylist() == ["all"] * 2000

    header, *rows = command("match", "t.parquet", "--key", "id", "--threads", 3).splitlines()
    assert header.split("\t") == table.column_names
    others = '"a\t""b"""\t6.4\t0.1\t1969-12-31T23:59:58.5Z\t23:59:58.5\t'
    others += '"[""x"",null]"\t"{""n"":1,""m"":{""2"":true}}"\t'
    assert rows == [f"k{n}\t{others}" for n in chosen]
    Path("right.csv").write_text("id,v\nk7,seven\n")
    assert command("join", "t.parquet", "right.csv", "--on", "id", "--select", "id,user.n,v") == (
        "id\tuser.n\tv\nk7\t1\tseven\n"
    )

    command("build", "right.csv", "--key", "v", "--p", "1e-12")
    nothing = subprocess.run([BUILD / "bloomtool", "match", "t.parquet", "--key", "id", "-o", "none.parquet"])
    assert nothing.returncode == 1
    assert pq.read_table("none.parquet").equals(table.slice(0, 0))


def test_what_cannot_be_read_is_refused_and_leaves_no_file(helper):
    pq.write_table(every_kind_of_column(2000), "t.parquet", compression="none", write_page_checksum=True)
    for key, words in [("score", "floats"), ("tags", "lists"), ("user", "such as user.n")]:
        assert words in refusal("build", "t.parquet", "--key", key)
    assert "Its columns are: 1 'id'" in refusal("build", "t.parquet")
    assert "t.parquet, row 1: the key 'k0' is not" in refusal("build", "t.parquet", "--key", 1, "--key-type", "int64")
    whole = Path("t.parquet").read_bytes()
    Path("cut.parquet").write_bytes(whole[:-9])
    Path("flipped.parquet").write_bytes(whole.replace(b"k1234", b"j1234"))
    with pa.ipc.new_stream("whole.arrow", pa.schema({"id": pa.string()})) as writer:
        writer.write_table(pq.read_table("t.parquet", columns=["id"]), max_chunksize=500)
    Path("cut.arrow").write_bytes(Path("whole.arrow").read_bytes()[:-100])
    for name in ("cut.parquet", "flipped.parquet", "cut.arrow"):
        assert f"cannot read {name} as" in refusal("build", name, "--key", "id")
    assert not Path("filters.bloom").exists()
    command("build", "t.parquet", "--key", "id")
    assert "one Parquet file has one schema" in refusal("match", "t.parquet", "whole.arrow", "-o", "out.parquet")
    assert not Path("out.parquet").exists()
    os.symlink("/dev/full", "full.parquet")
    assert "No space left" in refusal("match", "t.parquet", "-o", "full.parquet")


def test_files_joined_by_cat_are_refused_and_so_is_a_stream_without_its_end(helper):
    def write_ipc(new):
        def write(table, name):
            with new(name, table.schema) as writer:
                writer.write_table(table)

        return write

    def write_indexed(table, name):
        pq.write_table(table, name, write_page_index=True, compression="none")

    for write in (pq.write_table, write_indexed, write_ipc(pa.ipc.new_file), write_ipc(pa.ipc.new_stream)):
        for name, keys in [("a", ["PAR1PAR1", "a"]), ("b", ["PAR1PAR1", "b"]), ("none", [])]:
            write(pa.table({"id": pa.array(keys, pa.string())}), name)
        assert report("build", "a", "b", "none")["rows_read"] == 4
        for last in ("b", "none"):
            Path("both").write_bytes(Path("a").read_bytes() + Path(last).read_bytes())
            assert re.search("both( as Arrow: it)? is joined to other data", refusal("build", "both"))
    Path("open").write_bytes(Path("a").read_bytes()[:-8])
    assert "lacks its end marker" in refusal("build", "open")
    command("build", "-", "--lines", stdin="a\n")
    assert "an Arrow stream" in refusal("match", "a")


def test_counts_of_rows_that_disagree_stop_the_run(helper):
    pq.write_table(pa.table({"id": [f"k{n}" for n in range(1000)]}), "t.parquet")
    whole = Path("t.parquet").read_bytes()
    # Thrift's field headers and 1000, in the footer: the file's count, the column's, and the row group's.
    before, *after = whole.rsplit(b"\x16\xd0\x0f", 3)
    for counts in ([1000, 1000, 900], [900, 1000, 900], [1000, 1000, 1100]):
        fields = [bytes([0x16, 2 * count % 128 + 128, 2 * count // 128]) for count in counts]
        Path("bad.parquet").write_bytes(before + b"".join(field + rest for field, rest in zip(fields, after)))
        assert "another count of rows" in refusal("build", "bad.parquet")


@pytest.mark.parametrize("plaintext_footer", [False, True])
def test_an_encrypted_file_is_refused_as_such(helper, plaintext_footer):
    class Keys(pe.KmsClient):
        def wrap_key(self, key, master):
            return key.hex()

    settings = pe.EncryptionConfiguration("f", column_keys={"c": ["id"]}, plaintext_footer=plaintext_footer)
    how = pe.CryptoFactory(lambda _: Keys()).file_encryption_properties(pe.KmsConnectionConfig(), settings)
    pq.write_table(pa.table({"id": [f"k{n}" for n in range(99)]}), "t.parquet", encryption_properties=how)
    assert "it is encrypted" in refusal("build", "t.parquet")


def test_a_key_past_the_limit_on_a_row_is_refused(helper):
    pq.write_table(pa.table({"id": ["a", "x" * (65 << 20)]}), "t.parquet")
    assert "t.parquet, row 2: the row is longer than the limit of 64" in refusal("build", "t.parquet")


def test_nested_values_and_members_keep_their_nulls_in_every_layout(helper):
    lists = [[1, None], None, [3, 4]] * 30
    kinds = [pa.large_list(pa.uint8()), pa.list_(pa.int64(), 2), pa.list_view(pa.int16())]
    hidden = pa.array([False, True, False] * 30)
    table = pa.table(
        {
            "u": pa.StructArray.from_arrays([pa.array(["a", "hidden", None] * 30)], ["id"], mask=hidden),
            **{f"l{n}": pa.array(lists, kind) for n, kind in enumerate(kinds)},
            "m": pa.array([[("k", "v")], None, []] * 30, pa.map_(pa.string(), pa.string())),
            "d": pa.array([1500, None, -1] * 30, pa.duration("ms")),
            "none": pa.nulls(90),
        }
    )
    with pa.ipc.new_file("t.arrow", table.schema) as writer:
        writer.write_table(table)
    # Arrow cannot read a null list of a fixed size from Parquet.
    pq.write_table(table.set_column(2, "l1", table["l0"]), "t.parquet")
    rows = ['"{""id"":""a""}"' + "\t[1,null]" * 3 + '\t"{""k"":""v""}"\t1.500\t', "\t" * 6]
    rows += ['"{""id"":null}"' + "\t[3,4]" * 3 + "\t{}\t-0.001\t"]
    for name in ("t.arrow", "t.parquet"):
        assert bits(name, "--key", "u.id") == bits_of_lines("a" * 30)
        assert command("dedup", name, "--key", "none").splitlines()[1:] == rows * 30


def test_printed_rows_read_back_as_they_were():
    table = pa.table({"n": ["1", "2", "3", "4"], "id": ['"open', "x\ny", 'z"', '"r"']})
    pq.write_table(table, "t.parquet")
    expected = bits("t.parquet", "--key", "id")
    command("match", "t.parquet", "-o", "t.tsv")
    assert pd.read_csv("t.tsv", sep="\t", dtype=str).to_dict("list") == table.to_pydict()
    assert bits("t.tsv", "--key", "id", "--quotes", "csv") == expected
    assert command("join", "t.parquet", "t.parquet", "--on", "id", "--how", "semi") == Path("t.tsv").read_text()


def test_match_writes_csv_that_reads_back_to_the_same_values(helper):
    notes = ["a,b", 'say "hi"', '"', "two\nlines", "cr\r\nlf", "lone\rcr", "a\ttab", " blanks ", "back\\slash", ""]
    rows = [[f"k{n}", note] for n, note in enumerate(notes)]
    names = ["id", 'a "note", or none']
    pq.write_table(pa.table([[key for key, _ in rows], notes], names), "t.parquet")
    command("build", "t.parquet", "--key", "id")
    command("match", "t.parquet", "-o", "out.csv")
    with open("out.csv", newline="") as written:
        assert list(csv.reader(written, strict=True)) == [names, *rows]


def test_parquet_may_come_through_a_pipe_or_in_an_archive(helper):
    pq.write_table(pa.table({"id": ["a", "b"]}), "t.parquet")
    shutil.copy("t.parquet", "u")
    script = f"cat t.parquet | {BUILD}/bloomtool build - --p 1e-9 --json; tar czf t.tgz t.parquet u"
    assert digests(json.loads(subprocess.check_output(script, shell=True))) == bits_of_lines("ab")
    assert command("match", "t.tgz", "--key", "id") == "id\na\nb\na\nb\n"


def test_memory_does_not_follow_the_size_of_a_row_group(helper):
    """A gigabyte of text, which is one value in a dictionary."""
    text = pa.DictionaryArray.from_arrays(pa.array([0] * 100_000, pa.int32()), ["x" * 10_000])
    pq.write_table(pa.table({"id": range(100_000), "text": text}), "t.parquet", store_schema=False)
    assert peak_mib("build", "t.parquet", "--key", "text", "--threads", "2") < 256
    assert peak_mib("match", "t.parquet", "--threads", "2") < 256
    assert peak_mib("match", "t.parquet", "--threads", "2", "-o", "out.parquet") < 256


def test_the_wheel_reads_parquet_by_itself():
    pq.write_table(pa.table({"id": ["a", "b"], "kind": [1, 2]}), "t.parquet")
    assert bloomtool.build_from("t.parquet", 1e-9, key="id", group="kind").groups_of("b") == ["2"]
    subprocess.run([INSTALLED / "bloomtool", "build", "t.parquet", "--key", "id"], check=True)
    assert "a" in bloomtool.open("filters.bloom")
    script = """
import os, sys, bloomtool
sys.modules["pyarrow"] = None
os.environ["PATH"] = "/nowhere"
try:
    bloomtool.build_from("t.parquet", key="id")
except bloomtool.Error as error:
    print(error)"""
    assert "install pyarrow" in run_script(script)


def test_the_static_program_reads_json_as_the_usual_one_does():
    draw = random.Random(1)
    values = ['"a"', '"\\u00e9\\ud83d\\ude00"', "-0", "1.50", "1E2", str(10**30), "true", "null", "[]", "01", '"\\x"']
    rows = [f'{{"a": [{{"b": {draw.choice(values)}}}], "b": {{"c": {draw.choice(values)}}}}}\n' for _ in range(500)]
    Path("t.jsonl").write_text("".join(rows))
    words = ["build", "t.jsonl", "--key", "b.c", "--group", "b.c", "--skip-bad-rows"]
    usual = report(*words)
    assert json.loads(subprocess.check_output([INSTALLED / "bloomtool", *words, "--json"])) == usual
    assert set(digests(usual)) == {"a", "é😀", "-0", "1.50", "1E2", str(10**30), "true"}


def test_build_from_takes_the_later_options():
    Path("lists").mkdir()
    Path("lists/ads").write_text("0.0.0.0 Cafe\u0301.example # remark\n")
    shutil.make_archive("lists", "zip", "lists")
    f = bloomtool.build_from(["lists", "lists.zip"], 1e-9, input_format="hosts", group_by_file=True, normalize="nfc")
    assert f.groups_of("caf\u00e9.example") == ["lists", "lists.zip/ads"]
    Path("t.csv").write_text("a,b,c\n1,2\n")
    with pytest.raises(bloomtool.Error, match="ragged=True"):
        bloomtool.build_from("t.csv", key=["a", 2])
    assert (1, "2") in bloomtool.build_from("t.csv", key=["a", 2], ragged=True)


def test_tuples_are_keys_of_several_columns():
    rows = [("Ann", "Lee"), ("x\ty", "z"), ("C:\\temp", 7), ("alone", None)]
    frame = pd.DataFrame({"first": [row[0] for row in rows], "last": ["Lee", "z", "7", None]})
    frame.to_csv("t.csv", index=False)
    expected = bits("t.csv", "--key", "first,last", "--capacity", 9)
    for keys in (rows, iter([None, *rows]), set(rows)):
        assert digests(bloomtool.build(keys, 1e-9, capacity=9).info()) == expected
    f = pickle.loads(pickle.dumps(bloomtool.open("filters.bloom")))
    for keys in (rows, frame, pl.from_pandas(frame), pa.table(frame), pd.Series(rows)):
        assert f.contains(keys).tolist() == [True, True, True, True]
    assert "Ann\tLee" in f and ("x", "y\tz") not in f
    f.add(("x", "y\tz"))
    assert f.groups_of(("x", "y\tz")) == ["all"]
    assert f.insert_new([("Ann", " Lee"), ("Bo", "Ek")]).tolist() == [False, True]
    with pytest.raises(bloomtool.Error, match="has 3 parts, and the filter's keys have 2"):
        f.contains([("a", "b", "c")])
    with pytest.raises(TypeError, match="key_parts"):
        bloomtool.build(["a"]).contains(rows)


@pytest.mark.parametrize("mode", [(), ("--exact",)])
def test_dedup_reads_and_writes_parquet(helper, mode):
    ids = [None if n % 1000 == 0 else n * n % 7001 for n in range(20_000)]
    pq.write_table(pa.table({"id": ids, "n": range(len(ids))}), "t.parquet", row_group_size=3000)
    first = {key: n for n, key in reversed(list(enumerate(ids)))}
    kept = [n for n, key in enumerate(ids) if key is None or first[key] == n]
    command("dedup", "t.parquet", "--key", "id", "--p", "1e-12", "-o", "out.parquet", "--threads", 3, *mode)
    assert pq.read_table("out.parquet")["n"].to_pylist() == kept
    header, *rows = command("dedup", "t.parquet", "--key", "id", "--p", "1e-12", *mode).splitlines()
    assert (header, [int(row.split("\t")[1]) for row in rows]) == ("id\tn", kept)
    assert "has no lines" in refusal("dedup", "t.parquet", *mode)
