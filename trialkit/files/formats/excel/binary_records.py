"""The records of Excel's two binary formats, as in Microsoft's MS-XLSB, MS-XLS and MS-CFB."""

from __future__ import annotations

import struct
from collections.abc import Iterator, Sequence

_BEGIN, _END, _SHEET = 0x809, 0x0A, 0x85
_ENTRY, _SMALL_SECTOR, _SMALL_STREAM = 128, 64, 4096


def xlsb_records(part: bytes, wanted: int) -> Iterator[bytes]:
    """The bodies of one kind of record."""
    position = 0
    while position < len(part):
        kind, position = _seven_bit_number(part, position)
        size, position = _seven_bit_number(part, position)
        if kind == wanted:
            yield part[position : position + size]
        position += size


def _seven_bit_number(part: bytes, position: int) -> tuple[int, int]:
    number = 0
    for shift in (0, 7, 14, 21):
        byte = part[position]
        number, position = number | (byte & 127) << shift, position + 1
        if byte < 128:
            break
    return number, position


def xls_records(content: bytes, sheet: int) -> Iterator[tuple[int, bytes]]:
    """The kind and body of each record of a sheet, whose number counts from 0."""
    stream = _workbook_stream(content)
    starts = [body[:4] for kind, body in _section(stream, 0) if kind == _SHEET]
    return _section(stream, int.from_bytes(starts[sheet], "little"))


def _section(stream: bytes, position: int) -> Iterator[tuple[int, bytes]]:
    depth = 0  # a chart is a section inside its sheet's
    while position + 4 <= len(stream):
        kind, size = struct.unpack_from("<2H", stream, position)
        yield kind, stream[position + 4 : position + 4 + size]
        position += 4 + size
        depth += (kind == _BEGIN) - (kind == _END)
        if not depth:
            return


def _workbook_stream(content: bytes) -> bytes:
    """An .xls file is a small file system: sectors, and a table that says which follows which."""
    size = 1 << content[30]
    directory, _, _, small_table, _, more, more_count = struct.unpack_from("<7I", content, 48)
    sectors = [content[start : start + size] for start in range(size, len(content), size)]
    of_table = _numbers(content[76:512])
    for _ in range(min(more_count, len(sectors))):
        *further, more = _numbers(sectors[more])
        of_table += further
    table = _numbers(b"".join(sectors[at] for at in of_table[: len(sectors)] if at < len(sectors)))
    entries = _chain(sectors, table, directory)
    places = {
        entries[at : at + max(0, entries[at + 64] - 2)].lower(): entries[at + 116 : at + 124]
        for at in reversed(range(0, len(entries) - _ENTRY + 1, _ENTRY))
    }
    place = places.get("workbook".encode("utf-16-le")) or places["book".encode("utf-16-le")]
    start, length = _numbers(place)
    if length < _SMALL_STREAM:
        pool = _chain(sectors, table, _numbers(entries[116:120])[0])
        table = _numbers(_chain(sectors, table, small_table))
        sectors = [pool[at : at + _SMALL_SECTOR] for at in range(0, len(pool), _SMALL_SECTOR)]
    return _chain(sectors, table, start)[:length]


def _chain(sectors: Sequence[bytes], table: Sequence[int], at: int) -> bytes:
    found: dict[int, bytes] = {}
    while at < min(len(sectors), len(table)) and at not in found:
        found[at], at = sectors[at], table[at]
    return b"".join(found.values())


def _numbers(content: bytes) -> list[int]:
    return list(struct.unpack_from(f"<{len(content) // 4}I", content))
