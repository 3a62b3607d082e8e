"""Putting other chunks in place of some of those of a Parquet file."""

from collections.abc import Mapping, Sequence

from fdgen.corpus.format.parquet.numbers import Chunk, ChunkMetadata, Encoding, Footer, RowGroup
from fdgen.corpus.format.parquet.pages import EncodedChunk
from fdgen.corpus.format.parquet.thrift import I32, I64, LIST, Items, Reader, Struct, encoded

# A file starts with the mark. It ends with its footer, the length of that, and the mark again.
_MARK = b"PAR1"
_LENGTH_BYTES = 4


def spliced(content: bytes, replacements: Sequence[Mapping[int, EncodedChunk]]) -> bytes:
    """`replacements` has, for each row group, the new chunks by the place of their column.

    The file must have no page index and no Bloom filter, since those would be lost.
    """
    footer = footer_of(content)
    file = _NewFile()
    for group, new_chunks in zip(footer.structs(Footer.ROW_GROUPS), replacements, strict=True):
        start = file.size
        uncompressed_bytes = 0
        for column, chunk in enumerate(group.structs(RowGroup.CHUNKS)):
            metadata = chunk.struct(Chunk.METADATA)
            if column in new_chunks:
                _put_new_chunk(file, metadata, new_chunks[column])
            else:
                _move_chunk(file, metadata, content)
            uncompressed_bytes += metadata.integer(ChunkMetadata.UNCOMPRESSED_BYTES)
        group.fields[RowGroup.START] = (I64, start)
        group.fields[RowGroup.COMPRESSED_BYTES] = (I64, file.size - start)
        group.fields[RowGroup.UNCOMPRESSED_BYTES] = (I64, uncompressed_bytes)
    return file.finished(encoded(footer))


def footer_of(content: bytes) -> Struct:
    footer_stop = len(content) - len(_MARK) - _LENGTH_BYTES
    length = int.from_bytes(content[footer_stop : footer_stop + _LENGTH_BYTES], "little")
    return Reader(content[footer_stop - length : footer_stop]).struct()


class _NewFile:
    def __init__(self) -> None:
        self._parts = [_MARK]
        self.size = len(_MARK)

    def append(self, part: bytes) -> None:
        self._parts.append(part)
        self.size += len(part)

    def finished(self, footer: bytes) -> bytes:
        return b"".join([*self._parts, footer, len(footer).to_bytes(_LENGTH_BYTES, "little"), _MARK])


def _move_chunk(file: _NewFile, metadata: Struct, content: bytes) -> None:
    """Copy the chunk to the new file, and change its metadata to match."""
    starts = [field for field in (ChunkMetadata.DICTIONARY_START, ChunkMetadata.DATA_START) if field in metadata.fields]
    old_start = metadata.integer(starts[0])
    for field in starts:
        metadata.fields[field] = (I64, metadata.integer(field) - old_start + file.size)
    file.append(content[old_start : old_start + metadata.integer(ChunkMetadata.COMPRESSED_BYTES)])


def _put_new_chunk(file: _NewFile, metadata: Struct, chunk: EncodedChunk) -> None:
    """Append the chunk to the new file, and make the metadata of the old chunk describe it."""
    start = file.size
    file.append(chunk.dictionary.content)
    data_start = file.size
    file.append(chunk.data.content)
    for field in ChunkMetadata.SUMMARIES:
        metadata.fields.pop(field, None)
    metadata.fields |= {
        ChunkMetadata.ENCODINGS: (LIST, Items(I32, [Encoding.PLAIN, Encoding.RUNS, Encoding.DICTIONARY_RUNS])),
        ChunkMetadata.LEVEL_COUNT: (I64, chunk.level_count),
        ChunkMetadata.UNCOMPRESSED_BYTES: (I64, chunk.dictionary.uncompressed_bytes + chunk.data.uncompressed_bytes),
        ChunkMetadata.COMPRESSED_BYTES: (I64, file.size - start),
        ChunkMetadata.DICTIONARY_START: (I64, start),
        ChunkMetadata.DATA_START: (I64, data_start),
    }
