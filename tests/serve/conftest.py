import os
import resource
import shutil
import signal
import socket
import subprocess
import time
from pathlib import Path

import pytest

HERE = Path(__file__).resolve().parent
BUILD = Path(os.environ.get("BLOOMTOOL_BUILD", HERE.parents[1] / "build"))
BINARY = os.environ.get("BLOOMTOOL_BINARY", BUILD / "bloomtool")
VECTORS = HERE.parent / "vectors"
MIB = 1 << 20


class Refused(str):
    """An error reply."""


def encoded(*words):
    words = [word if isinstance(word, bytes) else str(word).encode() for word in words]
    return b"*%d\r\n" % len(words) + b"".join(b"$%d\r\n%s\r\n" % (len(word), word) for word in words)


class Client:
    """A client that hides nothing: it neither retries nor reconnects."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=60)
        self.stream = self.socket.makefile("rb")
        self.raw = []

    def send(self, data):
        self.socket.sendall(data)
        return self

    def read(self):
        line = self.stream.readline()
        if not line.endswith(b"\r\n"):
            raise ConnectionError("closed")
        self.raw.append(line)
        mark, rest = line[:1], line[1:-2]
        if mark in b"*%":
            return [self.read() for _ in range(int(rest) * (2 if mark == b"%" else 1))]
        if mark == b"$" and rest != b"-1":
            self.raw.append(self.stream.read(int(rest) + 2))
            return self.raw[-1][:-2]
        kinds = {b"+": bytes.decode, b"-": lambda words: Refused(words.decode()), b":": int, b"#": b"t".__eq__}
        return kinds[mark](rest) if mark in kinds else None

    def __call__(self, *words):
        return self.pipeline([words])[0]

    def pipeline(self, commands):
        self.raw = []
        self.send(b"".join(encoded(*words) for words in commands))
        return [self.read() for _ in commands]

    def rest(self):
        """What comes until the server closes the connection."""
        parts = []
        try:
            while part := self.stream.read1():
                parts.append(part)
        except ConnectionError:
            pass
        return b"".join(parts)

    def dump(self, key):
        chunks = [self("BF.SCANDUMP", key, 0)]
        while chunks[-1][0] != 0:
            chunks.append(self("BF.SCANDUMP", key, chunks[-1][0]))
        return chunks[:-1]

    def close(self):
        self.stream.close()
        self.socket.close()


class Server:
    def __init__(self, *options, limits=(), failing=None):
        def limit():
            for kind, value in dict(limits).items():
                resource.setrlimit(kind, (value, value))

        with open("said", "ab") as said:
            words = [BINARY, "serve", "filters", "--port", "0", *map(str, options)]
            faults = {"LD_PRELOAD": BUILD / "tests/libfailing_calls.so", "FAILING_CALL": failing} if failing else {}
            self.process = subprocess.Popen(
                words, stdout=subprocess.PIPE, stderr=said, preexec_fn=limit, env=os.environ | faults
            )
        with self.process.stdout:
            ready = self.process.stdout.readline().decode()
        assert ready.startswith("ready: serving filters on 127.0.0.1:"), Path("said").read_text()
        self.port = int(ready.split(":")[2].split()[0])

    def client(self):
        return Client(self.port)

    def stop(self):
        self.process.terminate()
        assert self.process.wait(300) == 0, Path("said").read_text()

    def kill(self):
        self.process.kill()
        assert self.process.wait() == -signal.SIGKILL, Path("said").read_text()


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("filters").mkdir()
    yield
    shutil.rmtree("filters")


@pytest.fixture
def serve():
    """Starts servers. Each must end well, which a sanitizer's report prevents."""
    servers = []

    def start(*options, **more):
        servers.append(Server(*options, **more))
        return servers[-1]

    yield start
    for server in servers:
        if server.process.returncode is None:
            server.stop()


def run(*words, status=0, data=None):
    done = subprocess.run(list(map(str, words)), input=data, capture_output=True, timeout=120)
    done.said = done.stderr.decode(errors="replace")
    assert done.returncode == status, done.said
    return done


def lines(keys):
    return "".join(f"{key}\n" for key in keys).encode()


def bloomtool(*words, keys=None, data=None, status=0):
    return run(BINARY, *words, status=status, data=data if keys is None else lines(keys))


def build(name, keys, *options):
    bloomtool("build", "-", "--force", "-o", f"filters/{name}.bloom", *options, keys=keys)


def held_by_file(name, keys):
    """Those that the command line finds."""
    done = subprocess.run([BINARY, "match", "-", "-f", f"filters/{name}.bloom"], input=lines(keys), capture_output=True)
    assert done.returncode in (0, 1), done.stderr
    return done.stdout.decode().split()


def numbered(prefix, count):
    return [f"{prefix}{number}" for number in range(count)]


def eventually(is_so):
    deadline = time.monotonic() + 30
    while not is_so():
        assert time.monotonic() < deadline
        time.sleep(0.02)
