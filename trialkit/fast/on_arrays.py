"""A contract's own rule expressions, evaluated on NumPy arrays.

Starting a Polars query costs 200 µs, far more than the rules themselves on a few hundred rows.
This reads each expression's tree and only ever vouches for a table. With a null or NaN, on which
the two libraries differ, or any node that it does not know, it leaves the verdict to Polars.
"""

from __future__ import annotations

import json
import math
import operator
from collections.abc import Callable, Iterator, Mapping, Sequence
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
    rising = np.count_nonzero(values[1:] > values[:-1]) == len(values) - 1
    return rising or len(np.unique(values)) == len(values)


_TESTS: dict[str, Callable[[Any], Any]] = {
    "IsNotNull": lambda values: np.True_,
    "IsNotNan": lambda values: np.True_,
    "IsFinite": np.isfinite,
    "Not": np.invert,
}
_EXACT_TYPES = (pl.Float64, pl.Int64, pl.Boolean, pl.String)


def array_check(
    rules: Sequence[pl.Expr], complete: Mapping[str, Any]
) -> Callable[[Mapping[str, pl.Series | np.ndarray]], bool]:
    """A function of the columns that is true only if all the rules hold on each row.

    `complete` gives the type of each column that has no nulls.
    """
    read = {name for rule in rules for name in rule.meta.root_names()}
    if not SHORT_CUTS or not all(complete.get(name) in _EXACT_TYPES for name in read):
        return lambda columns: False
    try:
        trees = [json.loads(rule.meta.serialize(format="json")) for rule in rules]
        checks = [_rule(part) for tree in trees for part in _parts(tree)]
    except (KeyError, TypeError, ValueError, pl.exceptions.PolarsError):
        return lambda columns: False
    floats = [name for name in read if complete[name] == pl.Float64]

    def vouches_for(columns: Mapping[str, pl.Series | np.ndarray]) -> bool:
        arrays = {}
        for name in read:
            values = columns[name]
            arrays[name] = values if isinstance(values, np.ndarray) else to_array(values)
        for name in floats:  # argmin finds any NaN
            if len(values := arrays[name]) and math.isnan(values.item(values.argmin())):
                return False
        for check in checks:
            holds = check(arrays)
            # No byte is 0: what `all` finds, at a tenth of its cost.
            if not (0 not in holds.tobytes() if isinstance(holds, np.ndarray) else holds):
                return False
        return True

    return vouches_for


def _parts(node: Any) -> Iterator[Any]:
    """What must all hold for a rule to hold, given that no value is null or NaN."""
    match node:
        case {"BinaryExpr": {"op": "And", "left": left, "right": right}}:
            yield from _parts(left)
            yield from _parts(right)
        case {
            "Function": {
                "function": {"Boolean": "IsNotNull" | "IsNotNan"},
                "input": [{"Column": _}],
            }
        }:
            return
        case _:
            yield node


def _rule(node: Any) -> _Evaluate:
    match node:
        case {"Function": {"function": {"Boolean": "IsUnique"}, "input": [{"Column": name}]}}:
            return lambda arrays: _is_unique(arrays[name])
    return _value(node)


def _value(node: Any) -> _Evaluate:
    match node:
        case {"Column": str(name)}:
            return operator.itemgetter(name)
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
