"""One hypothesis of a plan."""

from __future__ import annotations

import inspect
import itertools
from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from functools import cached_property, partial
from numbers import Real
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.analysis.comparison import arm_label
from trialkit.analysis.models.formulas import formula_columns
from trialkit.analysis.normal import Alternative, direction
from trialkit.analysis.sequential.spending import Spending, checked_spending
from trialkit.analysis.survival.margins import log_margin
from trialkit.analysis.visits.reading import checked_visits
from trialkit.cautions import held, marked, named
from trialkit.errors import DesignError
from trialkit.plan.statement import subsets
from trialkit.plan.statement.analyses import (
    ANALYSES,
    EXPOSURE,
    HAZARD_RATIO,
    RANK_TESTS,
    Analysis,
    Finding,
)
from trialkit.plan.statement.frozen import Frozen, by_name

_OWN_ARGUMENTS = ("where", "strata", "margin", "alternative")
_SET_BY_THE_PLAN = ("data", "endpoint", "control", "arm", "level", "event")
_STAND_INS = {
    "covariates": None,
    "exposure": None,
    "visits": ["y"],
}  # for options that name columns


@dataclass(frozen=True)
class Hypothesis:
    """One comparison of an `AnalysisPlan`: what is tested, in whom, when and at what level.

    Args:
        name: Its name in tables and reports.
        endpoint: The endpoint of a design, a column of real data, or an ADTTE's PARAMCD. For
            `tk.mmrm` it is the list of visits, of which the last is tested.
        alpha: The one-sided level that it holds at the start. It may be 0, if another hypothesis
            passes alpha to it.
        planned: The cumulative events at each look where it is tested, as `{"IA1": 190, "Final":
            245}`. For counts it is the patients' total exposure, and for other endpoints the
            patients with data. It spends all its alpha at the last of these looks.
        where: The patients to analyse, as a condition in SQL such as "PDL1 = 'POS'"; by default
            all. A Polars expression of plain comparisons serves too.
        strata: A column, or several, by which the test is stratified.
        passes: The share of its alpha that goes to each other hypothesis once it is rejected, as
            `{"OS": 1}`.
        spending: As for `tk.GroupSequential`, but not a function of your own, which a plan's file
            could not hold.
        test: One of trialkit's analyses, or its name. The default is the log-rank test, with the
            hazard ratio of a Cox model that has the same strata as its estimate.
        options: The test's other arguments, as `{"tau": 24}` for `tk.rmst`. Giving the test as a
            `functools.partial` does the same.
        alternative: "less" if lower is better, and "greater" if higher is. By default a longer
            time to event, or a lower rate of events, is better.
        margin: The effect under the null, on the scale of the estimate: 1.3 for a hazard ratio,
            or -0.1 for a difference in proportions.
        futility: At chosen interims, the z below which to consider stopping, as `{"IA1": 0}`.
            Here a positive z is benefit. One number serves for all interims. It does not bind.
        arm: The treated arm, where the trial has several.
        sd: The standard deviation of one patient's outcome. It only serves to print the boundaries
            of a difference as effects.

    Example:
        >>> import trialkit as tk
        >>> os = tk.Hypothesis("OS", "os", alpha=0.025, planned={"Interim": 200, "Final": 340})
        >>> os.test, os.alternative
        ('logrank', 'less')
    """

    name: str
    endpoint: Any
    _: KW_ONLY
    alpha: float
    planned: Mapping[str, int]
    where: str | pl.Expr | None = None
    strata: str | Sequence[str] | None = None
    passes: Mapping[str, float] | str | None = None
    spending: Spending = "obrien_fleming"
    test: Any = "logrank"
    options: Mapping[str, Any] | None = None
    alternative: Alternative | None = None
    margin: float | None = None
    futility: Mapping[str, float] | float | None = None
    arm: str | None = None
    sd: float | None = None

    def __post_init__(self) -> None:
        arguments.label("A hypothesis's name", self.name)
        try:
            self._settle_test()
            self._settle_looks()
            self._try_options()
        except DesignError as error:
            raise DesignError(
                f"Hypothesis {self.name!r}: {marked(error)}", code=error.code
            ) from None

    def _set(self, **values: Any) -> None:
        vars(self).update(values)

    def _settle_test(self) -> None:
        test: Any = self.test
        options = by_name("options", {} if self.options is None else self.options, "{'tau': 24}")
        if isinstance(test, partial) and not test.args:
            options, test = test.keywords | options, test.func
        if not isinstance(test, str):
            test = next((name for name, each in ANALYSES.items() if each.function is test), None)
        if test is None:
            raise DesignError(
                f"{named('test')} must be one of trialkit's analyses, which a plan's file can "
                f"name: {', '.join(ANALYSES)}. For a test of your own, write a milestone's action."
            )
        self._set(test=arguments.choice("test", test, list(ANALYSES)))
        for name in set(options) & set(_OWN_ARGUMENTS):
            if getattr(self, name) is not None:
                raise DesignError(f"{named(name)} is given twice: on its own, and for the test.")
            self._set(**{name: options.pop(name)})
        if test == "mmrm":
            options = self._with_visits(options)
        strata = () if self.strata is None else arguments.listed("strata", self.strata)
        side = self.alternative or self._analysis.usual_side
        if side is None:
            raise DesignError(
                f"Say with {named('alternative')} whether 'less' or 'greater' is better."
            )
        direction(side)
        self._set(
            endpoint=arguments.label("endpoint", self.endpoint),
            where=subsets.checked_subset("the hypothesis", self.where),
            strata=tuple(arguments.label("strata", name) for name in strata),
            options=Frozen(
                {k: tuple(v) if isinstance(v, list) else v for k, v in sorted(options.items())}
            ),
            alternative=side,
            margin=None if self.margin is None else arguments.number("margin", self.margin),
            arm=None if self.arm is None else arm_label(self.arm),
            sd=None if self.sd is None else arguments.number("sd", self.sd, above=0),
        )

    def _with_visits(self, options: dict[str, Any]) -> dict[str, Any]:
        """The endpoint becomes the one visit to test, and the model's visits an option."""
        given = options.get("visits", self.endpoint)
        if isinstance(given, str):
            raise DesignError("For tk.mmrm, the endpoint is the list of visits, in order.")
        visits = checked_visits(given, formula_columns(options.get("covariates") or "1"))
        tested = self.endpoint if "visits" in options else visits[-1]
        self._set(endpoint=arguments.choice("visit", tested, visits))
        return options | {"visits": visits}

    def _settle_looks(self) -> None:
        counts = by_name("planned", self.planned, "{'IA1': 190, 'Final': 245}")
        if not counts or any(isinstance(n, Real) and 0 < float(n) <= 1 for n in counts.values()):
            raise DesignError(
                f"{named('planned')} takes counts of {self._analysis.counts}, not fractions."
            )
        counts = {
            k: arguments.whole(f"planned at {k!r}", n, at_most=10**9) for k, n in counts.items()
        }
        planned = dict(sorted(counts.items(), key=lambda each: each[1]))
        if any(a == b for a, b in itertools.pairwise(planned.values())):
            raise DesignError(f"{named('planned')} is cumulative, so it rises from look to look.")
        if self.test == "maxcombo" and len(planned) > 1:
            raise DesignError(
                "MaxCombo has no independent increments, so plan it at one look only."
            )
        spending = checked_spending(self.spending)
        if isinstance(spending, tuple) and len(spending) != len(planned):
            raise DesignError(
                f"{named('spending')} needs a share for each of {len(planned)} looks."
            )
        if callable(spending) and not type(spending).__module__.startswith("trialkit."):
            raise DesignError(
                f"A plan's file cannot hold a function of your own. Give {named('spending')} as "
                "the cumulative share of alpha at each look, such as [0.1, 0.4, 1]."
            )
        passes = {self.passes: 1} if isinstance(self.passes, str) else self.passes
        shares = by_name("passes", {} if passes is None else passes, "{'OS': 1}")
        self._set(
            alpha=arguments.number("alpha", self.alpha, at_least=0, at_most=0.5),
            planned=Frozen(planned),
            spending=spending,
            passes=Frozen(
                {k: arguments.probability("passes", v) for k, v in sorted(shares.items())}
            ),
            futility=Frozen(self._futility_bounds(list(planned)[:-1])),
        )

    def _futility_bounds(self, interims: list[str]) -> dict[str, float]:
        given: Any = {} if self.futility is None else self.futility
        if callable(given) or isinstance(given, str):
            raise DesignError(
                f"{named('futility')} takes z values. To spend beta, size the trial with it, and "
                "take size.plan()."
            )
        if isinstance(given, Real):
            given = dict.fromkeys(interims or [next(iter(self.planned))], given)
        bounds = {
            k: z for k, z in by_name("futility", given, "{'IA1': 0}").items() if z is not None
        }
        for look in bounds:
            if look not in interims:
                raise DesignError(f"futility: {arguments.unknown('interim look', look, interims)}")
        return {k: arguments.number("futility", bounds[k]) for k in interims if k in bounds}

    def _try_options(self) -> None:
        """On two patients, so that a bad option is refused now, and not at the first look."""
        takes = inspect.signature(self._analysis.function).parameters
        for name in self._keywords:
            if name not in takes or name in _SET_BY_THE_PLAN:
                known = [each for each in takes if each not in _SET_BY_THE_PLAN]
                hint = (
                    " Adjust for them with options={'covariates': ...}." if name == "strata" else ""
                )
                raise DesignError(
                    f"tk.{self.test}: {arguments.unknown('option', name, known)}{hint}"
                )
        if self._effect == HAZARD_RATIO:
            log_margin(self.margin, ratio=True)
        keywords = {k: v for k, v in self._keywords.items() if k not in ("where", "strata")}
        keywords |= {k: value for k, value in _STAND_INS.items() if k in keywords}
        table = pl.DataFrame({"arm": ["a", "b"], "y": [1, 0], "y_event": 1})
        try:
            with held():
                self._analysis.function(table, "y", control="a", **keywords)
        except TypeError as error:
            raise DesignError(f"{error}. Give it in {named('options')}.") from None

    @property
    def _analysis(self) -> Analysis:
        return ANALYSES[self.test]

    @property
    def _effect(self) -> str:
        scale = self._keywords.get("scale")
        return self._analysis.effect if scale is None else str(scale).replace("_", " ")

    @cached_property
    def _keywords(self) -> dict[str, Any]:
        where = None if self.where is None else subsets.expression(self.where)
        own = {"where": where, "strata": self.strata or None, "margin": self.margin}
        given = {"alternative": self.alternative} | {k: v for k, v in own.items() if v is not None}
        scale = {"scale": "hazard_ratio"} if self.test == "cox" else {}
        return scale | given | dict(self.options or {})


