"""Filters in PySpark. The driver and every executor need this package, pandas and pyarrow."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import pandas as pd
from pyspark.sql.functions import col
from pyspark.sql.pandas.functions import pandas_udf
from pyspark.sql.types import BinaryType, BooleanType, DataType, IntegralType, StringType

from bloomtool._filter import Filter, open
from bloomtool._options import Group, Path

if TYPE_CHECKING:
    from pyspark.sql import Column, DataFrame

__all__ = ["prefilter"]


def prefilter(
    df: DataFrame,
    column: str | Column | Sequence[str | Column],
    filter: Filter | Path,
    *,
    group: Group | Iterable[Group] | None = None,
) -> DataFrame:
    """The rows of `df` whose key may be in the filter, as before an inner or semi join.

    `column` is a name or a Column, of strings, bytes or integers; or a list of them for a key of several
    columns. A row whose key is null is dropped. `filter` is a Filter, or the path of one on the driver, and goes to
    the executors as it is at this call. `group` asks only that group, or those.
    """
    asked = filter if isinstance(filter, Filter) else open(filter)
    groups = group if isinstance(group, str | bytes) or not isinstance(group, Iterable) else list(group)
    parts: list[Any] = list(column) if isinstance(column, list | tuple) else [column]
    if len(parts) != asked._key_parts():
        raise ValueError(f"the filter's keys are made of {asked._key_parts()} of a row's columns, not {len(parts)}")
    # A wrong type or group shows now, and not in every task.
    kinds = [field.dataType for field in df.select(*parts).schema]
    for kind in kinds:
        _require_keys(kind)
    asked.contains([], group=groups)
    shipped = df.sparkSession.sparkContext.broadcast(asked)

    def may_hold(*columns: pd.Series) -> pd.Series:
        keys = columns[0] if len(columns) == 1 else pd.DataFrame(dict(enumerate(columns)))
        return pd.Series(shipped.value.contains(keys, group=groups, threads=1))

    # Integers go as text, since beside a null pandas would make them floats and lose digits.
    keys = [col(part) if isinstance(part, str) else part for part in parts]
    keys = [key.cast("string") if isinstance(kind, IntegralType) else key for key, kind in zip(keys, kinds)]
    # A filter leaves the columns what they were, so that `df["name"]` and aliases still refer to them.
    return df.filter(pandas_udf(may_hold, BooleanType())(*keys))  # type: ignore[call-overload]


def _require_keys(kind: DataType) -> None:
    if not isinstance(kind, StringType | BinaryType | IntegralType):
        raise TypeError(
            f"a column of {kind.simpleString()} cannot be keys; cast it to the filter's strings or integers"
        )
    # Spark would join rows whose bytes differ, which the filter has dropped.
    if getattr(kind, "collation", "UTF8_BINARY") != "UTF8_BINARY":
        raise TypeError(f"the filter compares bytes, and the column is a {kind.simpleString()}; collate it UTF8_BINARY")
