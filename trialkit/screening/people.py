"""Who each row is, whatever the column of ids is called, and who comes twice."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import polars as pl

from trialkit.cautions import Caution, in_python
from trialkit.files import LoadedTable
from trialkit.files.table import header_key, shown
from trialkit.screening.labels import PLACES

_NUMBER = "(id|identifier|no|nr|num|number|code|key|#)"
_WHO = "(subj(ect)?|pat(ient)?|pt|participant|person|individual|child|volunteer|respondent)"
# In order of trust: a site may number its own subjects, but USUBJID is the study's.
_PERSON_HEADERS = (re.compile("usubjid"), re.compile(rf"(unique)?{_WHO}{_NUMBER}?|p?pid|mrn"))
# These may number the rows instead, or something larger than a person.
_VAGUE_HEADER = re.compile(rf"id|(record|case|screening|rand(omi[sz]ation)?|study){_NUMBER}")
_ENOUGH = 20  # repeats, to tell a pattern from chance


class Identity(NamedTuple):
    """`ids` is the column as given, and `keys` is equal on the rows of one person."""

    ids: pl.Series
    keys: pl.Series

    def count(self, rows: pl.Series) -> int:
        keys = self.keys.filter(rows)
        return keys.drop_nulls().n_unique() + keys.null_count()

    def again(self) -> pl.Series:
        return self.keys.is_not_null() & ~self.keys.is_first_distinct()


def identify(
    table: LoadedTable, person: str | None, within: list[pl.Series], arms: list[pl.Series]
) -> Identity | None:
    """By the column that was named, or else by its header, or else by how its values behave."""
    cells = table.opened.cells
    if person is not None and person in table.frame:
        return _identity(table.frame[person].alias(table.columns.get(person, person)), within)
    groups = {table.columns.get(column.name, column.name) for column in (*within, *arms)}
    keys = {name: header_key(name) for name in cells.columns if name not in groups}

    def headed(header: re.Pattern[str]) -> list[pl.Series]:
        found = (cells[name] for name, key in keys.items() if header.fullmatch(key))
        return list(filter(_may_name, found))

    sites = within or headed(PLACES)
    for header in _PERSON_HEADERS:
        for column in headed(header):
            found = _identity(column, [] if header is _PERSON_HEADERS[0] else sites)
            if column.name.lower().endswith("id") or _is_of_people(column, within):
                return found
    vague = headed(_VAGUE_HEADER)
    named = [_identity(column, sites) for column in vague if _is_of_people(column, within)]
    for identity in named:
        if identity.again().any():
            return identity
    if arms and not within:
        read = {*table.columns.values(), *(column.name for column in sites)}
        for column in filter(_may_name, map(cells.get_column, keys)):
            others = [c for c in cells if c.name not in (*read, *groups, column.name)]
            if column.name not in read and _behaves_as_ids(column, arms[0], others):
                return _identity(column, [])
    return next(iter(named), None)


def _may_name(column: pl.Series) -> bool:
    if column.dtype.is_float():  # as SAS stores whole numbers
        return bool((column.fill_nan(None) % 1 == 0).all())
    return column.dtype.is_integer() or column.dtype in (pl.String, pl.Categorical, pl.Enum)


def _is_of_people(ids: pl.Series, within: list[pl.Series]) -> bool:
    """Whether it names something as small as a person."""
    if not within:
        return ids.n_unique() > max(2, len(ids) / 200)
    cells = pl.DataFrame(within)
    few = cells.with_columns(ids.alias("")).n_unique() < len(ids) / 4
    return not (few and ids.n_unique() <= cells.n_unique())


def _behaves_as_ids(ids: pl.Series, arm: pl.Series, others: list[pl.Series]) -> bool:
    """Values repeat, but never across the arms, as chance would have them."""
    distinct = ids.n_unique()
    if ids.has_nulls() or not _ENOUGH / 2 <= distinct < len(ids):
        return False
    pairs = pl.DataFrame({"id": ids, "arm": arm}).group_by("id", "arm").len()
    if pairs.height > distinct:
        return False
    repeated = pairs.filter(pl.col("len") > 1)["arm"].unique_counts()
    if len(ids) - distinct >= _ENOUGH and (repeated >= _ENOUGH / 4).sum() > 1:
        return _are_visits(ids, arm, others)
    return distinct >= max(0.9 * len(ids), _ENOUGH) and _is_a_count(ids)


def _are_visits(ids: pl.Series, arm: pl.Series, others: list[pl.Series]) -> bool:
    """And not a therapist's patients: the rows share a trait, or each has its own visit."""
    people, verdicts = ids.n_unique(), []
    for other in (
        each for each in others if not each.dtype.is_nested() and each.dtype != pl.Object
    ):
        rows = pl.DataFrame({"id": ids, "arm": arm, "other": other})
        if rows.n_unique(["arm", "other"]) > arm.n_unique() and other.n_unique() < len(ids):
            pairs = rows.n_unique(["id", "other"])
            is_visit = pairs == len(ids) and other.n_unique() <= 3 * len(ids) / people
            verdicts.append(pairs == people or is_visit)
    return any(verdicts) or not verdicts