class Test:
    """A hypothesis as the rest of the package uses it, with each setting in its one form."""

    def __init__(self, given: Any) -> None:
        self.stated: Hypothesis = given
        self.name: str = given.name
        self.endpoint: str = given.endpoint
        self.planned: Mapping[str, int] = given.planned
        self.futility: Mapping[str, float] = given.futility
        self.strata: tuple[str, ...] = given.strata
        self.analysis: Analysis = given._analysis  # noqa: SLF001
        self.effect: str = given._effect  # noqa: SLF001
        self.keywords: dict[str, Any] = given._keywords  # noqa: SLF001
        self.where: pl.Expr | None = self.keywords.get("where")
        self.is_ratio = self.effect.endswith("ratio") and not self.effect.startswith("log")
        self.sign = direction(given.alternative)
        self.last_look = list(self.planned)[-1]
        self.visits: tuple[str, ...] = self.keywords.get("visits", ())
        self.exposure: str | None = None
        if self.analysis.counts == EXPOSURE:
            self.exposure = self.keywords.get("exposure") or f"{self.endpoint}_exposure"

    def find(self, data: Any, control: str, *, estimates: bool = True) -> Finding:
        row = self._row(self.analysis.function, data, control, self.keywords)
        if self.exposure is not None:
            row["info"] = round(row["exposure"])
        if self.stated.test not in RANK_TESTS:
            return Finding(**{name: row[name] for name in Finding._fields[:-1]})
        found = Finding(row["info"], row["z"], row["p"], score_se=row["se"])
        if not estimates:
            return found
        fit = self.estimate(data, control)
        return found._replace(**{name: fit[name] for name in ("estimate", "se", "lower", "upper")})

    def estimate(self, data: Any, control: str, **changed: Any) -> dict[str, Any]:
        """The row of the analysis that gives the effect, with any of its arguments `changed`."""
        function, keywords = self.analysis.function, self.keywords
        if self.stated.test in RANK_TESTS:
            function = ANALYSES["cox"].function
            keywords = {k: v for k, v in keywords.items() if k != "weights"}
            keywords["scale"] = "hazard_ratio"
        return self._row(function, data, control, keywords | changed)

    def _row(self, function: Any, data: Any, control: str, keywords: Any) -> dict[str, Any]:
        rows = function(data, self.endpoint, control=control, **keywords).to_dicts()
        arms, arm = [row["arm"] for row in rows], self.stated.arm
        if arm is None and len(rows) == 1:
            return dict(rows[0])
        if arm not in arms:
            problem = f"say which of {arms} it tests, with {named('arm')}."
            if arm is not None or not arms:
                problem = arguments.unknown("treated arm", arm, arms)
            raise DesignError(f"Hypothesis {self.name!r}: {problem}", code="unknown-arm")
        return dict(rows[arms.index(arm)])
