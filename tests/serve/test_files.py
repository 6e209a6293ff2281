"""A key is a file."""

import fcntl
import json
import os
import shutil
import time
from pathlib import Path

import pytest
from conftest import Refused, bloomtool, build, eventually, held_by_file, numbered

KEYS = numbered("key", 500)
MORE = numbered("more", 100)


@pytest.mark.parametrize("layout", ["classic", "blocked", "scalable", "growing", "removable", "exact"])
def test_a_layout_that_takes_keys_keeps_them_through_a_kill(serve, layout):
    build("k", KEYS, "--layout", layout, *(["--capacity", 1000] if layout != "exact" else []))
    server = serve()
    assert sum(server.client()("BF.MADD", "k", *MORE)) > 90
    assert held_by_file("k", KEYS + MORE) == KEYS + MORE
    server.kill()
    client = serve().client()
    assert all(client("BF.MEXISTS", "k", *KEYS, *MORE)) and sum(client("BF.MEXISTS", "k", *numbered("x", 1000))) < 30
    assert client("SAVE") == "OK" and 590 < client("BF.CARD", "k") <= 600
    assert json.loads(client("BT.INFO", "k")) == json.loads(bloomtool("info", "--json", "filters/k.bloom").stdout)


@pytest.mark.parametrize(
    "options, cause",
    [("--layout fuse", "static"), ("--format guava", "guava format"), ("--layout classic", "filter is full")],
)
def test_a_filter_that_takes_no_keys_says_why(serve, options, cause):
    build("k", KEYS, *options.split())
    client = serve().client()
    assert all(client("BF.MEXISTS", "k", *KEYS)) and cause in client("BF.ADD", "k", "new")


def test_a_filter_that_was_built_empty_takes_keys(serve):
    build("k", [], "--layout", "growing")
    assert serve().client()("BF.MADD", "k", "a", "b") == [1, 1] and held_by_file("k", "abc") == ["a", "b"]


def test_a_filter_has_its_own_key_rules_and_groups(serve):
    build("k", ["id,kind", "Ann,red", "Bob,red", "bob,blue"], "--key", "id", "--group", "kind", "--ignore-case")
    client = serve().client()
    assert client("BF.MEXISTS", "k", " ANN ", "bob", "eve") == [1, 1, 0]
    assert [client("BT.GROUPS", "k", key) for key in ("BOB", "ann", "eve")] == [[b"blue", b"red"], [b"red"], []]
    assert "has groups" in client("BF.ADD", "k", "eve")


def test_hosts_are_asked_and_added_and_a_new_prefix_length_outlives_the_server(serve):
    build("k", ["*.a.example", "192.0.2.0/24"], "--key-type", "host", "--exact")
    server = serve()
    client = server.client()
    assert client("BF.MEXISTS", "k", "http://b.A.example/", "192.0.2.9", "no host", "10.0.0.5") == [1, 1, 0, 0]
    assert [client("BT.GROUPS", "k", key) for key in ("c.b.a.example", "no host")] == [[b"all"], []]
    assert client("BF.MADD", "k", "10.0.0.1-10.0.0.6", "192.0.2.0/24", "2001:db8::/32") == [1, 0, 1]
    assert "is no name" in client("BF.ADD", "k", "no host")
    assert [client("BT.DEL", "k", entry) for entry in ("192.0.2.0/24", "10.0.0.1-10.0.0.9")] == [[1], [0]]
    asked = ["10.0.0.5", "2001:db8::1", "192.0.2.9"]
    assert client("BF.MEXISTS", "k", *asked) == [1, 1, 0]
    server.kill()
    assert serve().client()("BF.MEXISTS", "k", *asked) == [1, 1, 0]


def test_a_listed_host_takes_no_more_room_and_a_range_that_does_not_fit_takes_none(serve):
    names = [f"n{i}.example" for i in range(60)]
    build("k", names, "--key-type", "host", "--capacity", "62", "--p", "1e-6")
    client = serve().client()
    assert client("BF.MADD", "k", *names) == [0] * 60
    assert "full" in client("BF.ADD", "k", "10.0.0.1-10.0.0.6")
    assert client("BF.CARD", "k") == 60 and client("BF.EXISTS", "k", "10.0.0.1") == 0


