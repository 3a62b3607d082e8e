"""Thrift's compact protocol, in which Parquet writes its footer and the headers of its pages.

A struct is read without a schema, so fields that fdgen does not know are written back as they were.
"""

from typing import NamedTuple, TypeAlias

# The kinds of value, as the protocol numbers them. A field that is a bool has its value in its kind.
TRUE, FALSE, BYTE, I16, I32, I64, DOUBLE, BINARY, LIST = range(1, 10)
STRUCT = 12

_END_OF_STRUCT = 0
_LARGEST_NIBBLE = 15
_FIXED_BYTES = {TRUE: 1, FALSE: 1, BYTE: 1, DOUBLE: 8}  # A bool takes a byte where it is an item of a list.
_MOST_VARINT_BITS = 70


class Items(NamedTuple):
    """A list, whose values are all of one kind."""

    kind: int
    values: list["Value"]


# A byte or a double is kept as its bytes, and a bool field has None.
Value: TypeAlias = "int | bytes | Items | Struct | None"


class Struct:
    """`fields` has the kind and the value of each field, by its number. Asking for the wrong kind is a ValueError."""

    def __init__(self, fields: dict[int, tuple[int, Value]]) -> None:
        self.fields = fields

    def integer(self, number: int) -> int:
        value = self._value(number)
        if not isinstance(value, int):
            raise ValueError(f"Thrift field {number} is no integer")
        return value

    def flag(self, number: int, *, default: bool) -> bool:
        kind, _ = self.fields.get(number, (None, None))
        return default if kind is None else kind == TRUE

    def struct(self, number: int) -> "Struct":
        value = self._value(number)
        if not isinstance(value, Struct):
            raise ValueError(f"Thrift field {number} is no struct")
        return value

    def structs(self, number: int) -> list["Struct"]:
        value = self._value(number)
        if not isinstance(value, Items) or value.kind != STRUCT:
            raise ValueError(f"Thrift field {number} is no list of structs")
        return [item for item in value.values if isinstance(item, Struct)]

    def _value(self, number: int) -> Value:
        _, value = self.fields.get(number, (None, None))
        return value


class Reader:
    """Reads values from the front of some bytes. If they are damaged or end too soon, that is a ValueError."""

    def __init__(self, content: bytes | memoryview) -> None:
        self._content = content
        self.position = 0

    def struct(self) -> Struct:
        fields = {}
        number = 0
        while (header := self._byte()) != _END_OF_STRUCT:
            step, kind = divmod(header, 16)
            number = number + step if step else self._signed()
            value = None if kind in (TRUE, FALSE) else self._value(kind)
            fields[number] = (kind, value)
        return Struct(fields)

    def _value(self, kind: int) -> Value:
        if kind in (I16, I32, I64):
            return self._signed()
        if kind == STRUCT:
            return self.struct()
        if kind == BINARY:
            return self._bytes(self._varint())
        if kind == LIST:
            return self._items()
        if kind in _FIXED_BYTES:
            return self._bytes(_FIXED_BYTES[kind])
        raise ValueError(f"a Thrift value of kind {kind} is not read")

    def _items(self) -> Items:
        count, kind = divmod(self._byte(), 16)
        if count == _LARGEST_NIBBLE:
            count = self._varint()
        return Items(kind, [self._value(kind) for _ in range(count)])

    def _signed(self) -> int:
        """The numbers 0, -1, 1, -2 and so on are written as 0, 1, 2, 3 and so on."""
        half, is_negative = divmod(self._varint(), 2)
        return -half - 1 if is_negative else half

    def _varint(self) -> int:
        value = 0
        for shift in range(0, _MOST_VARINT_BITS, 7):
            byte = self._byte()
            value |= (byte & 0x7F) << shift
            if byte < 0x80:
                return value
        raise ValueError("a Thrift number is too long")

    def _byte(self) -> int:
        if self.position >= len(self._content):
            raise ValueError("a Thrift value is cut short")
        self.position += 1
        return self._content[self.position - 1]

    def _bytes(self, count: int) -> bytes:
        if self.position + count > len(self._content):
            raise ValueError("a Thrift value is cut short")
        self.position += count
        return bytes(self._content[self.position - count : self.position])


def varint(value: int) -> bytes:
    """Seven bits to a byte, the lowest first. The top bit of a byte says that another follows."""
    encoded = bytearray()
    while value >= 0x80:
        encoded.append(value & 0x7F | 0x80)
        value >>= 7
    encoded.append(value)
    return bytes(encoded)


def encoded(struct: Struct) -> bytes:
    output = bytearray()
    _write_struct(output, struct)
    return bytes(output)


def _write_struct(output: bytearray, struct: Struct) -> None:
    previous = 0
    for number in sorted(struct.fields):
        kind, value = struct.fields[number]
        step = number - previous
        if 0 < step <= _LARGEST_NIBBLE:
            output.append(16 * step + kind)
        else:
            output.append(kind)
            _write_value(output, I16, number)
        _write_value(output, kind, value)
        previous = number
    output.append(_END_OF_STRUCT)


def _write_value(output: bytearray, kind: int, value: Value) -> None:
    if isinstance(value, int):
        output += varint(2 * value if value >= 0 else -2 * value - 1)
    elif isinstance(value, Struct):
        _write_struct(output, value)
    elif isinstance(value, Items):
        _write_items(output, value)
    elif isinstance(value, bytes):
        if kind == BINARY:
            output += varint(len(value))
        output += value


def _write_items(output: bytearray, items: Items) -> None:
    count = len(items.values)
    output.append(16 * min(count, _LARGEST_NIBBLE) + items.kind)
    if count >= _LARGEST_NIBBLE:
        output += varint(count)
    for value in items.values:
        _write_value(output, items.kind, value)
