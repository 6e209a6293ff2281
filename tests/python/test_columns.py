"""Every kind of column gives the filter and the answers of the list that it stands for."""

import random
import uuid

import bloomtool
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import run_script

RANDOM = random.Random(13)
# Longer than a batch, with nulls, empty keys, and keys too long for a string view to hold in line.
TEXTS = [RANDOM.choice([None, "", f"é{i % 90}", f"a long key, 🌸 {i % 30}", f"k{i % 99}"]) for i in range(2500)]
SMALL = [RANDOM.choice([None, i % 127]) for i in range(2500)]
BYTES = [text and text.encode() if text != "" else b"" for text in TEXTS]
FULL_TEXTS = [text for text in TEXTS if text is not None]
INTEGER_TYPES = ["int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"]


def encoded(values, index_type):
    return pa.array(values).dictionary_encode().cast(pa.dictionary(index_type, pa.array(values).type))


ARROW = {
    **{str(t): (TEXTS, pa.array(TEXTS, t)) for t in (pa.string(), pa.large_string(), pa.string_view())},
    **{str(t): (BYTES, pa.array(BYTES, t)) for t in (pa.binary(), pa.large_binary(), pa.binary_view())},
    **{name: (SMALL, pa.array(SMALL, name)) for name in INTEGER_TYPES},
    **{f"dictionary {name}": (SMALL, encoded(SMALL, name)) for name in INTEGER_TYPES},
    "dictionary of text": (TEXTS, encoded(TEXTS, "uint8")),
    "null in the dictionary": (TEXTS, pa.array(TEXTS).dictionary_encode(null_encoding="encode")),
    "sliced dictionary": (
        ["b", "c", None] * 800,
        pa.DictionaryArray.from_arrays([0, 1, None] * 800, pa.array(["a", "b", "c"])[1:]),
    ),
    "fixed binary": ([b"a\0", None, b"cd"] * 800, pa.array([b"a\0", None, b"cd"] * 800, pa.binary(2))),
    "null": ([None] * 2400, pa.nulls(2400)),
    "struct": (TEXTS, pa.StructArray.from_arrays([pa.array(["x", *TEXTS])[1:]], ["key"])),
}


def check_column(values, column, **options):
    built = bloomtool.build(values, p=1e-9, **options)
    assert bloomtool.build(column, p=1e-9).to_bytes() == built.to_bytes()
    members = set(values[:40]) - {None}
    mask = bloomtool.build(members, p=1e-9).contains(column)
    assert mask.dtype == np.bool_
    assert mask.tolist() == [value in members for value in values]


@pytest.mark.parametrize("name", ARROW)
def test_arrow_with_slices_and_chunks(name):
    values, array = ARROW[name]
    check_column(values, array)
    check_column(values[13:2001], array[13:2001])
    check_column([], array[5:5], key_type="bytes" if "binary" in name else None)
    cuts = [3, 3, 4, 700, 1030, 2300]
    chunks = pa.chunked_array([array[start:end] for start, end in zip(cuts, cuts[1:])])
    check_column(values[3:2300], chunks)


def test_integers_at_their_limits():
    for name in INTEGER_TYPES:
        values = [np.iinfo(name).min, np.iinfo(name).max, 0]
        for column in (np.array(values, name), pa.array(values, name), list(np.array(values, name))):
            check_column([str(value) for value in values], column)
    check_column([str(10**30), "-5"], [10**30, -5])
    with pytest.raises(bloomtool.Error, match="not a 64-bit integer"):
        bloomtool.build(np.array([2**63], "uint64"), key_type="int64")


def test_an_int64_filter_takes_integers_in_any_form():
    built = bloomtool.build(SMALL, key_type="int64")
    for column in (pa.array(SMALL, "int8"), pa.array(SMALL, "uint64"), [x if x is None else str(x) for x in SMALL]):
        assert bloomtool.build(column, key_type="int64").to_bytes() == built.to_bytes()


