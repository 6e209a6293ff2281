"""Chooses how a collection of keys or groups is read."""

from __future__ import annotations

import itertools
import sys
import uuid
from collections.abc import ItemsView, Iterable, Iterator, KeysView
from typing import Any, Protocol, TypeAlias

import numpy as np

from bloomtool._native import Column, Role


class ArrowArray(Protocol):
    def __arrow_c_array__(self) -> tuple[object, object]: ...


class ArrowStream(Protocol):
    def __arrow_c_stream__(self) -> object: ...


Values: TypeAlias = Iterable[Any] | ArrowArray | ArrowStream


def keys_column(keys: Values, parts: int = 1) -> Column:
    return _column(keys, Role.key) if parts == 1 else _tuple_column(keys)


def with_parts_counted(keys: Values) -> tuple[Values, int]:
    """The same keys, and the parts of the first that is not None. An array's keys have one."""
    if hasattr(keys, "__arrow_c_stream__") or not isinstance(
        keys, list | tuple | set | frozenset | dict | KeysView | ItemsView | Iterator
    ):
        return keys, 1
    rest = iter(keys)
    nulls, first = next(((count, key) for count, key in enumerate(rest) if key is not None), (0, None))
    if isinstance(keys, Iterator):
        keys = itertools.chain(itertools.repeat(None, nulls), [] if first is None else [first], rest)
    return keys, max(len(first), 1) if isinstance(first, tuple) else 1


def refuse_bare_uuids(keys: Any) -> None:
    """Polars and pandas drop the type of Parquet's UUIDs, whose 16 bytes would miss their text."""
    if type(keys).__name__ == "DataFrame" and keys.shape[1] == 1:
        keys = keys[keys.columns[0]]
    if type(keys).__name__ != "Series":
        return
    head = [key for key in keys.head(64) if isinstance(key, bytes)]
    if head and all(len(key) == 16 and uuid.UUID(bytes=key).version in (1, 3, 4, 5, 7) for key in head):
        raise TypeError('these bytes look like UUIDs: convert each with uuid.UUID(bytes=...), or give key_type="bytes"')


def _tuple_column(keys: Any) -> Column:
    """A table's rows are tuples too."""
    pandas, polars, pyarrow = map(sys.modules.get, ("pandas", "polars", "pyarrow"))
    if pandas and isinstance(keys, pandas.DataFrame):
        return Column.of_iterable(keys.itertuples(index=False, name=None), Role.key_parts, True)
    if polars and isinstance(keys, polars.DataFrame):
        return Column.of_iterable(keys.iter_rows(), Role.key_parts, False)
    if pyarrow and isinstance(keys, pyarrow.Table | pyarrow.RecordBatch):
        return Column.of_iterable(
            zip(*((cell.as_py() for cell in column) for column in keys.columns)), Role.key_parts, False
        )
    if isinstance(keys, np.ndarray) and keys.ndim == 2:
        return Column.of_iterable(map(tuple, keys), Role.key_parts, False)
    is_pandas = pandas is not None and isinstance(keys, pandas.Series | pandas.Index)
    is_arrow = hasattr(keys, "__arrow_c_array__") or hasattr(keys, "__arrow_c_stream__")
    if isinstance(keys, str | bytes | bytearray | memoryview) or (is_arrow and not is_pandas):
        return _column(keys, Role.key)
    return Column.of_iterable(keys, Role.key_parts, is_pandas)


def groups_column(groups: Values | None) -> Column | None:
    return None if groups is None else _column(groups, Role.group)


def _column(values: Any, role: Role) -> Column:
    if type(values) is list:
        return Column.of_iterable(values, role, False)
    name = "groups" if role is Role.group else "keys"
    # Its characters would be taken for keys, and the key itself would be lost.
    if isinstance(values, str | bytes | bytearray | memoryview):
        raise TypeError(f"{name} must be a collection, not one {type(values).__name__}; put it in a list")
    if isinstance(values, np.ndarray):
        return _numpy_column(values, role, is_nan_null=False)
    if pandas := sys.modules.get("pandas"):
        if isinstance(values, pandas.DataFrame):
            if values.shape[1] != 1:
                raise TypeError(f"this table has {values.shape[1]} columns; choose one")
            return _pandas_column(values.iloc[:, 0], role)
        if isinstance(values, pandas.MultiIndex):
            raise TypeError("a MultiIndex holds tuples; choose one level")
        if isinstance(values, pandas.Series | pandas.Index | pandas.api.extensions.ExtensionArray):
            return _pandas_column(pandas.Series(values, dtype=values.dtype, copy=False), role)
    if polars := sys.modules.get("polars"):
        if isinstance(values, polars.DataFrame) and values.width == 1:
            values = values.to_series()
        # To Arrow it gives only the objects' addresses.
        if isinstance(values, polars.Series) and values.dtype == polars.Object:
            return Column.of_iterable(values, role, False)
    if hasattr(values, "__arrow_c_array__"):
        schema, array = values.__arrow_c_array__()
        return Column.of_arrow_array(schema, array, role)
    if hasattr(values, "__arrow_c_stream__"):
        return Column.of_arrow_stream(values.__arrow_c_stream__(), role)
    if not hasattr(values, "__iter__") and not hasattr(values, "__getitem__"):
        raise TypeError(f"{name} must be an iterable or an array, not {type(values).__name__}")
    return Column.of_iterable(values, role, False)


def _numpy_column(array: np.ndarray[Any, Any], role: Role, is_nan_null: bool) -> Column:
    if array.ndim != 1:
        raise TypeError(f"the array must have one dimension, and has {array.ndim}")
    kind = array.dtype.kind
    if kind in "mMc" or array.dtype.names is not None:
        raise TypeError(f"an array of {array.dtype} holds neither text nor integers; convert it to text first")
    # A subclass, such as a masked array, may give other items than its memory holds.
    if kind not in "biufSUV" or type(array) not in (np.ndarray, np.memmap):
        return Column.of_iterable(array, role, is_nan_null or kind == "T")
    if not array.dtype.isnative:
        array = array.astype(array.dtype.newbyteorder("="))
    return Column.of_numpy(array, kind, role)


def _pandas_column(series: Any, role: Role) -> Column:
    """To pandas, NaN among strings is a missing value."""
    if isinstance(series.dtype, np.dtype):
        return _numpy_column(series.to_numpy(), role, is_nan_null=True)
    if getattr(series.dtype, "storage", None) != "python":
        try:
            stream = series.__arrow_c_stream__()
        except (AttributeError, ImportError, TypeError, ValueError):
            pass  # an older pandas, no pyarrow, or categories of mixed types
        else:
            return Column.of_arrow_stream(stream, role)
    return Column.of_iterable(series, role, True)
