"""The numbers that Parquet's definition, parquet.thrift, gives to what fdgen writes or reads itself."""


class Encoding:
    PLAIN = 0
    RUNS = 3  # Parquet calls it RLE.
    DICTIONARY_RUNS = 8  # Parquet calls it RLE_DICTIONARY.


class PageKind:
    DATA = 0
    DICTIONARY = 2
    DATA_2 = 3  # The second version of a data page, which newer releases of pyarrow write.


class Repetition:
    """Each entry of a column of lists has one of these levels. A list without entries has a level too."""

    NEW_ROW = 0
    SAME_ROW = 1
    BITS = 1


class Definition:
    """And each has one of these."""

    NULL_LIST = 0
    EMPTY_LIST = 1
    ENTRY = 3  # Level 2 is a null entry, which no matrix has.
    BITS = 2


# The rest are the fields of Thrift structs.


class Footer:
    ROW_GROUPS = 4


class RowGroup:
    CHUNKS = 1
    UNCOMPRESSED_BYTES = 2
    START = 5
    COMPRESSED_BYTES = 6


class Chunk:
    METADATA = 3


class ChunkMetadata:
    ENCODINGS = 2
    LEVEL_COUNT = 5
    UNCOMPRESSED_BYTES = 6
    COMPRESSED_BYTES = 7
    DATA_START = 9
    DICTIONARY_START = 11
    # These sum up the chunk's pages and values, and a chunk need not have them.
    SUMMARIES = (12, 13, 16)


class PageHeader:
    KIND = 1
    UNCOMPRESSED_BYTES = 2
    COMPRESSED_BYTES = 3
    DATA = 5
    DICTIONARY = 7
    DATA_2 = 8


class PageDetails:
    """The struct in a header's field DATA. That in its field DICTIONARY has the first two."""

    COUNT = 1
    ENCODING = 2
    DEFINITION_ENCODING = 3
    REPETITION_ENCODING = 4


class PageDetails2:
    """The struct in a header's field DATA_2."""

    COUNT = 1
    ENCODING = 4
    DEFINITION_BYTES = 5
    REPETITION_BYTES = 6
    IS_COMPRESSED = 7
