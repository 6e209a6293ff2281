"""Times bloomtool beside its peers, and prints the figures for docs/performance.md. `make bench` runs it."""

from __future__ import annotations

import argparse
import json
import os
from collections.abc import Callable
from pathlib import Path

import engines
from hosts import hosts
from libraries import cpp, python
from report import Comparison, beside, draw_chart, print_comparisons, print_table
from serving import serving
from timing import Timing, output_of, simd_levels, time_in_turn

HERE = Path(__file__).resolve().parent
ROWS = 12_500_000
CORES = len(os.sched_getaffinity(0))
COUNTED = ("1M", "10M", "100M")
JOINED = ("2M", "20M")
BUILD = "bloomtool build -q"
CREATE = f"bloom create -n {ROWS} -p 0.01 dcso.bloom < keys.txt"


def duckdb(query: str) -> str:
    return f'"$PEERS"/duckdb -c "{query}"'


def tsv(name: str) -> str:
    return f"read_csv('{name}', delim='\\t', quote='', nullstr='\\N', header=true)"


def exported(name: str, kind: str) -> str:
    return duckdb(f"COPY (FROM {tsv(name)}) TO 'exported' (FORMAT {kind})") + " >&2; cat exported; rm exported"


INPUTS = {
    "ratings.tsv": f"bloomtool generate --rows {ROWS}",
    "ratings.tsv.gz": "gzip < ratings.tsv",
    "ratings.tsv.bgz": "bgzip < ratings.tsv",
    "ratings.tsv.zst": "zstd < ratings.tsv",
    "frames.tsv.zst": "split -b 1M --filter zstd ratings.tsv",
    "ratings.csv": r"tr '\t' , < ratings.tsv",
    "quoted.csv": r"""sed 's/\t/","/g; s/.*/"&"/' ratings.tsv""",
    "ratings.jsonl": exported("ratings.tsv", "json"),
    "ratings.parquet": exported("ratings.tsv", "parquet"),
    "keys.txt": "tail -n +2 ratings.tsv | cut -f1",
    "thousand.tsv": r"""mawk '{ print $0 "\t" NR % 1000 }' keys.txt""",
    "few-keys.txt": "mawk 'NR % 10 == 0' keys.txt",
    "small.tsv": "bloomtool generate",
    "basics.tsv": "bloomtool generate --table basics",
    # Every other row, by chance, repeats any earlier one.
    "urls.txt": f"""mawk 'BEGIN {{ srand(1); for (row = 0; row < {ROWS}; row++) {{
        id = row && rand() < 0.5 ? int(rand() * seen) : seen++
        printf "https://www.site%d.example/articles/%x/page-%d.html\\n", id % 9973, id * 2654435 % 2147483647, id
    }} }}'""",
    **{f"{size}.tsv": f"bloomtool generate --rows {size}" for size in JOINED},
    **{f"{size}-shuffled.tsv": f"head -1 {size}.tsv; tail -n +2 {size}.tsv | shuf" for size in JOINED},
    **{f"seq-{size}.txt": f"seq $(numfmt --from=si {size})" for size in COUNTED},
    "large.tsv": f"bloomtool generate --rows {10 * ROWS}",
}


def prepare(*names: str) -> None:
    for name in ("ratings.tsv", *names):
        if not Path(name).exists():
            output_of(f"({INPUTS[name]}) > partial; mv partial {name}; sync")


def count_and_hash(table: str) -> str:
    return f"SELECT round(averageRating), count(*), bit_xor(hash(tconst)) FROM {table} GROUP BY 1"


def accuracy(filter_file: str, strangers: str = "1M") -> tuple[str, str]:
    """Bits a key, and the rate over all groups' strangers."""
    groups = json.loads(output_of(f"bloomtool info --json -f {filter_file}"))["groups"]
    bits = sum(group["bits"] for group in groups) / sum(group["keys"] for group in groups)
    report = output_of(f"bloomtool fpr-report -q --json --strangers {strangers} -f {filter_file}")
    rates = [group["strangers"]["fpr"] for group in json.loads(report)["groups"]]
    return f"{bits:.2f}", f"{sum(rates) / len(rates):.3g}"