def test_any_name_stays_in_the_folder(serve):
    names = [b"../up", b"a/b", b".", b"..", b".hidden", b"end.", b"a.b", b"user:1", b"%41", b"A", b"\0\xff", b""]
    client = serve().client()
    assert client.pipeline([("BF.ADD", name, name) for name in names]) == [1] * len(names)
    assert sorted(client("KEYS", "*")) == sorted(names) and sorted(os.listdir()) == ["filters", "said"]
    assert {"%2E.%2Fup.bloom", "a.b.bloom", "user%3A1.bloom", "%2541.bloom"} < set(os.listdir("filters"))
    assert client("KEYS", b"?\xff") == [b"\0\xff"] and client("KEYS", "") == [b""]
    assert isinstance(client("KEYS", b"\0*"), Refused)
    assert "too long" in client("BF.ADD", "n" * 250, "a") and client("BF.EXISTS", "n" * 250, "a") == 0
    build("my list", "a")
    assert "my%20list.bloom" in client("BF.EXISTS", "my list", "a")


def test_a_file_that_appears_changes_or_goes_shows_within_a_second(serve):
    client = serve().client()
    assert client("BF.EXISTS", "k", "a") == 0
    build("k", "a", "--exact")
    assert client("BF.MEXISTS", "k", "a", "b") == [1, 0]
    build("k", "b", "--exact")
    time.sleep(1)
    assert client("BF.MEXISTS", "k", "a", "b") == [0, 1]
    # A write never goes to the old one.
    build("k", "c", "--exact")
    assert client("BF.ADD", "k", "b") == 1 and held_by_file("k", "abc") == ["b", "c"]
    os.remove("filters/k.bloom")
    time.sleep(1)
    assert client.pipeline([("BF.EXISTS", "k", "c"), ("EXISTS", "k")]) == [0, 0]


def test_a_damaged_file_gives_errors_and_no_answers(serve):
    build("k", KEYS, "--exact")
    whole = Path("filters/k.bloom").read_bytes()
    Path("filters/cut.bloom").write_bytes(whole[:-100])
    Path("filters/empty.bloom").touch()
    os.mkfifo("filters/pipe.bloom")
    client = serve().client()
    for key in ("cut", "empty", "pipe"):
        assert isinstance(client("BF.EXISTS", key, "key1"), Refused) and isinstance(client("BF.ADD", key, 1), Refused)
    assert client("BF.EXISTS", "k", "key1") == 1
    Path("filters/k.bloom").write_bytes(whole[:-100])
    assert "cut short" in client("BF.ADD", "k", "new") and client("BF.EXISTS", "k", "key1") == 1
    assert "the old filter stays in use" in Path("said").read_text()
    Path("filters/k.bloom").write_bytes(whole)
    assert client("BF.ADD", "k", "new") == 1 and client("DEL", "cut", "empty", "pipe") == 3


def test_acknowledged_keys_go_with_a_copy_and_through_other_commands(serve):
    client = serve().client()
    client("BF.ADD", "k", "a")
    shutil.copy("filters/k.bloom", "filters/copy.bloom")
    bloomtool("add", "-", "-f", "filters/k.bloom", keys="b")
    client("BF.ADD", "k", "c")
    os.rename("filters/k.bloom", "filters/moved.bloom")
    assert client("BF.MEXISTS", "moved", *"abcd") == [1, 1, 1, 0] and client("BF.MEXISTS", "copy", *"ab") == [1, 0]
    with open("filters/moved.bloom") as locked:
        fcntl.flock(locked, fcntl.LOCK_EX)
        assert "another program" in client("BF.ADD", "moved", "d") and client("BF.EXISTS", "moved", "d") == 0
    assert client("BF.ADD", "moved", "d") == 1


@pytest.mark.parametrize("link", [os.link, os.symlink])
def test_a_change_does_not_reach_a_files_other_name(serve, link):
    build("k", "a", "--exact")
    os.rename("filters/k.bloom", "archived")
    link(Path("archived").absolute(), "filters/k.bloom")
    client = serve().client()
    for command in [("BF.ADD", "k", "b"), ("BT.MERGE", "k", "k"), ("RENAME", "k", "other")]:
        assert "is a link" in client(*command)
    assert client("BF.MEXISTS", "k", "a", "b") == [1, 0]


