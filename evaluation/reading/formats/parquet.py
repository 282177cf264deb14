"""Parquet files."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from evaluation.reading import columns
from evaluation.reading.sheets import Sheet, check_cells, from_frame, no_header
from evaluation.tables import table


def load(path: Path, mapping: Mapping[str, str]) -> Sheet:
    import pyarrow
    import pyarrow.parquet as pq

    try:
        layout = pq.read_metadata(path)
    except (ValueError, OSError) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None
    if layout.num_rows > table.MAX_ROWS:
        raise ValueError(f"{path} has {layout.num_rows:,} rows, and the limit is {table.MAX_ROWS:,}")
    if not columns.is_header(names := layout.schema.to_arrow_schema().names, mapping):
        raise no_header(path, [names], mapping)
    groups = [layout.row_group(index) for index in range(layout.num_row_groups)]
    # A table of our own may repeat one signal for a million subjects.
    if b"format_version" not in (layout.metadata or {}).get(b"PANDAS_ATTRS", b""):
        n_cells = sum(group.column(index).num_values for group in groups for index in range(layout.num_columns))
        check_cells(path, max(n_cells, sum(group.total_byte_size for group in groups) // 8), path.stat().st_size)
    texts = [column.path for column in layout.schema if column.physical_type == "BYTE_ARRAY"]
    try:
        return from_frame(pd.read_parquet(path, read_dictionary=texts), str(path))  # each text is held once
    except (OSError, pyarrow.ArrowInvalid) as error:
        raise ValueError(f"{path} is a damaged Parquet file: {error}") from None