def _is_a_count(ids: pl.Series) -> bool:
    """Whether they run 1, 2, 3 or P01, P02, P03, with few gaps."""
    numbers = ids
    if not ids.dtype.is_numeric():
        numbers = ids.cast(pl.String).str.extract(r"^[\w -]*?([0-9]{1,15})$").cast(pl.Int64)
    steps = numbers.drop_nulls().unique().sort().diff()
    return (steps == 1).sum() >= 0.8 * ids.n_unique()


def _identity(ids: pl.Series, within: Sequence[pl.Series]) -> Identity:
    keys = ids.fill_nan(None) if ids.dtype.is_float() else ids
    if not ids.dtype.is_numeric():
        parts = ids.cast(pl.String).str.to_lowercase().str.strip_chars().str.strip_suffix(".0")
        keys = parts.str.extract_all(r"[0-9]+|[^0-9\s_./-]+").list.join("-")
        keys = keys.str.replace_all(r"\b0+([0-9])", "${1}").replace(["", "na"], None)
        if keys.str.extract(r"^([^0-9]+)[0-9]").drop_nulls().n_unique() == 1:  # P006 beside 006
            keys = keys.str.replace(r"^[^0-9]+([0-9])", "${1}")
    rows = pl.DataFrame({"id": keys} | {str(i): column for i, column in enumerate(within)})
    # An id in two sites is one person who moved, unless that is so of many ids.
    if any(rows.n_unique(["id", name]) > 1.1 * keys.n_unique() for name in rows.columns[1:2]):
        keys = rows.select(pl.when(pl.col("id").is_not_null()).then(pl.struct(pl.all())))[:, 0]
    return Identity(ids, keys)


def two_forms(table: LoadedTable, identity: Identity) -> Iterator[Caution]:
    if identity.ids.dtype.is_numeric() or not identity.again().any():
        return
    rows = pl.DataFrame({"id": identity.ids.cast(pl.String), "key": identity.keys})
    first = rows.select(pl.col("id").first().over("key")).to_series()
    if (other := identity.again() & (first != rows["id"])).any():
        earlier = first[other.arg_true()[0]]
        problem = f"and {shown(earlier)} look like one person's id, but count as two people."
        yield table.opened.caution("id-forms", identity.ids, other, problem, earlier=earlier)


def repeats(
    table: LoadedTable, identity: Identity | None, measured: list[pl.Series], within: Sequence[str]
) -> Iterator[Caution]:
    if identity is None or not identity.again().any():
        found = [*_doubled(table, measured, within)]
        yield from found or ([] if identity or within else _copied_rows(table))
        return
    both = pl.DataFrame({"id": identity.ids, "key": identity.keys})
    again = identity.again() & ~both.select(pl.struct(pl.all()).is_first_distinct()).to_series()
    if not again.any():  # each repeat is in another form, and has been told of
        return
    fix = "Keep one row a person." if within else f"Keep one row a person{in_python(' (where=)')}."
    for column in table.opened.cells:
        if header_key(column.name) == "paramcd" and column.n_unique() > 1:
            fix = "Several parameters are pooled: give the ADTTE as it is, and a PARAMCD."
    rows, people = len(again), identity.keys.drop_nulls().n_unique()
    problem = (
        f"has an earlier row. There are {rows:,} rows for {people:,} ids, and each row counts as a "
        f"different person. {fix}"
    )
    yield table.opened.caution(
        "repeated-person", identity.ids, again, problem, tally=False, rows=rows, people=people
    )


def _copied_rows(table: LoadedTable) -> Iterator[Caution]:
    """Whole rows that come twice, although two of their columns would tell all others apart."""
    cells = table.opened.cells.select(pl.exclude(pl.Object))
    if cells.width < 4 or cells.height - len(distinct := cells.unique()) < _ENOUGH / 2:
        return
    pairs = int((cells.group_by(pl.all()).agg(pl.len().alias(""))[""] == 2).sum())
    finest = sorted(distinct.columns, key=lambda name: distinct[name].n_unique())[-2:]
    if pairs >= max(_ENOUGH / 2, 3 * (len(distinct) - distinct.n_unique(finest))):
        yield Caution(
            "repeated-person",
            f"{table.source}: {pairs:,} rows are exact copies of others, and each counts as a "
            "different person.",
        )


def _doubled(
    table: LoadedTable, measured: list[pl.Series], within: Sequence[str]
) -> Iterator[Caution]:
    """As when an export is appended to itself, or a cumulative one to the interim's."""
    if not measured or not measured[0].dtype.is_numeric():
        return
    values = measured[0].alias("value")
    if not _ENOUGH <= values.n_unique() <= len(values) - _ENOUGH:
        return
    groups = [table.frame[name] for name in within if name in table.frame]
    keys = {str(place): column for place, column in enumerate(groups)}
    rows = pl.DataFrame({**keys, "part": groups[-1] if groups else 0, "value": values})
    is_doubled = (pl.col("len") % 2 == 0).all() & (pl.col("value").n_unique() >= _ENOUGH)
    parts = rows.group_by(rows.columns).len().group_by("part").agg(is_doubled).filter("len")
    if parts.height:
        part = f" of {groups[-1].name} {parts['part'].min()!s}" if groups else ""
        yield Caution(
            "repeated-person",
            f"{table.source}: each row{part} seems to come twice, and each counts as a different "
            "person.",
        )
