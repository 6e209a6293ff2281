"""A plain model of the JVM's side, which starts in no time and can be told to go wrong. It stands for spark-submit.

Its options are NAME=VALUE: `split` is the most bytes of a split; `fault` is `lose`, `repeat` or `flip`, for one frame
of the shuffle; `cut` names a file to truncate before the scan; `default=model:` makes the files remote; `slow=filter`
keeps the filter from a report's task until that has told of its progress. It leaves what it saw in seen.json.
"""

import glob
import io
import json
import os
import random
import re
import struct
import subprocess
import sys
from pathlib import Path

FOR_DRIVER, REQUEST = -1, -2
folder = Path(sys.argv[-1])
options = dict(word.split("=") for word in sys.argv[1:] if "=" in word)
seen = {"read_by_tasks": 0, "reducers": [], "told": 0}
shipped = folder / "shipped"
shipped.mkdir()


class FailedError(Exception):
    pass


def words(*values):
    return "".join(f"{value}\0" for value in values).encode()


def frames(source, sink, answer):
    while head := source.read(8):
        key, size = struct.unpack("<iI", head)
        data = source.read(size)
        if key != REQUEST:
            yield key, data
            continue
        try:
            reply, sign = answer(*data.decode().split("\0")), 1
        except FailedError as error:
            reply, sign = str(error).encode(), -1
        sink.write(struct.pack("<i", sign * len(reply)) + reply)
        sink.flush()


def answer_of_files(request, path, *numbers):
    path = re.sub("^(file|model):", "", path)
    if request == "read":
        with open(path, "rb") as file:
            file.seek(int(numbers[0]))
            return file.read(int(numbers[1]))
    found = {"status": glob.escape(path), "glob": path, "list": glob.escape(path) + "/*"}[request]
    entries = map(Path, glob.glob(found, include_hidden=True))
    return b"".join(
        words(f"model:{each.absolute()}", "-" if each.is_dir() else each.stat().st_size) for each in entries
    )


def run_step(step, given, split=b""):
    given = io.BytesIO(b"".join(data for key, data in given if key >= 0))
    withheld = [shipped / "bloomtool-filter"] if step == "probe" and options.get("slow") == "filter" else []
    for pipe in withheld:
        pipe.unlink()
        os.mkfifo(pipe)

    def answer(request, *more):
        if request == "read":
            data = answer_of_files(request, *more)
            seen["read_by_tasks"] += len(data)
            return data
        if request == "progress" and withheld:
            withheld.pop().write_bytes((folder / "bloomtool-filter").read_bytes())
        return {"split": split, "counters": b"", "progress": b""}[request] if request != "next" else given.read(100_003)

    command = [shipped / "bloomtool-binary", "cluster-task", step, shipped, "--threads", random.choice("123")]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as task:
        sent = list(frames(task.stdout, task.stdin, answer))
        said = task.stderr.read().decode(errors="replace")
    if task.returncode != 0:
        raise FailedError(said.strip().removeprefix("bloomtool: error: "))
    return sent


def splits():
    listed = io.BytesIO((folder / "splits").read_bytes())
    while size := listed.read(4):
        listed.read(int.from_bytes(size, "little") + 16)
        yield listed.read(int.from_bytes(listed.read(4), "little"))


class Driver:
    def answer(self, request, *more):
        if request == "habits":
            return words(2, 3, options.get("split", 1 << 30))
        if request == "default":
            return words(options.get("default", "file:///"))
        if request == "ship":
            os.link(folder / more[0], shipped / more[0])
            return b""
        if request == "next":
            return self.told.read(70_001)
        if request not in ("scan", "shuffle", "again"):
            return answer_of_files(request, *more)
        self.stage = getattr(self, request)(*more)
        self.told = io.BytesIO(b"".join(data for task in self.stage for key, data in task if key == FOR_DRIVER))
        seen["told"] += len(self.told.getvalue())
        return str(sum(seen["reducers"])).encode()

    def scan(self):
        if "cut" in options:
            os.truncate(options["cut"], os.path.getsize(options["cut"]) // 2)
        return [run_step("scan", [], split) for split in splits()]

    def shuffle(self, step, reducers):
        sent = [frame for task in self.stage for frame in run_step("route", task)]
        random.shuffle(sent)
        key, data = sent.pop()
        flipped = data[:-8] + bytes([data[-8] ^ 1]) + data[-7:]
        kept = {"lose": [], "repeat": [data, data], "flip": [flipped]}.get(options.get("fault"), [data])
        sent += [(key, each) for each in kept]
        shares = [[frame for frame in sent if frame[0] == reducer] for reducer in range(int(reducers))]
        seen["reducers"] = [sum(len(data) for _, data in share) for share in shares]
        return [run_step(step, share) for share in shares]

    def again(self, step):
        return [run_step(step, task) for task in self.stage]


random.seed(1)
with open(0, "rb") as requests, open(0, "wb", closefd=False) as answers:
    assert not list(frames(requests, answers, Driver().answer))
status = Path(f"/proc/{os.getppid()}/status").read_text()
seen["driver_peak"] = int(status.split("VmHWM:")[1].split()[0]) << 10
Path("seen.json").write_text(json.dumps(seen))
