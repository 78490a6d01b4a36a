"""A design's parameters in a reader's words."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import polars as pl

Terms = Mapping[str, str]

_TERMS = {
    "k": "Clusters",
    "k1": "Clusters in each {group}",
    "t1": "Periods",
    "r1": "Clusters that switch in a period",
    "m1": "People in a cluster and period",
    "k2": "New clusters in each {group}",
    "t2": "Further periods",
    "r2": "Clusters that switch in a period",
    "m2": "People in a cluster and period",
}


def built_in_terms(kind: str) -> dict[str, str]:
    group = "arm" if kind == "parallel" else "sequence"
    return {name: term.format(group=group) for name, term in _TERMS.items()}


def described(table: pl.DataFrame, names: Sequence[str], terms: Terms) -> pl.Series:
    """Each row's parameters. Those of a custom design have only their user's names."""
    rows = (
        "; ".join(f"{terms.get(name, name)}: {value}" for name, value in row.items())
        for row in table.select(names).to_dicts()
    )
    return pl.Series(rows, dtype=pl.String)
