"""The calls of a filter, and their errors."""

import copy
import errno
import inspect
import json
import pickle
import re
import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import bloomtool
import numpy as np
import pytest
from conftest import command


def test_one_key():
    built = bloomtool.build(["é", b"raw", 7, "", " padded ", None], p=1e-9)
    assert all(key in built for key in ("é", "é".encode(), b"raw", "7", 7, np.int8(7), "", "padded"))
    assert not any(key in built for key in (None, "É", 8, "None"))
    assert (built.groups_of(7), built.groups_of(8), built.groups_of(None)) == (["all"], [], [])
    for call in (built.__contains__, built.groups_of, built.add):
        with pytest.raises(TypeError, match="1.0 would miss 1"):
            call(7.0)
    assert "padded" not in bloomtool.build([" padded "], p=1e-9, trim=False)


def test_the_measured_rate_keeps_p():
    for layout in ("classic", "blocked", "fuse", "ribbon", "scalable"):
        built = bloomtool.build(np.arange(200_000), layout=layout)
        # One standard deviation of a million trials is 0.0001, and the margin is four.
        assert 0.003 < built.contains(np.arange(200_000, 1_200_000)).mean() < 0.0104


def test_add_takes_its_arguments_as_any_method_does():
    built = bloomtool.build([], capacity=2000, p=1e-6)
    built.add(key="named")
    built.add(None)
    assert "named" in built and str(inspect.signature(built.add)) == "(key, *, group=None, force=False)"
    for arguments, keywords in [((), {}), (("a", "b"), {}), (("a",), {"forced": True})]:
        with pytest.raises(TypeError, match=r"^add\(\)"):
            built.add(*arguments, **keywords)
    with warnings.catch_warnings(), pytest.raises(bloomtool.FilterWarning):
        warnings.simplefilter("error")
        for key in range(3000):
            built.add(key)


def test_groups():
    built = bloomtool.build(["a", "b"], groups=[10, 9], capacity=10, p=1e-9)
    built.add("a", group=2)
    built.update(["c", "d"], group="9")
    built.update(["e", "a"], groups=np.array([10, 9]))
    assert built.groups_of("a") == ["2", "9", "10"]
    assert built.contains(list("abcdez"), group=9).tolist() == [True] * 4 + [False] * 2
    assert built.contains(list("abe"), group=[2, 10]).tolist() == [True, False, True]
    with pytest.raises(bloomtool.Error, match="name theirs with group="):
        built.add("x")
    with pytest.raises(bloomtool.Error, match="one or the other"):
        built.update(["x"], group=2, groups=[2])
    with pytest.raises(ValueError, match="group= is empty"):
        built.contains(["a"], group=[])


def test_insert_new_marks_each_key_s_first_time():
    built = bloomtool.build(["old"], capacity=400_000, p=1e-9)
    assert built.insert_new(["a", "old", None, "b", "a"]).tolist() == [True, False, False, True, False]
    mask = built.insert_new(i % 200_000 for i in range(300_000))
    assert mask[:200_000].all() and not mask[200_000:].any()
    for empty in (bloomtool.build([], layout="growing"), bloomtool.build([], exact=True)):
        assert empty.insert_new(range(2_000_000)).all()


def test_past_the_capacity_there_is_a_warning_and_then_a_refusal():
    built = bloomtool.build([], capacity=100_000)
    with pytest.warns(bloomtool.FilterWarning, match="where p is 0.01") as caught:
        built.update(range(100_300))
    assert caught[0].filename == __file__
    before = built.to_bytes()
    with pytest.raises(bloomtool.Error, match=r"merely took the default rate.*p=0\.01"):
        built.insert_new(["a"])
    for call in (built.update, lambda keys: built.insert_new(keys, p=0.01)):
        with pytest.raises(bloomtool.Error, match="capacity=.*force=True") as refusal:
            call(iter(range(300_000)))
        assert refusal.value.fault == "full"
    assert built.to_bytes() == before
    with pytest.warns(bloomtool.FilterWarning, match="overfull") as caught:
        for key in range(110_000):
            built.add(key, force=True)
    assert [warning.filename for warning in caught] == [__file__]


def test_an_iterator_s_own_exception_comes_through_and_nothing_goes_in():
    def failing():
        yield from range(200_000)
        raise LookupError("mine")

    built = bloomtool.build([], capacity=10**6)
    for call in (built.update, built.contains, bloomtool.build):
        with pytest.raises(LookupError, match="mine"):
            call(failing())
    assert built.info()["groups"][0]["bits_set"] == 0


def test_union_and_intersection():
    first, second = (bloomtool.build(keys, capacity=3, p=1e-9) for keys in (["a", "b"], ["b", "c"]))
    assert (first | second).contains(list("abcd")).tolist() == [True, True, True, False]
    assert (first & second).contains(list("abc")).tolist() == [False, True, False]
    assert first.union(second).to_bytes() == (first | second).to_bytes()
    assert first.intersection(second).to_bytes() == (first & second).to_bytes()
    assert "c" not in first
    with pytest.raises(bloomtool.Error, match="capacity="):
        first | bloomtool.build(["x"])
    for call in (lambda: first | {"x"}, lambda: first.union({"x"})):
        with pytest.raises(TypeError):
            call()


