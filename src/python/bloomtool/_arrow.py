"""bloomtool-arrow over pyarrow: a process of its own that reads and writes Parquet for bloomtool.

It follows src/input/arrow/protocol.h, as the program in src/arrow_helper/ does.
An argument is a folder that holds pyarrow.
"""

from __future__ import annotations

import contextlib
import functools
import itertools
import os
import signal
import socket
import struct
import sys
import threading
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

_VERSION = b"3"
_FIRST_BATCH_ROWS = 16
_BATCH_BYTES = 1 << 20
_MAX_BATCH_ROWS = 1 << 16
_ROW_GROUP_BYTES = 32 << 20


def _pyarrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise ImportError(f"{error}; install pyarrow, or build the native reader with `make arrow`") from None
    if int(pyarrow.__version__.split(".")[0]) < 21:
        raise ImportError(f"pyarrow is at {pyarrow.__version__}, and 21 or later is needed")
    return pyarrow


def _require(holds: bool, otherwise: str) -> None:
    if not holds:
        raise ValueError(otherwise)


def _stored(kind: Any) -> Any:
    """The type that stores the values, below any extension, dictionary or runs."""
    if isinstance(kind, _pyarrow().DictionaryType | _pyarrow().RunEndEncodedType):
        return _stored(kind.value_type)
    return _stored(kind.storage_type) if hasattr(kind, "storage_type") else kind


def _plain(array: Any) -> Any:
    """The same values in their stored type, and with no views of text, which few of pyarrow's functions take."""
    import numpy as np

    pa = _pyarrow()
    if isinstance(array, pa.ExtensionArray):
        return _plain(array.storage)
    if isinstance(array, pa.DictionaryArray):
        return _plain(array.dictionary).take(array.indices)
    if isinstance(array, pa.RunEndEncodedArray):
        rows = np.arange(array.offset, array.offset + len(array))
        return _plain(array.values).take(np.searchsorted(array.run_ends.to_numpy(), rows, "right"))
    return array.cast(pa.large_binary()) if array.type in (pa.string_view(), pa.binary_view()) else array


def _words_of(array: Any, path: Sequence[int] = ()) -> Iterator[Any]:
    """The part of a frame for those values, or for the members of them that `path` leads to."""
    import numpy as np

    pa, nulls = _pyarrow(), np.zeros(len(array), bool)
    for step in (*path, None):
        array = _plain(array)
        if array.null_count:
            nulls |= array.is_null().to_numpy(zero_copy_only=False)
        array = array if step is None else array.field(step)
    yield nulls if nulls.any() else b""
    kind, first, end = array.type, array.offset, array.offset + len(array)
    if isinstance(array, pa.StructArray):
        yield from (np.arange(len(array) + 1, dtype=np.uint32), b"")
        for place in range(kind.num_fields):
            yield from _words_of(array.field(place))
    elif kind.num_fields:
        from pyarrow.compute import list_value_length

        array = pa.ListArray.from_arrays(array.offsets, array.values) if pa.types.is_map(kind) else array
        lengths = list_value_length(array).fill_null(0).to_numpy()
        yield from (np.append(0, lengths.cumsum()).astype(np.uint32), b"", *_words_of(array.flatten()))
    elif array.null_count == len(array):
        yield from (b"", b"")
    elif kind == pa.bool_():
        yield from (b"", array.fill_null(False).to_numpy(zero_copy_only=False))
    elif kind.num_buffers == 3:
        offsets = np.frombuffer(array.buffers()[1], np.int64 if "large" in str(kind) else np.int32, end + 1)[first:]
        _require(offsets[-1] - offsets[0] < 1 << 31, "a batch of its values is longer than 2 GiB")
        yield from ((offsets - offsets[0]).astype(np.uint32), (array.buffers()[2] or b"")[offsets[0] : offsets[-1]])
    else:
        yield from (b"", array.buffers()[1][first * kind.byte_width : end * kind.byte_width])


class _Field(NamedTuple):
    """A column, or a part of one."""

    field: Any
    path: tuple[int, ...]  # the column's place, and then each child's on the way down
    leaves: list[int]  # Parquet's columns that hold it


def _fields_in(fields: Iterable[Any], above: tuple[int, ...], leaves: Iterator[int]) -> Iterator[_Field]:
    """Depth first."""
    for place, field in enumerate(fields):
        kind, path = _stored(field.type), (*above, place)
        below = list(_fields_in(map(kind.field, range(kind.num_fields)), path, leaves))
        yield _Field(field, path, sorted({leaf for each in below for leaf in each.leaves}) or [next(leaves)])
        yield from below