def print_idle_share(all_cores: Timing, one_thread: Timing) -> None:
    idle = CORES * all_cores.seconds - all_cores.cpu_seconds
    print(f"\nThe cores idle for {1000 * idle:.0f} ms, {idle / one_thread.seconds:.1%} of one thread's time.")


def under_avx2(commands: dict[str, str], *names: str) -> dict[str, str]:
    """Those commands again with the AVX2 kernels, on a CPU that has wider ones."""
    return {f"{name}, AVX2": f"BLOOMTOOL_SIMD=avx2 {commands[name]}" for name in names if "avx512" in simd_levels()}


def building(rounds: int) -> list[Comparison]:
    prepare(
        "ratings.tsv.gz",
        "ratings.tsv.bgz",
        "ratings.tsv.zst",
        "frames.tsv.zst",
        "ratings.csv",
        "quoted.csv",
        "keys.txt",
    )
    plain = f"{BUILD} ratings.tsv"
    variants = {
        "plain: TSV, `classic`": plain,
        "1 thread": f"{plain} --threads 1",
        **{f"{simd} kernels": f"BLOOMTOOL_SIMD={simd} {plain}" for simd in simd_levels()[1:]},
        "CSV": f"{BUILD} ratings.csv",
        "CSV, every field quoted": f"{BUILD} quoted.csv",
        **{f"`{name}`": f"{plain} --layout {name}" for name in ("blocked", "fuse", "ribbon", "map", "scalable")},
    }
    commands = {name: f"{command} -o variant{place}.bloom" for place, (name, command) in enumerate(variants.items())}
    commands |= {
        "packed": f"{BUILD} ratings.tsv.gz",
        "bgzip": f"{BUILD} ratings.tsv.bgz",
        "zstd": f"{BUILD} ratings.tsv.zst",
        "frames": f"{BUILD} frames.tsv.zst",
        "igzip": "igzip -dc ratings.tsv.gz",
        "gzip": "gzip -dc ratings.tsv.gz",
        "dcso": CREATE,
        "duckdb": duckdb(count_and_hash(tsv("ratings.tsv"))),
    }
    took = time_in_turn(commands | under_avx2(commands, "packed"), rounds)
    usual, packed_avx2, plain_avx2 = took[next(iter(variants))], took.get("packed, AVX2"), took.get("avx2 kernels")
    comparisons = [
        Comparison("`build`, gzip", "`gzip -dc`", took["packed"], took["gzip"], packed_avx2, charted=True),
        Comparison("`build`, gzip", "`igzip -dc`", took["packed"], took["igzip"], packed_avx2, charted=True),
        Comparison("`build`, bgzip", "one gzip member", took["bgzip"], took["packed"]),
        Comparison("`build`, zstd frames of 1 MiB", "one frame", took["frames"], took["zstd"]),
        Comparison("`build`, plain", "DCSO `bloom create`", usual, took["dcso"], plain_avx2, charted=True),
        Comparison("`build`, plain", "DuckDB count and hash", usual, took["duckdb"], plain_avx2, charted=True),
    ]
    print_comparisons("Building from 12.5M rows", comparisons)

    rows = [[name, *beside(usual, took[name]), *accuracy(commands[name].split()[-1])] for name in variants]
    passed = int(output_of("seq -f 'stranger%.0f' 2000000 | bloom check dcso.bloom | wc -l"))
    dcso_bits = Path("dcso.bloom").stat().st_size * 8 / ROWS
    rows.append(["DCSO", *beside(usual, took["dcso"]), f"{dcso_bits:.2f}", f"{passed / 2e6:.3g}"])
    print_table("The plain build, varied", ["Build", "Relative time", "MiB", "Bits a key", "Measured FPR"], rows)
    print_idle_share(usual, took["1 thread"])
    return comparisons


