"""Real clients, and the manual's examples."""

import re
import shutil
from pathlib import Path

import pytest
import redis
from conftest import BINARY, HERE, held_by_file, lines, numbered, run

MANUAL = (HERE.parents[1] / "docs/serving.md").read_text()


def examples(language):
    return re.findall(rf"```{language}\n(.*?)```", MANUAL, re.DOTALL)


@pytest.fixture
def node():
    """Runs a module. The packages lie beside Node's `bin`."""
    Path("node_modules").symlink_to(Path(shutil.which("node")).parents[1] / "node_modules")

    def printed_by(code):
        Path("ask.mjs").write_text(code)
        return run("node", "ask.mjs").stdout.decode()

    return printed_by


def test_the_manual_leads_from_a_build_to_lookups(serve, node):
    def shell(code):
        return run("bash", "-ec", f'bloomtool() {{ "{BINARY}" "$@"; }}\n{code}').stdout.decode()

    start, to_redis = examples("sh")
    Path("filters").rmdir()
    shell(start[: start.index("bloomtool serve")])
    port = str(serve().port)
    for language, mark, ask in [
        ("python", "#", lambda code: run("python", "-c", code).stdout.decode()),
        ("js", "//", node),
    ]:
        (code,) = examples(language)
        assert ask(code.replace("6379", port)).splitlines() == re.findall(rf" {mark} (.*)", code)
    assert shell(to_redis.replace("6379", port)).endswith("errors: 0, replies: 2\n1\n")


@pytest.mark.parametrize("protocol", [2, 3])
def test_redis_py(serve, protocol):
    Path("secret").write_text("sesame\n")
    port = serve("--password-file", "secret").port
    client = redis.Redis(port=port, password="sesame", protocol=protocol, client_name="test")
    filters = client.bf()
    assert filters.reserve("k", 0.001, 1000, expansion=4) and filters.madd("k", "a", b"\xff", "a") == [1, 1, 0]
    assert filters.insert("fixed", ["a"], capacity=5, noScale=True) == [1] and filters.card("k") == 2
    info = filters.info("k")
    assert (info[b"Capacity"] if protocol == 3 else info.capacity) == 1000
    with client.pipeline() as transaction:
        transaction.execute_command("BF.ADD", "new", "a").expire("new", 100).exists("new", "none")
        assert transaction.execute() == [1, True, 1]
    iterator, chunk = filters.scandump("k", 0)
    while iterator != 0:
        filters.loadchunk("copy", iterator, chunk)
        iterator, chunk = filters.scandump("k", iterator)
    assert filters.mexists("copy", "a", b"\xff", "b") == [1, 1, 0]
    assert sorted(client.scan_iter("[cn]*")) == [b"copy", b"new"] and client.info()["used_memory"] > 0
    with pytest.raises(redis.ResponseError, match="item exists"):
        filters.reserve("k", 0.01, 9)
    with pytest.raises(redis.AuthenticationError):
        redis.Redis(port=port, protocol=protocol, retry=None).ping()
    assert client.save() and client.flushdb() and client.dbsize() == 0


@pytest.mark.parametrize("protocol", [2, 3])
def test_node_redis(serve, node, protocol):
    printed = node(f"""
        import {{ createClient }} from "redis";
        const client = await createClient({{ socket: {{ port: {serve().port} }}, RESP: {protocol} }}).connect();
        await client.bf.reserve("k", 0.001, 1000);
        const added = await Promise.all(["a", "b", "a"].map((item) => client.bf.add("k", item)));
        const both = await client.multi().bf.mExists("k", ["a", "c"]).expire("k", 100).exec();
        console.log(JSON.stringify([added, both, (await client.bf.info("k")).Capacity, await client.keys("*")]));
        await client.quit();""")
    assert printed == '[[true,true,false],[[true,false],1],1000,["k"]]\n'


def test_ioredis(serve, node):
    printed = node(f"""
        import Redis from "ioredis";
        const client = new Redis({serve().port});
        const piped = await client.pipeline().call("BF.ADD", "k", "a").call("BF.ADD", "k", "a").exec();
        const both = await client.multi().call("BF.MEXISTS", "k", "a", "b").ttl("k").exec();
        console.log([...piped, ...both].flatMap(([error, reply]) => error ?? reply).map(Number).join());
        await client.quit();""")
    assert printed == "1,0,1,0,-1\n"


def test_redis_cli(serve):
    cli = ["redis-cli", "-p", serve().port]
    keys = numbered("key", 5000)
    assert b"errors: 0, replies: 5000" in run(*cli, "--pipe", data=lines(f"BF.ADD k {key}" for key in keys)).stdout
    assert run(*cli, "-3", "BF.MEXISTS", "k", "key1", "key2").stdout == b"(true)\n(true)\n"
    assert run(*cli, "--scan").stdout == b"k\n" and held_by_file("k", keys) == keys
