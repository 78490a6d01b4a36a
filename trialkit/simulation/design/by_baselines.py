"""Distributions whose parameters are Polars expressions of each patient's baselines."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any
from weakref import WeakKeyDictionary, WeakSet

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import held, marked
from trialkit.errors import DesignError
from trialkit.fast import columns

Values = dict[str, np.ndarray]
Parameter = float | pl.Expr

_seen_to_be_row_wise: WeakSet[ByBaselines] = WeakSet()
_by_kind: WeakKeyDictionary[ByBaselines, tuple[dict[Any, int], np.ndarray] | None] = (
    WeakKeyDictionary()
)
_FEW_KINDS = 64


@dataclass(init=False, repr=False, eq=False)
class ByBaselines:
    """A call such as `exponential(rate=...)`, put off until the patients' baselines are drawn.

    `family` takes numbers, and so stays the one place that knows which are possible. `at_once`
    takes the same arguments with an array for each expression, and draws for all patients.
    Without it, `family` is called for each different patient.
    """

    # Only these count in a checkpoint's digest.
    family: Callable[..., Any]
    given: dict[str, Any]

    def __init__(
        self, family: Callable[..., Any], at_once: Callable[..., Any] | None, **given: Any
    ) -> None:
        self.family, self.at_once = family, at_once
        self.expressions = list(_expressions(given))
        self.given = _filled(given, iter(self.expressions))  # a copy, which later edits miss
        self.reads = sorted({name for each in self.expressions for name in each.meta.root_names()})

    def __repr__(self) -> str:
        words = _filled(self.given, map(in_words, self.expressions))
        shown = (f"{k}={in_words(v)}" for k, v in words.items() if v is not None and k != "names")
        return f"{self.family.__name__.lstrip('_')}({', '.join(shown)})"

    def __call__(self, rng: np.random.Generator, n: int) -> Any:
        if self.reads:
            raise DesignError(
                f"{self!r} needs the baselines {self.reads}, so it cannot be called by itself. "
                "Give it to an endpoint of a tk.Arm, or as dropout=."
            )
        return self.draw(rng, n, {})

    def draw(self, rng: np.random.Generator, n: int, known: Values) -> Any:
        """A value for each of the `n` patients whose baselines are in `known`."""
        if (numbers := self._remembered(known)) is None:
            numbers = self.parameters(n, known)
            if self.at_once is not None:
                for patient in {*numbers.argmin(axis=1).tolist(), *numbers.argmax(axis=1).tolist()}:
                    self._for_one(numbers[:, patient])
            self._remember(known, numbers)
        if self.at_once is None:
            return self._draw_by_group(rng, numbers)
        return self.at_once(rng, n, **_filled(self.given, iter(numbers)))

    def _kinds(self, known: Values) -> Iterable[Any]:
        lists = [known[name].tolist() for name in self.reads]
        return lists[0] if len(lists) == 1 else zip(*lists, strict=True)

    def _remember(self, known: Values, numbers: np.ndarray) -> None:
        """The parameters of each kind of patient, if the baselines have only a few values."""
        if self not in _seen_to_be_row_wise or self in _by_kind:
            return
        _by_kind[self] = None
        is_plain = not any("python" in str(each) for each in self.expressions)
        if is_plain and all(known[name].dtype.kind in "Obi" for name in self.reads):
            rows = {kind: row for row, kind in enumerate(self._kinds(known))}
            if len(rows) <= _FEW_KINDS:
                places = {kind: place for place, kind in enumerate(rows)}
                _by_kind[self] = places, numbers[:, list(rows.values())]

    def _remembered(self, known: Values) -> np.ndarray | None:
        if (found := _by_kind.get(self)) is None:
            return None
        try:
            places = np.fromiter(map(found[0].__getitem__, self._kinds(known)), np.int64)
        except KeyError:  # a kind not seen before
            _by_kind.pop(self, None)
            return None
        return np.take(found[1], places, axis=1)

    def parameters(self, n: int, known: Values) -> np.ndarray:
        """A row for each expression, and a column for each patient."""
        table = columns.frame(
            [columns.series(name, known[name], nan_to_null=True) for name in self.reads]
        )
        numbers = np.array([self._evaluated(each, table, n) for each in self.expressions])
        if self not in _seen_to_be_row_wise:
            self._check_row_wise(table, numbers)
        return numbers

    def _evaluated(self, expression: pl.Expr, table: pl.DataFrame, n: int) -> np.ndarray:
        try:
            result = table.lazy().select(expression).collect(engine="in-memory")
        except pl.exceptions.PolarsError as error:
            cause = str(error).partition("\n")[0]  # the rest is Polars' query plan
            raise DesignError(f"{self!r} cannot be evaluated: {cause}") from None
        if result.width != 1 or result.height not in (1, n):
            raise DesignError(f"{self!r}: {expression} must give one number for each patient.")
        column = result.to_series()
        if not (column.dtype.is_numeric() or column.dtype == pl.Boolean):
            raise DesignError(f"{self!r}: {expression} must give numbers, not {column.dtype}.")
        values = (column if column.dtype == pl.Float64 else column.cast(pl.Float64)).to_numpy()
        if (gaps := np.isnan(values)).any():
            patient = table.row(int(gaps.argmax()), named=True) if self.reads else "any baselines"
            raise DesignError(
                f"{self!r}: a parameter is missing or not a number for a patient with {patient}. "
                "End each pl.when() with .otherwise(), and fill missing baselines by .fill_null()."
            )
        return values if len(values) == n else np.full(n, values[0])

    def _check_row_wise(self, table: pl.DataFrame, numbers: np.ndarray) -> None:
        """Patients are drawn in batches of any size, so a batch's mean or rank means nothing."""
        if not self.reads:
            return
        rows = {int(row) for column in table for row in column.arg_unique()[:3]}
        for expression, together in zip(self.expressions, numbers, strict=True):
            for row in rows:
                try:
                    alone = self._evaluated(expression, table[row], 1)[0]
                except DesignError:
                    alone = np.nan
                if not np.isclose(alone, together[row], rtol=1e-6, atol=0):
                    raise DesignError(
                        f"{self!r}: a parameter may read only the patient's own baselines, but "
                        f"{expression} depends on other patients. For .mean() or .std(), write "
                        "the population's value as a number."
                    )
        if all(column.n_unique() > 1 for column in table):
            _seen_to_be_row_wise.add(self)

    def _for_one(self, numbers: np.ndarray) -> Any:
        try:
            with held():  # what is odd for a whole arm is not for one patient
                made = self.family(**_filled(self.given, iter(numbers.tolist())))
        except DesignError as error:
            raise DesignError(
                f"{self!r} is impossible for some patients: {marked(error)}", code=error.code
            ) from None
        return getattr(made, "generator", made)

    def _draw_by_group(self, rng: np.random.Generator, numbers: np.ndarray) -> Any:
        groups, group, sizes = np.unique(numbers.T, axis=0, return_inverse=True, return_counts=True)
        parts = [self._for_one(each)(rng, size) for each, size in zip(groups, sizes, strict=True)]
        place = group.ravel().argsort(kind="stable").argsort()
        if not isinstance(parts[0], dict):
            return np.concatenate(parts)[place]
        return {name: np.concatenate([part[name] for part in parts])[place] for name in parts[0]}


