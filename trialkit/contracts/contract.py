"""A table's contract: described columns and named rules, each stated once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import polars as pl

from trialkit.contracts.pandera_import import import_pandera

if TYPE_CHECKING:
    import pandera.polars as pa


def rule_id(number: int) -> str:
    """How CDISC writes the number of an ADaM conformance rule."""
    return f"AD{number:04}"


@dataclass(frozen=True, eq=False)
class Column:
    """`dtype=None` accepts any type. `label` is the short title used in export metadata."""

    name: str
    dtype: pl.DataType | type[pl.DataType] | None
    description: str
    nullable: bool = False
    required: bool = True
    label: str | None = None


@dataclass(frozen=True, eq=False)
class Rule:
    """`holds` is true on each good row; a null counts as good, since nullability is the column's.

    `fix` tells the user what to do. A failure shows the columns in `shows`, by default those that
    `holds` reads. `numbers` are those of the ADaM conformance rules that it enforces.
    """

    name: str
    holds: pl.Expr
    description: str
    fix: str = ""
    shows: tuple[str, ...] = ()
    numbers: tuple[int, ...] = ()

    @property
    def cited(self) -> str:
        """The description, with any conformance rules' numbers."""
        ids = ", ".join(map(rule_id, self.numbers))
        return f"{self.description} ({ids})" if ids else self.description

    @cached_property
    def reads(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(self.holds.meta.root_names()))


@dataclass(frozen=True, eq=False)
class Contract:
    """`key` is the column that names a record in error messages; without it rows are numbered.

    A strict contract refuses columns that it does not list. A rule that reads an optional column
    applies only when the column is there.
    """

    name: str
    description: str
    columns: tuple[Column, ...]
    rules: tuple[Rule, ...] = ()
    key: str | None = None
    strict: bool = False
    version: int = 1

    @cached_property
    def schema(self) -> pa.DataFrameSchema:
        """The pandera schema. Validate collected frames only: pandera skips values when lazy."""
        import_pandera()
        import pandera.polars as pa

        columns = {
            column.name: pa.Column(
                column.dtype,
                nullable=column.nullable,
                required=column.required,
                title=column.label,
                description=column.description,
            )
            for column in self.columns
        }
        checks = [
            pa.Check(_check_function(rule), name=rule.name, description=rule.cited)
            for rule in self.rules
        ]
        return pa.DataFrameSchema(
            columns,
            checks=checks,
            name=self.name,
            description=self.description,
            strict=self.strict,
            metadata={"version": self.version},
        )

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "schema"}


def _check_function(rule: Rule) -> Callable[[Any], pl.LazyFrame | bool]:
    def check(data: Any) -> pl.LazyFrame | bool:
        if not set(rule.reads) <= set(data.lazyframe.collect_schema()):
            return True
        return data.lazyframe.with_columns(rule.holds.alias("holds")).select("holds")

    return check
