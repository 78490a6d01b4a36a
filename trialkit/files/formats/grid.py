"""Finding the table in a grid of text: its header, its rows, and what is not part of it."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence

import polars as pl

from trialkit.cautions import Caution
from trialkit.errors import DataError
from trialkit.files.options import settle

SAMPLE_ROWS = 100
_UNNAMED_COLUMNS = 3
_DATA = re.compile(r"[+\-−]?[.,]?\d[\d\s.,:/\-]*([eE][+-]?\d+)?")
_UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
_ROW_NUMBER = re.compile(r"|Unnamed: 0|\.\.\.1")
_TOTAL = re.compile(r"(grand )?totals?:?|sum:?", re.IGNORECASE)
_PADDING = " \t\r\n\xa0\u2009\u202f\u3000\u200b\ufeff"

Sample = Sequence[tuple[int, Sequence[str | None]]]  # rows that are not empty, with their numbers


def looks_like_data(cell: str | None) -> bool:
    return bool(cell and _DATA.fullmatch(cell.strip()))


def find_header(source: str, sample: Sample, header_row: int | None) -> int:
    """The header's row number: the first row of words that spans the table."""
    if not sample:
        raise DataError(f"{source} is empty.")
    if header_row is not None:
        if header_row not in dict(sample):
            raise DataError(f"{source}: row {header_row} is empty, so it cannot be the header.")
        return header_row
    filled = {row: sum(bool(cell and cell.strip()) for cell in cells) for row, cells in sample}
    first_row, first_cells = sample[0]
    if len(first_cells) == 2 and not first_cells[0] and not looks_like_data(first_cells[1]):
        return first_row  # R's row names and one column
    widest = max(filled.values())
    for index, (row, cells) in enumerate(sample):
        # A header may leave R's row numbers or a column of notes unnamed; a title leaves more.
        if (
            filled[row] < min(widest, max(2, widest - _UNNAMED_COLUMNS))
            or filled[row] * 2 <= widest
        ):
            continue
        if any(map(looks_like_data, cells)):
            # Visits or years may head some columns.
            if filled[row] == widest and _heads_numbers(cells, sample[index + 1 :]):
                return row
            if filled[row] > 2 or filled[row] == widest:  # else a line such as "Exported, 1/2/26"
                break
        elif filled[row] == widest:
            if not _is_title_with_commas(sample[index:], filled):
                return row
        elif not _is_preamble(sample[index:], filled):
            return row
    raise DataError(
        f"{source}: no header of column names was found above the data. Add one, or say "
        f"where it is. {settle('header_row', first_row)}"
    )


def titles(sample: Sample, header_row: int) -> tuple[tuple[int, str], ...]:
    """The lines that are passed over, for a reader that can afford to lose none."""
    above = [(row, cells) for row, cells in sample if row < header_row]
    return tuple((row, ",".join(filter(None, cells))) for row, cells in above)


def _is_title_with_commas(rest: Sample, filled: dict[int, int]) -> bool:
    """Whether a full row of words stands, after a gap, above another that heads numbers."""
    if len(rest) < 3:
        return False
    (row, _), (next_row, next_cells) = rest[:2]
    return (
        next_row > row + 1
        and filled[next_row] == filled[row]
        and not any(map(looks_like_data, next_cells))
        and _heads_numbers(next_cells, rest[2:])
    )


def _is_preamble(rest: Sample, filled: dict[int, int]) -> bool:
    """Whether a row of words with gaps lies above a fuller one that starts a table of numbers."""
    (row, cells), below = rest[0], rest[1:]
    used = [index for index, cell in enumerate(cells) if cell and cell.strip()]
    unbroken = used[-1] - used[0] + 1 == len(used)
    for index, (next_row, next_cells) in enumerate(below):
        if filled[next_row] > filled[row]:
            set_apart = not unbroken or next_row - 1 not in filled
            return not any(map(looks_like_data, next_cells)) and (
                set_apart or _heads_numbers(next_cells, below[index + 1 :])
            )
    return False


def _heads_numbers(cells: Sequence[str | None], below: Sample) -> bool:
    """Whether a word in this row stands over a column of numbers."""
    return len(below) > 0 and any(
        cell
        and len(cell) > 1
        and cell[0].isalpha()
        and cell not in ("NA", "NaN")
        and all(index < len(row) and looks_like_data(row[index]) for _, row in below)
        for index, cell in enumerate(cells)
    )


def tidy_body(
    source: str, header: Sequence[str | None], body: pl.DataFrame, rows: pl.Series
) -> tuple[pl.DataFrame, pl.Series, tuple[Caution, ...]]:
    """Named and trimmed columns, their rows' numbers, and cautions.

    Only what holds nothing is left out: empty rows, nameless empty columns, R's row numbers.
    """
    # A no-break space would make a second label that looks like the first.
    spaced = pl.all().str.replace_all("\xa0", " ", literal=True)
    body = body.select(spaced.str.strip_chars(_PADDING).replace("", None))
    used = body.select(pl.any_horizontal(pl.all().is_not_null())).to_series()
    body, rows = body.filter(used), rows.filter(used)
    columns: list[pl.Series] = []
    for index, (title, values) in enumerate(zip(header, body, strict=True)):
        name = " ".join((title or "").strip(_PADDING).split())
        if _UNNAMED.fullmatch(name):
            if not values.count() or (
                not columns and _ROW_NUMBER.fullmatch(name) and are_row_numbers(values)
            ):
                continue
            name = f"column_{index + 1}"
        columns.append(values.alias(name))
    check_names(source, [series.name for series in columns])
    cells = pl.DataFrame(columns)
    return cells, rows, _totals_row(source, cells, rows)


def are_row_numbers(values: pl.Series) -> bool:
    whole = values.str.contains(r"^(0|[1-9][0-9]*)$").fill_null(False)
    return whole.all() and values.n_unique() == len(values)


def check_names(source: str, names: Sequence[str]) -> None:
    for name, count in Counter(names).items():
        if count > 1:
            raise DataError(f"{source} has {count} columns named {name!r}. Rename all but one.")


def _totals_row(source: str, cells: pl.DataFrame, rows: pl.Series) -> tuple[Caution, ...]:
    if cells.height > 1:
        for values in cells:
            last = values[-1]
            if last and _TOTAL.fullmatch(last) and (values == last).sum() == 1:
                sentence = (
                    f"{source}, row {rows[-1]}, column {values.name!r}: {last!r} marks a row of "
                    "totals, which is not a record. Delete that row."
                )
                return (Caution("totals-row", sentence, row=rows[-1]),)
    return ()
