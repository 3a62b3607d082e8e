"""Opening Parquet that is in memory."""

import pyarrow as pa
import pyarrow.parquet as pq


def open_parquet(content: bytes) -> pq.ParquetFile:
    """A Parquet file over these bytes, which the caller must read with `use_threads=False`.

    One of Arrow's threads could otherwise be the last to hold Python's bytes. If it lets go of them
    while the interpreter shuts down, the process aborts.
    """
    return pq.ParquetFile(pa.BufferReader(content), pre_buffer=False)