def formats(rounds: int) -> list[Comparison]:
    prepare("ratings.jsonl", "ratings.parquet")
    sources = {
        "TSV": ("ratings.tsv", tsv("ratings.tsv")),
        "JSON Lines": ("ratings.jsonl", "'ratings.jsonl'"),
        "Parquet": ("ratings.parquet", "'ratings.parquet'"),
    }
    commands = {
        "static": "bloomtool-static build -q ratings.jsonl -o static.bloom",
        "pyarrow": f"BLOOMTOOL_ARROW=$PYTHONPATH/bin/bloomtool-arrow {BUILD} ratings.parquet -o pyarrow.bloom",
    }
    for name, (file, table) in sources.items():
        commands[name] = f"{BUILD} {file} -o {file}.bloom"
        commands[f"DuckDB, {name}"] = duckdb(count_and_hash(table))
    took = time_in_turn(commands | under_avx2(commands, "JSON Lines", "Parquet"), rounds)
    filters = ["static.bloom", "pyarrow.bloom", *(f"{file}.bloom" for file, _ in sources.values())]
    if len({output_of(f"bloomtool info --json -f {name} | grep digest") for name in filters}) != 1:
        raise SystemExit("the formats gave different bits")

    def against(work: str, ours: str, source: str) -> Comparison:
        return Comparison(
            work, "DuckDB count and hash", took[ours], took[f"DuckDB, {source}"], took.get(f"{ours}, AVX2")
        )

    comparisons = [against(f"`build`, {name}", name, name) for name in sources]
    comparisons.append(against("`build`, JSON Lines, `bloomtool-static`", "static", "JSON Lines"))
    comparisons.append(against("`build`, Parquet through pyarrow", "pyarrow", "Parquet"))
    print_comparisons("The same 12.5M rows in other formats", comparisons)
    return comparisons


def asking(rounds: int) -> list[Comparison]:
    prepare("keys.txt", "few-keys.txt", "thousand.tsv", "small.tsv", "basics.tsv")
    output_of(f"{BUILD} thousand.tsv --key 1 --group 2 --p 0.01 -o thousand.bloom")
    for layout in ("fuse", "ribbon"):
        output_of(f"{BUILD} keys.txt --layout {layout} -o {layout}.bloom")
    output_of(
        f"{BUILD} ratings.tsv -o ten.bloom; {BUILD} keys.txt -o one.bloom; {BUILD} small.tsv -o small.bloom; {CREATE}"
    )
    joined = f"SELECT * FROM {tsv('basics.tsv')} a JOIN {tsv('small.tsv')} b USING (tconst)"
    commands = {
        "query": "bloomtool query -f ten.bloom < keys.txt",
        "thousand": "bloomtool query -f thousand.bloom < few-keys.txt",
        **{layout: f"bloomtool match -f {layout}.bloom keys.txt" for layout in ("fuse", "ribbon")},
        "match": "bloomtool match -f one.bloom keys.txt",
        "dcso": "bloom check dcso.bloom < keys.txt",
        "report": "bloomtool fpr-report -f small.bloom",
        "small": f"{BUILD} small.tsv",
        "join": "bloomtool join -q basics.tsv small.tsv --quotes none -o ours.tsv",
        "duckdb": duckdb(f"COPY ({joined}) TO 'theirs.tsv' (DELIMITER '\\t', QUOTE '', NULLSTR '\\N')"),
    }
    took = time_in_turn(commands | under_avx2(commands, "query", "match", "thousand"), rounds)
    query_avx2, match_avx2, thousand_avx2 = (took.get(f"{name}, AVX2") for name in ("query", "match", "thousand"))
    output_of("cmp <(LC_ALL=C sort ours.tsv) <(LC_ALL=C sort theirs.tsv) >&2")
    comparisons = [
        Comparison("`query`, ten groups", "DCSO `bloom check`", took["query"], took["dcso"], query_avx2, charted=True),
        Comparison("`match`", "DCSO `bloom check`", took["match"], took["dcso"], match_avx2, charted=True),
        Comparison(
            "`query`, 1.25M keys in 1,000 groups", "12.5M in ten", took["thousand"], took["query"], thousand_avx2
        ),
        Comparison("`match`, `ribbon`", "`fuse`", took["ribbon"], took["fuse"]),
        Comparison("`join`", "DuckDB", took["join"], took["duckdb"], charted=True),
        Comparison("`fpr-report`, 1.25M rows", "`build`", took["report"], took["small"]),
    ]
    print_comparisons("Asking about 12.5M keys, and joining 10M titles to 1.25M ratings", comparisons)
    return comparisons


