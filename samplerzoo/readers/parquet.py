"""Parquet, through pyarrow."""

import re
from typing import Any

from samplerzoo._limits import check_file_bytes
from samplerzoo.errors import InvalidTargetError, missing_extra
from samplerzoo.readers.contents import Contents, Dialect
from samplerzoo.readers.source import Source
from samplerzoo.readers.trees import table_variable
from samplerzoo.runs.columns.arrays import check_parameters
from samplerzoo.runs.columns.table import Columns


def read(source: Source, dialect: Dialect) -> Contents:
    """List the one table. Text is read as a dictionary, so that a long repeated word stays one."""
    with missing_extra("pyarrow", extra="files"):
        import pyarrow
        import pyarrow.parquet

    metadata = pyarrow.parquet.read_metadata(source.seekable())
    groups = [metadata.row_group(at) for at in range(metadata.num_row_groups)]
    n_rows = max(metadata.num_rows, sum(group.num_rows for group in groups))
    check_parameters({"": (n_rows, metadata.num_columns)}, 1, dialect.selection)
    check_file_bytes("Unpacked, the table", sum(group.total_byte_size for group in groups))
    fields = [metadata.schema.column(at) for at in range(metadata.num_columns)]
    nested = [field.path for field in fields if field.max_repetition_level]
    if nested:
        raise InvalidTargetError(
            f"Its column {nested[0].partition('.')[0]!r} holds lists. Give each entry a column."
        )
    paths = [field.path for field in fields if not re.fullmatch(r"__index_level_\d+__", field.path)]
    words = [field.path for field in fields if field.physical_type == "BYTE_ARRAY"]
    file = pyarrow.parquet.ParquetFile(source.seekable(), read_dictionary=words)
    table = file.read(use_threads=False).flatten().select(paths)
    series = [
        column.to_numpy() if not pyarrow.types.is_dictionary(column.type) else _short(column)
        for column in table.columns
    ]
    return Contents({"": table_variable(Columns.of_series(paths, series))})


def _short(column: Any) -> list[str]:
    found = []
    for chunk in column.chunks:
        labels = [str(label)[:100] for label in chunk.dictionary.to_pylist()]
        found += ["" if at is None else labels[at] for at in chunk.indices.to_pylist()]
    return found
