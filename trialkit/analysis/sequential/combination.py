"""The closed Dunnett combination test, for trials that drop arms (Jörgens et al. 2019)."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any, Literal, NamedTuple, get_args

import numpy as np
import polars as pl

from trialkit.analysis.comparison import arm_label
from trialkit.analysis.normal import Alternative, direction, upper_tail
from trialkit.analysis.sequential.boundaries import Schedule, counted_looks
from trialkit.analysis.sequential.dunnett import dunnett_z
from trialkit.analysis.sequential.group_sequential import one_sided_level
from trialkit.analysis.sequential.information import cumulative_info
from trialkit.analysis.sequential.spending import Spending, checked_spending
from trialkit.analysis.sequential.stages import (
    Increment,
    Lock,
    Test,
    allocation_changed,
    check_locks,
    increments,
    read_lock,
)
from trialkit.analysis.survival.maxcombo import maxcombo
from trialkit.analysis.tables import table_of
from trialkit.arguments import by_label, choice, labels_of, listed, number
from trialkit.cautions import keeps_cautions, warn
from trialkit.display import Chart, Result
from trialkit.errors import DesignError

CombinationChart = Literal["intersections"]

_MAX_ARMS = 12


class _Step(NamedTuple):
    """One intersection hypothesis at one stage."""

    stage_z: float
    combined_z: float | None
    critical_z: float | None
    rejected: bool


@dataclass(frozen=True, repr=False, eq=False)
class CombinationResult(Result):
    """What `combination_test` found.

    Attributes:
        rejected: The arms shown to beat the control.
    """

    rejected: tuple[str, ...]
    _control: str
    _stages: list[str]
    _rejected_at: dict[str, str | None]
    _increments: dict[str, list[Increment]]
    _steps: dict[tuple[str, ...], list[_Step]]

    def summary(self) -> pl.DataFrame:
        """The decision on each arm.

        Returns:
            One row for each arm but the control: `arm`, `control`, `rejected` and `rejected_at`
            (the stage).
        """
        rows = [(arm, self._control, at is not None, at) for arm, at in self._rejected_at.items()]
        return table_of({"arm": str, "control": str, "rejected": bool, "rejected_at": str}, rows)

    @property
    def stages(self) -> pl.DataFrame:
        """Each arm in each stage.

        The columns are `arm`, `stage`, `open`, `new_patients`, the cumulative `info` and `z`, and
        `stage_z`, the stage's independent increment.
        """
        schema = {"arm": str, "stage": str, "open": bool, "new_patients": int, "info": int}
        rows = [
            (arm, stage, *increment[:5])
            for arm, found in self._increments.items()
            for stage, increment in zip(self._stages, found, strict=True)
        ]
        return table_of(schema | {"z": float, "stage_z": float}, rows)

    @property
    def intersections(self) -> pl.DataFrame:
        """Each intersection hypothesis at each stage.

        The columns are `hypothesis`, `stage`, Dunnett's `stage_p`, `combined_z` (a large one speaks
        against the hypothesis), `critical_z` (null where there is no test) and `rejected`.
        """
        schema = {"hypothesis": str, "stage": str, "stage_p": float, "combined_z": float}
        rows = [
            (" & ".join(arms), stage, upper_tail(step.stage_z), *step[1:])
            for arms, steps in self._steps.items()
            for stage, step in zip(self._stages, steps, strict=True)
        ]
        return table_of(schema | {"critical_z": float, "rejected": bool}, rows)

    def plot(self, kind: CombinationChart = "intersections") -> Chart:
        """Draw each intersection's combined statistic against the boundary.

        Args:
            kind: "intersections", the only chart.

        Returns:
            An Altair chart.
        """
        from trialkit.analysis.sequential import charts

        choice("kind", kind, get_args(CombinationChart))
        return charts.intersection_chart(self.intersections, self._stages)

    def _display(self) -> tuple[str, pl.DataFrame]:
        return f"Closed Dunnett combination test over {', '.join(self._stages)}", self.summary()


@keeps_cautions
def combination_test(
    stages: Mapping[str, Any] | Sequence[Any],
    endpoint: str,
    *,
    control: Any,
    alternative: Alternative,
    where: pl.Expr | None = None,
    alpha: float = 0.025,
    spending: Spending = "obrien_fleming",
    test_at: str | Sequence[str] | None = None,
    planned_info: Mapping[str, float] | Sequence[float] | None = None,
    open_arms: Mapping[str, Collection[str]] | None = None,
    test: Test | None = None,
    arm: str | None = None,
) -> CombinationResult:
    """Test each arm against the control, holding the familywise level however arms were dropped.

    This is a closed test, with Dunnett's p-value in each stage and the inverse normal combination
    of the stages.

    Args:
        stages: Each milestone's name and its whole locked data, in time order; a list is named 1,
            2, ....
        endpoint: The outcome's column. The log-rank test also reads `<endpoint>_event`.
        control: The arm that each other arm is compared with.
        alternative: The side of the one-sided tests: "less" looks for a lower hazard, mean or rate
            than the control's, "greater" for a higher one.
        where: The patients to analyse, such as `pl.col("age") >= 65`; by default all.
        alpha: The one-sided familywise level.
        spending: How alpha is spent over the stages, as for `tk.GroupSequential`.
        test_at: The stages that may reject; by default all.
        planned_info: The cumulative planned size at each stage, which fixes the weights and the
            spending, and may run on to stages still to come. By default it is the control's
            patients, and the last stage given is the final one.
        open_arms: The arms open during a stage, such as `{"final": ["high"]}`; by default those
            that gained patients.
        test: An analysis to replace the log-rank test, such as `tk.farrington_manning`.
        arm: The column of arms; by default `arm`, or TRTP in an ADTTE.

    Returns:
        A result with `rejected` (the arms shown to beat the control), `summary()`, the tables
        `stages` and `intersections`, and `plot()`.

    Example:
        >>> import trialkit as tk
        >>> import polars as pl
        >>> def rows(arm, responders):
        ...     return pl.DataFrame({"arm": arm, "response": [i < responders for i in range(50)]})
        >>> interim = pl.concat([rows("placebo", 15), rows("low", 17), rows("high", 24)])
        >>> final = pl.concat([interim, rows("placebo", 14), rows("high", 26)])
        >>> tk.combination_test(
        ...     {"interim": interim, "final": final},
        ...     "response",
        ...     control="placebo",
        ...     alternative="greater",
        ...     test=tk.farrington_manning,
        ... ).rejected
        ('high',)
    """
    sign, alpha = direction(alternative), one_sided_level(alpha)
    if test is not None and (not callable(test) or getattr(test, "func", test) is maxcombo):
        raise DesignError(f"test must be an analysis whose z is standard normal, not {test!r}.")
    if not isinstance(stages, Mapping | list | tuple) or not stages:
        raise DesignError("stages must map each milestone's name to its locked data, in order.")
    locks = {
        stage: read_lock(data, endpoint, control, alternative, where, test, arm)
        for stage, data in _by_stage(stages, []).items()
    }
    check_locks(locks)
    names = list(locks)
    arms = sorted({arm for lock in locks.values() for arm in lock.tests})
    if len(arms) > _MAX_ARMS:
        raise DesignError(f"A closed test takes at most {_MAX_ARMS} arms, not {len(arms)}.")
    declared = _declared_open(open_arms, locks, arms)
    found = {arm: increments(locks, arm, declared) for arm in arms}

    def tell(code: str, problem: str) -> None:
        warn(code, f"combination_test of {endpoint}: {problem}", degenerate=True)

    if planned_info is None:
        plan = {stage: float(lock.sizes[lock.control]) for stage, lock in locks.items()}
        if len({0.0, *plan.values()}) <= len(plan):
            tell(
                "no-weight",
                "a stage has no new control patients and so no weight; give planned_info",
            )
    else:
        plan = _checked_plan(planned_info, names)
    if any(allocation_changed(locks, arm) for arm in arms):
        tell(
            "allocation-changed",
            "an arm's allocation against the control changed between stages, so the increments "
            "are not independent and the level may not hold; simulate the null",
        )
    if not arms:
        tell("one-arm", "no arm besides the control")
    if any(each.is_open and each.z is None for arm in arms for each in found[arm]):
        tell("no-events", "a stage holds no information on an open arm, which counts as p = 1")

    critical = _boundary(plan, test_at, len(names), alpha, spending)
    steps = _test_intersections(found, sign, list(plan.values())[: len(names)], critical)
    rejected_at = {
        arm: next(
            (
                stage
                for k, stage in enumerate(names)
                if all(path[k].rejected for held, path in steps.items() if arm in held)
            ),
            None,
        )
        for arm in arms
    }
    rejected = tuple(arm for arm in arms if rejected_at[arm] is not None)
    return CombinationResult(rejected, arm_label(control), names, rejected_at, found, steps)


def _by_stage(values: Any, names: Sequence[str]) -> dict[str, Any]:
    """A mapping with text keys; a list takes `names`, then numbers."""
    if isinstance(values, Mapping):
        return {str(stage): value for stage, value in values.items()}
    labels = labels_of(values, [int(name) for name in names if name.isdecimal()]) or []
    if any(str(stage) in names for stage in labels):
        return dict(zip(map(str, labels), by_label("A stage", values, labels), strict=True))
    items = listed("A value for each stage", values)
    return {names[k] if k < len(names) else str(k + 1): value for k, value in enumerate(items)}


def _chosen(name: str, values: Any) -> list[Any]:
    """The names in a list, or those that a dict or labelled Series marks true."""
    if labels_of(values) and all(
        isinstance(v, Real | np.bool_) and v in (0, 1) for _, v in values.items()
    ):
        return [key for key, value in values.items() if value]
    return listed(name, values)


def _declared_open(open_arms: Any, locks: dict[str, Lock], arms: list[str]) -> dict[str, set[str]]:
    if open_arms is None:
        return {}
    if isinstance(open_arms, str | list | tuple | set) and len(arms) > 1:
        flat = listed("open_arms", open_arms)
        if all(isinstance(arm, str) for arm in flat):
            warn(
                "flat-list",
                "combination_test: open_arms as a flat list is read as one arm for each stage. "
                "Name the stage, as in {'final': ['high']}.",
                degenerate=True,
            )
    known = [next(iter(locks.values())).control, *arms]
    return {
        choice("stage in open_arms", stage, list(locks)): {
            choice("arm in open_arms", arm_label(arm), known)
            for arm in _chosen("open_arms", listing)
        }
        for stage, listing in _by_stage(open_arms, list(locks)).items()
    }


def _checked_plan(planned_info: Any, names: list[str]) -> dict[str, float]:
    plan = _by_stage(planned_info, names)
    if not set(names) <= set(plan):
        raise DesignError(
            f"planned_info needs a value for each of the stages {names}; it covers {list(plan)}."
        )
    later = sorted(plan.keys() - names, key=lambda stage: number("planned_info", plan[stage]))
    plan = {stage: plan[stage] for stage in [*names, *later]}
    values = cumulative_info("planned_info", plan.values())
    if len({0.0, *values}) <= len(values):
        raise DesignError(f"planned_info is cumulative and must rise at each stage, not {values}.")
    return dict(zip(plan, values, strict=True))


def _boundary(
    plan: dict[str, float], test_at: Any, reached: int, alpha: float, spending: Any
) -> list[float | None]:
    """The critical z of each stage reached; None where there is no test."""
    names, maximum = list(plan), max(plan.values()) or 1.0
    wanted = names if test_at is None else _chosen("test_at", test_at)
    tested = {choice("stage in test_at", str(stage), names) for stage in wanted}
    if not tested:
        raise DesignError("test_at must name at least one stage.")
    looks = [stage for stage in names[:reached] if stage in tested]
    info = tuple(plan[stage] for stage in looks)
    schedule = Schedule(checked_spending(spending), maximum)
    found = schedule.boundaries(alpha, counted_looks(info, final=False))
    critical = dict(zip(looks, found.z, strict=True))
    return [critical.get(stage) for stage in names[:reached]]


def _test_intersections(
    found: dict[str, list[Increment]],
    sign: float,
    plan: list[float],
    critical: list[float | None],
) -> dict[tuple[str, ...], list[_Step]]:
    weights = [math.sqrt(now - before) for before, now in itertools.pairwise([0.0, *plan])]
    steps: dict[tuple[str, ...], list[_Step]] = {}
    for size in range(len(found), 0, -1):
        for held in itertools.combinations(found, size):
            path, total, rejected = [], 0.0, False
            for k, bound in enumerate(critical):
                z = _stage_z([found[arm][k] for arm in held], sign)
                total += weights[k] * z if weights[k] else 0.0
                combined = total / math.sqrt(plan[k]) if plan[k] else None
                rejected |= combined is not None and bound is not None and combined >= bound
                path.append(_Step(z, combined, bound, rejected))
            steps[held] = path
    return steps


def _stage_z(arms: list[Increment], sign: float) -> float:
    """The stage's Dunnett p-value on the normal scale; p = 1 if no open arm has evidence."""
    open_arms = [arm for arm in arms if arm.is_open]
    evidence = [sign * arm.z for arm in open_arms if arm.z is not None]
    return dunnett_z(max(evidence), [arm.loading for arm in open_arms]) if evidence else -math.inf