def _ticks(file: Any, block: int, leaf: int) -> Any:
    """The timestamps of one of Parquet's columns, however deep it lies."""
    array = file.reader.read_row_group(block, [leaf], False)[0].combine_chunks()
    while array.type.num_fields:
        array = array.field(0) if isinstance(array, _pyarrow().StructArray) else array.values
    return array.drop_null().view("int64").to_numpy()


class _Input:
    """An open file. Batches start small and follow the size of the rows, which a footer does not show."""

    schema: Any
    block_rows = [0]
    has_int96 = False
    data_end = 0
    batch_rows = _FIRST_BATCH_ROWS

    def adapt(self, rows: int, size: int) -> None:
        self.batch_rows = max(1, min(rows * _BATCH_BYTES // (size + 1), 16 * rows, _MAX_BATCH_ROWS))


class _ParquetInput(_Input):
    def __init__(self, path: str):
        file = _pyarrow().OSFile(path)
        self._open = functools.partial(
            _pyarrow().parquet.ParquetFile,
            file,
            buffer_size=1 << 16,
            pre_buffer=False,
            page_checksum_verification=True,
            arrow_extensions_enabled=True,
        )
        # In nanoseconds, a year such as 9999 would wrap round.
        self._file = self._open(coerce_int96_timestamp_unit="us")
        # pyarrow aborts at an encrypted column's metadata. Such a footer ends in a signature of 28 bytes.
        unparsed = int.from_bytes(file.read_at(4, file.size() - 8), "little") - self._file.metadata.serialized_size
        _require(unparsed != 28, "it is encrypted; write it again without encryption")
        self.schema = self._file.schema_arrow
        self.block_rows = [self._file.metadata.row_group(i).num_rows for i in range(self._file.num_row_groups)]
        self.has_int96 = any(column.physical_type == "INT96" for column in self._file.schema)
        whole = sum(self.block_rows) == self._file.metadata.num_rows
        _require(whole, "it is damaged: its row groups have another count of rows than the whole")
        if self.block_rows:
            last = self._file.metadata.row_group(len(self.block_rows) - 1)
            for chunk in map(last.column, range(last.num_columns)):
                start = chunk.dictionary_page_offset or chunk.data_page_offset
                self.data_end = max(self.data_end, start + chunk.total_compressed_size)

    def _require_exact(self, block: int, leaves: Iterable[int]) -> None:
        """Refuses the values that Arrow would change."""
        for leaf in leaves:
            column = self._file.schema.column(leaf)
            _require(column.converted_type != "INTERVAL", f"its column {column.path} holds intervals; cast it to text")
            if column.physical_type == "INT96":
                nanos, micros = (_ticks(file, block, leaf) for file in (self._open(), self._file))
                cause = f"its INT96 column {column.path} has nanoseconds; write it again as INT64 timestamps"
                _require((nanos == micros * 1000).all(), cause)

    def read(self, block: int, wanted: Sequence[_Field]) -> Iterator[tuple[int, list[Any]]]:
        """Each frame's rows and words."""
        self._require_exact(block, (leaf for each in wanted for leaf in each.leaves))
        reader, left, group = self._file.reader, self.block_rows[block], self._file.metadata.row_group(block)
        for leaf in (each.leaves[0] for each in wanted):
            agrees = self._file.schema.column(leaf).max_repetition_level or group.column(leaf).num_values == left
            _require(agrees, "it is damaged: a row group has another count of rows than its column")
        sources = [reader.iter_batches(min(self.batch_rows, left), [block], each.leaves, False) for each in wanted]
        while (rows := min(self.batch_rows, left)) > 0:
            reader.set_batch_size(rows)
            words: list[Any] = []
            for source, each in zip(sources, wanted):
                column = next(source, [()])[0]
                _require(len(column) == rows, "a column has fewer values than its row group has rows")
                # Arrow leaves out a struct's other members, so the field is each struct's first.
                words += _words_of(column, [0] * (len(each.path) - 1))
            left -= rows
            yield rows, words

    def read_whole(self, block: int) -> Iterator[Any]:
        self._require_exact(block, range(len(self._file.schema)))
        reader, is_dictionary = self._file.reader, _pyarrow().types.is_dictionary
        for batch in reader.iter_batches(_FIRST_BATCH_ROWS, [block], use_threads=False):
            yield batch
            self.adapt(len(batch), sum((c.indices if is_dictionary(c.type) else c).nbytes for c in batch.columns))
            reader.set_batch_size(self.batch_rows)


class _ArrowInput(_Input):
    def __init__(self, path: str):
        self._path = path
        self.schema = self._open([])[1].schema

    def _open(self, columns: Sequence[int]) -> tuple[Any, Any]:
        pa = _pyarrow()
        file = pa.OSFile(self._path)
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=list(columns))
        is_file = file.read_at(6, 0) == b"ARROW1"
        file.seek(0)
        return file, (pa.ipc.open_file if is_file else pa.ipc.open_stream)(file, options=options)

    def read(self, block: int, wanted: Sequence[_Field]) -> Iterator[tuple[int, list[Any]]]:
        places = sorted({each.path[0] for each in wanted})
        for rest in self.read_whole(block, places):
            while len(rest):
                part, rest = rest[: self.batch_rows], rest[self.batch_rows :]
                columns = (_words_of(part[places.index(each.path[0])], each.path[1:]) for each in wanted)
                yield len(part), list(itertools.chain(*columns))

    def read_whole(self, block: int, columns: Sequence[int] = ()) -> Iterator[Any]:
        file, reader = self._open(columns)
        is_file = hasattr(reader, "num_record_batches")
        start = 0 if is_file else file.tell()
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            batch.validate(full=True)
            start = 0 if is_file else file.tell()
            yield batch
        if not is_file:
            end = file.tell()
            _require(
                end > start and file.read_at(8, end - 8) == b"\xff\xff\xff\xff\0\0\0\0",
                "the stream lacks its end marker, so it may be cut short; copy it again, or close its writer",
            )
            _require(
                file.size() - end < 1 << 20 and not any(file.read_at(1 << 20, end)),
                "it is joined to other data, which would not be read; name the files one by one instead",
            )


class _Copy:
    """Writes chosen rows of the inputs as Parquet."""

    def __init__(self, descriptor: int, source: _ParquetInput | _ArrowInput, added: Sequence[str]):
        pa = _pyarrow()
        self._source_schema = self._schema = source.schema
        for name in added:
            self._schema = self._schema.append(pa.field(name, pa.string()))
        self._file = os.fdopen(descriptor, "wb")
        self._writer = pa.parquet.ParquetWriter(
            self._file, self._schema, use_deprecated_int96_timestamps=source.has_int96
        )
        self._waiting: list[Any] = []
        self._waiting_bytes = 0
        self._place: tuple[object, int] | None = None
        self._batches: Iterator[Any] = iter(())
        self._batch: Any = None
        self._end = 0  # of that batch, in its block

    def copy(self, source: _ParquetInput | _ArrowInput, block: int, words: Sequence[bytes]) -> None:
        import numpy as np

        if not source.schema.equals(self._source_schema):
            raise ValueError("its columns differ from those of the first input, and one Parquet file has one schema")
        if self._place != (source, block):
            self._place, self._batches, self._end = (source, block), source.read_whole(block), 0
        rows = np.frombuffer(words[0], np.int64)
        added = list(map(self._text_column, words[1::2], words[2::2]))
        done = 0
        while done < len(rows):
            while rows[done] >= self._end:
                self._batch = next(self._batches)
                self._end += self._batch.num_rows
            stop = int(np.searchsorted(rows, self._end))
            chosen = self._taken(rows[done:stop] - (self._end - self._batch.num_rows))
            columns = [*chosen.columns, *(column[done:stop] for column in added)]
            self._waiting.append(_pyarrow().RecordBatch.from_arrays(columns, schema=self._schema))
            self._waiting_bytes += self._waiting[-1].get_total_buffer_size() + 1024 * len(columns)
            if self._waiting_bytes >= _ROW_GROUP_BYTES:
                self._flush()
            done = stop

    def close(self) -> None:
        self._flush()
        self._writer.close()
        self._file.close()

    @staticmethod
    def _text_column(offsets: bytes, text: bytes) -> Any:
        """An empty value is a null."""
        import numpy as np

        pa, is_there = _pyarrow(), np.diff(np.frombuffer(offsets, np.int32)) > 0
        buffers = [pa.py_buffer(each) for each in (np.packbits(is_there, bitorder="little"), offsets, text)]
        return pa.Array.from_buffers(pa.string(), len(is_there), buffers)

    def _taken(self, rows: Any) -> Any:
        try:
            return self._batch.take(rows)
        except NotImplementedError:
            return _pyarrow().concat_batches([self._batch.slice(row, 1) for row in rows.tolist()])

    def _flush(self) -> None:
        if self._waiting:
            self._writer.write_table(_pyarrow().Table.from_batches(self._waiting))
        self._waiting, self._waiting_bytes = [], 0


class _Conversation:
    def __init__(self, descriptor: int):
        self._socket = socket.socket(fileno=descriptor)
        self._out = self._socket.makefile("wb")
        self._input: Any = None
        self._fields: list[_Field] = []
        self._input_descriptor = -1
        self._copy: Any = None

    def serve(self) -> None:
        with contextlib.suppress(OSError), self._socket, self._out:
            try:
                while request := self._receive():
                    self._answer(*request)
                    self._out.flush()
            except Exception as error:
                cause = (str(error) or type(error).__name__).encode(errors="replace")
                self._out.write(struct.pack("<q", -len(cause)) + cause)
        self._keep_open(-1)

    def _receive(self) -> tuple[list[bytes], int] | None:
        head, descriptors, _, _ = socket.recv_fds(self._socket, 8, 1)
        if not head:
            return None
        words, (left,) = [], struct.unpack("<Q", head + self._read(8 - len(head)))
        while left > 0:
            words.append(self._read(*struct.unpack("<I", self._read(4))))
            left -= 4 + len(words[-1])
        return words, descriptors[0] if descriptors else -1

    def _read(self, size: int) -> bytes:
        whole = bytearray()
        while len(whole) < size:
            if not (more := self._socket.recv(size - len(whole))):
                raise EOFError("the request is cut short")
            whole += more
        return bytes(whole)

    def _answer(self, words: list[bytes], descriptor: int) -> None:
        match words:
            case [b"talk"]:
                threading.Thread(target=_Conversation(descriptor).serve, daemon=True).start()
            case [b"open", version, kind] if version == _VERSION:
                self._keep_open(descriptor)
                self._input = (_ParquetInput if kind == b"Parquet" else _ArrowInput)(f"/dev/fd/{descriptor}")
                self._fields = list(_fields_in(self._input.schema, (), itertools.count()))
                self._send(list(self._schema()))
            case [b"read", block, *numbers]:
                self._input.batch_rows = _FIRST_BATCH_ROWS
                for rows, frame in self._input.read(int(block), [self._fields[int(each)] for each in numbers]):
                    self._input.adapt(rows, self._send([b"%d" % rows, *frame]))
                self._send([])
            case [b"create", *names]:
                self._copy = _Copy(descriptor, self._input, [name.decode() for name in names])
            case [b"copy", block, *rest]:
                self._copy.copy(self._input, int(block), rest)
            case [b"close"]:
                self._copy.close()
                self._send([])
            case _:
                raise ValueError("this bloomtool-arrow belongs to another version of bloomtool")

    def _keep_open(self, descriptor: int) -> None:
        if self._input_descriptor >= 0:
            os.close(self._input_descriptor)
        self._input_descriptor = descriptor

    def _schema(self) -> Iterator[bytes]:
        rows = self._input.block_rows
        yield from (b"%d" % self._input.data_end, b"0", struct.pack(f"<{len(rows)}q", *rows))
        for field, _, _ in self._fields:
            # An extension type that this program does not know is named only in the field's metadata.
            unknown = (field.metadata or {}).get(b"ARROW:extension:name", b"").decode()
            kind, extension = _stored(field.type), getattr(field.type, "extension_name", unknown)
            yield from (str(word).encode() for word in (field.name, kind, extension, kind.num_fields))

    def _send(self, words: Sequence[Any]) -> int:
        """Gives the message's size."""
        sizes = [memoryview(word).nbytes for word in words]
        self._out.write(struct.pack("<q", sum(sizes) + 4 * len(sizes)))
        for size, word in zip(sizes, words):
            self._out.writelines([struct.pack("<I", size), word])
        return sum(sizes)


def main() -> None:
    # Ctrl-C reaches the whole process group, and it is for bloomtool to act on.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    sys.path += sys.argv[1:]
    try:
        first = _Conversation(0)
    except OSError:
        sys.exit("bloomtool-arrow reads Parquet and Arrow for bloomtool, which starts it when it needs it")
    # pyarrow crashes once the thread that imported it has ended. If it is missing, the first request says so.
    with contextlib.suppress(ImportError):
        _pyarrow()
    first.serve()
    os._exit(0)


if __name__ == "__main__":
    main()
