"""A plan's subgroups are SQL conditions, since a reviewer can read those in its file."""

from __future__ import annotations

import operator
import re
from functools import lru_cache
from typing import Any

import polars as pl

from trialkit.cautions import named
from trialkit.errors import DesignError

_LABEL = r"'(?:[^']|'')*'"
_NOT_OF_ONE_PATIENT = re.compile(
    r"(?i)\b(select|over)\b|\b(avg|median|min|max|sum|count|quantile\w*|std\w*|var\w*)\s*\("
)
_SIGNS = {"eq": "=", "ne": "<>", "lt": "<", "le": "<=", "gt": ">", "ge": ">="}
_SIGNS |= {"and_": "AND", "or_": "OR"}
_EXAMPLE = "\"PDL1 = 'POS' AND AGE >= 65\""


def checked_subset(owner: str, where: Any) -> str | None:
    if where is None:
        return None
    text = as_sql(where) if isinstance(where, pl.Expr) else where
    if not isinstance(text, str) or not text.strip():
        raise DesignError(
            f"{named('where')} of {owner} must be a condition in SQL, such as {_EXAMPLE}, or a "
            f"Polars expression of plain comparisons; not {where}."
        )
    if _NOT_OF_ONE_PATIENT.search(re.sub(_LABEL, "", text)):
        raise DesignError(
            f"{named('where')} of {owner} must judge each patient alone. Use a fixed threshold."
        )
    try:
        expression(text)
    except pl.exceptions.PolarsError as error:
        raise DesignError(
            f"{named('where')} of {owner} cannot be read as SQL, such as {_EXAMPLE}: {error}"
        ) from None
    return text.strip()


@lru_cache(maxsize=256)
def expression(text: str) -> pl.Expr:
    return pl.sql_expr(text)


def as_sql(node: pl.Expr) -> str | None:
    """None if it holds more than columns, values, comparisons, `is_in`, and, or and not."""
    if node.meta.is_column():
        name = node.meta.output_name()
        return name if re.fullmatch(r"[A-Za-z_]\w*", name) else f'"{name}"'
    if not node.meta.root_names():
        values = pl.select(node).to_series()
        is_list = values.dtype == pl.List or len(values) != 1
        items = values[0] if values.dtype == pl.List else values
        return f"({', '.join(map(_literal, items))})" if is_list else _literal(values[0])
    inputs = node.meta.pop()
    texts = [as_sql(each) for each in inputs]
    if None in texts:
        return None
    grouped = [f"({t})" if re.search(" (AND|OR) ", str(t)) else t for t in texts]
    if len(inputs) == 1:
        (only,) = inputs
        forms = {
            "NOT ({})": ~only,
            "{} IS NULL": only.is_null(),
            "{} IS NOT NULL": only.is_not_null(),
        }
        return next((f.format(texts[0]) for f, form in forms.items() if node.meta.eq(form)), None)
    for a, b in ((0, 1), (1, 0)) if len(inputs) == 2 else ():
        for name, sign in _SIGNS.items():
            if node.meta.eq(getattr(operator, name)(inputs[a], inputs[b])):
                return f"{grouped[a]} {sign} {grouped[b]}"
        if node.meta.eq(inputs[a].is_in(inputs[b])):
            return f"{texts[a]} IN {texts[b]}"
    return None


def _literal(value: Any) -> str:
    if isinstance(value, bool | int | float):
        return repr(value).upper()
    return "'" + str(value).replace("'", "''") + "'"
