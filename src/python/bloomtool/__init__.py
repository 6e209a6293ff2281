"""Bloom filters for huge sets of keys: never a false negative, and false positives at a rate of at most p.

>>> import bloomtool
>>> fruit = bloomtool.build(["apple", "pear"], p=1e-6)
>>> "pear" in fruit
True
>>> fruit.contains(["apple", "leek", None]).tolist()
[True, False, False]

A key is a str (its UTF-8), bytes or an int. An int is its decimal text, or its 8 bytes with `key_type="int64"`. None
is absent, and is skipped on insertion. Many keys are any iterable, or a column of NumPy, pandas, Polars or Arrow,
which is read in place, on all cores and without the GIL.
"""

# The first library to load decides which C++ runtime the process has. NumPy's is the environment's, which pyarrow may
# need, and ours is the system's.
import numpy as _numpy  # noqa: F401

from bloomtool._filter import Filter, build, build_from, dedup, from_bytes, open
from bloomtool._native import Error, FilterWarning, NotTextError
from bloomtool._native import version as __version__

__all__ = ["Error", "Filter", "FilterWarning", "NotTextError", "__version__"]
__all__ += ["build", "build_from", "dedup", "from_bytes", "open"]

# Pickles and help() then name them as users do.
for _public in (Filter, build, build_from, dedup, from_bytes, open):
    _public.__module__ = __name__
del _public
