import json
import os
import subprocess
import sys
from pathlib import Path

import pytest

SOURCE = Path(__file__).resolve().parents[2]
BUILD = Path(os.environ.get("BLOOMTOOL_BUILD", SOURCE / "build"))
DATA = Path(os.environ.get("BLOOMTOOL_TEST_DATA", SOURCE.parent / "shared/data"))


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def command(*words, stdin=""):
    """The standard output of the real binary, which must succeed."""
    done = subprocess.run([BUILD / "bloomtool", *map(str, words)], input=stdin, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    return done.stdout


def report(*words, stdin=""):
    return json.loads(command(*words, "--json", stdin=stdin))


def run_script(code, timeout=120):
    """In a process of its own, for what could hang or kill this one."""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, timeout=timeout)
    assert done.returncode == 0, done.stderr
    return done.stdout


def digests(described):
    return {group["name"]: group["digest"] for group in described["groups"]}
