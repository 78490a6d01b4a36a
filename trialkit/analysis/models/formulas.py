"""The right-hand side of a model formula, as a numeric matrix.

formulaic parses each formula once. Sums and products of plain columns are then built with NumPy,
in microseconds; anything else (transforms, splines, contrasts) is evaluated by formulaic.
"""

from __future__ import annotations

import itertools
import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Any, cast

import numpy as np
import polars as pl

from trialkit.analysis.models import formula_terms
from trialkit.analysis.models.formula_terms import NEED_SPREAD, QUOTED, Code
from trialkit.arguments import unknown
from trialkit.cautions import warn
from trialkit.errors import DataError, DesignError

INTERCEPT = "Intercept"
_ALIAS = "_transform_"  # lets a transform be called beside a column of the same name
_FEW_VALUES = 10

_Named = list[tuple[str, np.ndarray]]


@dataclass(frozen=True)
class DesignMatrix:
    """`values` has a row for each true in `complete`: the rows with no missing covariate.

    `variants` holds the same rows again for each setting that was asked for.
    """

    values: np.ndarray
    names: tuple[str, ...]
    complete: np.ndarray
    variants: tuple[np.ndarray, ...] = ()


def formula_columns(formula: str, available: Sequence[str] | None = None) -> tuple[str, ...]:
    """The columns that `formula` reads, all of which must be `available` if that is given."""
    if not isinstance(formula, str) or not formula.strip():
        raise DesignError(f"A formula is text such as 'x + age', not {formula!r}.")
    columns = _parse(formula).columns
    if available is not None:
        _require(columns, available, formula)
    return columns


def removed_columns(formula: str, available: Sequence[str] | None = None) -> tuple[str, ...]:
    """The columns named only in terms that `-` takes out, which must be `available` too.

    The model never reads them, but a misspelt one leaves in the term that was meant to go.
    """
    columns = _parse(formula).removed
    if available is not None:
        _require(columns, available, formula)
    return columns


def slope_columns(formula: str) -> list[str]:
    """The columns that are only named bare, and so are fitted as lines if they hold numbers."""
    parsed = _parse(formula)
    return [name for name in parsed.columns if not any(name in c.columns for c in parsed.code)]


def _require(columns: Sequence[str], available: Sequence[str], formula: str) -> None:
    for name in columns:
        if name not in available:
            raise DataError(f"In the formula {formula!r}: {unknown('column', name, available)}")


def checked_typed_formula(formula: str) -> str:
    """A formula from a text box, if it holds only columns, literals and known transforms.

    Any other formula is Python code. Nothing is evaluated here. A blank box passes.
    """
    if formula.strip():
        for code in _parse(formula).code:
            formula_terms.check_plain(code, formula)
    return formula


def lacks_spread(frame: pl.DataFrame, formula: str) -> bool:
    """Whether a formula that fails on `frame` would work, given more distinct values."""
    parsed = _parse(formula)
    frame = frame.fill_nan(None).drop_nulls(parsed.columns)
    few = {
        name
        for code in parsed.code
        if code.words.intersection(NEED_SPREAD)
        for name in code.columns
        if (frame[name].dtype.is_numeric() or frame[name].dtype == pl.Boolean)
        and frame[name].n_unique() <= _FEW_VALUES
    }
    if not few or frame.is_empty():
        return False
    steps = np.arange(1, 51)
    more = frame[steps % frame.height].with_columns(
        pl.col(name).cast(pl.Float64) + pl.Series(steps / 100) for name in few
    )
    design_matrix(pl.concat([frame, more], how="vertical_relaxed"), formula)  # raises other faults
    return True