def test_numpy():
    numbers = np.arange(5000)
    check_column(numbers[::-3].tolist(), numbers[::-3])
    check_column(numbers.tolist(), numbers.astype(">i4"))
    check_column(numbers[1::2].tolist(), numbers.reshape(-1, 2)[:, 1])
    check_column(FULL_TEXTS, np.array(FULL_TEXTS))
    check_column(FULL_TEXTS, np.array(FULL_TEXTS, ">U30"))
    check_column(FULL_TEXTS, np.array([text.encode() for text in FULL_TEXTS]), key_type="bytes")
    check_column(TEXTS, np.array(TEXTS, object))
    check_column(TEXTS, np.array(TEXTS, np.dtypes.StringDType(na_object=None)))
    check_column([1, None, 3], np.ma.array([1, 2, 3], mask=[False, True, False]))
    check_column([], np.array([]))


@pytest.mark.parametrize("dtype", ["str", object, "string[python]", "string[pyarrow]", "category"])
def test_pandas_text(dtype):
    series = pd.Series(TEXTS, dtype=dtype)
    check_column(TEXTS, series)
    check_column(TEXTS[7::2], series[7::2])
    check_column(TEXTS, pd.Index(series))
    check_column(TEXTS, series.array)
    check_column(TEXTS, series.to_frame())


def test_pandas_integers_and_missing_values():
    check_column(SMALL, pd.Series(SMALL, dtype="Int64"))
    check_column(list(range(2000)), pd.RangeIndex(2000))
    check_column(["a", None, None, 1], pd.Series(["a", np.nan, pd.NA, 1], dtype=object))
    check_column(["a", 1], pd.Series(["a", 1], dtype="category"))


def test_pandas_without_pyarrow():
    code = """
import sys
sys.modules["pyarrow"] = None
import bloomtool, pandas as pd
for series in pd.Series(["1", None]), pd.Series([1, None], dtype="Int64"), pd.Series(["1", None], dtype="category"):
    print(bloomtool.build([1]).contains(series).tolist())
"""
    assert run_script(code) == "[True, False]\n" * 3


def test_polars():
    check_column(TEXTS, pl.Series(TEXTS))
    check_column(TEXTS, pl.Series(TEXTS, dtype=pl.Categorical))
    check_column(BYTES[9:], pl.Series(BYTES)[9:])
    check_column(SMALL * 2, pl.concat([pl.Series(SMALL), pl.Series(SMALL)], rechunk=False))
    check_column(TEXTS, pl.DataFrame({"key": TEXTS}))


def test_other_iterables_and_scalars():
    check_column(TEXTS, tuple(TEXTS))
    check_column(list(range(300_000)), range(300_000))
    check_column(TEXTS, list(pa.array(TEXTS)))
    check_column(["a", "b", "c"], [bytearray(b"a"), memoryview(b"b"), np.str_("c")], key_type="bytes")
    ids = [uuid.UUID(int=i << 64 | 0xABC) for i in range(9)]
    check_column([str(each) for each in ids], ids)
    check_column([str(each) for each in ids], pl.Series(ids))
    check_column([str(each) for each in ids], pl.DataFrame({"id": ids}))
    check_column([str(each) for each in ids], pa.array([each.bytes for each in ids], pa.uuid()))


def test_groups_may_be_cut_into_other_chunks_than_their_keys():
    keys = [f"k{i}" for i in range(300_000)]
    ratings = np.random.default_rng(1).integers(10, 101, len(keys)) / 10
    expected = bloomtool.build(keys, groups=[str(int(rating + 0.5)) for rating in ratings]).info()["groups"]
    chunked = pa.chunked_array([keys[:7], keys[7:200_000], keys[200_000:]])
    for groups in (ratings, ratings.astype("float32"), pa.array(ratings), iter(ratings.tolist())):
        assert bloomtool.build(chunked, groups=groups, round="half-up").info()["groups"] == expected


