"""Runs bloomtool on a Spark executor. It needs nothing but Python's standard library.

As a script it is the far end of a pipe: the JVM writes a split of a file straight to bloomtool's
standard input, and reads the result back as lines of Base64.
"""

from __future__ import annotations

import base64
import io
import os
import subprocess
import sys
import tempfile
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

OUTPUT = "{output}"
"""In a command, the file or folder that is to be sent back. Without it, standard output is."""

ERROR_PREFIX = "bloomtool: error: "
_BAD_INPUT = 2
_LINE_BYTES = 3 << 18


class BloomtoolError(Exception):
    """A failure that bloomtool or the driver has explained."""


def run(command: Sequence[str], stdin: bytes | None = None) -> bytes:
    """Returns the command's standard output. A negative answer (status 1) is no failure."""
    done = subprocess.run(command, input=stdin, capture_output=True, check=False)
    message = done.stderr.decode(errors="replace").strip()
    if done.returncode == _BAD_INPUT and ERROR_PREFIX in message:
        raise BloomtoolError(message.rpartition(ERROR_PREFIX)[2])
    if done.returncode != 0 and not (done.returncode == 1 and done.stdout):
        raise BloomtoolError(f"bloomtool ended with status {done.returncode}: {message}")
    return done.stdout


def pack(path: Path) -> bytes:
    """A filter as one value: other systems' formats make a folder of files."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as archive:
        for file in sorted(path.iterdir()) if path.is_dir() else [path]:
            archive.write(file, Path("filter") / file.relative_to(path))
    return packed.getvalue()


def unpack(packed: bytes, folder: Path) -> Path:
    with zipfile.ZipFile(io.BytesIO(packed)) as archive:
        archive.extractall(folder)
    return folder / "filter"


def run_for_result(command: Sequence[str]) -> bytes:
    if OUTPUT not in command:
        return run(command)
    with tempfile.TemporaryDirectory() as folder:
        output = Path(folder) / "filter"
        run([str(output) if word == OUTPUT else word for word in command])
        return pack(output)


def merge_filters(merge: Sequence[str], first: bytes, second: bytes) -> bytes:
    with tempfile.TemporaryDirectory() as folder:
        shares = [str(unpack(share, Path(folder) / str(i))) for i, share in enumerate((first, second))]
        return run_for_result([*merge, *shares, "-o", OUTPUT])


def receive(partition: int, lines: Iterable[str]) -> Iterator[bytes]:
    """Undoes what main() printed. A failure fails the task, which Spark then retries."""
    kind, *parts = lines
    result = b"".join(base64.b64decode(part) for part in parts)
    if kind != "result":
        raise BloomtoolError(f"<<partition {partition}: {result.decode()}>>")
    yield result


def main() -> None:
    try:
        kind, result = "result", run_for_result(sys.argv[1:])
    except BloomtoolError as error:
        kind, result = "error", str(error).encode()
    except OSError as error:
        where = os.uname().nodename
        kind, result = "error", f"cannot run bloomtool on {where}: {error}; ship the static build".encode()
    print(kind)
    for start in range(0, len(result), _LINE_BYTES):
        print(base64.b64encode(result[start : start + _LINE_BYTES]).decode())


if __name__ == "__main__":
    main()
