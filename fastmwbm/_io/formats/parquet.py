"""Parquet, through pyarrow: its columns become the cells of a table with a header."""

import json
import uuid
from collections.abc import Iterator
from decimal import Decimal
from itertools import chain
from typing import Any

import numpy as np

from fastmwbm._core.errors import import_extra

from ..base import Fault, Problem, Reading, check_unpacked, damaged, shown
from ..tables.head import DURATIONS
from ..tables.table import first_rows, from_rows
from ..text.cells import BLOCK_CELLS, Block, Cell, Row, as_block

_LEAST_ROWS = 256  # in a block, since each of its columns costs several calls
_EXTENSION = b"ARROW:extension:name"
_PARTS_OF_A_SECOND = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}
_CELL_BYTES = 8  # A run of equal values takes no room in the file, but does in memory.


def from_parquet(data: bytes, reading: Reading) -> Problem:
    import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    reading.facts.append("Parquet")
    with damaged("Parquet"):
        table = _index_first(_loaded(data, reading), reading)
        table = _as_pandas_reads_it(table, reading)
    if reading.header is None:  # Names are no data, even if they are numbers.
        reading.header = True
    taken = 0

    def rows() -> Iterator[Row]:
        nonlocal taken
        yield Row(1, [name.strip() for name in table.column_names])
        for block in _blocks(table, 0, reading):
            for row in block.rows():
                taken = row.line - 1
                yield row

    first = first_rows(rows())
    return from_rows(first, _blocks(table, taken, reading), reading, ",")


def parquet_rows(data: bytes, reading: Reading) -> list[Row]:
    import_extra("pyarrow.parquet", "parquet", "reading Parquet")
    with damaged("Parquet"):
        table = _as_pandas_reads_it(_index_first(_loaded(data, reading), reading), reading)
    rows = [row for block in _blocks(table, 0, reading) for row in block.rows()]
    return [Row(1, table.column_names), *rows]


def _loaded(data: bytes, reading: Reading) -> Any:
    """Text stays in dictionaries, so that its size is known before it is spelt out."""
    import pyarrow as pa
    import pyarrow.compute as pc
    import pyarrow.parquet as pq

    meta = pq.read_metadata(pa.BufferReader(data))
    leaves = list(map(meta.schema.column, range(meta.num_columns)))
    width = sum(max(_CELL_BYTES, leaf.length) for leaf in leaves)
    # A column's own metadata is left alone: if that is damaged, pyarrow aborts the process.
    groups = map(meta.row_group, range(meta.num_row_groups))
    size = sum(max(group.total_byte_size, width * group.num_rows, 0) for group in groups)
    check_unpacked(size, len(data))
    file = pq.ParquetFile(pa.BufferReader(data), read_dictionary=[leaf.path for leaf in leaves])
    table = file.read(_flat(file.schema_arrow, reading), use_threads=False)
    table.validate(full=True)
    for chunk in chain.from_iterable(column.chunks for column in table.columns):
        if pa.types.is_dictionary(chunk.type):
            lengths = pc.binary_length(chunk.dictionary.cast(pa.large_binary()))
            size += pc.sum(lengths.take(chunk.indices)).as_py() or 0
    check_unpacked(size, len(data))
    return table


def _index_first(table: Any, reading: Reading) -> Any:
    """pandas stores its index last, and only describes one that is a range."""
    import pyarrow as pa

    names, columns, fields = table.column_names, table.columns, list(table.schema)
    for index in reversed((table.schema.pandas_metadata or {}).get("index_columns", [])):
        if index in names:
            place = names.index(index)
            column = columns.pop(place)
            name = "" if names.pop(place).startswith("__index_level_") else index
        elif isinstance(index, dict) and (index["name"] or index["start"] or index["step"] != 1):
            if len(range(index["start"], index["stop"], index["step"])) != table.num_rows:
                continue  # Rows have been dropped since pandas described it.
            steps = np.arange(table.num_rows, dtype=np.int64)
            column = pa.array(index["start"] + index["step"] * steps)
            name = str(index["name"] or "")
        else:
            continue
        names, columns = [name, *names], [column, *columns]
        fields = [
            pa.field(name, column.type) if isinstance(index, dict) else table.field(index),
            *(f for f in fields if f.name != index),
        ]
        reading.has_index = True
    return pa.Table.from_arrays(
        columns, schema=pa.schema(f.with_name(n) for f, n in zip(fields, names, strict=True))
    )


