"""Python and the command line make the same bits, and read each other's files."""

import re
from pathlib import Path
from typing import Literal, get_args, get_origin, get_type_hints

import bloomtool
import pandas as pd
import pytest
from bloomtool import _native, _options
from conftest import DATA, SOURCE, command, digests, report

KEYS = [f" Straße {i}" if i % 3 == 0 else f"key{i}" for i in range(3000)]
FORMATS = ["bloomtool", "hadoop-json", "pyspark-json", "hadoop", "spark", "spark-v1", "guava", "parquet", "dcso"]
FORMATS += ["redisbloom"]


def as_words(options):
    words = []
    for name, value in options.items():
        words += ["--" + name.replace("_", "-"), *([] if value is True else [value])]
    return words


@pytest.mark.parametrize(
    "options",
    [
        {},
        *({"layout": layout} for layout in ("blocked", "fuse", "ribbon", "map", "scalable")),
        {"p": 1e-6, "seed": 2**64 - 1, "capacity": 10_000, "headroom": "20%"},
        {"ignore_case": True, "hash": "murmur3", "distinct": True},
        {"no_trim": True, "bits_per_key": 12.5, "num_hashes": 3},
        {"filter_size": "4KiB"},
        {"bits": 40_000},
        {"sizing": "textbook", "p": 0.001},
        {"p_overall": 0.001},
    ],
    ids=str,
)
@pytest.mark.filterwarnings("ignore:the expected false-positive rate")
def test_the_same_keys_give_the_same_file(options):
    command("build", "-", "--lines", *as_words(options), stdin="\n".join(KEYS))
    built = bloomtool.build(KEYS, **options)
    assert built.info() == report("info") | {"inputs": []}
    assert bloomtool.open("filters.bloom").info() == report("info")
    assert bloomtool.open("filters.bloom").contains(KEYS).all()
    built.save("python.bloom")
    assert command("match", "-", "-f", "python.bloom", "--count", stdin="\n".join(KEYS)) == "3000\n"


@pytest.mark.parametrize("format", FORMATS)
@pytest.mark.filterwarnings("ignore::bloomtool.FilterWarning")
def test_every_format_with_groups_and_integer_keys(format):
    Path("t.tsv").write_text("".join(f"{i}\t{i % 3}\n" for i in range(900)))
    command("build", "t.tsv", "--group", 2, "--key-type", "int64", "--format", format, "-o", "theirs")
    bloomtool.build(range(900), groups=[0, 1, 2] * 300, key_type="int64", format=format).save("ours", format=format)
    assert digests(report("info", "ours")) == digests(report("info", "theirs"))
    opened = bloomtool.open("theirs", format=format, key_type="int64")
    assert opened.contains(range(1, 900, 3), group=1).all()


def test_build_from_has_every_option_of_build():
    listed = set(re.findall(r"^  (?:-\w, |    )?--([a-z-]+)", command("build", "--help"), re.M))
    assert len(listed) > 30
    names = {name.replace("-", "_") for name in listed - {"output", "json", "quiet", "help"}}
    assert names == set(_native.keywords_of("build_from"))
    for name in names:
        with pytest.raises((bloomtool.Error, OSError)) as caught:
            bloomtool.build_from("missing", **{name: "?"})
        assert "no setting" not in str(caught.value)


def test_the_annotations_are_those_of_the_table_of_options():
    assert set(_options.RunOptions.__annotations__) == set(_native.keywords_of("contains"))
    functions = ("build", "build_from", "open", "from_bytes", "dedup")
    keywords = {name for function in functions for name in _native.keywords_of(function)}
    assert {*_options.Options.__annotations__, "p", "shared"} == keywords
    for name, hint in get_type_hints(_options.Options).items():
        if get_origin(first := get_args(hint)[0]) is Literal:
            with pytest.raises(bloomtool.Error, match="one of ") as caught:
                bloomtool.build_from("missing", **{name: "?????"})
            assert set(str(caught.value).split("one of ")[1].split(", ")) == set(get_args(first))


def test_build_from_writes_the_command_s_bytes():
    Path("a.csv").write_bytes("title\nn;id;score\n1;José;2,5\n2;Bo;4\nbad\n".encode("latin-1"))
    options = {"key": "id", "group": 3, "round": "floor", "delimiter": ";", "header": True, "skip_rows": 1}
    options |= {"encoding": "latin-1", "skip_bad_rows": True, "decimal_comma": True, "quotes": "none", "p": 1e-9}
    command("build", "a.csv", "a.csv", *as_words(options))
    with pytest.warns(bloomtool.FilterWarning, match=r"skipped 2 \(2 bad\)"):
        built = bloomtool.build_from([Path("a.csv"), "a.csv"], **options)
    assert built.to_bytes() == Path("filters.bloom").read_bytes()
    assert built.groups_of("José") == ["2"]


def test_shares_that_are_sized_from_counts_unite_into_one_build():
    for name, keys in (("a", KEYS[:1000]), ("b", KEYS[1000:])):
        Path(name).write_text("n,id\n" + "".join(f"1,{key}\n" for key in keys))
        Path(f"{name}.json").write_text(command("count", name, "--key", "id", "--json"))
    counts = ["a.json", Path("b.json")]
    united = bloomtool.build_from("a", key="id", sizes_from=counts) | bloomtool.build(KEYS[1000:], sizes_from=counts)
    assert united.info()["groups"] == bloomtool.build(KEYS).info()["groups"]


@pytest.mark.parametrize("layout", ["classic", "blocked", "scalable"])
def test_update_does_what_add_does(layout):
    command("build", "-", "--capacity", 4000, "--layout", layout, stdin="\n".join(KEYS[:2000]))
    opened = bloomtool.open("filters.bloom")
    opened.update(KEYS[1000:])
    assert opened.info()["groups"] == report("add", "-", stdin="\n".join(KEYS[1000:]))["groups"]


def test_a_file_that_is_added_to_keys_from_memory_does_not_pass_for_all_the_inputs():
    Path("more.txt").write_text("b\n")
    for keys, listed in ((["a"], 0), ([], 1)):
        bloomtool.build(keys, capacity=9).save("filters.bloom", force=True)
        command("add", "more.txt")
        assert len(report("info")["inputs"]) == listed


def test_released_files_open_and_come_back_unchanged():
    for golden in sorted((SOURCE / "tests/golden").glob("v1-*.bloom")):
        opened = bloomtool.open(golden)
        assert bloomtool.from_bytes(opened.to_bytes()).info() == {**opened.info(), "version": 2}, golden.name


@pytest.mark.parametrize("name", ["v1-sigma-pyspark.json", "v1-sigma-hadoop.json"])
def test_a_batch_tries_both_spellings_of_a_final_sigma(name):
    opened = bloomtool.open(SOURCE / "tests/golden" / name)
    assert "ΟΔΟΣ" in opened
    assert opened.contains([None, "ΟΔΟΣ"]).tolist() == [False, True]


def test_real_ratings():
    path = DATA / "imdb/title.ratings.2017-11.tsv.gz"
    if not path.exists():
        pytest.skip(f"the real data is not in {DATA}")
    table = pd.read_csv(path, sep="\t")
    built = bloomtool.build(table["tconst"], p=0.01, groups=table["averageRating"], round="half-up")
    counts = [1369, 4234, 11179, 27036, 62609, 133536, 227389, 222999, 74896, 10709]
    assert [group["keys"] for group in built.info()["groups"]] == counts
    assert digests(built.info()) == digests(report("build", path)) == digests(bloomtool.build_from(path).info())
    assert built.contains(table["tconst"][table["averageRating"] >= 9.5], group=10).all()
