"""The bytes of a shard. pyarrow writes and reads them, except for the lists that hold matrices.

pyarrow spends about 20 ns and over 20 bytes of memory on each entry of a list, and a matrix has n² entries. So
`pages.py` encodes those lists itself, and `splicing.py` puts them into the file that pyarrow wrote. The result is
ordinary Parquet. `long_lists.py` reads a list that is too long for pyarrow to read in little memory.

Parquet's own terms are used here. A file is a series of *row groups*, and a *footer* that says where they are.
A row group has a *chunk* for each column, and a chunk is a series of compressed *pages*.
"""