def design_matrix(
    frame: pl.DataFrame,
    formula: str,
    *,
    intercept: bool = True,
    settings: Sequence[Mapping[str, float]] = (),
) -> DesignMatrix:
    """Evaluate a formula such as "x + age * site" on the rows that have all its columns.

    Text columns are coded against their first level, as if there were an intercept; `intercept`
    alone decides whether that column is returned, in first place. Each of `settings` fixes some
    numeric columns at a value, for predictions such as "everyone treated".
    """
    columns = [frame.get_column(name) for name in formula_columns(formula, frame.columns)]
    complete = np.ones(frame.height, dtype=bool)
    for column in columns:
        if column.dtype.is_float():
            complete &= ~np.isnan(column.to_numpy())
        elif column.has_nulls():
            complete &= column.is_not_null().to_numpy()
    inputs = {column.name: _values(column, complete) for column in columns}
    scenarios = [inputs]
    n = int(np.count_nonzero(complete))
    for setting in settings:
        scenarios.append(inputs | {name: np.full(n, float(v)) for name, v in setting.items()})

    parsed = _parse(formula)
    if n == 0:
        built: list[_Named] = [[] for _ in scenarios]
    elif parsed.is_simple([name for name, v in inputs.items() if isinstance(v, _Levels)]):
        built = [_multiply_out(parsed.terms, scenario) for scenario in scenarios]
    else:
        built = _evaluate(formula, scenarios, n)
    if intercept:
        built = [[(INTERCEPT, np.ones(n)), *named] for named in built]
    names = tuple(name for name, _ in built[0])
    values, *variants = (
        np.array([column for _, column in named], dtype=float).reshape(len(names), n).T
        for named in built
    )
    if not np.isfinite(values).all():
        term = names[int(np.argmin(np.isfinite(values).all(axis=0)))]
        raise DataError(
            f"In the formula {formula!r}: {term} is infinite or undefined in some rows."
        )
    return DesignMatrix(values, names, complete, tuple(variants))


@dataclass(frozen=True)
class _Levels:
    codes: np.ndarray
    labels: list[str]


@dataclass(frozen=True)
class _Parsed:
    formula: Any
    columns: tuple[str, ...]
    removed: tuple[str, ...]
    terms: tuple[tuple[str, ...], ...]
    code: tuple[Code, ...]
    aliases: dict[str, Any]

    def is_simple(self, text_columns: Sequence[str]) -> bool:
        """Whether dropping each text column's first level is the right coding in every term."""
        present = {frozenset(), *map(frozenset, self.terms)}
        return not self.code and all(
            term - {name} in present for term in present for name in text_columns if name in term
        )


@lru_cache(maxsize=256)
def _parse(text: str) -> _Parsed:
    from formulaic import Formula, SimpleFormula
    from formulaic.errors import FormulaicError
    from formulaic.transforms import TRANSFORMS

    bare, source = re.sub(QUOTED, "x", text), formula_terms.quote_dotted(text)
    try:
        # formulaic runs some of the code left of a ~ while it parses, so that never reaches it.
        given = None if _has_outcome(source) else Formula(source)
        if not isinstance(given, SimpleFormula):
            raise DesignError(
                f"Give only the covariates in a formula, such as 'x + age', not {text!r}."
            )
        terms = [term for term in given if term.degree > 0]
        factors = [factor for term in terms for factor in term.factors]
        lookups = [f.expr for f in factors if f.eval_method.value == "lookup"]
        code = [formula_terms.read_code(f.expr) for f in factors if f.eval_method.value != "lookup"]
        named = _named_columns(source)
    except (FormulaicError, SyntaxError) as error:
        reason = str(error).partition("\n")[0]  # the rest is coloured for a terminal
        hint = " For a factor write C(x)." if "as.factor(" in bare else ""
        raise DesignError(f"The formula {text!r} cannot be read: {reason}{hint}") from None
    for each in code:
        formula_terms.check_transforms(each, text)
    _check_operators(bare, text)
    columns = set(lookups).union(*(each.columns for each in code))
    hidden = {word for each in code for word in each.words if word in columns & TRANSFORMS.keys()}
    if hidden:
        calls = rf"{QUOTED}|(?<![\w.])({'|'.join(hidden)})(?=[(.])"
        aliased = Formula(re.sub(calls, lambda m: _ALIAS + m[0] if m[1] else m[0], source))
        terms = [term for term in cast(Any, aliased) if term.degree > 0]
    return _Parsed(
        Formula(["1", *terms]),
        tuple(sorted(columns)),
        tuple(sorted(named - columns)),
        tuple(tuple(factor.expr for factor in term.factors) for term in terms),
        tuple(code),
        {_ALIAS + word: TRANSFORMS[word] for word in hidden},
    )