@pytest.mark.parametrize("options", [{}, {"layout": "map"}, {"format": "guava"}, {"format": "pyspark-json"}], ids=str)
@pytest.mark.filterwarnings("ignore::bloomtool.FilterWarning")
def test_a_pickle_keeps_the_groups_and_the_key_rules(options):
    built = bloomtool.build(["Straße", " b"], groups=[1, 2], ignore_case=True, trim=True, p=1e-9, **options)
    for twin in (pickle.loads(pickle.dumps(built)), copy.deepcopy(built)):
        assert twin.info() == built.info()
        assert twin.contains(["STRAßE", "B "]).all()
        assert twin.contains(range(999)).tolist() == built.contains(range(999)).tolist()


def test_a_copy_is_a_filter_of_its_own():
    built = bloomtool.build([], capacity=9)
    copy.copy(built).add("a")
    assert "a" not in built


def test_filters_and_errors_travel_between_processes():
    built = bloomtool.build(["a"], p=1e-9)
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        assert pool.submit(built.contains, ["a", "b"]).result().tolist() == [True, False]
        assert "c" in pool.submit(bloomtool.build, ["c"]).result()
        error = pool.submit(bloomtool.from_bytes, b"junk").exception()
    assert isinstance(error, bloomtool.Error) and error.fault == "bad_filter"


def test_files_raise_the_usual_errors():
    built = bloomtool.build(["a"])
    for call in (bloomtool.open, bloomtool.build_from, built.save):
        with pytest.raises(FileNotFoundError, match="missing") as caught:
            call("missing/file")
        assert caught.value.errno == errno.ENOENT
        with pytest.raises(TypeError):
            call(None)
    with pytest.raises(OSError, match="No space"):
        built.save("/dev/full")
    with pytest.raises(bloomtool.Error, match='format="guava"'):
        built.save("x", format="guava")
    assert not Path("x").exists()


@pytest.mark.parametrize("shared", [False, True])
def test_a_damaged_file_never_answers(shared):
    data = bytearray(bloomtool.build(range(10**6)).to_bytes())
    assert 5 in bloomtool.from_bytes(memoryview(data))
    data[600_000] ^= 1
    Path("damaged").write_bytes(data)
    opened = bloomtool.open("damaged", shared=shared)
    for call in (opened.info, opened.to_bytes, lambda: opened.add("x"), lambda: opened.contains(range(999))):
        with pytest.raises(bloomtool.Error, match="damaged"):
            call()
    with pytest.raises(bloomtool.Error, match="damaged"):
        all(key in opened for key in range(999))


def test_errors_name_python_s_arguments():
    with pytest.raises(TypeError, match="did you mean 'capacity'"):
        bloomtool.build([], capacty=5)
    with pytest.raises(TypeError, match="takes one value"):
        bloomtool.build([], capacity=[5])
    with pytest.raises(bloomtool.Error, match='capacity= does not go with layout="fuse"'):
        bloomtool.build([], capacity=5, layout="fuse")
    for p in (0, 1, -0.1, float("nan"), 1e-30, "many"):
        with pytest.raises(bloomtool.Error, match="p"):
            bloomtool.build(["a"], p=p)
    Path("t.csv").write_text("a,b\n1,2\n")
    with pytest.raises(bloomtool.Error, match="key=, or give lines=True"):
        bloomtool.build_from("t.csv")
    with pytest.raises(bloomtool.Error, match='use layout="exact" or layout="growing" or layout="scalable"'):
        bloomtool.build(["a"], layout="fuse").add("b")
    with pytest.raises(bloomtool.Error, match="stores its own key type"):
        bloomtool.from_bytes(bloomtool.build(["a"]).to_bytes(), key_type="int64")


@pytest.mark.filterwarnings("ignore:nanobind")
def test_a_filter_that_was_never_made_raises():
    with pytest.raises(TypeError, match=r"build\(\[\], capacity=N\)"):
        bloomtool.Filter(1000, 0.01)
    hollow = bloomtool.Filter.__new__(bloomtool.Filter)
    for call in (lambda: "a" in hollow, lambda: hollow.add("a"), hollow.info):
        with pytest.raises(TypeError):
            call()


def test_keys_from_memory_merge_with_those_of_a_table():
    Path("t.csv").write_text("n,host\n1,a\n")
    table, memory = bloomtool.build_from("t.csv", key="host", capacity=9), bloomtool.build(["b"], capacity=9)
    for united in (table | memory, memory | table):
        assert united.contains(["a", "b"]).all()
        assert united.info()["rules"] == table.info()["rules"]
        assert united.info()["inputs"] == []
    assert len((table | bloomtool.build([], capacity=9)).info()["inputs"]) == 1
    with pytest.raises(bloomtool.Error, match="grouping"):
        memory | bloomtool.build(["b"], groups=[1], capacity=9)


