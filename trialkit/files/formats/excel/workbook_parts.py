"""What the workbook reader misses or gets wrong: merged cells, and the year dates count from."""

from __future__ import annotations

import io
import posixpath
import re
import struct
import zipfile
from collections.abc import Iterator
from typing import Any, NamedTuple

from trialkit.files.formats.excel.binary_records import xls_records, xlsb_records

_MERGE = re.compile(rb"<(?:\w+:)?mergeCell\s[^>]*?\bref=[\"']([A-Z]+)(\d+):([A-Z]+)(\d+)")
_XLS_MERGES, _XLSB_SHEET, _XLSB_MERGE = 0xE5, 156, 176


class Merge(NamedTuple):
    """Rows and columns count from 0, and include both ends."""

    top: int
    bottom: int
    left: int
    right: int


def column_number(letters: bytes) -> int:
    return sum((letter - 64) * 26**place for place, letter in enumerate(reversed(letters)))


def with_plain_date_system(content: bytes) -> bytes:
    """An .xlsx file in which no extension's `workbookPr` hides that dates count from 1904."""
    from lxml import etree

    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        member = _workbook(archive)
        if _is_binary(member):
            return content
        workbook = _xml(archive.read(member))
        settings = workbook.find("{*}workbookPr")
        if settings is None or settings.get("date1904", "").strip().lower() not in ("1", "true"):
            return content
        for each in workbook.iter("{*}workbookPr"):
            each.set("date1904", "1")
        mended = io.BytesIO()
        with zipfile.ZipFile(mended, "w") as copy:
            for name in archive.namelist():
                part = etree.tostring(workbook) if name == member else archive.read(name)
                copy.writestr(name, part)
    return mended.getvalue()


def merges(content: bytes, sheet: str, number: int) -> list[Merge]:
    """The merged ranges of an .xlsx, .xlsb or .xls sheet, whose `number` counts from 0."""
    if not content.startswith(b"PK"):
        return [
            Merge(*corners)
            for kind, body in xls_records(content, number)
            if kind == _XLS_MERGES
            for corners in struct.iter_unpack("<4H", body[2:])
        ]
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        workbook = _workbook(archive)
        read = _xlsb_merges if _is_binary(workbook) else _xlsx_merges
        return list(read(archive, workbook, sheet))


def _xlsx_merges(archive: zipfile.ZipFile, workbook: str, sheet: str) -> Iterator[Merge]:
    for entry in _xml(archive.read(workbook)).iterfind("{*}sheets/{*}sheet"):
        if entry.get("name") == sheet:
            link = next(value for key, value in entry.items() if key.endswith("}id"))
            xml = _linked_part(archive, workbook, link)
            for left, top, right, bottom in _MERGE.findall(xml, max(0, xml.rfind(b"sheetData"))):
                columns = (column_number(left) - 1, column_number(right) - 1)
                yield Merge(int(top) - 1, int(bottom) - 1, *columns)


def _xlsb_merges(archive: zipfile.ZipFile, workbook: str, sheet: str) -> Iterator[Merge]:
    for entry in xlsb_records(archive.read(workbook), _XLSB_SHEET):
        link_end = 12 + 2 * int.from_bytes(entry[8:12], "little")
        if entry[link_end + 4 :].decode("utf-16-le") == sheet:
            part = _linked_part(archive, workbook, entry[12:link_end].decode("utf-16-le"))
            for body in xlsb_records(part, _XLSB_MERGE):
                yield Merge(*struct.unpack("<4I", body))


def _workbook(archive: zipfile.ZipFile) -> str:
    links = _xml(archive.read(path)) if (path := _member(archive, "_rels/.rels")) else ()
    named = [
        each.get("Target") for each in links if each.get("Type", "").endswith("/officeDocument")
    ]
    return _member(archive, *named, "xl/workbook.xml", "xl/workbook.bin")


def _is_binary(member: str) -> bool:
    return member.lower().endswith(".bin")


def _linked_part(archive: zipfile.ZipFile, workbook: str, link: str) -> bytes:
    folder, name = posixpath.split(workbook.replace("\\", "/"))
    links = _xml(archive.read(_member(archive, posixpath.join(folder, "_rels", f"{name}.rels"))))
    target = next(each.get("Target") for each in links if each.get("Id") == link)
    return archive.read(_member(archive, posixpath.join(folder, target), target))


def _member(archive: zipfile.ZipFile, *paths: str) -> str:
    """The first that is there, or "". Some programs write another case, or backslashes."""
    names = {name.replace("\\", "/").lower(): name for name in archive.namelist()}
    wanted = (posixpath.normpath(path).lstrip("/").lower() for path in paths)
    return next((names[path] for path in wanted if path in names), "")


def _xml(content: bytes) -> Any:
    from lxml import etree

    return etree.fromstring(content, etree.XMLParser(resolve_entities=False, recover=True))
