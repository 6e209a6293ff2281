"""The filter, the ways to make one, and the work that goes from files to a file."""

from __future__ import annotations

import importlib.util
import json
import os
import sys
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bloomtool import _native
from bloomtool._columns import Values, groups_column, keys_column, refuse_bare_uuids, with_parts_counted
from bloomtool._options import Group, Options, Path, RunOptions, settings

if TYPE_CHECKING:
    from typing_extensions import Unpack

_REPORT = ("rows_read", "rows_printed", "rows_dropped", "rows_missing_key", "rows_skipped", "expected_lost")


class Filter(_native.Filter):
    """A set of keys that may answer "present" wrongly, but never "absent".

    Get one from build(), build_from(), open() or from_bytes(). `key in f` asks about one key, in every group. The
    filter's rules for trimming, case and key type apply to every key. Threads may ask and insert at once, and it
    pickles. Calls that take many keys also take `threads=`, `max_memory=` and `temp_dir=`.
    """

    __slots__ = ()

    def __init__(self, made: _native.Made | None = None, /, *others: object, **options: object) -> None:
        if not isinstance(made, _native.Made):
            raise TypeError("use build(), open() or from_bytes(); build([], capacity=N) gives an empty filter")
        super().__init__(made)

    def contains(
        self, keys: Values, *, group: Group | Iterable[Group] | None = None, **options: Unpack[RunOptions]
    ) -> NDArray[np.bool_]:
        """A mask that is False for each key that is certainly absent. `group` asks only that group, or those."""
        chosen = settings("contains", options, group=group)
        return self._contains(keys_column(keys, self._key_parts()), chosen)

    def update(
        self,
        keys: Values,
        *,
        group: Group | None = None,
        groups: Values | None = None,
        force: bool = False,
        **options: Unpack[RunOptions],
    ) -> None:
        """Inserts keys, into any layout but fuse, ribbon and map. The file that it came from does not change.

        A filter with groups needs `group`, for all the keys, or `groups`, with one for each. Keys that would take a
        group clearly past its capacity raise Error, or with `force` a FilterWarning. Short of that, there is one
        warning once its rate is above p. After an Error, or one from `keys`, no key has gone in, unless the filter
        grows or is a window.
        """
        chosen = settings("update", options, group=group, force=force)
        self._update(keys_column(keys, self._key_parts()), groups_column(groups), chosen)

    def insert_new(
        self,
        keys: Values,
        *,
        group: Group | None = None,
        groups: Values | None = None,
        force: bool = False,
        p: float | None = None,
        **options: Unpack[RunOptions],
    ) -> NDArray[np.bool_]:
        """Inserts as update() does, in order, and gives the mask of the keys that were new to their group.

        A repeat is never True. A new key is False only at a rate that was given, at the build or here as `p`: a filter
        that merely took the default rate raises Error. It holds all of an iterator's keys.
        Ctrl-C, or a warning that is made an error, may come when the keys are in; the mask is then lost.
        """
        chosen = settings("insert_new", options, group=group, force=force, p=p)
        return self._insert_new(keys_column(keys, self._key_parts()), groups_column(groups), chosen)

    def remove(
        self,
        keys: Values,
        *,
        group: Group | None = None,
        groups: Values | None = None,
        force: bool = False,
        p: float | None = None,
        **options: Unpack[RunOptions],
    ) -> int:
        """Takes each key out of an exact filter, or one copy out of a removable one, and gives their number.

        A key that is certainly absent raises Error, and then none goes out; `force` passes over it. In a filter that
        was given a rate, a key that was never inserted can take another out. `p` is as for insert_new(). It holds all
        of an iterator's keys.
        """
        chosen = settings("remove", options, group=group, force=force, p=p)
        return self._remove(keys_column(keys, self._key_parts()), groups_column(groups), chosen)

    def without_groups(self, *groups: Group, **options: Unpack[RunOptions]) -> Filter:
        """A new filter with the other groups, as `bloomtool drop-group` makes it."""
        return Filter(self._without_groups(groups, settings("without_groups", options)))

    def reloaded(self, **options: Unpack[RunOptions]) -> Filter:
        """The filter that has replaced the file that this one was opened from, checked whole; or else this one.

        Write `f = f.reloaded()`. A damaged file raises Error, and this one stays usable.
        """
        newer = self._reloaded(settings("reloaded", options))
        return self if newer is None else Filter(newer)

    def union(self, other: Filter, *, force: bool = False, **options: Unpack[RunOptions]) -> Filter:
        """A new filter with the keys of either, as `f | g` gives. Build both with one `capacity`.

        A result that is past that capacity raises Error, or with `force` a FilterWarning.
        """
        return Filter(self._merge(_filter(other), False, settings("union", options, force=force)))

    def intersection(self, other: Filter, **options: Unpack[RunOptions]) -> Filter:
        """A new filter with the keys that both have in the same group, as `f & g` gives. Give both one `capacity`."""
        return Filter(self._merge(_filter(other), True, settings("intersection", options)))

    def __or__(self, other: Filter) -> Filter:
        return Filter(self._merge(other, False, ())) if isinstance(other, Filter) else NotImplemented

    def __and__(self, other: Filter) -> Filter:
        return Filter(self._merge(other, True, ())) if isinstance(other, Filter) else NotImplemented

    def info(self) -> dict[str, Any]:
        """Checks every byte, and gives what `bloomtool info --json` prints."""
        described: dict[str, Any] = json.loads(self._info())
        return described

    def save(self, path: Path, *, format: str | None = None, force: bool = False) -> None:
        """Replaces `path` atomically. With groups in another system's format, `path` is a folder.

        Unless `force` is given, it raises Error for a file that is no filter, for one that has keys if this filter has
        none, and for the file that this filter was opened from or saved to if that has changed since.

        A format has its own hash, and so is chosen by build(). Here `format` is refused unless it is the filter's.
        """
        if format is not None and format != self._format():
            self.to_bytes(format=format)  # for its refusal
        self._save(os.fsencode(path), settings("save", {}, force=force))

    def to_bytes(self, *, format: str | None = None, keep_rules: bool = False) -> bytes:
        """The file that save() writes.

        With `keep_rules`, another system's format is wrapped so that from_bytes() gives back its key rules and all
        its groups, as a pickle does.
        """
        return self._to_bytes(settings("to_bytes", {}, format=format, keep_rules=keep_rules))

    def __reduce__(self) -> tuple[Callable[[bytes], Filter], tuple[bytes]]:
        return from_bytes, (self.to_bytes(keep_rules=True),)

    def __repr__(self) -> str:
        return f"<bloomtool.Filter in the {self._format()} format at {id(self):#x}>"


