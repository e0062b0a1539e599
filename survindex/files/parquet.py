"""Parquet files."""

import io

import pandas as pd
import pyarrow as pa

from survindex.base.problems import InputError, Place, error
from survindex.files import limits
from survindex.files.packed import Member

_DAMAGED = error("parquet-damaged", "{place} is damaged, cut short, or not a Parquet file. Export it again.")


def read_parquet(member: Member) -> pd.DataFrame:
    from pyarrow.parquet import ParquetFile

    try:
        file = ParquetFile(io.BytesIO(member.read()))
        row_groups = map(file.metadata.row_group, range(file.num_row_groups))
        limits.check_size(sum(group.total_byte_size for group in row_groups), member.name)
        frame: pd.DataFrame = file.read().to_pandas(ignore_metadata=True)
    except (pa.ArrowException, OSError):
        raise InputError(_DAMAGED(Place(member.name))) from None
    return frame
