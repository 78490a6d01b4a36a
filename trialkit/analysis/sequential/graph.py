"""Graphical testing under a group sequential design (Maurer and Bretz 2013)."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from typing import Any, Literal, NamedTuple, cast, get_args

import polars as pl

from trialkit import files
from trialkit.analysis.sequential import schedule
from trialkit.analysis.sequential.boundaries import Schedule, decide
from trialkit.analysis.sequential.group_sequential import spending_name
from trialkit.analysis.sequential.information import Look, check_units
from trialkit.analysis.sequential.look_results import (
    check_sequence,
    read_look_results,
)
from trialkit.analysis.sequential.spending import Spending, checked_spending
from trialkit.analysis.sequential.transitions import GraphState, as_mapping, checked_graph
from trialkit.analysis.tables import table_of
from trialkit.arguments import choice, flag, labels_of, number, unknown
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.display import Chart, Result
from trialkit.errors import DataError, DesignError

GraphChart = Literal["graph"]

_FIELDS = [files.Field("hypothesis", "text"), files.Field("look", "label")]


class _Step(NamedTuple):
    look: str
    hypothesis: str
    alpha: float
    info: float
    p: float | None
    critical_p: float
    rejected: bool


@dataclass(frozen=True, repr=False)
class HypothesisGraph(Result):
    """Hypotheses that share one level, and pass it on when they are rejected.

    This is the graphical test of Maurer and Bretz (2013), at one look or several.

    Args:
        alpha: Each hypothesis's one-sided level at the start, which may be 0. These are levels, not
            weights: their sum is the familywise level.
        transitions: The share of its alpha that a rejected hypothesis passes to each other one, as
            `{"pfs": {"os": 1}}` or a square matrix whose rows give and columns receive.
        max_info: The events or patients planned for each hypothesis that has more than one look.
        spending: As for `tk.GroupSequential`: one for all, or a dict by hypothesis, in which those
            left out get O'Brien-Fleming.
        look_back: Whether alpha that arrives late is also tried on a hypothesis's earlier p-values,
            not only its latest.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> graph = tk.HypothesisGraph(
        ...     {"pfs": 0.01, "os": 0.015}, {"pfs": {"os": 1}, "os": {"pfs": 1}}
        ... )
        >>> results = pl.DataFrame(
        ...     {"hypothesis": ["pfs", "os"], "look": 1, "p": [0.004, 0.02], "info": [400, 280]}
        ... )
        >>> graph.test(results).rejected
        ('pfs', 'os')
    """

    alpha: Mapping[str, float]
    transitions: Any
    _: KW_ONLY
    max_info: Mapping[str, float] = field(default_factory=dict)
    spending: Spending | Mapping[str, Spending] = "obrien_fleming"
    look_back: bool = False

    def __post_init__(self) -> None:
        alpha, transitions = checked_graph(self.alpha, self.transitions)
        names = list(alpha)
        planned = as_mapping("max_info", self.max_info)
        if not isinstance(planned, Mapping):
            raise DesignError("max_info must map hypotheses to their planned maximum information.")
        max_info = {
            choice("hypothesis in max_info", name, names): number("max_info", value, above=0)
            for name, value in planned.items()
        }
        given = self.spending
        if set(labels_of(given) or ()) & set(names):
            given = as_mapping("spending", given)
        each = given if isinstance(given, Mapping) else dict.fromkeys(names, given)
        for name in each:
            choice("hypothesis in spending", name, names)
        spending = {name: checked_spending(each.get(name, "obrien_fleming")) for name in names}
        checked = {"alpha": alpha, "transitions": transitions, "max_info": max_info}
        look_back = flag("look_back", self.look_back)
        for name, value in (checked | {"spending": spending, "look_back": look_back}).items():
            object.__setattr__(self, name, value)

    @keeps_cautions
    def test(self, results: Any, *, final: bool = False) -> GraphResult:
        """Test the hypotheses on the p-values of all looks so far.

        Args:
            results: A table of `hypothesis`, `look`, the one-sided `p` and the cumulative `info`.
                Numbered looks are taken in rising order, named ones as they first appear. Keep the
                analyses' other columns in it, since `estimate` and `se` correlate the looks.
            final: Whether all rows of the last look spend all that is left, as one that reaches
                `max_info` does anyway. To say so of single rows, add a Boolean column `final`.

        Returns:
            A result with `rejected` (names, in the order of rejection), `summary()`, `trajectory`
            (every test made) and `plot()`.
        """
        state = GraphState(dict(self.alpha), self.transitions)
        history: dict[str, list[Look]] = {name: [] for name in self.alpha}
        spending: Any = self.spending
        schedules = {
            name: Schedule(spending[name], self.max_info.get(name), subject=repr(name))
            for name in self.alpha
        }
        steps: list[_Step] = []
        looks = self._by_look(results, flag("final", final))
        for look, rows in looks.items():
            for name, row in rows.items():
                history[name].append(row)
                self._check_history(name, history[name])
            state, attempts = decide(state, schedules, history, rows, self.look_back)
            for name, alpha, _ in attempts:
                k, *verdict = schedules[name].deciding_look(alpha, history[name], self.look_back)
                used = history[name][k]
                steps.append(_Step._make([look, name, alpha, used.info, used.p, *verdict]))
        rejected = tuple(step.hypothesis for step in steps if step.rejected)
        if looks:
            self._check_schedule(looks, history, state)
        return GraphResult(rejected, list(self.alpha), steps, state)

    def plot(self, kind: GraphChart = "graph") -> Chart:
        """Draw the hypotheses with their levels, and the transitions between them.

        Args:
            kind: "graph", the only chart.

        Returns:
            An Altair chart.
        """
        from trialkit.analysis.sequential import charts

        choice("kind", kind, get_args(GraphChart))
        state = GraphState(dict(self.alpha), self.transitions)
        return charts.graph_chart(list(self.alpha), state, "Hypotheses and their initial alpha")

    def _by_look(self, results: Any, final: bool) -> dict[str, dict[str, Look]]:
        rows, table = read_look_results(results, _FIELDS)
        order = list(dict.fromkeys(table["look"]))
        if not any(isinstance(look, str) for look in order):
            order.sort()
        looks: dict[str, dict[str, Look]] = {str(look): {} for look in order}
        for name, look, row in zip(table["hypothesis"], table["look"], rows, strict=True):
            if name not in self.alpha:
                raise DataError(unknown("hypothesis", name, self.alpha))
            if name in looks[str(look)]:
                raise DataError(f"Hypothesis {name!r} has more than one row at look {look!r}.")
            looks[str(look)][name] = (
                row._replace(final=True) if final and look == order[-1] else row
            )
        return looks

    def _check_history(self, name: str, looks: Sequence[Look]) -> None:
        if len(looks) > 1 and name not in self.max_info:
            raise DesignError(f"Hypothesis {name!r} has several looks, so it needs a max_info.")
        check_sequence(repr(name), looks)
        if name in self.max_info:
            check_units([row.info for row in looks], self.max_info[name])

    def _check_schedule(
        self, looks: dict[str, dict[str, Look]], history: dict[str, list[Look]], left: GraphState
    ) -> None:
        def is_done(name: str) -> bool:
            row, shares = history[name][-1], cast(Any, self.spending)[name]
            all_shared = isinstance(shares, tuple) and 1 in shares[: len(history[name])]
            return row.final or row.info >= self.max_info[name] or all_shared

        last, rows = list(looks.items())[-1]
        if self.max_info:
            schedule.check_none_missing(list(looks))
        continuing = [name for name in rows if name in self.max_info and not is_done(name)]
        is_over = schedule.is_last(last) or not (continuing or schedule.is_interim(last))
        for name, row in rows.items():
            if name not in self.max_info and not row.final and not is_over:
                warn(
                    "no-max-info",
                    f"{name!r} is not in {named('max_info')}, so it spends all its alpha at this "
                    "interim look. Add it there; if this is its only look, give it the info that "
                    "it has now.",
                )
        for name, planned in self.max_info.items():
            if left.alpha.get(name) and history[name]:
                fractions = [row.info / planned for row in history[name]]
                schedule.check_alpha_left(repr(name), fractions)
                if is_over and not is_done(name):
                    schedule.tell_unspent(repr(name))

    def _display(self) -> tuple[str, pl.DataFrame]:
        spending: Any = self.spending
        rows = [
            (
                name,
                alpha,
                ", ".join(f"{to} ({share:g})" for to, share in self.transitions[name].items()),
                self.max_info.get(name),
                spending_name(spending[name]) if name in self.max_info else None,
            )
            for name, alpha in self.alpha.items()
        ]
        schema = {"hypothesis": str, "alpha": float, "passes_to": str, "max_info": float}
        heading = f"Graphical test at one-sided level {math.fsum(self.alpha.values()):g}"
        return heading, table_of(schema | {"spending": str}, rows)


@dataclass(frozen=True, repr=False, eq=False)
class GraphResult(Result):
    """What `HypothesisGraph.test` found.

    Attributes:
        rejected: The rejected hypotheses, in the order of rejection.
    """

    rejected: tuple[str, ...]
    _names: list[str]
    _steps: list[_Step]
    _state: GraphState

    def summary(self) -> pl.DataFrame:
        """The decision on each hypothesis.

        Returns:
            One row a hypothesis: `hypothesis`, `rejected`, `rejected_at` (the look) and the `alpha`
            that it holds now, or held when it was rejected.
        """
        decided = {step.hypothesis: step for step in self._steps if step.rejected}
        rows = [
            (name, True, decided[name].look, decided[name].alpha)
            if name in decided
            else (name, False, None, self._state.alpha[name])
            for name in self._names
        ]
        schema = {"hypothesis": str, "rejected": bool, "rejected_at": str, "alpha": float}
        return table_of(schema, rows)

    @property
    def trajectory(self) -> pl.DataFrame:
        """Every test made, in order: one for each new look or new alpha of a hypothesis.

        The columns are `look`, `hypothesis`, the `alpha` it then held, `info`, `p`, `critical_p`
        and `rejected`.
        """
        kinds = (str, str, float, float, float, float, bool)
        return table_of(dict(zip(_Step._fields, kinds, strict=True)), self._steps)

    def plot(self, kind: GraphChart = "graph") -> Chart:
        """Draw the graph that is left, with the rejected hypotheses marked.

        Args:
            kind: "graph", the only chart.

        Returns:
            An Altair chart.
        """
        from trialkit.analysis.sequential import charts

        choice("kind", kind, get_args(GraphChart))
        return charts.graph_chart(self._names, self._state, "Hypotheses after testing")

    def _display(self) -> tuple[str, pl.DataFrame]:
        return (
            f"Graphical test: {len(self.rejected)} of {len(self._names)} rejected",
            self.summary(),
        )
