"""A key that goes in through any door, in any equivalent spelling, is found through every other."""

import csv
import random
import subprocess
import unicodedata

import bloomtool as library
import numpy as np
import pyarrow as pa
import pytest
from conftest import BUILD, HERE, bloomtool, groups, report, run
from test_jobs import model_engine  # noqa: F401

KEYS = 400
BLANKS = ["", "", "", " ", "\u00a0", "\u2003 ", "\u3000", "\f"]

# Builds a filter of its input's lines, or counts those that one holds, through the C++ or the C interface.
PROGRAM = r"""
#include <bloomtool/bloomtool.h>
#include <bloomtool/filter.h>
#include <iostream>

int main(int, char** words) {
  const std::string door = words[1], verb = words[2];
  std::vector<std::string> keys;
  for (std::string key; std::getline(std::cin, key);) keys.push_back(key);
  if (verb == "build") {
    const bloomtool::Builder builder({{"p", 1e-9}, {"capacity", keys.size()}});
    builder.build(door == "c" ? std::vector<std::string>() : keys).save(words[3]);
    if (door != "c") return 0;
  }
  const bloomtool::Filter filter = bloomtool::Filter::open(words[3]);
  bloomtool_filter* handle = nullptr;
  if (bloomtool_open(words[3], nullptr, &handle, nullptr)) return 1;
  int found = 0;
  for (const std::string& key : keys) {
    std::uint8_t answer = 0;
    if (verb == "build" && bloomtool_insert(handle, key.data(), key.size(), nullptr, nullptr)) return 1;
    if (bloomtool_may_contain(handle, key.data(), key.size(), &answer, nullptr)) return 1;
    found += door == "c" ? answer : filter.may_contain(key);
  }
  std::cout << found;
  return verb == "build" ? bloomtool_save(handle, words[3], nullptr) : 0;
}
"""


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    path = tmp_path_factory.mktemp("doors") / "door"
    path.with_suffix(".cpp").write_text(PROGRAM)
    linking = [f"-L{BUILD}/src", f"-Wl,-rpath,{BUILD}/src", "-lbloomtool"]
    run("c++", "-std=c++20", f"-I{HERE.parents[1]}/include", path.with_suffix(".cpp"), "-o", path, *linking)
    return path


def plain_key(number, chance):
    letters = "".join(chance.choices("ab\u00e9\u00c5\u1ec7\ud55c\u0915\U0001f600", k=chance.randrange(12)))
    return [str(number * 10), f"-{number}", f"00{number}", f"{letters}k{number}{letters}"][number % 4]


def spelt(key, chance):
    key = unicodedata.normalize(chance.choice(["NFC", "NFD"]), key)
    if key.lstrip("-").isdigit():
        key += chance.choice(["", ".0", ".0000000000"])
    if chance.random() < 0.2:
        key = f'="{key}"'
    return chance.choice(BLANKS) + key + chance.choice(BLANKS)


def table_of(keys):
    with open("keys.csv", "w", newline="") as file:
        csv.writer(file).writerows([("id", "v"), *((key, 1) for key in keys)])
    return ["keys.csv", "--key", "id"]


def through(program, door, verb, keys, path):
    lines = "".join(f"{key}\n" for key in keys).encode()
    return subprocess.run([program, door, verb, path], input=lines, capture_output=True, check=True).stdout


@pytest.mark.parametrize("seed", range(2))
def test_a_key_from_any_door_is_found_through_every_other(seed, program):
    chance = random.Random(seed)
    plain = [plain_key(number, chance) for number in range(KEYS)]

    def spellings():
        return [spelt(key, chance) for key in plain]

    def add_singly(keys, path):
        made = library.build([], p=1e-9, capacity=KEYS)
        for key in keys:
            made.add(key)
        made.save(path)

    sized = ["--p", "1e-9", "--capacity", KEYS]
    builders = {
        "command": lambda keys, path: bloomtool("build", *table_of(keys), *sized, "-o", path),
        "cluster": lambda keys, path: bloomtool(
            "spark", "build", *table_of(keys), *sized, "-o", path, "--", "split=2000", "default=file:"
        ),
        "c++": lambda keys, path: through(program, "c++", "build", keys, path),
        "c": lambda keys, path: through(program, "c", "build", keys, path),
        "list": lambda keys, path: library.build(keys, p=1e-9, capacity=KEYS).save(path),
        "arrow": lambda keys, path: library.build(pa.array(keys), p=1e-9, capacity=KEYS).save(path),
        "add": add_singly,
    }

    def held_on_cluster(keys, path):
        words = ["fpr-report", *table_of(keys), "-f", path, "--strangers", 0, "--", "split=2000", "default=file:"]
        (group,) = report("spark", *words)["groups"]
        return KEYS - group["false_negatives"]

    askers = {
        "match": lambda keys, path: int(bloomtool("match", *table_of(keys), "-f", path, "--count").stdout),
        "query": lambda keys, path: bloomtool("query", "-f", path, "--", *keys).stdout.count(b"\tmaybe\t"),
        "cluster": held_on_cluster,
        "c++": lambda keys, path: int(through(program, "c++", "ask", keys, path)),
        "c": lambda keys, path: int(through(program, "c", "ask", keys, path)),
        "in": lambda keys, path: sum(map(library.open(path).__contains__, keys)),
        "numpy": lambda keys, path: library.open(path).contains(np.array(keys)).sum(),
        "bytes": lambda keys, path: library.open(path).contains([key.encode() for key in keys]).sum(),
    }
    for door, build in builders.items():
        build(spellings(), f"{door}.bloom")
        held = {name: ask(spellings(), f"{door}.bloom") for name, ask in askers.items()}
        assert held == dict.fromkeys(askers, KEYS), door
        assert not library.open(f"{door}.bloom").contains([f"{key}x" for key in plain]).any()
    assert len({groups("info", f"{door}.bloom")[0]["digest"] for door in builders}) == 1
