"""The wheel, the stubs and the docs."""

import doctest
import inspect
import os
import re
import subprocess
import sys

import bloomtool
import pytest
from conftest import BUILD, SOURCE, command


def test_the_wheel_works_in_a_fresh_environment_that_has_only_numpy():
    (wheel,) = (BUILD / "wheel").glob("*.whl")

    def run(*words):
        return subprocess.run(words, check=True, stdout=subprocess.PIPE, text=True, env={"PATH": os.defpath}).stdout

    run(BUILD / "wheel-env/bin/python", "-m", "venv", "--system-site-packages", "--without-pip", "fresh")
    run("fresh/bin/python", "-m", "pip", "install", "--no-index", wheel)
    code = """
import bloomtool, importlib.metadata, importlib.util
assert not importlib.util.find_spec("pyarrow") and not importlib.util.find_spec("pandas")
bloomtool.build(["a"], ignore_case=True).save("filters.bloom")
print(importlib.metadata.requires("bloomtool"), importlib.metadata.version("bloomtool") == bloomtool.__version__)
print(open("/proc/self/maps").read())
"""
    facts, *mappings = run("fresh/bin/python", "-c", code).splitlines()
    assert re.fullmatch(r"\['numpy[>=.0-9]*'\] True", facts)
    assert any("/fresh/" in line and "bloomtool/_native" in line for line in mappings)
    assert not [line for line in mappings if re.search("/lib(utf8proc|isal|md)[.]", line) and "/fresh/" not in line]
    assert run("fresh/bin/bloomtool", "query", "A") == "A\tmaybe\tall\n"
    with open("fresh/bin/bloomtool", "rb") as program:
        assert program.read(4) == b"\x7fELF"


def test_pyarrow_can_be_imported_afterwards():
    assert subprocess.run([sys.executable, "-c", "import bloomtool, pyarrow"]).returncode == 0


def test_a_user_s_program_is_type_checked():
    with open("user.py", "w") as program:
        program.write(
            "import bloomtool\n"
            "f = bloomtool.build(['a'], capacity=5)\n"
            "names: list[str] = f.groups_of(7) if 'a' in f and f.contains([1]).any() else []\n"
            "f.add(1.5)\n"
            "bloomtool.build([], capacty=5)\n"
        )
    found = subprocess.run([sys.executable, "-m", "mypy", "--strict", "user.py"], capture_output=True, text=True)
    assert re.findall(r"^user.py:(\d+): error", found.stdout, re.M) == ["4", "5"], found.stdout


def test_everything_public_has_a_docstring():
    members = [getattr(bloomtool.Filter, name) for name in dir(bloomtool.Filter) if not name.startswith("_")]
    members += [getattr(bloomtool, name) for name in bloomtool.__all__ if name != "__version__"]
    assert len(members) > 15
    assert all(inspect.getdoc(member).rstrip().endswith(".") for member in members)
    assert doctest.testmod(bloomtool) == (0, 4)


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_examples_run_as_printed(page):
    command("generate", "-o", "title.ratings.tsv.gz")
    examples = "\n".join(re.findall(r"^```pycon\n(.*?)^```", (SOURCE / page).read_text(), re.M | re.S))
    test = doctest.DocTestParser().get_doctest(examples, {}, page, page, 0)
    failed, attempted = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE).run(test)
    assert failed == 0 and attempted >= 4
