"""Checks logs against a blocklist, beside the same filter of text keys, `grep -Ff` and `grepcidr`."""

from __future__ import annotations

from pathlib import Path

from report import Comparison, print_comparisons
from timing import output_of, time_in_turn

ROWS = 10_000_000
NAMES = 1_000_000
BLOCKS = 100_000

# Every fourth name has three labels. Numbers from NAMES on give names that are not listed.
FUNCTIONS = """
function name(n) { return sprintf("%s%xsite%d.%s", n % 4 ? "" : "ads.", n * 40503 % 65521, n, n % 3 ? "com" : "net") }
function dotted(a) { return sprintf("%d.%d.%d.%d", a / 2^24, a / 2^16 % 256, a / 2^8 % 256, a % 256) }
function address() { return dotted(int(rand() * 2^16) * 2^16 + int(rand() * 2^16)) }
"""
# A row as Squid logs it. One host in a hundred is drawn from the list, and one in fifty is an address.
PROXY_ROW = f"""
host = name(int((rand() < 0.01 ? rand() : 1 + 9 * rand()) * {NAMES}))
host = rand() < 0.02 ? address() : (rand() < 0.5 ? "www." : "") host
is_tunnel = rand() < 0.5
url = is_tunnel ? host ":443" : sprintf("http://%s/assets/%x/app.js?v=%d", host, rand() * 2^24, row % 977)
printf "%.3f\\t%d\\t10.1.%d.%d\\tTCP_MISS/200\\t%d\\t%s\\t%s\\t-\\tHIER_DIRECT/proxy\\ttext/html\\n",
    1.8e9 + row / 1000, rand() * 900, row % 97, row % 251, rand() * 1e5, is_tunnel ? "CONNECT" : "GET", url
"""
# 23 prefix lengths, as in real lists. The short ones are rare.
BLOCK = """
bits = row < 100 ? 10 + row % 10 : 20 + row % 13
size = 2 ^ (32 - bits)
print dotted(int((11 + rand() * 212) * 2^24 / size) * size) "/" bits
"""


def generate(file: str, rows: int, body: str, heading: str = "") -> None:
    if not Path(file).exists():
        loop = f"for (row = 0; row < {rows}; row++) {{ {body} }}"
        program = f'{FUNCTIONS} BEGIN {{ srand({rows}); printf "{heading}"; {loop} }}'
        output_of(f"mawk '{program}' > partial; mv partial {file}; sync")


def hosts(rounds: int) -> list[Comparison]:
    generate("names.txt", NAMES, "print name(row)")
    generate("blocks.txt", BLOCKS, BLOCK)
    generate("proxy.log", ROWS, PROXY_ROW, r"time\tms\tclient\tresult\tbytes\tmethod\turl\tuser\tpeer\ttype\n")
    generate("addresses.log", ROWS, "print address()")
    # Half of the names cover those below them.
    output_of('mawk \'{ print NR % 2 ? $0 : "||" $0 "^" }\' names.txt | cat - blocks.txt > blocklist.txt')
    output_of("[ -e proxy.log.gz ] || gzip -k -1 proxy.log")
    commands = {"grep": "LC_ALL=C grep -Ff names.txt proxy.log"}
    for layout in ("classic", "exact"):
        output_of(f"bloomtool build -q blocklist.txt --input-format blocklist --layout {layout} -o host-{layout}.bloom")
        output_of(f"bloomtool build -q names.txt blocks.txt --layout {layout} -o text-{layout}.bloom")
        for keys in ("host", "text"):
            for log in ("proxy.log", "proxy.log.gz", "addresses.log"):
                column = "--key url" if log.startswith("proxy") else ""
                commands[f"{keys} {layout} {log}"] = (
                    f"bloomtool match -q {log} {column} -f {keys}-{layout}.bloom || [ $? = 1 ]"
                )
    commands |= {f"grepcidr {log}": f"grepcidr -f blocks.txt {log}" for log in ("proxy.log", "addresses.log")}
    # grep stops at its first match if it writes to /dev/null.
    took = time_in_turn({name: f"({command}) > matched" for name, command in commands.items()}, rounds)
    output_of(f"({commands['host exact addresses.log']}) | cmp - <({commands['grepcidr addresses.log']}) >&2")

    def against(layout: str, log: str, peer: str, theirs: str) -> Comparison:
        return Comparison(f"`{log}`, `{layout}`", peer, took[f"host {layout} {log}"], took[theirs])

    comparisons = [
        against(layout, log, "text keys", f"text {layout} {log}")
        for log in ("proxy.log", "proxy.log.gz", "addresses.log")
        for layout in ("classic", "exact")
    ]
    comparisons.append(against("exact", "proxy.log", "`grep -Ff`, names only", "grep"))
    for log in ("proxy.log", "addresses.log"):
        comparisons.append(against("exact", log, "`grepcidr`, blocks only", f"grepcidr {log}"))
    print_comparisons("`match` of 10M rows against 1M names and 100,000 blocks", comparisons)
    return comparisons
