"""The disk stands still or fails, or another program gets in, at the moment of a sync or a rename."""

import os
import select
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import Refused, build, encoded, eventually, held_by_file


@contextmanager
def held_in_sync(client, *command):
    Path("hold").touch()
    client.send(encoded(*command))
    try:
        eventually(Path("held").exists)
        yield
    finally:
        Path("hold").unlink()


def is_answered(client):
    return bool(select.select([client.socket], [], [], 0.1)[0])


@pytest.mark.parametrize(
    "command", ["BF.ADD k b", "BF.MADD new a", "BT.DEL k a", "EXPIRE k 99", "DEL k", "RENAME k new", "BT.MERGE new k"]
)
def test_a_write_is_answered_only_after_its_sync_and_lookups_go_on(serve, command):
    build("k", "a", "--exact")
    build("other", "a")
    server = serve(failing="fsync-held")
    client = server.client()
    with held_in_sync(client, *command.split()):
        assert server.client()("BF.EXISTS", "other", "a") == 1 and not is_answered(client)
    assert not isinstance(client.read(), Refused)


def test_sync_second_answers_first_and_then_syncs(serve):
    build("k", "a", "--exact")
    client = serve("--sync", "second", failing="fsync-held").client()
    with held_in_sync(client, "BF.ADD", "k", "b"):
        assert client.read() == 1


def test_a_failed_sync_acknowledges_nothing_and_ends_all_writes(serve):
    build("k", "a", "--exact")
    server = serve(failing="fsync-failed")
    assert server.client().send(encoded("BF.ADD", "k", "b")).rest() == b""
    client = server.client()
    assert "no writes" in client("BF.ADD", "k", "c") and client("BF.EXISTS", "k", "a") == 1
    server.process.terminate()
    assert server.process.wait(60) == 2


@pytest.mark.parametrize("command", ["BT.MERGE k part", "BT.MERGE new part", "SAVE"])
def test_a_file_that_comes_during_a_command_is_not_overwritten(serve, command):
    target = "new" if "new" in command else "k"
    for name in ("k", "part", "next"):
        build(name, [name], "--capacity", "1M")
    client = serve(failing="fsync-held").client()
    client("BF.ADD", "k", "logged")
    with held_in_sync(client, *command.split()):
        os.rename("filters/next.bloom", f"filters/{target}.bloom")
    reply = client.read()
    assert reply == "OK" if command == "SAVE" else "another program" in reply
    assert client("BF.ADD", target, "later") == 1 and held_by_file(target, ["next", "later"]) == ["next", "later"]


@pytest.mark.parametrize("command", ["SAVE", "BT.MERGE k k", "BF.RESERVE new 0.1 9", "PEXPIRE k 1"])
def test_a_file_that_comes_at_the_last_instant_stays(serve, command):
    target = "new" if "new" in command else "k"
    for name in ("k", "next"):
        build(name, [name], "--exact")
    client = serve(failing="rename-raced").client()
    client("BF.ADD", "k", "logged")
    os.rename("filters/next.bloom", "rival")
    client(*command.split())
    eventually(lambda: not Path("rival").exists())
    assert client("BF.ADD", target, "later") == 1 and held_by_file(target, ["next", "later"]) == ["next", "later"]


def test_a_filter_is_not_let_go_to_make_room_for_its_own_growth(serve):
    build("k", "a", "--layout", "growing", "--capacity", "150k", "--p", 0.01)
    build("other", "a")
    client = serve("--max-memory", "800KiB", failing="fsync-held").client()
    client("BF.ADD", "k", "b")
    commands = [("MULTI",), ("BF.ADD", "k", "c"), ("DEL", "other"), ("BF.MADD", "k", *range(20_000))]
    client.pipeline(commands)
    with held_in_sync(client, "EXEC"):
        time.sleep(10.1)
    replies = client.read()
    assert replies[:2] == [1, 1] and replies[2].startswith("OOM") and client("BF.EXISTS", "k", "c") == 1


def test_clients_that_wait_for_one_key_hold_up_no_other(serve):
    for name in ("k", "part", "other"):
        build(name, "a", "--exact")
    server = serve(failing="fsync-held")
    waiting = [server.client() for _ in range(200)]
    with held_in_sync(server.client(), "BT.MERGE", "k", "part"):
        for number, client in enumerate(waiting):
            client.send(encoded("BF.ADD", "k", number))
        time.sleep(0.1)
        assert server.client()("BF.EXISTS", "other", "a") == 1
    assert [client.read() for client in waiting] == [1] * len(waiting)