def test_a_link_follows_its_filter_through_folds_and_never_leads_to_silence(serve):
    server = serve()
    server.client()("BF.ADD", "v1", "a")
    server.kill()
    os.symlink("v1.bloom", "filters/current.bloom")
    server = serve()
    client = server.client()
    assert client.pipeline([("SAVE",), ("BF.ADD", "v1", "b"), ("BF.MEXISTS", "current", *"ab")]) == ["OK", 1, [1, 1]]
    client("DEL", "v1")
    eventually(lambda: client("BF.EXISTS", "current", "a") != 1)
    assert "leads nowhere" in client("BF.EXISTS", "current", "a")
    os.rename("filters", "away")
    assert "leads nowhere" in client("BF.EXISTS", "any", "a")
    os.rename("away", "filters")
    shutil.rmtree("filters/.bloomtool", ignore_errors=True)
    assert client("BF.ADD", "new", "a") == 1


def test_files_that_come_while_keys_expire_stay(serve):
    build("fresh", "a")
    names = numbered("k", 1000)
    for name in names:
        shutil.copy("filters/fresh.bloom", name)
    client = serve().client()
    client.pipeline([("BF.ADD", name, "old") for name in names])
    client.pipeline([("PEXPIRE", name, 1) for name in names])
    while len(os.listdir("filters")) == len(names) + 2:
        time.sleep(0.0005)
    for name in names:
        os.rename(name, f"filters/{name}.bloom")
    time.sleep(0.3)
    assert client.pipeline([("BF.EXISTS", name, "a") for name in names]) == [1] * len(names)


def test_a_fold_keeps_the_files_mode_and_a_long_log_is_folded_unasked(serve):
    build("k", "a", "--layout", "growing")
    os.chmod("filters/k.bloom", 0o640)
    serve().client()("BF.MADD", "k", *numbered("x", 50_000))
    eventually(lambda: os.path.getsize("filters/k.bloom") < 200_000)
    assert os.stat("filters/k.bloom").st_mode & 0o777 == 0o640


def test_keys_are_deleted_where_the_layout_can(serve):
    build("exact", "abc", "--exact")
    build("counting", "abc", "--layout", "removable", "--p", 1e-6, "--capacity", 100)
    client = serve().client()
    assert client("BT.DEL", "exact", *"aaz") == [1, 0, 0] and held_by_file("exact", "abc") == ["b", "c"]
    assert client.pipeline([("BF.ADD", "counting", "a"), ("BT.DEL", "counting", "a", "b")]) == [0, [1, 1]]
    assert held_by_file("counting", "abc") == ["a", "c"]
    assert client("BF.ADD", "k", "a") == 1 and "--layout exact" in client("BT.DEL", "k", "a")


@pytest.mark.parametrize("options", [[], ["NONSCALING"]])
def test_filters_that_clients_made_merge(serve, options):
    client = serve().client()
    for key, keys in [("a", KEYS), ("b", MORE), ("c", ["last"])]:
        client("BF.INSERT", key, "CAPACITY", 700 if options else 10, *options, "ITEMS", *keys)
    assert client.pipeline([("BT.MERGE", "c", "a"), ("BT.MERGE", "all", "b", "c")]) == ["OK", "OK"]
    assert all(client("BF.MEXISTS", "all", *KEYS, *MORE, "last"))
    build("other", "a", "--exact")
    assert "differ in" in client("BT.MERGE", "a", "other") and client("BT.MERGE", "a", "none") == "ERR not found"


def test_expiry_outlasts_a_kill_a_fold_and_a_rename(serve):
    server = serve()
    client = server.client()
    for key, milliseconds in [("long", 500_000), ("kept", 500), ("short", 500), ("replaced", 500)]:
        client.pipeline([("BF.ADD", key, "a"), ("PEXPIRE", key, milliseconds)])
    assert client.pipeline([("PERSIST", "kept"), ("SAVE",), ("RENAME", "long", "moved")]) == [1, "OK", "OK"]
    server.kill()
    build("replaced", "a")
    time.sleep(0.6)
    client = serve().client()
    assert sorted(client("KEYS", "*")) == [b"kept", b"moved", b"replaced"] and client("BF.EXISTS", "short", "a") == 0
    assert 400 < client("TTL", "moved") <= 500 and client("TTL", "kept") == client("TTL", "replaced") == -1
    eventually(lambda: not Path("filters/short.bloom").exists())
    assert [client("EXPIRE", "moved", 900, option) for option in ("NX", "LT", "GT", "XX")] == [0, 0, 1, 1]
    client("PEXPIRE", "moved", 1)
    time.sleep(0.01)
    assert client.pipeline([("BF.ADD", "moved", "a"), ("TTL", "moved")]) == [1, -1]
