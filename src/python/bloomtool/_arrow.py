"""bloomtool-arrow over pyarrow: a process of its own that reads and writes Parquet for bloomtool.

It follows src/input/arrow/protocol.h, as the program in src/arrow_helper/ does.
An argument is a folder that holds pyarrow.
"""

from __future__ import annotations

import contextlib
import os
import signal
import socket
import struct
import sys
import threading
from collections.abc import Iterator, Sequence
from typing import Any

_VERSION = "2"
_ERROR_MARK = 0xFFFFFFFE
_WORDS_MARK = 0xFFFFFFFD
_BATCH_BYTES = 1 << 20
_MOST_BATCH_ROWS = 1 << 16
_ROW_GROUP_BYTES = 32 << 20


def _pyarrow() -> Any:
    try:
        import pyarrow.parquet
    except ImportError as error:
        raise ImportError(f"{error}; install pyarrow, or build the native reader with `make arrow`") from None
    if int(pyarrow.__version__.split(".")[0]) < 21:
        raise ImportError(f"pyarrow is at {pyarrow.__version__}, and 21 or later is needed")
    return pyarrow


class _ParquetInput:
    def __init__(self, path: str):
        self._file = _pyarrow().parquet.ParquetFile(
            _pyarrow().OSFile(path),
            buffer_size=1 << 16,
            pre_buffer=False,
            coerce_int96_timestamp_unit="us",
            page_checksum_verification=True,
            arrow_extensions_enabled=True,
        )
        self.schema = self._file.schema_arrow
        self.block_rows = [self._file.metadata.row_group(i).num_rows for i in range(self._file.num_row_groups)]
        self.has_int96 = any(column.physical_type == "INT96" for column in self._file.schema)
        self.data_end = 0
        if self.block_rows:
            last = self._file.metadata.row_group(len(self.block_rows) - 1)
            for chunk in map(last.column, range(last.num_columns)):
                start = chunk.dictionary_page_offset or chunk.data_page_offset
                self.data_end = max(self.data_end, start + chunk.total_compressed_size)

    def read(self, block: int, columns: Sequence[int] | None) -> Iterator[Any]:
        """Batches start small and follow the size of the rows, which the footer does not show."""
        reader, is_dictionary = self._file.reader, _pyarrow().types.is_dictionary
        for batch in reader.iter_batches(64, [block], columns, use_threads=False):
            yield batch
            size = sum((each.indices if is_dictionary(each.type) else each).nbytes for each in batch.columns)
            fitting = batch.num_rows * _BATCH_BYTES // max(size, 1)
            reader.set_batch_size(max(1, min(fitting, 16 * batch.num_rows, _MOST_BATCH_ROWS)))


class _ArrowInput:
    block_rows = [0]
    has_int96 = False
    data_end = 0

    def __init__(self, path: str):
        self._path = path
        self.schema = self._open(None).schema

    def _open(self, columns: Sequence[int] | None) -> Any:
        pa = _pyarrow()
        file = pa.OSFile(self._path)
        options = pa.ipc.IpcReadOptions(use_threads=False, included_fields=list(columns or []))
        is_file = file.read(6) == b"ARROW1"
        file.seek(0)
        return (pa.ipc.open_file if is_file else pa.ipc.open_stream)(file, options=options)

    def read(self, block: int, columns: Sequence[int] | None) -> Iterator[Any]:
        reader = self._open(columns)
        is_file = hasattr(reader, "num_record_batches")
        for batch in map(reader.get_batch, range(reader.num_record_batches)) if is_file else reader:
            batch.validate(full=True)
            # Each slice of a view would carry all the batch's text.
            step = max(batch.num_rows, 1) if "_view" in str(batch.schema.types) else _MOST_BATCH_ROWS
            yield from (batch.slice(start, step) for start in range(0, batch.num_rows, step))