def test_the_first_warning_shows_a_rate_above_p():
    built = bloomtool.build([], capacity=50_000)
    with pytest.warns(bloomtool.FilterWarning) as caught:
        for key in range(50_200):
            built.add(key)
    rate, p = re.search(r"rate is ([\d.]+), where p is (0\.\d+)", str(caught[0].message)).groups()
    assert float(p) < float(rate) < 1.005 * float(p)


def test_groups_from_memory_need_not_be_ratings_after_a_union_with_ratings():
    Path("r.tsv").write_text("tconst\taverageRating\tnumVotes\ntt1\t7.2\t5\n")
    options = {"capacity": 9, "match_case": True}
    table = bloomtool.build_from("r.tsv", **options)
    memory = bloomtool.build(["b"], groups=[15], round="half-up", **options)
    for united in (table | memory, memory | table):
        united.add("c", group=15)
        assert united.groups_of("c") == ["15"]


@pytest.mark.filterwarnings("ignore:the expected false-positive rate", "ignore:keys were trimmed")
def test_a_union_in_a_format_that_stores_no_rules_or_capacity():
    first, second = (bloomtool.build(range(n, n + 999), format="guava", trim=True) for n in (0, 999))
    with pytest.raises(bloomtool.Error, match="trimming.*trim=True"):
        bloomtool.from_bytes(first.to_bytes()) | first
    assert 5 in bloomtool.from_bytes(first.to_bytes(), trim=True) | first
    with pytest.raises(bloomtool.Error, match="overfull.*false-positive rate is 0.1"):
        bloomtool.from_bytes(first.to_bytes()) | bloomtool.from_bytes(second.to_bytes())


@pytest.mark.parametrize("options", [{}, {"p_overall": 0.01}])
def test_the_overall_rate_holds_for_groups_that_come_later(options):
    built = bloomtool.build([], groups=[], capacity=9, **options)
    built.update(range(9000), groups=[key // 9 for key in range(9000)])
    assert built.info()["any_group_fpr"] <= built.info()["p_overall"] == 0.01


def test_groups_that_come_later_are_warned_of_where_they_could_mislead():
    built = bloomtool.build(["a"], groups=["7.0"], capacity=9)
    built.add("b", group=7.5)
    with pytest.warns(bloomtool.FilterWarning, match="'7' is not the group '7.0'"):
        built.add("b", group=7.0)


def test_remove_takes_columns_and_refuses_an_absent_key():
    f = bloomtool.build([1, 1, 2, 3], groups=["x", "x", "x", "y"], layout="removable", p=1e-9)
    with pytest.raises(bloomtool.Error, match="the key 3 is not in the group 'x'.*force=True"):
        f.remove(np.array([1, 3]), group="x")
    assert f.remove(iter([1, None, 2, 3]), groups=["x", "x", "x", "y"]) == 3
    assert f.contains([1, 2, 3]).tolist() == [True, False, False]
    assert f.remove([1, 9], group="x", force=True) == 1
    with pytest.raises(TypeError):
        f.remove("one string", group="x")


def test_without_groups_and_reloaded_give_new_filters():
    bloomtool.build(["a", "b"], groups=[1, 2], p=1e-9).save("f.bloom")
    f = bloomtool.open("f.bloom")
    assert f.reloaded() is f
    f.without_groups(1).save("f.bloom")
    assert ("a" in f, "a" in f.reloaded(), "b" in f.reloaded()) == (True, False, True)


def test_dedup_shares_its_state_with_the_command():
    Path("rows.csv").write_text("id,n\na,1\nb,2\na,3\n")
    counts = bloomtool.dedup("rows.csv", Path("out.csv"), key="id", filter=Path("seen.bloom"))
    assert counts == json.loads(command("dedup", "rows.csv", "--key", "id", "-o", "theirs.csv", "--json"))
    assert Path("out.csv").read_text() == "id,n\na,1\nb,2\n"
    assert bloomtool.open("seen.bloom").insert_new(["b", "c"]).tolist() == [False, True]
    with pytest.raises(bloomtool.Error, match="window= does not go with exact=True"):
        bloomtool.dedup("rows.csv", "out.csv", exact=True, window=5)


def test_save_destroys_neither_another_writers_keys_nor_a_table():
    built = bloomtool.build(["a"], p=1e-9, capacity=99)
    built.save("f.bloom")
    own = bloomtool.open("f.bloom")
    own.add("b")
    own.save("f.bloom")
    Path("more").write_text("c\n")
    command("add", "more", "-f", "f.bloom")
    for stale in (own, own | own, built):
        with pytest.raises(bloomtool.Error, match="has changed since.*force=True"):
            stale.save("f.bloom")
    with pytest.raises(bloomtool.Error, match="has no keys"):
        bloomtool.build([], capacity=99).save("f.bloom")
    assert bloomtool.open("f.bloom").contains(["a", "b", "c"]).all()
    with pytest.raises(bloomtool.Error, match="holds text or a table"):
        own.save("more")
    own.save("more", force=True)
    assert "b" in bloomtool.open("more")
