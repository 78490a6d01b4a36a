"""A contract's own rule expressions, evaluated on NumPy arrays.

Starting a Polars query costs 200 µs, far more than the rules themselves on a few hundred rows.
This reads each expression's tree and only ever vouches for a table. With a null or NaN, on which
the two libraries differ, or any node that it does not know, it leaves the verdict to Polars.
"""

from __future__ import annotations

import json
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit.fast.columns import to_array
from trialkit.fast.switch import SHORT_CUTS

_Evaluate = Callable[[Mapping[str, np.ndarray]], Any]

_COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "Eq": operator.eq,
    "EqValidity": operator.eq,
    "NotEq": operator.ne,
    "Lt": operator.lt,
    "LtEq": operator.le,
    "Gt": operator.gt,
    "GtEq": operator.ge,
    "And": operator.and_,
    "Or": operator.or_,
}


def _is_unique(values: np.ndarray) -> bool:
    """One verdict for all rows, false unless it is true of each."""
    return bool((values[1:] > values[:-1]).all()) or len(np.unique(values)) == len(values)


_TESTS: dict[str, Callable[[Any], Any]] = {
    "IsNotNull": lambda values: np.True_,
    "IsNotNan": lambda values: np.True_,
    "IsFinite": np.isfinite,
    "Not": np.invert,
}
_EXACT_TYPES = (pl.Float64, pl.Int64, pl.Boolean, pl.String)


def array_check(
    rules: Sequence[pl.Expr], complete: Mapping[str, Any]
) -> Callable[[Mapping[str, pl.Series]], bool]:
    """A function of the columns that is true only if all the rules hold on each row.

    `complete` gives the type of each column that has no nulls.
    """
    read = {name for rule in rules for name in rule.meta.root_names()}
    if not SHORT_CUTS or not all(complete.get(name) in _EXACT_TYPES for name in read):
        return lambda columns: False
    try:
        checks = [_rule(json.loads(rule.meta.serialize(format="json"))) for rule in rules]
    except (KeyError, TypeError, ValueError, pl.exceptions.PolarsError):
        return lambda columns: False
    converters = {n: to_array if complete[n] == pl.String else pl.Series.to_numpy for n in read}
    floats = [name for name in read if complete[name] == pl.Float64]

    def vouches_for(columns: Mapping[str, pl.Series]) -> bool:
        arrays = {name: convert(columns[name]) for name, convert in converters.items()}
        if any(np.count_nonzero(np.isnan(arrays[name])) for name in floats):
            return False
        holds = np.True_
        for check in checks:
            holds = holds & check(arrays)
        return np.count_nonzero(holds) == holds.size

    return vouches_for


def _rule(node: Any) -> _Evaluate:
    match node:
        case {"Function": {"function": {"Boolean": "IsUnique"}, "input": [{"Column": name}]}}:
            return lambda arrays: _is_unique(arrays[name])
    return _value(node)


def _value(node: Any) -> _Evaluate:
    match node:
        case {"Column": str(name)}:
            return lambda arrays: arrays[name]
        case {"Literal": {"Dyn": {"Int": int(value)} | {"Float": float(value)}}}:
            return lambda arrays: value
        case {"Literal": {"Scalar": {"String": str(text)}}}:
            return lambda arrays: text
        case {"BinaryExpr": {"op": "Minus", "left": left, "right": {"Literal": _} as right}}:
            return _combined(operator.sub, left, right)  # a constant cannot make a NaN
        case {"BinaryExpr": {"op": op, "left": left, "right": right}}:
            return _combined(_COMPARISONS[op], left, right)
        case {"Function": {"function": "FillNull", "input": [filled, _]}}:
            return _value(filled)
        case {"Function": {"function": {"Boolean": test}, "input": [tested]}}:
            apply, inner = _TESTS[test], _value(tested)
            return lambda arrays: apply(inner(arrays))
    raise ValueError(f"No array form for {node}")


def _combined(combine: Callable[[Any, Any], Any], left: Any, right: Any) -> _Evaluate:
    first, second = _value(left), _value(right)
    return lambda arrays: combine(first(arrays), second(arrays))
