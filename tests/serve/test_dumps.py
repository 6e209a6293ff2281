import struct

import pytest
from conftest import VECTORS, Refused, bloomtool, build, encoded, held_by_file, numbered, run

KEYS = (VECTORS / "strings/keys.txt").read_bytes().split(b"\n")[:-1]
PROBES = (VECTORS / "strings/probes.txt").read_bytes().split(b"\n")[:-1]


def vector(name):
    return (VECTORS / f"strings/redisbloom_{name}.resp").read_bytes()


def restoring(key, chunks):
    return b"".join(encoded("BF.LOADCHUNK", key, *chunk) for chunk in chunks)


def pipe(server, data):
    assert b"errors: 0" in run("redis-cli", "-p", server.port, "--pipe", data=data).stdout


@pytest.mark.parametrize("name", ["single", "grown"])
def test_a_real_dump_is_served_dumped_again_and_added_to(serve, name):
    server = serve()
    pipe(server, vector(name))
    server.kill()
    client = serve().client()
    accepted = [probe for probe, is_held in zip(PROBES, client("BF.MEXISTS", name, *PROBES)) if is_held]
    assert accepted == (VECTORS / f"strings/redisbloom_{name}.maybe.txt").read_bytes().split(b"\n")[:-1]
    assert all(client("BF.MEXISTS", name, *KEYS)) and restoring(name, client.dump(name)) == vector(name)
    more = numbered("more", 3000)
    client("BF.MADD", name, *more)
    assert held_by_file(name, more) == more and sum(client("BF.MEXISTS", name, *PROBES)) < 0.012 * len(PROBES)
    assert (
        client("BF.INFO", name, "FILTERS") == [len(client("BF.DEBUG", name)) - 1] == [{"single": 3, "grown": 5}[name]]
    )


def test_a_loaded_filter_grows_to_the_very_bytes_of_the_real_one(serve):
    server = serve()
    pipe(server, vector("grown"))
    client = server.client()
    (_, header), (end, first), *_ = client.dump("grown")
    empty = struct.pack("<QI", 0, 1) + header[12:36] + bytes(8) + header[44:73]
    pipe(server, restoring("again", [(1, empty), (end, bytes(len(first)))]))
    assert sum(client("BF.ADD", "again", key) for key in KEYS) == client("BF.CARD", "again") == 995
    assert restoring("grown", client.dump("again")) == vector("grown")
    fixed = empty[:12] + struct.pack("<I", 13) + empty[16:]
    pipe(server, restoring("fixed", [(1, fixed), (end, bytes(len(first)))]))
    assert client("BF.MADD", "fixed", *KEYS)[200:] == ["ERR non scaling filter is full"]


def test_a_filter_that_lacks_a_chunk_gives_no_answer(serve):
    server = serve()
    pipe(server, vector("grown"))
    client = server.client()
    header, *chunks = client.dump("grown")
    pipe(server, restoring("k", [header, chunks[2], chunks[0], chunks[0]]))
    assert "lacks its chunk" in client("BF.EXISTS", "k", KEYS[0]) and "lacks its chunk" in client("BF.ADD", "k", "a")
    for refused in [("k", 10**9, "x"), ("k", 2, "xy"), ("new", 1, header[1][:-1]), ("new", 9, "x"), ("grown", *header)]:
        assert isinstance(client("BF.LOADCHUNK", *refused), Refused)
    pipe(server, restoring("built", [header]))
    build("built", "a")
    assert client("BF.LOADCHUNK", "built", *header) == "ERR item exists" and client("BF.EXISTS", "built", "a") == 1
    assert client("BF.LOADCHUNK", "k", *chunks[1]) == "OK" and all(client("BF.MEXISTS", "k", *KEYS))


def test_a_build_restores_under_its_files_name(serve):
    keys = numbered("user", 2000)
    bloomtool("build", "-", "--format", "redisbloom", "--capacity", "15M", "-o", "users.resp", keys=keys)
    server = serve()
    with open("users.resp", "rb") as file:
        pipe(server, file.read())
    client = server.client()
    assert all(client("BF.MEXISTS", "users", *keys)) and len(client.dump("users")) == 3
    assert client.pipeline([("BF.CARD", "users"), ("BF.ADD", "users", "new")]) == [2000, 1]


@pytest.mark.parametrize("options", ["--exact", "--layout growing", "--layout fuse", "--format guava"])
def test_any_filter_is_dumped_as_it_was_when_the_dump_began(serve, options):
    build("k", numbered("a", 300), *options.split())
    client = serve().client()
    header = client("BF.SCANDUMP", "k", 0)
    client("BF.MADD", "k", *numbered("b", 3000))
    client("BF.SCANDUMP", "k", 0)
    body = client("BF.SCANDUMP", "k", header[0])
    assert client("BF.SCANDUMP", "k", body[0]) == [0, b""]
    assert client.pipeline([("BF.LOADCHUNK", "copy", *chunk) for chunk in (header, body)]) == ["OK", "OK"]
    assert all(client("BF.MEXISTS", "copy", *numbered("a", 300)))
    assert sum(client("BF.MEXISTS", "copy", *numbered("b", 3000))) < 100
