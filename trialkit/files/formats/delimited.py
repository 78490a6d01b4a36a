"""CSV, TSV and their relatives."""

from __future__ import annotations

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import chain, islice

import polars as pl

from trialkit.errors import DataError
from trialkit.files import limits
from trialkit.files.formats import grid as layout
from trialkit.files.options import ReadOptions, settle
from trialkit.files.spreadsheet import unguarded
from trialkit.files.table import OpenTable

_SEPARATORS = "\t;|,"  # a tie goes to the first: commas also occur in numbers and prose
# A dose committee's own lines may end before the column in which trialkit marks its advice.
_MAY_BE_LEFT_OFF = ("", "made_by")
_CHUNK_ROWS = 20_000
_SAMPLE_CHARACTERS = 200_000

Record = tuple[int, list[str]]


class _BrokenQuotesError(DataError):
    pass


def open_delimited(text: str, source: str, options: ReadOptions, guessed: bool) -> OpenTable:
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    declared = re.match(r'"?sep=(.)"?[^\w\n]*\n', text, re.IGNORECASE)
    if declared:
        text = text[declared.end() - 1 :]
    separator = options.separator or (declared[1] if declared else _find_separator(text))
    # Before any parsing: one enormous line must not be split into millions of cells.
    first_line = re.search(r"\S[^\n]*", text)
    if first_line and first_line[0].count(separator) >= limits.MAX_COLUMNS:
        limits.check_shape(source, 1, re.sub(r'"[^"]*"', "", first_line[0]).count(separator) + 1)
    try:
        header, body, rows, titles = _split(text, separator, source, options)
    except _BrokenQuotesError:
        padded_quote = rf'" +(?={re.escape(separator)}|$)'
        tidied = re.sub(padded_quote, '"', text, flags=re.MULTILINE)
        header, body, rows, titles = _split(tidied, separator, source, options)
    cells, rows, cautions = layout.tidy_body(source, header, body, rows)
    return OpenTable(
        source,
        unguarded(cells),
        rows,
        options,
        untyped=True,
        separator=separator,
        guessed_encoding=guessed,
        cautions=cautions,
        titles=titles,
    )


def _find_separator(text: str) -> str:
    """The one that splits the most lines into the same number of cells."""
    lines = [line for line in text[:_SAMPLE_CHARACTERS].split("\n") if line.strip()]
    bare = [re.sub(r'"[^"]*"', "", line) for line in lines[: layout.SAMPLE_ROWS]]

    def agreeing_lines(separator: str) -> int:
        counts = Counter(line.count(separator) for line in bare if separator in line)
        return max(counts.values(), default=0)

    best = max(_SEPARATORS, key=agreeing_lines)
    if agreeing_lines(best):
        return best if agreeing_lines(best) > 1 or best in bare[0] else ","
    from_write_table = lines and re.fullmatch(r'"[^"]*"( "[^"]*")+', lines[0])
    return " " if from_write_table else ","


def _records(text: str, separator: str, source: str) -> Iterator[Record]:
    """Each record that is not blank, with the line on which it starts."""
    reader = csv.reader(io.StringIO(text), delimiter=separator, skipinitialspace=True, strict=True)
    line = 1
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        if "field limit" in str(error):
            raise DataError(
                f"{source}, row {line}: a cell is longer than the limit of "
                f"{csv.field_size_limit():,} characters, or a quotation mark is never closed."
            ) from None
        raise _BrokenQuotesError(
            f"{source}, row {line}: a quotation mark is not closed where its cell ends. "
            'Inside a quoted cell, write " as "".'
        ) from None


def _split(
    text: str, separator: str, source: str, options: ReadOptions
) -> tuple[list[str], pl.DataFrame, pl.Series, tuple[tuple[int, str], ...]]:
    records = _records(text, separator, source)
    sample = list(islice(records, layout.SAMPLE_ROWS + (options.header_row or 0)))
    limits.check_shape(source, 1, max((len(cells) for _, cells in sample), default=0))
    header_row = layout.find_header(source, sample, options.header_row)
    header = dict(sample)[header_row]
    below = [record for record in sample if record[0] > header_row]
    if _has_unheaded_row_names(text, separator, header, below):
        header = ["", *header]
    limits.check_shape(source, text.count("\n"), len(header))

    schema = {str(index): pl.String for index in range(len(header))}
    parts, rows = [pl.DataFrame(schema=schema)], []
    remaining = chain(below, records)
    while chunk := list(islice(remaining, _CHUNK_ROWS)):
        rows += [line for line, _ in chunk]
        grid = [
            cells if len(cells) == len(header) else _fitted(source, line, cells, header, header_row)
            for line, cells in chunk
        ]
        parts.append(pl.DataFrame(list(zip(*grid, strict=True)), schema=schema, orient="col"))
    places = pl.Series("row", rows, dtype=pl.Int64)
    return header, pl.concat(parts, rechunk=True), places, layout.titles(sample, header_row)


def _has_unheaded_row_names(
    text: str, separator: str, header: list[str], below: list[Record]
) -> bool:
    """R's write.table starts each row with its number, and gives that column no header cell."""
    if not below or any(len(cells) != len(header) + 1 for _, cells in below):
        return False
    # With commas, unquoted decimal commas would look the same.
    return (
        (separator != "," or f'\n"{below[0][1][0]}",' in text)
        and any(cells[-1].strip() for _, cells in below)
        and layout.are_row_numbers(pl.Series([cells[0] for _, cells in below]))
    )


def _fitted(
    source: str, line: int, cells: list[str], header: list[str], header_row: int
) -> list[str]:
    """Only empty trailing cells may differ: otherwise values could sit in the wrong column."""
    width = len(header)
    if len(cells) > width and not "".join(cells[width:]).strip():
        return cells[:width]
    if len(cells) < width and "".join(header[len(cells) :]).strip() in _MAY_BE_LEFT_OFF:
        return cells + [""] * (width - len(cells))
    cause = (
        "A cell that holds the separator, such as a decimal comma, needs quotation marks."
        if len(cells) > width
        else "Is the file cut short, or is this a note below the table?"
    )
    raise DataError(
        f"{source}, row {line} has {len(cells)} cell{'s' if cells[1:] else ''}, but the header in "
        f"row {header_row} has {width}. {cause} "
        f"Was the separator mistaken? {settle('separator', ',', ';')}"
    )