_native.define_add(Filter)


def _filter(other: object) -> Filter:
    if not isinstance(other, Filter):
        raise TypeError(f"a filter merges only with a filter, not {type(other).__name__}; update() inserts keys")
    return other


def build(keys: Values, p: float | None = None, *, groups: Values | None = None, **options: Unpack[Options]) -> Filter:
    """A filter of the keys, whose false-positive rate is at most `p`, by default 0.01.

    With `groups`, which names a group for each key, every group gets a filter. A given `p` is each group's,
    and the default is for all together. The options are those of `bloomtool build`, and so are the bits. The commonest:

    capacity: room for that many keys in each group, to add or merge later
    layout: "classic", "blocked" (fastest), "ribbon" (smallest), "fuse", "map", "growing", "scalable" or "removable"
    exact: instead of a layout, keep whole digests, so that no stranger passes
    window: instead of a layout, keep only the latest keys: at least that many, and at most twice as many
    ignore_case, normalize, trim, key_type: the key rules. Text has one form: no blanks around it, NFC, and "101.0"
        is "101". If the keys are bytes, they are taken as they are.
    key_parts: how many parts each key has, if the first key does not show that by being a tuple
    format: another system's file format, hash and sizing, such as "guava" or "spark"
    seed, threads, max_memory, temp_dir

    However long an iterator is, this needs only the filter's size and `max_memory`, by default 256 MiB.
    """
    if options.get("key_type") is None:
        refuse_bare_uuids(keys)
    parts = options.get("key_parts")
    if parts is None:
        keys, parts = with_parts_counted(keys)
        options["key_parts"] = parts if parts > 1 else None
    chosen = settings("build", options, p=p, groups=None)
    return Filter(_native.build(keys_column(keys, parts), groups_column(groups), chosen))


def build_from(paths: Path | Iterable[Path], p: float | None = None, **options: Unpack[Options]) -> Filter:
    """A filter from files, folders or archives, in any of the input formats, as `bloomtool build` makes it.

    It takes the options of build(), and those for reading: `key` and `group` (a column's name, path or number from 1;
    for the key, perhaps several), `input_format`, `delimiter`, `header` and the rest. Parquet and Arrow need pyarrow.
    """
    chosen = settings("build_from", options, p=p)
    return Filter(_native.build_from(_input_paths(paths), chosen))


def open(path: Path, *, shared: bool = False, **options: Unpack[Options]) -> Filter:
    """Opens a filter file or folder in any format. Each piece is read and checked when it is first needed.

    `format` and the key rules of build() say what another system's file does not. `shared` maps the file, so that
    processes share its memory: it must then be replaced only by renaming, as save() does.
    """
    return Filter(_native.open(os.fsencode(path), settings("open", options, shared=shared)))


def from_bytes(data: bytes | bytearray | memoryview, **options: Unpack[Options]) -> Filter:
    """A checked copy of what to_bytes() gave, or of a filter file. It takes the options of open() but `shared`."""
    whole = data if isinstance(data, bytes) else memoryview(data).tobytes()
    return Filter(_native.from_bytes(whole, settings("from_bytes", options)))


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


def _input_paths(paths: Path | Iterable[Path]) -> list[bytes]:
    """One path or several as the library takes them, which is made ready for Parquet among them."""
    _native.read_arrow_with(_arrow_reader())
    several = [paths] if isinstance(paths, str | bytes | os.PathLike) else paths
    return [os.fsencode(path) for path in several]


def dedup(
    paths: Path | Iterable[Path], output: Path, p: float | None = None, **options: Unpack[Options]
) -> dict[str, float]:
    """Copies to `output` each row whose key it has not seen, and gives what `bloomtool dedup --json` prints.

    No new row is dropped, unless `p` gives a rate for that. The options are the command's, such as `key`,
    `window`, and `filter` for a file that remembers across calls. For keys in memory, use
    `build([], exact=True).insert_new(keys)`.
    """
    chosen = settings("dedup", options, p=p)
    return dict(zip(_REPORT, _native.dedup(_input_paths(paths), os.fsencode(output), chosen), strict=True))
