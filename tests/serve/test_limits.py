"""Each limit, under a cap on memory."""

import os
import resource
from contextlib import suppress

import pytest
from conftest import MIB, Refused, build, encoded, eventually, held_by_file, numbered

CAP = {resource.RLIMIT_AS: 1024 * MIB}


@pytest.fixture
def server(serve):
    capped = serve(limits=CAP)
    bystander = capped.client()
    yield capped
    assert bystander.pipeline([("BF.ADD", "alive", "a"), ("BF.EXISTS", "alive", "a")]) == [1, 1]


@pytest.mark.parametrize(
    "start", [b"*2\r\n$4\r\nECHO\r\n$%d\r\n" % (64 * MIB), b"*%d\r\n" % (MIB + 1), b"ECHO " + b"x" * 65_536]
)
def test_a_request_past_a_limit_is_refused_before_its_end(server, start):
    assert b"the limit of" in server.client().send(start).rest()


def test_requests_at_the_limits_are_served(server):
    client = server.client()
    assert client("BF.ADD", "k", bytes(64 * MIB - 100)) == 1
    assert len(client("BF.MADD", "k", *range(MIB - 2))) == MIB - 2
    assert client.send(b"ECHO " + b"x" * 65_000 + b"\r\n").read() == b"x" * 65_000


def test_a_transaction_past_the_limit_is_discarded(server):
    replies = server.client().pipeline([("MULTI",), *[("BF.ADD", "k", bytes(MIB))] * 70, ("EXEC",), ("EXISTS", "k")])
    assert "the limit of" in replies[-3] and replies[-2].startswith("EXECABORT") and replies[-1] == 0


def test_a_slow_reader_holds_up_no_one_and_is_dropped_at_the_limit(server):
    slow, request = server.client(), encoded("ECHO", bytes(MIB))
    slow.send(request * 40)
    assert server.client()("PING") == "PONG" and [slow.read() for _ in range(40)] == [bytes(MIB)] * 40
    with pytest.raises(ConnectionError):
        for _ in range(200):
            slow.send(request)


def test_clients_share_a_limit_on_buffers(server):
    clients = [server.client() for _ in range(30)]
    dropped = 0
    for client in clients:
        try:
            client.send(encoded("ECHO", bytes(50 * MIB))[:-2])
        except ConnectionError:
            dropped += 1
    assert 24 <= dropped < 30 and server.client()("PING") == "PONG"
    for client in clients:
        client.close()


def test_idle_clients_hold_none_of_the_buffers(server):
    clients = [server.client() for _ in range(20)]
    assert all(client("ECHO", bytes(16 * MIB)) == bytes(16 * MIB) for client in clients)


@pytest.mark.parametrize("files, most", [(330, 74), (20_000, 10_000)])
def test_clients_past_the_limit_are_turned_away(serve, files, most):
    hard = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    if hard < files:
        pytest.skip(f"needs a limit of {files} open files")
    resource.setrlimit(resource.RLIMIT_NOFILE, (hard, hard))
    server = serve(limits={**CAP, resource.RLIMIT_NOFILE: files})
    clients = [server.client() for _ in range(most)]
    assert server.client().rest() == b"-ERR max number of clients reached\r\n"
    for number, client in enumerate(clients):
        client.send(encoded("BF.ADD", f"k{number % 500}", number))
    assert {client.read() for client in clients} <= {0, 1}
    for client in clients:
        client.close()

    def is_served():
        with suppress(ConnectionError):
            return server.client()("PING") == "PONG"

    eventually(is_served)


def test_filters_stay_within_max_memory(serve):
    build("large", "a", "--capacity", "10M")
    client = serve("--max-memory", "4MiB", limits=CAP).client()
    huge = [("BF.RESERVE", "k", 0.01, 1 << 32), ("BF.RESERVE", "k", 0.01, 1 << 32, "NONSCALING")]
    for command in [*huge, ("BF.EXISTS", "large", "a"), ("BF.LOADCHUNK", "k", 1, f"bloomtool file of {1 << 39}")]:
        assert client(*command).startswith("OOM")
    replies = [client("BF.RESERVE", f"part{number}", 0.01, 500_000) for number in range(8)]
    assert replies[0] == "OK" and replies[-1].startswith("OOM")
    assert client("DEL", "part0") == 1 and client("BF.ADD", "k", "a") == 1
    replies = (client("BF.MADD", "k", *range(start, start + 50_000)) for start in range(0, 3_000_000, 50_000))
    assert any(isinstance(reply, Refused) and reply.startswith("OOM") for reply in replies)
    assert client("BF.EXISTS", "k", "a") == 1


def test_what_fitted_is_read_after_a_kill_and_idle_filters_make_room(serve):
    server = serve("--max-memory", "1MiB", limits=CAP)
    client = server.client()
    for start in range(0, 1_000_000, 10_000):
        if isinstance(client("BF.MADD", "k", *range(start, start + 10_000)), Refused):
            break
        assert client("SAVE") == "OK"
    server.kill()
    build("other", "a", "--capacity", "600k")
    client = serve("--max-memory", "1MiB", limits=CAP).client()
    assert client.pipeline([("BF.EXISTS", "other", "a"), ("BF.EXISTS", "k", 1)])[1].startswith("OOM")
    eventually(lambda: client("BF.EXISTS", "k", start - 1) == 1)


def test_by_default_filters_stay_within_the_cap(server):
    assert server.client()("BF.RESERVE", "k", 0.01, 400_000_000).startswith("OOM")


def test_a_full_disk_refuses_writes_and_goes_on_answering(server):
    client = server.client()
    client.pipeline([("BF.ADD", "k", "a"), ("BF.ADD", "spare", "a")])
    before = resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (os.path.getsize("filters/k.bloom") + 9, before[1]))
    for command in [("BF.ADD", "k", "b"), ("BF.ADD", "k", "b"), ("BF.RESERVE", "new", 0.01, 9999), ("EXPIRE", "k", 1)]:
        assert "cannot write" in client(*command)
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, (99, before[1]))
    assert "cannot write" in client("SAVE")
    assert client.pipeline([("BF.MEXISTS", "k", "a", "b"), ("DEL", "spare"), ("KEYS", "*")]) == [[1, 0], 1, [b"k"]]
    resource.prlimit(server.process.pid, resource.RLIMIT_FSIZE, before)
    assert client("BF.ADD", "k", "b") == 1 and held_by_file("k", "abc") == ["a", "b"]


def test_100000_small_filters_need_few_descriptors(serve):
    limits = {**CAP, resource.RLIMIT_NOFILE: 300}
    names = numbered("user:", 100_000)
    server = serve(limits=limits)
    assert server.client().pipeline([("BF.ADD", name, name) for name in names]) == [1] * len(names)
    server.stop()
    client = serve(limits=limits).client()
    assert client.pipeline([("BF.EXISTS", name, name) for name in names]) == [1] * len(names)
    assert client.pipeline([("DBSIZE",), ("FLUSHALL",), ("DBSIZE",)]) == [len(names), "OK", 0]


def test_a_filter_grown_from_the_defaults_is_small_and_keeps_its_rate(server):
    client = server.client()
    for start in range(0, 1_000_000, 100_000):
        client("BF.MADD", "k", *range(start, start + 100_000))
    assert client("SAVE") == "OK" and 8 * os.path.getsize("filters/k.bloom") <= 23 * 1_000_000
    assert sum(client("BF.MEXISTS", "k", *numbered("stranger", 200_000))) <= 0.01 * 200_000
    assert all(client("BF.MEXISTS", "k", *range(0, 1_000_000, 7)))
