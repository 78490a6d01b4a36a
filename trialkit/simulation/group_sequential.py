"""The milestones of a two-arm group sequential trial."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

from trialkit import arguments
from trialkit.analysis import logrank
from trialkit.analysis.normal import Alternative, direction, upper_tail
from trialkit.analysis.sequential.group_sequential import one_sided_level, spending_name
from trialkit.analysis.sequential.information import Look
from trialkit.analysis.sequential.spending import Spending, checked_spending
from trialkit.analysis.survival.logrank import fit_logrank
from trialkit.cautions import named, warn
from trialkit.contracts.measures import Measure
from trialkit.errors import DesignError
from trialkit.simulation.design import sequential
from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.conditions import Condition
from trialkit.simulation.design.description import as_text
from trialkit.simulation.design.outputs import Scalar, as_table
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.trial import Trial, run_of
from trialkit.simulation.trial_design import Milestone


def looks(
    endpoint: str,
    at: int | Condition | Sequence[int | str | Condition],
    *,
    control: str,
    alternative: Alternative,
    alpha: float = 0.025,
    spending: Spending = "obrien_fleming",
    futility_z: float | Sequence[float | None] | None = None,
    test: Callable[..., Any] = logrank,
    max_info: float | None = None,
) -> list[Milestone]:
    """The milestones of a two-arm group sequential trial, which stop it for efficacy or futility.

    Each look is tested at the information observed, and the last spends all the alpha that is
    left. Each trial saves `rejected`, the last `z` with the sign that the test gave it, and `look`,
    the name of the look that ended it. An early stop has the reason "efficacy" or "futility".

    Args:
        endpoint: The endpoint to test.
        at: For each look, the cumulative count of the endpoint's events or readings, or a condition
            such as `tk.calendar(24)`. One look gives a fixed design.
        control: The control arm.
        alternative: "less" if lower is better, as for a hazard; "greater" if higher is.
        alpha: The one-sided level, over all looks.
        spending: As in `tk.GroupSequential`.
        futility_z: Stop at an interim if z is below this, where positive means benefit whatever the
            `alternative`. One number, or one for each interim (None for no bound). It is not
            binding: the efficacy boundaries ignore it.
        test: Any analysis, called as `test(data, endpoint, control=, alternative=)`. Set its other
            options with `functools.partial`.
        max_info: The events or patients planned for the last look; by default the count of the
            endpoint for which it waits. If there is none, or the test has a `where`, alpha is spent
            by each look's share of the last one's calendar time or count, or else in equal steps.

    Returns:
        The milestones `look 1`, `look 2`, ... and `final`, as a list.

    Example:
        >>> import trialkit as tk
        >>> arms = [
        ...     tk.Arm("control", tk.TimeToEvent("os", tk.exponential(median=12))),
        ...     tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=18))),
        ... ]
        >>> looks = tk.looks("os", [250, 400], control="control", alternative="less")
        >>> tk.Design(arms, 600, tk.Accrual(25), looks).run(seed=1).output("rejected", "look")
        {'rejected': True, 'look': 'final'}
    """
    conditions = sequential.checked_conditions(arguments.label("endpoint", endpoint), at)
    names = [*(f"look {number}" for number in range(1, len(conditions))), "final"]
    direction(alternative)
    sequential.check_test(test, control=control, alternative=alternative)
    spending = checked_spending(spending)
    if isinstance(spending, tuple) and len(spending) != len(names):
        raise DesignError(f"spending needs one share for each of the {len(names)} looks.")
    plan = sequential.LookPlan(
        endpoint,
        arguments.label("control", control),
        alternative,
        one_sided_level(alpha),
        spending,
        sequential.checked_futility(futility_z, names),
        test,
        sequential.checked_information(max_info, endpoint, conditions[-1], test),
        sequential.planned_fractions(conditions),
    )
    if upper_tail(max(plan.futility_z, default=0)) < min(plan.alpha, 0.025) / 5:
        warn(
            "wrong-scale",
            f"{named('futility_z', max(plan.futility_z))} stops even trials that are significant "
            "so far. It is a z value, such as 0, with benefit positive.",
        )
    return [
        Milestone(name, when, LookAction(plan, number))
        for number, (name, when) in enumerate(zip(names, conditions, strict=True))
    ]


@dataclass(frozen=True, repr=False, eq=False)
class LookAction(StandardRule):
    plan: sequential.LookPlan
    number: int  # from 0

    def __call__(self, trial: Trial) -> None:
        plan, run = self.plan, run_of(trial)
        final = self.number == len(plan.futility_z)
        if run.looks and (run.look_plan is not plan or run.looks[-1].final):
            raise DesignError(
                "A trial can hold one tk.looks, each look once. For several endpoints, write an "
                "action with tk.HypothesisGraph."
            )
        run.look_plan = plan
        run.looks += (look := self._analysed(trial, final),)
        verdict = plan.verdict(run.looks, self.number, run.blueprint.constants)
        ended = run.milestone if verdict or final else None
        saved = {"rejected": verdict == "efficacy", "z": look.z, "look": ended}
        if len(run.looks) == 1:
            run.outputs.save(saved, overwrite=False)
        else:
            run.outputs.row.update(saved)
        if final and _reads_like_months(plan.max_info, run.lock()):
            warn(
                "wrong-scale",
                "the final look came early in recruitment: tk.looks takes counts of events, so "
                "for times give tk.calendar()",
            )
        if verdict and not final:
            trial.stop(verdict)
        elif final and len(run.looks) <= self.number:
            trial.stop("final before an interim")  # which must not reopen the verdict

    def _analysed(self, trial: Trial, final: bool) -> Look:
        plan = self.plan
        if plan.test is logrank and (found := _plain_logrank(run_of(trial).lock(), plan, final)):
            return found
        result = plan.test(
            trial.locked_data(), plan.endpoint, control=plan.control, alternative=plan.alternative
        )
        table = as_table("The result of the test of tk.looks", result)
        if table.height != 1:
            raise DesignError(
                f"tk.looks compares two arms, but its test gave {table.height} rows. Pick the arms "
                "with the test's where=, or write an action with tk.HypothesisGraph."
            )
        row: dict[str, Any] = {
            name: None if v != v else v for name, v in table.row(0, named=True).items()
        }
        if missing := {"z", "info"} - set(row):
            raise DesignError(f"The test of tk.looks must give the columns {sorted(missing)} too.")
        if row.get("alternative") == "two-sided":
            raise DesignError("The test of tk.looks must be one-sided, as its boundaries are.")
        z = None if row["z"] is None else float(row["z"])
        p = row.get("p", None if z is None else upper_tail(plan.sign * z))
        return Look(p, row["info"], final, row.get("estimate"), row.get("se"), z)

    def _check(self, outcomes: Sequence[Measure], arms: Sequence[str] | None) -> None:
        plan, kinds = self.plan, {each.name: each.form for each in outcomes}
        arguments.choice("endpoint", plan.endpoint, [*kinds])
        if plan.test is logrank and not kinds[plan.endpoint].is_time:
            raise DesignError(
                f"{plan.endpoint!r} is not a time to event, so the log-rank test does not apply. "
                "Give tk.looks another, such as test=tk.linear or test=tk.farrington_manning."
            )
        if arms is not None:
            arguments.choice("control arm", plan.control, arms)
            if plan.test is logrank and len(arms) != 2:
                raise DesignError(f"tk.looks compares two arms, but the design has {len(arms)}.")

    def _defaults(self) -> Mapping[str, Scalar]:
        return {"rejected": False, "z": None, "look": None}

    def __repr__(self) -> str:
        plan = self.plan
        text = (
            f"test {plan.endpoint} against {plan.control} by {_with_options(plan.test)} "
            f"({plan.alternative}), alpha {plan.alpha:g}"
        )
        if plan.futility_z:
            scale = f"over information {as_text(plan.max_info)}"
            if plan.max_info is None:
                scale = f"at fraction {plan.fractions[self.number]:.3g}"
            text += f" spent by {spending_name(plan.spending)} {scale}"
        bound = (*plan.futility_z, -math.inf)[self.number]
        return text + (f"; futile below z = {bound:g}" if bound > -math.inf else "")


def _plain_logrank(lock: Lock, plan: sequential.LookPlan, final: bool) -> Look | None:
    """What `logrank` finds, with no table built. None leaves anything unusual for it to report."""
    names = lock.state.protocol.arm_names
    if len(names) != 2 or plan.control not in names:
        return None
    fit = fit_logrank(lock.risk_table(plan.endpoint, names.index(plan.control)), None)
    if fit.z is None:
        return None
    return Look(upper_tail(plan.sign * fit.z), fit.info, final, z=fit.z)


def _reads_like_months(count: float | str | None, lock: Lock) -> bool:
    """Up to six years, far too few for the patients, who are still enrolling."""
    if not isinstance(count, int) or not sequential.FEWEST_EVENTS < count <= 72:
        return False
    planned, times = lock.state.protocol.n_patients, 20 if count % 6 else 6  # half-years are likely
    return times * count < planned and sum(lock.counts[-1]) < planned


def _with_options(test: Callable[..., Any]) -> str:
    if not isinstance(test, partial):
        return as_text(test)
    options = ", ".join(f"{name}={as_text(value)}" for name, value in test.keywords.items())
    return f"{as_text(test.func)}({options})"
