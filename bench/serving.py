"""Sets `bloomtool serve` beside Redis's sets, with redis-benchmark as the client of both."""

from __future__ import annotations

import os
import shlex
import statistics
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from socket import socket

from report import Comparison, print_table
from timing import output_of

KEYS = 10_000_000
ITEM = "key:__rand_int__"


@dataclass(frozen=True)
class Server:
    pid: int
    port: int

    def cli(self) -> str:
        return f'"$PEERS"/redis-cli -p {self.port}'

    def cpu_seconds(self) -> float:
        user, system = Path(f"/proc/{self.pid}/stat").read_text().split()[13:15]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")

    def load(self, command: str) -> None:
        in_lines = f'{{ line = line " " $0 }} NR % 1000 == 0 {{ print "{command}" line; line = "" }}'
        output_of(f"mawk '{in_lines}' served.txt | {self.cli()} --pipe")

    def measure(self, command: str, items: int, depth: int, requests: int) -> tuple[float, float]:
        """The server's CPU time for an item in ns, and the items in a second. Half of the items are members."""
        options = f"-p {self.port} -q -P {depth} -n {requests} -r {2 * KEYS}"
        cpu, start = self.cpu_seconds(), time.perf_counter()
        output_of(f'"$PEERS"/redis-benchmark {options} {command} {f"{ITEM} " * items} 2> benchmark.log')
        seconds = time.perf_counter() - start
        return (self.cpu_seconds() - cpu) * 1e9 / (requests * items), requests * items / seconds


@contextmanager
def started(command: str) -> Iterator[Server]:
    with socket() as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    words = [*shlex.split(os.path.expandvars(command)), "--port", str(port)]
    with subprocess.Popen(words, stdout=subprocess.DEVNULL) as process:
        try:
            server = Server(process.pid, port)
            output_of(f"for try in $(seq 100); do {server.cli()} PING 2> /dev/null && exit; sleep 0.1; done; false")
            yield server
        finally:
            process.kill()


def serving(rounds: int) -> list[Comparison]:
    output_of(f"rm -rf served redis; mkdir served redis; seq -f 'key:%012.0f' 0 {KEYS - 1} > served.txt")
    output_of("bloomtool build -q served.txt -o served/built.bloom")
    durable = "--appendonly yes --appendfsync always --auto-aof-rewrite-percentage 0"
    redis = f"$PEERS/redis-server --bind 127.0.0.1 --dir redis --save '' {durable}"
    with started("bloomtool serve served") as ours, started(redis) as theirs:
        ours.load("BF.MADD grown")
        theirs.load("SADD set")
        output_of(f"{ours.cli()} SAVE")
        # Our command and theirs, the items in each, the pipeline's depth and the number of requests.
        cases = [
            ("BF.EXISTS built", "SISMEMBER set", 1, 1, 300_000),
            ("BF.EXISTS built", "SISMEMBER set", 1, 64, 6_400_000),
            ("BF.EXISTS grown", "SISMEMBER set", 1, 64, 6_400_000),
            ("BF.MEXISTS built", "SMISMEMBER set", 100, 1, 100_000),
            ("BF.MEXISTS grown", "SMISMEMBER set", 100, 1, 100_000),
            ("BF.ADD grown", "SADD set", 1, 1, 150_000),
            ("BF.ADD grown", "SADD set", 1, 64, 1_280_000),
        ]
        rows = []
        for own, peers, items, depth, requests in cases:
            turns = [(ours, own), (theirs, peers)] * rounds
            runs = [server.measure(command, items, depth, requests) for server, command in turns]
            (cpu, speed), (peer_cpu, peer_speed) = (map(statistics.median, zip(*runs[side::2])) for side in (0, 1))
            costs = f"{cpu:,.0f} / {peer_cpu:,.0f} = {peer_cpu / cpu:.2f}"
            speeds = f"{speed / 1e6:.3g} / {peer_speed / 1e6:.3g} = {speed / peer_speed:.2f}"
            rows.append([f"`{own}`", f"`{peers.split()[0]}`", str(items), str(depth), costs, speeds])
        headings = ["Ours", "Redis's", "Items", "`-P`", "Server's CPU, ns an item", "Million items a second"]
        print_table("Serving 10M keys: ours / Redis's = speed ratio", headings, rows)

        output_of(f"head -n 1000000 served.txt | sed 's/^/BF.ADD million /' | {ours.cli()} --pipe; {ours.cli()} SAVE")
        bits = Path("served/million.bloom").stat().st_size * 8 / 1e6
        passed = int(output_of("seq -f 'stranger%.0f' 2000000 | bloomtool match - --count -f served/million.bloom"))
        print(f"\nGrown from the defaults to 1M keys, a file has {bits:.1f} bits a key, and passes {passed / 2e6:.3g}.")
    return []