class _Copy:
    """Writes chosen rows of the inputs as Parquet."""

    def __init__(self, descriptor: int, source: _ParquetInput | _ArrowInput, added: Sequence[str]):
        pa = _pyarrow()
        self._source_schema = self._schema = source.schema
        self._added = len(added)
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

    def copy(self, source: _ParquetInput | _ArrowInput, block: int, count: int, data: bytes) -> None:
        import numpy as np

        if not source.schema.equals(self._source_schema):
            raise ValueError("its columns differ from those of the first input, and one Parquet file has one schema")
        if self._place != (source, block):
            self._place, self._batches, self._end = (source, block), source.read(block, None), 0
        rows = np.frombuffer(data, np.int64, count)
        added = list(self._added_columns(memoryview(data)[8 * count :], count))
        done = 0
        while done < count:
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

    def _added_columns(self, data: memoryview, count: int) -> Iterator[Any]:
        import numpy as np

        pa = _pyarrow()
        for _ in range(self._added):
            offsets = np.frombuffer(data, np.int32, count + 1).copy()
            end = offsets.nbytes + int(offsets[-1])
            validity = np.packbits(np.diff(offsets) > 0, bitorder="little")
            buffers = [pa.py_buffer(each) for each in (validity, offsets, data[offsets.nbytes : end])]
            yield pa.Array.from_buffers(pa.string(), count, buffers)
            data = data[end:]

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
        self._input_descriptor = -1
        self._copy: Any = None

    def serve(self) -> None:
        with contextlib.suppress(OSError), self._socket, self._out:
            try:
                while request := self._receive():
                    self._answer(*request)
                    self._out.flush()
            except Exception as error:
                self._say(_ERROR_MARK, str(error) or type(error).__name__)
        self._keep_open(-1)

    def _receive(self) -> tuple[list[str], bytes, int] | None:
        head, descriptors, _, _ = socket.recv_fds(self._socket, 8, 1)
        if not head:
            return None
        words, data = struct.unpack("<II", head + self._read(8 - len(head)))
        return self._read(words).decode().split(), self._read(data), descriptors[0] if descriptors else -1

    def _read(self, size: int) -> bytes:
        whole = bytearray()
        while len(whole) < size:
            if not (more := self._socket.recv(size - len(whole))):
                raise EOFError("the request is cut short")
            whole += more
        return bytes(whole)

    def _answer(self, words: list[str], data: bytes, descriptor: int) -> None:
        match words:
            case ["talk"]:
                threading.Thread(target=_Conversation(descriptor).serve, daemon=True).start()
            case ["open", version, kind] if version == _VERSION:
                self._keep_open(descriptor)
                self._input = (_ParquetInput if kind == "parquet" else _ArrowInput)(f"/dev/fd/{descriptor}")
                self._say(_WORDS_MARK, " ".join(map(str, [*self._input.block_rows, self._input.data_end])))
                self._send(iter(()))
            case ["read", block, *columns]:
                self._send(self._input.read(int(block), [int(column) for column in columns]))
            case ["create"]:
                self._copy = _Copy(descriptor, self._input, data.decode().split("\0")[:-1])
            case ["copy", block, count]:
                self._copy.copy(self._input, int(block), int(count), data)
            case ["close"]:
                self._copy.close()
                self._say(_WORDS_MARK, "")
            case _:
                raise ValueError("this bloomtool-arrow belongs to another version of bloomtool")

    def _keep_open(self, descriptor: int) -> None:
        if self._input_descriptor >= 0:
            os.close(self._input_descriptor)
        self._input_descriptor = descriptor

    def _say(self, mark: int, words: str) -> None:
        encoded = words.encode(errors="replace")
        self._out.write(struct.pack("<II", mark, len(encoded)) + encoded)

    def _send(self, batches: Iterator[Any]) -> None:
        """Not in a `with`, which would end the stream as if it were whole, even after an error."""
        batch = next(batches, None)
        writer = _pyarrow().ipc.new_stream(self._out, self._input.schema if batch is None else batch.schema)
        while batch is not None:
            writer.write_batch(batch)
            batch = next(batches, None)
        writer.close()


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
