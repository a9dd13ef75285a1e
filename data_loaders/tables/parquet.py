"""Tables in Parquet files."""

from collections.abc import Generator, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from data_loaders import limits
from data_loaders.errors import InputError
from data_loaders.tables.cells import as_text
from data_loaders.tables.collector import Collector, Request
from data_loaders.tables.header import Row
from data_loaders.tables.table import Table

_PREVIEW_BATCH_CELLS = 200_000


class ParquetTable(Table):
    """Line 1 is the column names, so that rows have the numbers that they would have in a CSV."""

    form = "Parquet"

    def _find_header(self, rows: list[Row]) -> int:
        return 0

    def rows(self) -> Generator[Row]:
        with self._open() as (file, order):
            names = file.schema_arrow.names
            yield 1, ["" if names[c].startswith("__index_level_") else names[c] for c in order]
            size = max(_PREVIEW_BATCH_CELLS // len(order), 16)
            line = 2
            for batch in file.iter_batches(batch_size=size):
                for cells in zip(*(_texts(batch.column(column)) for column in order), strict=True):
                    yield line, list(cells)
                    line += 1

    def _collect(self, request: Request, mark: str) -> Collector:
        with self._open() as (file, order):
            types = file.schema_arrow.types
            kinds = (types[order[column]] for column in request.numbers)
            if not all(pa.types.is_floating(kind) or pa.types.is_integer(kind) for kind in kinds):
                return super()._collect(request, mark)
            collector = Collector(self.name, self.header, request, mark)
            line = 2
            for batch in file.iter_batches():
                numbers = np.empty((len(request.numbers), len(batch)), request.dtype)
                for place, column in enumerate(request.numbers):
                    values = batch.column(order[column]).cast(pa.float64(), safe=False)
                    with np.errstate(over="ignore", invalid="ignore"):
                        numbers[place] = values.fill_null(request.blank).to_numpy()
                texts = (_texts(batch.column(order[column])) for column in request.texts)
                collector.add_run(line, texts, np.ascontiguousarray(numbers.T))
                line += len(batch)
            return collector

    @contextmanager
    def _open(self) -> Iterator[tuple[Any, list[int]]]:
        """Yield the file, and its columns with pandas' index, which is stored last, in front."""
        try:
            with self.packed.unwrap() as (stream, _):
                source = pa.BufferReader(self._unpacked()) if self.packed.layers else stream
                file = pq.ParquetFile(source, page_checksum_verification=True)
                about = file.metadata
                limits.check_shape(self.name, about.num_rows, about.num_columns)
                size = sum(about.row_group(g).total_byte_size for g in range(about.num_row_groups))
                limits.check(self.name, size, limits.UNPACKED_BYTES, "bytes unpacked")
                names = file.schema_arrow.names
                index = (file.schema_arrow.pandas_metadata or {}).get("index_columns", [])
                yield file, sorted(range(len(names)), key=lambda c: names[c] not in index)
        except InputError:
            raise
        except (pa.ArrowException, OSError, ValueError, ArithmeticError, LookupError) as error:
            raise InputError(
                f"{self.name} cannot be read as Parquet ({str(error)[:200].strip()}). "
                "It may be cut short: download or save it again."
            ) from error

    def _unpacked(self) -> bytes:
        data = self.packed.head(limits.WORKBOOK_BYTES + 1)
        limits.check(self.name, len(data), limits.WORKBOOK_BYTES, "bytes unpacked")
        return data


def _texts(column: Any) -> list[str]:
    return list(map(as_text, column.to_pylist()))
