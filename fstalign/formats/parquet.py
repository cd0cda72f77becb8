"""The records of a Parquet file, through pyarrow."""

from collections.abc import Iterator
from typing import Any

from fstalign.formats import streams
from fstalign.formats.cells import Row
from fstalign.formats.lines import LONGEST_LINE, TextFile
from fstalign.formats.streams import check_expansion, display_name
from fstalign.support.errors import FstalignError
from fstalign.support.types import PathLike

_ROWS_A_BATCH = range(16, 1025)


def parquet_records(file: TextFile) -> Iterator[dict[str, Any]]:
    name = display_name(file.path)
    try:
        from pyarrow.parquet import ParquetFile
    except ImportError:
        raise FstalignError(f"{name}: Parquet needs pyarrow. Run: pip install 'fstalign[parquet]'") from None
    with file.seekable() as stream:
        try:
            packed = stream.seek(0, 2)
            yield from _records(ParquetFile(stream, pre_buffer=False), packed, file.path)
        except (FstalignError, MemoryError):
            raise
        except Exception as error:  # A damaged file fails in many ways.
            raise FstalignError(
                f"{name}: not a whole Parquet file ({error!s:.80}). Copy or export it again."
            ) from None


def parquet_rows(file: TextFile) -> Iterator[Row]:
    """The names of the columns as row 0, and then each record as text."""
    for number, record in enumerate(parquet_records(file), 1):
        fields = translations_in(record)
        if number == 1:
            yield Row(0, list(fields))
        yield Row(number, ["" if value is None else str(value) for value in fields.values()])


def translations_in(record: dict[str, Any]) -> dict[str, Any]:
    """Hugging Face's data sets keep the languages together under one key."""
    translation = record.get("translation")
    return translation if isinstance(translation, dict) else record


def _records(table: Any, packed: int, path: PathLike) -> Iterator[dict[str, Any]]:
    """The records of a `ParquetFile` of `packed` bytes, unless they unpack to far more."""
    about = table.metadata
    groups = [about.row_group(place) for place in range(about.num_row_groups)]
    check_expansion(path, sum(group.total_byte_size + 4 * group.num_rows for group in groups), packed)
    # pyarrow aborts the process when asked about a damaged column. A scan raises an error instead.
    table.scan_contents()
    columns = [group.column(place) for group in groups for place in range(about.num_columns)]
    sizes = [column.total_uncompressed_size + 4 * column.num_values for column in columns]
    check_expansion(path, sum(sizes), packed)
    # A repeated value is stored once, so each row of a batch may be as large as a whole stored column.
    rows = min(max(streams.ALWAYS_UNPACKED // max([1, *sizes]), _ROWS_A_BATCH[0]), _ROWS_A_BATCH[-1])
    size = 0
    for batch in table.iter_batches(rows, use_threads=False):
        size += batch.nbytes
        check_expansion(path, size, packed)
        if batch.nbytes > LONGEST_LINE and any(
            batch.slice(row, 1).nbytes > LONGEST_LINE for row in range(len(batch))
        ):
            raise FstalignError(
                f"{display_name(path)}: a row has over {LONGEST_LINE >> 20} MB. Give a sentence pair a row."
            )
        yield from batch.to_pylist()
