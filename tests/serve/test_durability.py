import fcntl
import itertools
import os
import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path

import pytest
from conftest import bloomtool, build, eventually, held_by_file, numbered


def drafts():
    return list(Path("filters").glob(".bloomtool/*"))


def adding(client, name, prefix, acknowledged):
    for step in itertools.count():
        keys = numbered(f"{prefix}.{step}.", 1 + step % 3 * 20)
        replies = client.pipeline([("BF.ADD", name(step), key) for key in keys])
        assert set(replies) <= {0, 1}
        acknowledged.setdefault(name(step), []).extend(keys)


def adding_and_deleting(client, prefix, acknowledged, deleted):
    for step in itertools.count():
        kept, gone = f"{prefix}.{step}.kept", f"{prefix}.{step}.gone"
        assert client.pipeline([("BF.MADD", "exact", kept, gone), ("BT.DEL", "exact", gone)]) == [[1, 1], [1]]
        acknowledged.setdefault("exact", []).append(kept)
        deleted.append(gone)


def renaming(client, prefix, acknowledged):
    for step in itertools.count():
        name = f"{prefix}.{step}"
        assert client.pipeline([("BF.ADD", "draft", name), ("RENAME", "draft", name)])[1] == "OK"
        acknowledged[name] = [name]


def saving(client):
    while True:
        assert client("SAVE") == "OK"


def until_killed(work, *arguments):
    with suppress(ConnectionError):
        work(*arguments)


def test_200_kills_lose_no_acknowledged_key(serve):
    build("exact", ["first"], "--exact")
    chance = random.Random(1)
    everything, latest, deleted = {}, {}, []
    during_folds = 0
    for kill in range(200):
        server = serve("--sync", ["always", "second"][kill % 2])
        client = server.client()
        for name, keys in latest.items():
            assert client("BF.MEXISTS", name, *keys) == [1] * len(keys), (kill, name)
            everything.setdefault(name, []).extend(keys)
        latest = {}
        jobs = [
            (adding, lambda step: "shared", f"a{kill}", latest),
            (adding, lambda step: "shared", f"b{kill}", latest),
            (adding, lambda step: f"spread{step % 12}", f"c{kill}", latest),
            (adding_and_deleting, f"d{kill}", latest, deleted),
            (renaming, f"e{kill}", latest),
            (saving,),
        ]
        with ThreadPoolExecutor(len(jobs)) as pool:
            ends = [pool.submit(until_killed, work, server.client(), *more) for work, *more in jobs]
            time.sleep(chance.uniform(0.005, 0.09))
            server.kill()
        assert [end.result() for end in ends] == [None] * len(jobs)
        during_folds += bool(drafts())
    client = serve().client()
    for name, keys in [*everything.items(), *latest.items()]:
        assert client("BF.MEXISTS", name, *keys) == [1] * len(keys), name
    assert not any(client("BF.MEXISTS", "exact", *deleted))
    assert during_folds >= 20 and len(everything["shared"]) > 2000


@pytest.fixture
def logged(serve):
    """A file with five records in its log, and where each of them ends."""
    build("k", ["first"], "--exact")
    server = serve()
    ends = [os.path.getsize("filters/k.bloom")]
    for key in "abcde":
        assert server.client()("BF.ADD", "k", key) == 1
        ends.append(os.path.getsize("filters/k.bloom"))
    server.kill()
    return Path("filters/k.bloom").read_bytes(), ends


def test_a_torn_log_is_recovered_wherever_it_is_cut(serve, logged):
    whole, ends = logged
    client = serve().client()
    for size, filling in itertools.product(range(ends[0], ends[-1] + 1), [0, 100]):
        if filling and ends[0] < size < ends[0] + 3:
            continue  # no disk tears within a record's first bytes
        name = f"cut{size}-{filling}"
        Path(f"filters/{name}.bloom").write_bytes(whole[:size] + bytes(filling))
        assert client("BF.ADD", name, "new") == 1
        os.rename(f"filters/{name}.bloom", f"filters/{name}-again.bloom")
        assert client("BF.MEXISTS", f"{name}-again", "new", *"abcde") == [1] + [size >= end for end in ends[1:]]
    assert f"cut{ends[1] + 1}-0.bloom ends in 1 byte " in Path("said").read_text()


def test_damage_within_a_log_is_an_error(serve, logged):
    whole, ends = logged
    client = serve().client()
    for place in range(ends[0], ends[-2]):
        Path(f"filters/{place}.bloom").write_bytes(whole[:place] + bytes([whole[place] ^ 4]) + whole[place + 1 :])
        assert "damaged" in client("BF.EXISTS", place, "e")
    Path("cut").write_bytes(whole[:-5])
    assert "27 bytes of an unfinished change" in bloomtool("info", "cut").said
    assert "damaged at byte" in bloomtool("query", "-f", f"filters/{ends[1]}.bloom", "e", status=2).said


def test_a_stop_folds_the_log(serve, logged):
    whole, ends = logged
    assert bloomtool("query", "-f", "/dev/stdin", "e", data=whole).stdout
    serve().stop()
    assert os.listdir("filters") == ["k.bloom"] and held_by_file("k", "abcdef") == list("abcde")
    content = Path("filters/k.bloom").read_bytes()
    assert int.from_bytes(content[16:24], "little") == len(content)


def test_a_stop_leaves_the_log_of_a_file_that_another_program_has(serve, logged):
    with open("filters/k.bloom") as locked:
        fcntl.flock(locked, fcntl.LOCK_EX)
        serve().stop()
    assert "nothing lost" in Path("said").read_text() and Path("filters/k.bloom").read_bytes() == logged[0]


def test_a_long_save_holds_up_no_one(serve):
    build("large", ["first"], "--capacity", "200M")
    server = serve()
    client, saver = server.client(), server.client()
    client("BF.ADD", "large", "before")
    saver.send(b"SAVE\r\n")
    eventually(drafts)
    under_way = drafts()
    assert client.pipeline([("BF.EXISTS", "large", "before"), ("BF.ADD", "large", "during")]) == [1, 1]
    assert drafts() == under_way
    assert saver.read() == "OK" and held_by_file("large", ["before", "during"]) == ["before", "during"]
