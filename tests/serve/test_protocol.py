import json
import socket
from pathlib import Path

import pytest
from conftest import VECTORS, Refused, bloomtool, build, encoded, numbered, run


@pytest.mark.parametrize("protocol", [2, 3])
def test_the_real_servers_replies_replay(serve, protocol):
    client = serve().client()
    client("HELLO", protocol)
    cases = [json.loads(line) for line in (VECTORS / "redis_replies.jsonl").read_text().splitlines()]
    assert len(cases) > 130
    for case in cases:
        client(*case["command"])
        given, wanted = b"".join(client.raw).decode(), case[f"resp{protocol}"]
        assert (given == wanted) if case["exact"] else (given[0] == wanted[0]), (case["command"], given)


def test_inline_commands_take_quotes_and_skip_empty_lines(serve):
    client = serve().client()
    client.send(b"\r\nPING\r\n\n*0\r\n" + rb"""BF.MADD k "a b" 'it\'s' "\x41\n" "" plain""" + b"\n")
    assert [client.read(), client.read()] == ["PONG", [1] * 5]
    assert client("BF.MEXISTS", "k", "a b", "it's", "A\n", "", "plain", "a") == [1] * 5 + [0]


def test_a_request_may_come_a_byte_at_a_time(serve):
    server = serve()
    client, other = server.client(), server.client()
    client.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    for byte in encoded("BF.MADD", "k", "a\r\n", "b") + b"ECHO 'x y'\r\n":
        client.send(bytes([byte]))
        assert other("PING") == "PONG"
    assert [client.read(), client.read()] == [[1, 1], b"x y"]


@pytest.mark.parametrize(
    "broken",
    [b"*x\r\n", b"*1\r\n+PING\r\n", b"*1\r\n$-5\r\n", b"*1\r\n$2\r\nPING\r\n", b'ECHO "open\r\n', b"*" + b"9" * 40],
)
def test_a_broken_protocol_closes_that_connection_alone(serve, broken):
    server = serve()
    other = server.client()
    said = server.client().send(encoded("BF.ADD", "k", "a") + broken + b"PING\r\n").rest()
    assert said.startswith(b":1\r\n-ERR Protocol error") and said.count(b"\n") == 2
    assert other("BF.EXISTS", "k", "a") == 1


@pytest.mark.parametrize("start", ["POST / HTTP/1.1", "GET /a?b HTTP/1.1", "PUT / HTTP/1.0"])
def test_http_is_dropped(serve, start):
    server = serve()
    assert server.client().send(f"{start}\r\nHost: localhost\r\n\r\nBF.ADD k a\r\n".encode()).rest() == b""
    assert server.client()("DBSIZE") == 0


def test_a_clients_text_cannot_forge_a_reply(serve):
    client = serve().client()
    replies = client.pipeline([("X\r\n+OK", "\r\n:1"), ("CLIENT", "\r\n:1"), ("HELLO", 2, "\r\n:1"), ("PING",)])
    assert [type(reply) for reply in replies[:3]] == [Refused] * 3 and replies[3] == "PONG"


def test_a_pipeline_is_answered_as_its_commands_are_one_by_one(serve):
    build("ints", [1, 2], "--key-type", "int64", "--exact")
    client = serve().client()
    client("BF.RESERVE", "small", 1e-9, 2, "NONSCALING")
    commands = [("BF.EXISTS", "ints", key) for key in (1, "x", 3, 2)] + [("BF.ADD", "ints", key) for key in (5, "y", 5)]
    commands += [("BF.ADD", "small", key) for key in "aabcad"] + [("BF.EXISTS", "small", key) for key in "abc"]
    replies = ["refused" if isinstance(reply, Refused) else reply for reply in client.pipeline(commands)]
    assert replies == [1, "refused", 0, 1, 1, "refused", 0, 1, 0, 1, "refused", 0, "refused", 1, 1, 0]
    keys = numbered("k", 20_000)
    assert sum(client.pipeline([("BF.ADD", "many", key) for key in keys])) > 19_800
    assert all(client.pipeline([("BF.EXISTS", "many", key) for key in keys]))


def test_a_password_guards_every_command(serve):
    Path("secret").write_text("\ufeffopen sesame\r\n")
    server = serve("--password-file", "secret")
    client = server.client()
    for command in [("PING",), ("BF.EXISTS", "k", "a"), ("BF.ADD", "k", "a"), ("MULTI",), ("SHUTDOWN",), ("HELLO", 3)]:
        assert client(*command).startswith("NOAUTH")
    for wrong in ["", "open", "open sesameopen sesame"]:
        assert client("AUTH", wrong).startswith("WRONGPASS")
    assert client("AUTH", "ann", "open sesame").startswith("WRONGPASS")
    assert client.pipeline([("AUTH", "open sesame"), ("DBSIZE",)]) == ["OK", 0]
    assert server.client().pipeline([("HELLO", 3, "AUTH", "default", "open sesame"), ("BF.ADD", "k", "a")])[1] is True
    assert b"longer than the limit" in server.client().send(b"*2\r\n$4\r\nAUTH\r\n$20000\r\n").rest()


def test_a_start_that_cannot_work_says_why(serve):
    Path("empty").touch()
    Path("other").mkdir()
    port = serve().port
    for words, cause in [
        (["other", "--bind", "0.0.0.0"], "--password-file"),
        (["other", "--bind", "example"], "IP address"),
        (["other", "--password-file", "empty"], "must hold the password"),
        (["other", "--port", port], "in use"),
        (["filters", "--port", 0], "another server"),
        (["missing"], "No such file"),
        (["empty"], "Not a directory"),
    ]:
        assert cause in bloomtool("serve", *words, status=2).said


def test_a_unix_socket_outlives_a_killed_server(serve):
    serve("--socket", "door").kill()
    server = serve("--socket", "door")
    assert run("redis-cli", "-s", "door", "BF.ADD", "k", "a").stdout == b"1\n"
    assert run("redis-cli", "-s", "door", "SHUTDOWN").stdout == b""
    assert server.process.wait(60) == 0 and not Path("door").exists()


def test_only_a_plain_shutdown_stops_the_server(serve):
    commands = [("SHUTDOWN", "HELP"), ("SHUTDOWN", "ABORT", "NOW"), ("MULTI",), ("SHUTDOWN",), ("SAVE",), ("EXEC",)]
    replies = serve().client().pipeline([*commands, ("PING",)])
    assert [reply for reply in replies if not isinstance(reply, Refused)] == ["OK", "PONG"]


def test_a_read_only_server_writes_nothing(serve):
    build("k", "a", "--exact")
    before = Path("filters/k.bloom").read_bytes()
    server = serve("--read-only")
    client = server.client()
    for command in ["BF.ADD k b", "BF.ADD n b", "BF.RESERVE n 0.1 9", "BF.LOADCHUNK n 1 x", "BT.DEL k a", "DEL k"]:
        assert client(*command.split()).startswith("READONLY")
    for command in ["BT.MERGE n k", "RENAME k n", "EXPIRE k 0", "EXPIRE k 9", "FLUSHALL", "SAVE"]:
        assert client(*command.split()).startswith("READONLY")
    assert client("BF.EXISTS", "k", "a") == 1 and len(client.dump("k")) == 2
    server.stop()
    assert [path.read_bytes() for path in Path("filters").iterdir()] == [before]
