"""The keyword arguments of each call: the command line's options, with underscores for hyphens.

None leaves an option at its default. The library's table of options says which a call takes, and checks the values.
The classes here are only for type checkers, and a test holds them to that table.
"""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Literal, TypeAlias, TypedDict

from bloomtool import _native

Path: TypeAlias = str | bytes | os.PathLike[str] | os.PathLike[bytes]
Group: TypeAlias = str | bytes | float
InputFormat: TypeAlias = Literal[
    "auto", "table", "lines", "jsonl", "parquet", "arrow", "blocklist", "hosts", "checksums"
]


class RunOptions(TypedDict, total=False):
    threads: int | None
    max_memory: int | str | None
    temp_dir: Path | None


class Options(RunOptions, total=False):
    key_type: Literal["text", "int64", "bytes", "host"] | None
    ignore_case: bool | None
    match_case: bool | None
    trim: bool | None
    no_trim: bool | None
    normalize: Literal["standard", "none", "nfc", "nfkc"] | None
    format: str | None
    key_parts: int | None
    capacity: float | str | None
    seed: int | Literal["random"] | None
    round: Literal["none", "half-up", "half-even", "floor", "ceil"] | None
    decimal_comma: bool | None
    p_overall: bool | float | None
    bits_per_key: float | None
    filter_size: int | str | None
    bits: int | None
    num_hashes: int | None
    sizing: Literal["ceiling", "textbook"] | None
    headroom: float | str | None
    distinct: bool | None
    sizes_from: Path | Sequence[Path] | None
    layout: str | None
    hash: str | None
    hash_seeds: Sequence[int] | None
    window: float | str | None
    subdomains: bool | None
    input_format: InputFormat | None
    key: str | int | Sequence[str | int] | None
    group: str | int | None
    lines: bool | None
    no_group: bool | None
    group_by_file: bool | None
    delimiter: str | None
    header: bool | None
    no_header: bool | None
    skip_rows: int | None
    quotes: Literal["auto", "none", "csv", "field", "backslash"] | None
    comment: str | None
    ragged: bool | None
    encoding: str | None
    skip_bad_rows: bool | None
    filter: Path | None
    checkpoint: float | None
    exact: bool | None
    force: bool | None


def settings(call: str, options: Mapping[str, object], **named: object) -> list[tuple[str, object]]:
    """The pairs that the library takes, from a call's `**options` and its named arguments."""
    for name in options:
        if name not in (known := _native.keywords_of(call)):
            close = difflib.get_close_matches(name, [*known, *named], 1)
            hint = f"; did you mean '{close[0]}'?" if close else ""
            raise TypeError(f"{call}() got an unexpected keyword argument '{name}'{hint}")
    given = {**named, **options}
    return [(name, each) for name, value in given.items() if value is not None for each in _values(call, name, value)]


def _values(call: str, name: str, value: object) -> list[object]:
    if isinstance(value, os.PathLike):
        return [os.fspath(value)]
    if isinstance(value, str | bytes) or not isinstance(value, Iterable):
        return [value]
    if name in ("hash_seeds", "key"):
        return [",".join(map(str, value))]
    if name != "sizes_from" and (call, name) != ("contains", "group"):
        raise TypeError(f"{name}= takes one value, not a {type(value).__name__}")
    values = [each for item in value for each in _values(call, name, item)]
    if not values:
        raise ValueError(f"{name}= is empty; leave it out, or name at least one")
    return values