def _as_pandas_reads_it(table: Any, reading: Reading) -> Any:
    """With durations in seconds, and with periods, UUIDs and bytes as text."""
    import pyarrow as pa

    columns = []
    for field, column in zip(table.schema, table.columns, strict=True):
        kind = field.type.value_type if pa.types.is_dictionary(field.type) else field.type
        extension = (
            getattr(kind, "extension_name", "")
            or (field.metadata or {}).get(_EXTENSION, b"").decode()
        )
        if isinstance(kind, pa.BaseExtensionType):
            column, kind = column.cast(kind.storage_type), kind.storage_type
        if extension == "pandas.period":
            column = _periods(column, field)
        elif pa.types.is_duration(kind):
            column = _seconds(column, kind.unit)
            if DURATIONS.fact not in reading.facts:
                reading.facts.append(DURATIONS.fact)
        elif "binary" in str(kind):
            is_uuid = pa.types.is_fixed_size_binary(kind) and kind.byte_width == 16
            column = pa.array(
                [_spelt(data, is_uuid) for data in column.to_pylist()], pa.large_string()
            )
        columns.append(column)
    return pa.Table.from_arrays(columns, table.column_names)


def _seconds(durations: Any, unit: str) -> Any:
    """Whole seconds stay integers."""
    import pyarrow as pa

    parts = _PARTS_OF_A_SECOND[unit]

    def in_seconds(count: int) -> int | float:
        return count / parts if count % parts else count // parts

    counts = durations.cast(pa.int64()).to_pylist()
    return pa.array([None if count is None else in_seconds(count) for count in counts])


def _periods(ordinals: Any, field: Any) -> Any:
    pandas = import_extra("pandas", "pandas", "reading periods")
    import pyarrow as pa

    frequency = (
        getattr(field.type, "freq", None)
        or json.loads(field.metadata[b"ARROW:extension:metadata"])["freq"]
    )
    periods = (
        n if n is None else str(pandas.Period(ordinal=n, freq=frequency))
        for n in ordinals.to_pylist()
    )
    return pa.array(periods, pa.large_string())


def _spelt(data: bytes | None, is_uuid: bool) -> str | None:
    if data is None:
        return None
    if is_uuid:
        return str(uuid.UUID(bytes=data))
    try:
        return data.decode()
    except UnicodeDecodeError:
        return f"0x{data.hex()}"


def _flat(schema: Any, reading: Reading) -> list[str]:
    import pyarrow as pa

    nested = [field.name for field in schema if pa.types.is_nested(field.type)]
    reading.facts += [f"nested column {shown(name)} left out" for name in nested]
    if len(nested) == len(schema):
        raise Fault("it has no columns of numbers or text")
    return [name for name in dict.fromkeys(schema.names) if name not in nested]


def _blocks(table: Any, start: int, reading: Reading) -> Iterator[Block]:
    """The rows from `start` on. The header is line 1."""
    width = table.num_columns
    step = max(_LEAST_ROWS, BLOCK_CELLS // width)
    for top in range(start, table.num_rows, step):
        with damaged("Parquet"):
            cells = np.column_stack([_cells(column) for column in table.slice(top, step).columns])
        lines = range(top + 2, top + 2 + len(cells))
        yield as_block(cells.ravel(), [width] * len(cells), lines)
        reading.report(top + len(cells), table.num_rows)


def _cells(column: Any) -> np.ndarray:
    """Numbers as they are, and all else as text. Null and NaN are empty cells."""
    import pyarrow as pa
    import pyarrow.compute as pc

    if pa.types.is_decimal(column.type):
        return np.array([_from_decimal(number) for number in column.to_pylist()], object)
    if pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
    if pa.types.is_floating(column.type) or pa.types.is_integer(column.type):
        cells = column.fill_null(0).to_numpy().astype(object)
        cells[column.is_null(nan_is_null=True).to_numpy()] = ""
        return cells
    texts = column.cast(pa.large_string()).fill_null("")
    texts.validate(full=True)
    if pa.types.is_timestamp(column.type):  # Midnight is a date, as in a worksheet.
        texts = pc.replace_substring_regex(texts, r"( 00:00:00)?(\.0+)?$", "")
    return pc.utf8_trim_whitespace(texts).to_numpy()


def _from_decimal(number: Decimal | None) -> Cell:
    if number is None:
        return ""
    return int(number) if number == int(number) else float(number)
