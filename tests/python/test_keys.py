"""Text has one form, and binary keys have none."""

import datetime
import decimal
import hashlib
import random
import subprocess
import uuid
from pathlib import Path

import bloomtool
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import command
from test_formats import bits, bits_of_lines, helper, refusal  # noqa: F401

BINARY = [n.to_bytes(4, "big") for n in range(3000)] + [b"\\N", b" a ", b"1.0"]


def key_type(f):
    return f.info()["rules"]["key_type"]


@pytest.mark.parametrize(
    "form",
    [
        list,
        iter,
        pa.array,
        pl.Series,
        pd.Series,
        lambda keys: [None, *keys],
        lambda keys: pa.table({"k": pa.array(keys).dictionary_encode()}),
    ],
)
def test_binary_keys_are_taken_as_they_are(form):
    f = bloomtool.build(form(BINARY[::2]), p=1e-9)
    assert key_type(f) == "bytes"
    assert f.contains(BINARY).tolist() == [key in f for key in BINARY] == [n % 2 == 0 for n in range(len(BINARY))]


def test_an_option_for_text_keeps_bytes_text():
    for options in ({"ignore_case": True}, {"normalize": "none"}, {"key_type": "text"}, {"trim": True}):
        assert "a" in bloomtool.build([b" a"], p=1e-9, **options)
    assert key_type(bloomtool.build([b" a"], trim=False)) == key_type(bloomtool.build([("a", b"\xff")])) == "bytes"


def test_a_filter_of_text_refuses_binary_keys():
    f = bloomtool.build(["a"], capacity=10)
    assert b"a" in f
    for use in (f.add, f.__contains__, lambda key: f.update([key]), lambda key: f.contains(pa.array([key]))):
        for key in (BINARY[9], b"Jos\xe9"):
            with pytest.raises(TypeError, match='key_type="bytes"') as raised:
                use(key)
            assert raised.value.fault == "input"


def test_digests_in_numpy_keep_their_zeros_or_are_refused():
    digests = [hashlib.md5(b"%d" % n).digest() for n in range(2000)]
    array = np.array(digests, "S16")
    with pytest.raises(TypeError, match='view\\("V16"\\)'):
        bloomtool.build(array)
    assert bloomtool.build(array.view("V16"), p=1e-9).contains(digests).all()
    assert bloomtool.build(np.array([b"a", b"abc "]), p=1e-9).contains([b"a", b"abc ", b"abc"]).tolist() == [1, 1, 0]


def test_uuids_that_lost_their_type_are_found_or_refused():
    ids = [uuid.UUID(bytes=random.Random(n).randbytes(16), version=4) for n in range(100)]
    pq.write_table(pa.table({"id": pa.array([each.bytes for each in ids], pa.uuid())}), "t.parquet", store_schema=False)
    f = bloomtool.build_from("t.parquet", key="id")
    assert f.contains(ids).all()
    frames = pl.read_parquet("t.parquet"), pd.read_parquet("t.parquet")
    for column in (*frames, *(frame["id"] for frame in frames)):
        for is_found in (lambda c: f.contains(c).all(), lambda c: bloomtool.build(c).contains(map(str, ids)).all()):
            try:
                assert is_found(column)
            except TypeError as error:
                assert 'key_type="bytes"' in str(error)


def test_no_key_is_left_out_for_a_null_beside_it():
    assert bloomtool.build(["a", "b"], groups=["x", None], p=1e-9).groups_of("b") == ["(none)"]
    Path("t.csv").write_text("a,b\nx,\n")
    for f in (bloomtool.build([("x", None)], p=1e-9), bloomtool.build_from("t.csv", key=["a", "b"], p=1e-9)):
        assert f.contains([("x", ""), ("x", None), (None, "x"), (None, None)]).tolist() == [1, 1, 0, 0]


@pytest.mark.usefixtures("helper")
def test_binary_decimal_and_timestamp_columns_as_keys():
    pq.write_table(pa.table({"k": BINARY}), "b.parquet")
    f = bloomtool.build_from("b.parquet", key="k", p=1e-9)
    assert f.info()["groups"] == bloomtool.build(BINARY, p=1e-9).info()["groups"]

    when = [datetime.datetime(2024, 2, 29, 13, 5), datetime.datetime(1, 1, 1, 0, 0, 0, 250_000)]
    texts = ["2024-02-29T13:05:00", "0001-01-01T00:00:00.25"]
    columns = {"d": pa.array(map(decimal.Decimal, (5, -7)), pa.decimal128(38, 10)), "us": when}
    table = pa.table({**columns, "ms": pa.array(when, pa.timestamp("ms", "UTC"))})
    for as_int96 in (True, False):
        pq.write_table(table, "t.parquet", use_deprecated_int96_timestamps=as_int96)
        assert bits("t.parquet", "--key", "us") == bits_of_lines(texts)
    assert bits("t.parquet", "--key", "ms") == bits_of_lines(f"{text}Z" for text in texts)
    assert bits("t.parquet", "--key", "d") == bits_of_lines(["5", "-7"])
    Path("r.csv").write_text(f"us,v\n{texts[1]},found\n")
    assert command("join", "t.parquet", "r.csv", "--on", "us", "--select", "v") == "v\nfound\n"


@pytest.mark.usefixtures("helper")
def test_values_that_arrow_would_change_stop_the_run():
    command("build", "-", stdin="a\n")
    for nanos in (1000, 1001):
        stamps = pa.array([[None, nanos]], pa.list_(pa.timestamp("ns")))
        pq.write_table(pa.table({"k": ["a"], "t": stamps}), f"{nanos}.parquet", use_deprecated_int96_timestamps=True)
    command("match", "1000.parquet", "--key", "k", "-o", "out.parquet")
    assert pq.read_table("out.parquet") == pq.read_table("1000.parquet")
    duckdb = ["duckdb", "-c", "copy (select 'a' k, interval 3 day t) to 'interval.parquet'"]
    subprocess.run(duckdb, check=True, capture_output=True)
    for name, cause in (("1001.parquet", "has nanoseconds"), ("interval.parquet", "holds intervals")):
        assert cause in refusal("match", name, "--key", "k", "-o", "other.parquet")
        assert cause in refusal("match", name, "--key", "k")
        assert command("match", name, "--key", "k", "--count") == "1\n"
    assert not Path("other.parquet").exists()