def in_words(value: Any) -> str:
    """A parameter, without the types that Polars prints or the noise of rounding."""
    text = re.sub(r"dyn (float|int): ", "", str(value))
    return re.sub(r"\b\d+\.\d{12,}\b", lambda found: f"{float(found[0]):.6g}", text)


def varies(*parameters: Any) -> bool:
    """Whether any of these is, or holds, an expression."""
    return next(_expressions(parameters), None) is not None


def baselines_read(dist: Any) -> list[str]:
    return dist.reads if isinstance(dist, ByBaselines) else []


def check_baselines(owner: str, dist: Any, baselines: Collection[str]) -> None:
    for name in baselines_read(dist):
        if name == "arm":
            raise DesignError(
                f"{owner}: a parameter cannot read the arm. Give each tk.Arm its own distribution, "
                "or its own dropout=."
            )
        if name not in baselines:
            raise DesignError(
                f"{owner}: a parameter may read only a tk.Baseline. "
                + arguments.unknown("baseline", name, baselines)
            )


def _expressions(given: Any) -> Iterator[pl.Expr]:
    if isinstance(given, pl.Expr):
        yield given
    elif isinstance(given, Mapping | list | tuple):
        for item in given.values() if isinstance(given, Mapping) else given:
            yield from _expressions(item)


def _filled(given: Any, values: Iterator[Any]) -> Any:
    """`given`, with the next of `values` in place of each expression."""
    if isinstance(given, pl.Expr):
        return next(values)
    if isinstance(given, Mapping):
        return {key: _filled(item, values) for key, item in given.items()}
    return [_filled(item, values) for item in given] if isinstance(given, list | tuple) else given
