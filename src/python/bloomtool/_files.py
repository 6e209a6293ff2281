"""Input files, and the work that goes from files to a file."""

from __future__ import annotations

import importlib.util
import os
import sys
from collections.abc import Iterable
from typing import TYPE_CHECKING

from bloomtool import _native
from bloomtool._options import Options, Path, settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

_REPORT = ("rows_read", "rows_printed", "rows_dropped", "rows_missing_key", "rows_skipped", "expected_lost")


def _arrow_reader() -> list[bytes]:
    """The command that reads Parquet with this program's own pyarrow. Without one, bloomtool-arrow is sought."""
    try:
        found = importlib.util.find_spec("pyarrow")
    except (ImportError, ValueError):
        return []
    if found is None or found.origin is None or not sys.executable or getattr(sys, "frozen", False):
        return []
    script = os.path.join(os.path.dirname(__file__), "_arrow.py")
    return [os.fsencode(word) for word in (sys.executable, script, os.path.dirname(os.path.dirname(found.origin)))]


def input_paths(paths: Path | Iterable[Path]) -> list[bytes]:
    """One path or several as the library takes them, which is made ready for Parquet among them."""
    _native.read_arrow_with(_arrow_reader())
    several = [paths] if isinstance(paths, str | bytes | os.PathLike) else paths
    return [os.fsencode(path) for path in several]


def dedup(
    paths: Path | Iterable[Path], output: Path, p: float | None = None, **options: Unpack[Options]
) -> dict[str, float]:
    """Copies to `output` each row whose key it has not seen, and gives what `bloomtool dedup --json` prints.

    A new row is dropped at a rate of at most `p`, by default 1e-6. The options are the command's, such as `key`,
    `window`, `exact`, and `filter` for a file that remembers across calls. For keys in memory, use
    `build([], p, layout="growing").insert_new(keys)`.
    """
    chosen = settings("dedup", options, p=p)
    return dict(zip(_REPORT, _native.dedup(input_paths(paths), os.fsencode(output), chosen), strict=True))