def _named_columns(text: str) -> set[str]:
    from formulaic.parser.algos import tokenize

    names = set()
    for token in tokenize(text):
        if token.kind is token.Kind.NAME:
            names.add(token.token)
        elif token.kind is token.Kind.PYTHON:
            names |= formula_terms.read_code(token.token).columns
    return names


def _has_outcome(text: str) -> bool:
    from formulaic.parser.algos import tokenize

    return any(
        "~" in token.token and token.kind is token.Kind.OPERATOR
        for token in list(tokenize(text))[1:]
    )


def _check_operators(bare: str, text: str) -> None:
    """Outside a transform, x**2 crosses x with itself, which is x again."""
    outside = re.sub(r"\{[^{}]*\}", "x", bare)
    is_call: list[bool] = []
    for token in re.findall(r"[\w.]+\(|[()]|\w\s*(?:\*\*|\^)\s*[2-9]", outside):
        if token.endswith("("):
            is_call.append(len(token) > 1)
        elif token == ")":
            del is_call[-1:]
        elif not any(is_call):
            raise DesignError(
                f"In the formula {text!r}: a power of one column is just that column. "
                "For its square write I(x**2)."
            )


def _values(column: pl.Series, rows: np.ndarray) -> np.ndarray | _Levels:
    dtype = column.dtype
    if dtype.is_numeric() or dtype in (pl.Boolean, pl.Null):
        return column.to_numpy()[rows].astype(float)
    if dtype not in (pl.String, pl.Categorical, pl.Enum):
        raise DataError(f"Covariate {column.name!r} must hold numbers or text, not {dtype}.")
    text = list(itertools.compress(column.to_list(), rows.tolist()))
    seen = set(text)
    order = dtype.categories.to_list() if isinstance(dtype, pl.Enum) else sorted(seen)
    code = {level: i for i, level in enumerate(level for level in order if level in seen)}
    return _Levels(np.fromiter(map(code.__getitem__, text), np.int64, len(text)), list(code))


def _multiply_out(terms: Sequence[Sequence[str]], inputs: Mapping[str, Any]) -> _Named:
    coded = {
        name: [
            (f"{name}[T.{level}]", value.codes == code)
            for code, level in enumerate(value.labels)
            if code
        ]
        if isinstance(value, _Levels)
        else [(name, value)]
        for name, value in inputs.items()
    }
    named: list[tuple[str, Any]] = []
    for term in terms:
        # The first factor varies fastest, as in formulaic and R.
        for parts in itertools.product(*(coded[name] for name in reversed(term))):
            names, columns = zip(*reversed(parts), strict=True)
            named.append((":".join(names), math.prod(columns)))
    return named


def _evaluate(text: str, scenarios: Sequence[Mapping[str, Any]], n: int) -> list[_Named]:
    import pandas as pd
    from formulaic.errors import FormulaicError

    parsed = _parse(text)
    for name, label in itertools.chain(*map(formula_terms.compared_labels, parsed.code)):
        if name in scenarios[0] and label not in getattr(scenarios[0][name], "labels", ()):
            sentence = f"In the formula {text!r}: {name} is never {label!r}"
            warn("absent-label", sentence, degenerate=True)
    source, built = parsed.formula, []
    for scenario in scenarios:
        columns = {
            name: pd.Categorical.from_codes(v.codes, v.labels) if isinstance(v, _Levels) else v
            for name, v in scenario.items()
        }
        try:
            with np.errstate(all="ignore"):  # the caller names the term that is not finite
                matrix = source.get_model_matrix(
                    pd.DataFrame(columns, index=range(n)),
                    context=parsed.aliases,
                    output="numpy",
                    na_action="ignore",
                )
        except (FormulaicError, TypeError, ValueError) as error:
            raise DesignError(f"The formula {text!r} cannot be evaluated: {error}") from None
        source = matrix.model_spec  # later scenarios keep the first one's levels, means and knots
        names = [name.replace(_ALIAS, "") for name in source.column_names]
        built.append(list(zip(names, np.asarray(matrix).T, strict=True))[1:])
    return built