def test_a_group_is_named_alike_in_every_column():
    for groups in ([7.0, 6.4, 1e6], np.array([7, 6.4, 1e6], "float32"), list(np.array([7, 6.4, 1e6], "float32"))):
        built = bloomtool.build(["a", "b", "c"], p=1e-9, groups=groups)
        assert [built.groups_of(key) for key in "abc"] == [["7"], ["6.4"], ["1000000"]]
    for groups in ([True, False], np.array([True, False]), pa.array([True, False])):
        assert bloomtool.build(["a", "b"], p=1e-9, groups=groups).groups_of("b") == ["false"]
    odd = bloomtool.build(["a"], groups=[b"\xff"])
    assert odd.contains(["a"], group=odd.groups_of("a")[0])[0]
    some = bloomtool.build(["a", "b", "c"], groups=[1, None, float("nan")], p=1e-9)
    assert some.groups_of("b") == some.groups_of("c") == ["(none)"]


@pytest.mark.parametrize("keys, groups", [(3, 2), (2, 3), (0, 1), (131_072, 131_073)])
def test_keys_and_groups_must_be_as_many(keys, groups):
    with pytest.raises(bloomtool.Error, match="one group for each key"):
        bloomtool.build(list(range(keys)), groups=[1] * groups)


@pytest.mark.parametrize(
    "keys, words",
    [
        ([1.0], "1.0 would miss 1"),
        ([float("nan")], "give None"),
        (pd.Series(pd.period_range("2020", periods=2)), "pandas.period"),
        (pd.MultiIndex.from_tuples([(1, 2)]), "one level"),
        (pl.Series([object()]), "object"),
        (np.array([1.0]), "1.0 would miss 1"),
        (pa.array([1.0]), "1.0 would miss 1"),
        (pd.Series([1, None]), "Int64"),
        (pa.array([1.0]).dictionary_encode(), "1.0 would miss 1"),
        ([True], "bool"),
        (np.array([True]), "bool"),
        (pl.Series([True]), "bool"),
        (["a", ("a", "b")], "tuple"),
        ([object()], "object"),
        ("apple", "put it in a list"),
        (b"apple", "put it in a list"),
        (None, "iterable"),
        (7, "iterable"),
        (np.zeros((2, 2), int), "one dimension"),
        (np.array(["2020"], "datetime64[Y]"), "convert it to text"),
        (pa.array([0], pa.date32()), "date"),
        (pa.array([[1]]), "Arrow type"),
        (pa.table({"a": [1], "b": [2]}), "choose one"),
        (pd.DataFrame({"a": [1], "b": [2]}), "choose one"),
    ],
)
def test_a_wrong_type_is_refused(keys, words):
    built = bloomtool.build([], 0.01, capacity=9)
    for call in (bloomtool.build, built.contains, built.update, built.insert_new):
        with pytest.raises(TypeError, match=words):
            call(keys)


def test_malformed_columns_raise():
    with pytest.raises(UnicodeEncodeError):
        bloomtool.build(["\ud800"])
    with pytest.raises(bloomtool.Error, match="surrogate"):
        bloomtool.build(np.array(["\ud800"]))
    with pytest.raises(bloomtool.Error, match="outside its dictionary"):
        bloomtool.build(pa.DictionaryArray.from_arrays([5], ["a"], safe=False))

    def batches(error):
        yield pa.record_batch({"key": ["a"]})
        raise error

    schema = pa.schema({"key": pa.string()})
    for cause in ("the source broke", "KeyboardInterrupt"):
        with pytest.raises(bloomtool.Error, match=cause):
            bloomtool.build(pa.RecordBatchReader.from_batches(schema, batches(RuntimeError(cause))))
    for interrupt in (KeyboardInterrupt(), KeyboardInterrupt("from a handler")):
        with pytest.raises(KeyboardInterrupt):
            bloomtool.build(pa.RecordBatchReader.from_batches(schema, batches(interrupt)))


def test_arrow_memory_is_given_back():
    before = pa.total_allocated_bytes()
    built = bloomtool.build(pa.chunked_array([TEXTS, TEXTS]))
    built.contains(pa.array(TEXTS))
    with pytest.raises(TypeError):
        built.contains(pa.array([1.5]))
    assert pa.total_allocated_bytes() == before


def test_a_list_that_shrinks_while_it_is_read():
    class Emptying:
        def __index__(self):
            keys.clear()
            return 5

    keys = ["a", Emptying(), *map(str, range(100))]
    assert bloomtool.build(keys).info()["groups"][0]["keys"] == 2