def changing(rounds: int) -> list[Comparison]:
    prepare("urls.txt")
    layouts = ("classic", "exact", "removable", "growing", "scalable")
    commands = {
        "dedup": "bloomtool dedup -q urls.txt",
        "rate": "bloomtool dedup -q --p 1e-6 urls.txt",
        "window": "bloomtool dedup -q --window 1M urls.txt",
        "mawk": "mawk '!s[$0]++' urls.txt",
        "runiq": '"$PEERS"/runiq -f quick urls.txt',
        "sort": "LC_ALL=C sort -u urls.txt",
    }
    for layout in layouts:
        commands[f"build {layout}"] = f"{BUILD} urls.txt --layout {layout} --p 0.01 -o {layout}.bloom"
        commands[f"match {layout}"] = f"bloomtool match --count urls.txt -f {layout}.bloom"
        output_of(commands[f"build {layout}"])
    took = time_in_turn(commands, rounds)

    def against(work: str, peer: str, ours: str, theirs: str) -> Comparison:
        return Comparison(work, peer, took[ours], took[theirs])

    comparisons = [
        against("`dedup`", "`mawk '!s[$0]++'`", "dedup", "mawk"),
        against("`dedup`", "`runiq -f quick`", "dedup", "runiq"),
        against("`dedup`", "`sort -u`", "dedup", "sort"),
        against("`dedup --p 1e-6`", "`runiq -f quick`", "rate", "runiq"),
        against("`dedup --window 1M`", "`runiq -f quick`", "window", "runiq"),
        *(
            against(f"`{work}`, `{ours}`", f"`{theirs}`", f"{work} {ours}", f"{work} {theirs}")
            for ours, theirs in (("exact", "classic"), ("removable", "classic"), ("growing", "scalable"))
            for work in ("build", "match")
        ),
    ]
    print_comparisons("12.5M URLs, of which half are repeats", comparisons)
    output_of(f"{commands['mawk']} > unique.txt; {commands['dedup']} | cmp - unique.txt >&2")
    report = json.loads(output_of("bloomtool dedup -q --p 1e-6 --json urls.txt -o /dev/null"))
    lost = int(output_of("wc -l < unique.txt")) - report["rows_printed"]
    print(f"\n`dedup --p 1e-6` lost {lost} new rows, and expected to lose {report['expected_lost']:.1f}.")

    builds = {layout: f"{BUILD} ratings.tsv --layout {layout} --p 0.01 -o {layout}.bloom" for layout in layouts}
    took = time_in_turn(builds, rounds)
    rows = [[f"`{name}`", *beside(took["classic"], took[name]), *accuracy(f"{name}.bloom")] for name in layouts]
    print_table(
        "The same layouts for 12.5M ratings", ["Build", "Relative time", "MiB", "Bits a key", "Measured FPR"], rows
    )
    print_bits_over_a_doubling()
    return comparisons


