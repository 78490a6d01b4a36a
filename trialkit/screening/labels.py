"""One label in two spellings, and labels that are written as numbers."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from trialkit.cautions import Caution, warn
from trialkit.files import LoadedTable
from trialkit.files.table import header_key, shown

_PLACE = (
    "(study|trial)?(site|ctr|cent(re|er)|hospital|clinic|practice|inst(itution)?|inv(estigator)?)"
)
_ENDING = "(gr[0-9]*|[0-9])?(id|no|nr|num|number|n|cd|code)?"
PLACES = re.compile(f"{_PLACE}{_ENDING}")
_GROUPS = re.compile(
    f"({_PLACE}|(geo)?region|country|ward|cluster|strat(um|a)|a?race|ethnic(ity)?){_ENDING}"
)
# Text in ADaM, whichever way a file holds them.
ADAM_NAMES = re.compile(r"studyid|u?subjid|siteid|sitegr[0-9]+")
_SHORT_FORMS = {"m": "male", "f": "female", "y": "yes", "n": "no", "pbo": "placebo"}
_MOST_LABELS = 200


def look_alikes(labels: Iterable[Any]) -> tuple[str, str] | None:
    """Two of these distinct labels that differ only in case, spaces, accents or punctuation."""
    seen: dict[str, str] = {}
    for text in map(str, labels):
        if seen.setdefault(key := _key(text), text) != text:
            return seen[key], text
    return None


def _key(label: str) -> str:
    if re.fullmatch(r"(?i)([a-z])\1", label):  # the genotypes AA, Aa and aa
        return label
    letters = unicodedata.normalize("NFKD", label).casefold()
    text = re.sub(r"[\s\u0300-\u036f\u200b\ufeff]", "", letters).removesuffix(".")
    text = re.sub(r"(?<=[a-z])[_-](?=\w)|(?<=\w)[_-](?=[a-z])", "", text)
    text = re.sub(r"(?<=[a-z])0+(?=[0-9])", "", text)
    return re.sub(r"^0*([0-9]+)(\.0+)?$", r"\1", text)


def two_spellings(
    table: LoadedTable, column: pl.Series, treated_as: pl.Series | None = None
) -> Iterator[Caution]:
    """Of a column that a condition reads, only if its verdicts, `treated_as`, part the two."""
    if column.dtype not in (pl.String, pl.Categorical, pl.Enum):
        return
    text = column.cast(pl.String)
    known = text.drop_nulls()
    sizes = dict(zip(known.unique(maintain_order=True), known.unique_counts(), strict=True))
    commonest_first = sorted(sizes, key=lambda label: -sizes[label])
    if alike := look_alikes(commonest_first) or _misspelt(commonest_first[:_MOST_LABELS], sizes):
        usual, other = alike
        if treated_as is not None:
            verdicts = treated_as.cast(pl.Boolean)
            if len({verdicts.filter(text == label).any() for label in alike}) == 1:
                return
        problem = f"and {shown(usual)} look like one label, but count as two."
        yield table.caution("label-spellings", text, text == other, problem, usual=usual)


def _misspelt(labels: list[str], sizes: dict[str, int]) -> tuple[str, str] | None:
    """M beside Male, or a rare label that is one slip of the finger from a common one."""
    keys = {label: label.strip().casefold() for label in labels}
    for usual, other in itertools.combinations(labels, 2):
        a, b = keys[usual], keys[other]
        if _SHORT_FORMS.get(a) == b or _SHORT_FORMS.get(b) == a:
            return usual, other
        is_rare = sizes[other] * 4 <= sizes[usual]
        if a[:2] == b[:2] and is_rare and (_one_slip_apart(a, b) or _is_cut_short(usual, other)):
            return usual, other
    return None


def _is_cut_short(*labels: str) -> bool:
    short, whole = sorted(labels, key=len)
    ending = whole.removeprefix(short.removesuffix("."))
    return (
        3 <= len(short) <= 5 and ending != whole and bool(re.fullmatch("(?!est)[a-z]{3,}", ending))
    )


def _one_slip_apart(a: str, b: str) -> bool:
    """In a long word, and not at its end, where DrugA, DrugB and Stage III differ on purpose."""
    words = [re.split(r"([^a-z]+)", label) for label in (a, b)]
    pairs = [(x, y) for x, y in itertools.zip_longest(*words, fillvalue="") if x != y]
    if len(pairs) != 1:
        return False
    x, y = pairs[0]
    if max(len(x), len(y)) < 6 or not (x + y).isalpha() or x[:2] != y[:2]:
        return False
    if (x[-1] != y[-1] and x[-2:] != y[:-3:-1]) or x.endswith(("ii", "iv")):
        return False
    shorter = [{word, *(word[:i] + word[i + 1 :] for i in range(len(word)))} for word in (x, y)]
    return bool(shorter[0] & shorter[1])


def numbers_as_text(table: LoadedTable, column: pl.Series) -> Iterator[Caution]:
    """One word among a frame's numbers makes its reader keep them all as text, and so a factor."""
    key = header_key(column.name)
    if column.dtype != pl.String or _GROUPS.fullmatch(key) or ADAM_NAMES.fullmatch(key):
        return
    numbers = column.str.strip_chars().cast(pl.Float64, strict=False)
    if numbers.n_unique() > 10 and numbers.count() > column.count() / 2:
        words = column.filter(numbers.is_null()).drop_nulls()
        cause = f", because of {shown(words[0])}" if len(words) else ""
        yield Caution(
            "numbers-as-text",
            f"{table.source}: {column.name!r} holds numbers as text{cause}, so it is fitted as a "
            f"factor with {column.n_unique():,} levels. Make it numeric, or write "
            f"C({column.name}).",
        )


def numbers_name(table: LoadedTable, column: pl.Series) -> bool:
    """Whether they number sites or regions, which have no order. If so, the user is told."""
    key = header_key(column.name)
    if not column.dtype.is_numeric() or not (_GROUPS.fullmatch(key) or ADAM_NAMES.fullmatch(key)):
        return False
    values = column.cast(pl.Float64).fill_nan(None).drop_nulls()
    if values.n_unique() <= 2 or (values % 1 != 0).any():
        return False
    if not ADAM_NAMES.fullmatch(key):
        name = column.name if column.name.isidentifier() else f"`{column.name}`"
        warn(
            "numbered-groups",
            f"{table.source}: the numbers in {column.name!r} seem to name {values.n_unique():,} "
            f"groups, so it is fitted as a factor. Write C({name}) to say so, or I({name}) for a "
            "slope.",
            column=column.name,
        )
    return True


def as_factor(numbers: pl.Series) -> pl.Series:
    whole = numbers.cast(pl.Float64).fill_nan(None).cast(pl.Int64, strict=False)
    return whole.cast(pl.String).cast(pl.Enum(whole.drop_nulls().unique().sort().cast(pl.String)))