def print_bits_over_a_doubling() -> None:
    def mean_bits(layout: str, p: str) -> str:
        sizes = [round(2**20 * (1 + (step + 0.5) / 16)) for step in range(16)]
        builds = (f"seq {keys} | {BUILD} - --layout {layout} --p {p} -o doubling.bloom --json" for keys in sizes)
        groups = [json.loads(output_of(command))["groups"][0] for command in builds]
        return f"{sum(group['bits'] / group['keys'] for group in groups) / len(groups):.1f}"

    rows = [[p, mean_bits("growing", p), mean_bits("scalable", p)] for p in ("0.01", "1e-6")]
    print_table("Bits a key, from 1M to 2M keys", ["p", "`growing`", "`scalable`"], rows)


def kernels(rounds: int) -> list[Comparison]:
    rows = []
    cases = [(keys, simd) for simd in simd_levels() for keys in (373_000, 10_000_000, 100_000_000)]
    for layout in ("classic", "blocked"):
        for keys, simd in cases:
            repeats = max(2, min(20 * rounds, 6_000_000 * rounds // keys))
            lines = output_of(f"BLOOMTOOL_SIMD={simd} bench_kernels_{simd} {layout} {keys} {repeats}").splitlines()
            ours, *boost, line_load = map(json.loads, lines)
            cells = []
            for operation in ("insert", "hit", "miss"):
                best = min(each[operation] for each in boost)
                cells.append(f"{ours[operation]:.2f} / {best:.2f} = {best / ours[operation]:.2f}")
            rates = [f"{ours[member]} / {boost[0][member]}" for member in ("bits_per_key", "fpr")]
            rows.append([f"`{layout}` {simd}", f"{keys:,}", *cells, f"{line_load:.2f}", *rates])
    headings = ["Layout", "Keys", "Insert", "Hit", "Miss", "Bare load", "Bits a key", "Measured FPR"]
    print_table("Kernels on one thread: ns a key, ours / Boost.Bloom's = speed ratio", headings, rows)
    return []


def scaling(rounds: int) -> list[Comparison]:
    prepare("large.tsv")
    commands = {
        "12.5M rows": f"{BUILD} ratings.tsv -o 1.bloom",
        "125M rows": f"{BUILD} large.tsv -o 2.bloom",
        "125M rows in one filter of over 2^32 bits": f"{BUILD} large.tsv --no-group --p 5e-8 -o 3.bloom",
    }
    took = time_in_turn(commands | {"1 thread": f"{BUILD} large.tsv --threads 1 -o 0.bloom"}, rounds)
    one_thread = took.pop("1 thread")
    rows = []
    for number, (name, each) in enumerate(took.items(), start=1):
        bound = Path(f"{number}.bloom").stat().st_size / 2**20 + 256 + 56 + 4 * CORES
        measured = accuracy(f"{number}.bloom", "1000M" if number == 3 else "1M")
        rows.append([name, *beside(took["12.5M rows"], each), f"{bound:.0f}", *measured])
    print_table("Scale", ["Build", "Relative time", "MiB", "Bound, MiB", "Bits a key", "Measured FPR"], rows)
    print_idle_share(took["125M rows"], one_thread)

    prepare(*(f"{size}{order}.tsv" for order in ("", "-shuffled") for size in JOINED))
    joins = {size: f"bloomtool join -q {size}-shuffled.tsv {size}.tsv" for size in JOINED}
    took = time_in_turn(joins, rounds)
    rows = [[size, f"{took[size].seconds:.3g}", *beside(took[JOINED[0]], took[size])] for size in JOINED]
    print_table("Joining shuffled ratings to themselves", ["Rows a side", "Seconds", "Relative time", "MiB"], rows)
    return []


def spark(rounds: int) -> list[Comparison]:
    prepare("large.tsv")
    engines.stay_on_loopback()
    return engines.beside_peers(rounds, 10 * ROWS)


def scaling_out(_rounds: int) -> list[Comparison]:
    prepare()
    engines.stay_on_loopback()
    engines.shuffle_bytes()
    engines.huge_filter()
    return []


def against_baseline(folder: Path, rounds: int) -> None:
    """Times the builds, `query`, `match` and `join` beside another version, each asking its own filters."""
    tables = ["ratings.tsv.gz", "ratings.tsv.bgz", "ratings.tsv.zst", "frames.tsv.zst", "ratings.csv", "quoted.csv"]
    tables += ["ratings.jsonl", "ratings.parquet"]
    prepare(*tables, "keys.txt", "small.tsv", "basics.tsv")
    layouts = ("blocked", "fuse", "ribbon", "map", "scalable")
    work = [f"build -q {table}" for table in ("ratings.tsv", *tables)]
    work += [f"build -q ratings.tsv --layout {layout}" for layout in layouts]
    work += ["query -f ten.bloom < keys.txt", "match -f one.bloom keys.txt", "join -q basics.tsv small.tsv"]
    programs = {"ours": "bloomtool", "theirs": str(folder / "bloomtool")}
    for side, program in programs.items():
        output_of(f"mkdir -p {side}; cd {side}; ln -sf {' '.join(f'../{name}' for name in INPUTS)} .")
        output_of(f"cd {side}; {program} build -q ratings.tsv -o ten.bloom; {program} build -q keys.txt -o one.bloom")
    comparisons = []
    for words in work:
        took = time_in_turn({side: f"cd {side}; {program} {words}" for side, program in programs.items()}, rounds)
        comparisons.append(Comparison(f"`{words}`", "the baseline", took["ours"], took["theirs"]))
    print_comparisons(f"Beside {folder}", comparisons)


def spilling(rounds: int) -> list[Comparison]:
    prepare(*(f"seq-{size}.txt" for size in COUNTED))
    runs = [(size, budget) for budget in ("20MiB", "256MiB") for size in COUNTED]
    commands = {f"{size} {budget}": f"bloomtool dedup -q seq-{size}.txt --max-memory {budget}" for size, budget in runs}
    took = time_in_turn(commands, rounds)
    rows = [
        [*name.split(), f"{own.cpu_seconds:.3g} s", f"{own.written_mb:,.0f} MB", f"{own.peak_mib:.0f} MiB"]
        for name, own in took.items()
    ]
    print_table("`dedup` past its memory", ["Rows", "`--max-memory`", "CPU", "Written", "Peak"], rows)
    return []


LOCAL = (building, formats, asking, hosts, changing, spilling, serving, python, cpp, kernels, scaling)
SECTIONS: dict[str, Callable[[int], list[Comparison]]] = {each.__name__: each for each in (*LOCAL, spark, scaling_out)}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--build", type=Path, default=Path("build"), help="the build folder, where the data goes too")
    parser.add_argument("--peers", type=Path, default=Path("build/peer-env/bin"), help="where the peers are")
    parser.add_argument("--rounds", type=int, default=5)
    parser.add_argument("--only", nargs="+", choices=list(SECTIONS), default=list(SECTIONS))
    parser.add_argument("--baseline", type=Path, help="only compare with the bloomtool in this build folder")
    arguments = parser.parse_args()
    baseline = arguments.baseline and arguments.baseline.resolve()
    build = arguments.build.resolve()
    os.environ |= {"PATH": f"{build}:{build / 'bench'}:{os.environ['PATH']}", "PEERS": str(arguments.peers.resolve())}
    (build / "bench-data").mkdir(exist_ok=True)
    os.chdir(build / "bench-data")
    print(
        output_of(
            """bloomtool --version; "$PEERS"/duckdb --version; nproc; grep -m1 'model name' /proc/cpuinfo || true"""
        )
    )
    if baseline:
        against_baseline(baseline, arguments.rounds)
        return
    comparisons = [each for name in arguments.only for each in SECTIONS[name](arguments.rounds)]
    draw_chart([each for each in comparisons if each.charted], build / "speed.svg")
    print(f"\nThe chart is {build / 'speed.svg'}.")


if __name__ == "__main__":
    main()
