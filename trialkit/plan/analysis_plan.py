"""`AnalysisPlan`, the object that users hold."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Any, Literal, get_args

import polars as pl

from trialkit import arguments
from trialkit.analysis.comparison import arm_label
from trialkit.analysis.sequential.group_sequential import one_sided_level
from trialkit.cautions import keeps_cautions, marked, named
from trialkit.display import Chart, Result, WholeTable, html_table, text_table
from trialkit.errors import DataError, DesignError
from trialkit.files.staging import write_whole
from trialkit.plan import protocol, simulating
from trialkit.plan.monitoring.result import Monitoring
from trialkit.plan.monitoring.watching import watch
from trialkit.plan.statement import rules, storage
from trialkit.plan.statement.hypothesis import Hypothesis
from trialkit.simulation.trial_design import Milestone

SpendBy = Literal["observed", "smaller"]
_LARGEST_FILE = 1 << 20


@dataclass(frozen=True, repr=False, eq=False, kw_only=True)
class AnalysisPlan(Result):
    """A trial's hypotheses and looks, stated once for its simulation and its real conduct.

    It prints as the tables for the protocol.

    Args:
        control: The control arm.
        hypotheses: A list of `tk.Hypothesis`.
        looks: Each look in order, with the name of the hypothesis for whose planned count it
            waits. A look may instead wait for a condition such as `tk.calendar(24)`, or for all of
            a list, as `["PFS", tk.enrolled(640, min_followup=6)]`. With one hypothesis, the looks
            are by default those of its `planned`.
        spend_by: "observed" spends an interim's alpha by the information observed, and "smaller"
            by the lesser of that and the planned.
        alpha: The one-sided familywise level, which the hypotheses' alphas must not exceed.
        look_back: Whether alpha that arrives late is also tried on a hypothesis's earlier p-values.
        ratio: The treated patients for each control. It only serves to print boundaries as effects.

    Example:
        >>> import trialkit as tk
        >>> os = tk.Hypothesis("OS", "os", alpha=0.025, planned={"Interim": 200, "Final": 340})
        >>> plan = tk.AnalysisPlan(control="placebo", hypotheses=[os])
        >>> plan.boundaries()["critical_z"].round(3).to_list()
        [2.699, 1.979]
    """

    control: str
    hypotheses: Sequence[Hypothesis]
    looks: Mapping[str, Any] | None = None
    spend_by: SpendBy = "observed"
    alpha: float = 0.025
    look_back: bool = False
    ratio: float = 1.0

    def __post_init__(self) -> None:
        hypotheses = rules.checked_hypotheses(self.hypotheses)
        is_number = isinstance(self.control, int | float)
        vars(self).update(
            control=arguments.label(
                "control", arm_label(self.control) if is_number else self.control
            ),
            hypotheses=hypotheses,
            looks=storage.as_stored(rules.checked_triggers(self.looks, hypotheses)),
            spend_by=arguments.choice("spend_by", self.spend_by, get_args(SpendBy)),
            alpha=one_sided_level(self.alpha),
            look_back=arguments.flag("look_back", self.look_back),
            ratio=arguments.number("ratio", self.ratio, above=0),
        )
        rules.check_rules(self._rules, self.alpha)

    @cached_property
    def _rules(self) -> rules.Rules:
        looks = self.looks or {}
        return rules.Rules(self.control, looks, self.hypotheses, self.spend_by, self.look_back)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, AnalysisPlan) and storage.digest(self) == storage.digest(other)

    def __hash__(self) -> int:
        return hash(storage.digest(self))

    def save(self, path: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the plan as a TOML file that a person can review.

        Args:
            path: A name that ends in `.toml`.
            overwrite: Replace a file that holds a different plan.
        """
        target = Path(path).expanduser()
        if target.suffix.lower() != ".toml":
            raise DesignError(f"A plan's name must end in .toml: {str(path)!r}.")
        if target.exists() and not arguments.flag("overwrite", overwrite):
            if self._is_in(target):
                return  # with any comments that reviewers have added
            raise DataError(
                f"{target} exists, and is not this plan. To replace it, give "
                f"{named('overwrite', True)}.",
                code="would-overwrite",
            )
        try:
            write_whole(target.resolve(), storage.as_text(self).encode())
        except OSError as error:
            raise DataError(f"Cannot write {target}: {error.strerror}.") from None

    def _is_in(self, path: Path) -> bool:
        try:
            return self.load(path) == self
        except DataError:
            return False

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> AnalysisPlan:
        """Read a plan's file. Nothing in it is run as code.

        Args:
            path: A file that `save` wrote, or one written by hand in the same form.

        Returns:
            The plan.
        """
        try:
            with Path(path).expanduser().open("rb") as stream:
                content = stream.read(_LARGEST_FILE + 1)
            if len(content) > _LARGEST_FILE:
                raise DataError(f"{path} is far too large to be an analysis plan.")
            return cls(**storage.arguments_in(content, str(path), cls))
        except OSError as error:
            raise DataError(f"Cannot read {path}: {error.strerror}.") from None
        except DesignError as error:
            raise DataError(f"{path}: {marked(error)}", code=error.code) from None

    def milestones(self, *, obey_futility: bool = True) -> list[Milestone]:
        """The looks as the milestones of a `tk.Design`, which then follows the plan.

        Each trial saves `rejected`, which is true if any hypothesis is. With several, it also saves
        `rejected_all` and `<hypothesis> rejected`. The power at an interim is in columns such as
        `<hypothesis> rejected by <look>`. A trial stops early for "efficacy" once all hypotheses
        are rejected, or because there is "no test left" that could reject.

        Args:
            obey_futility: Stop for "futility" at a look where each open hypothesis that has a
                futility bound is below it. Give False to find the type I error of bounds that do
                not bind.

        Returns:
            A list of milestones, named as the looks are.
        """
        return simulating.milestones(self, arguments.flag("obey_futility", obey_futility))

    @keeps_cautions
    def monitor(
        self,
        cuts: Mapping[str, Any],
        *,
        adsl: Any = None,
        arm: str | None = None,
        population: str | None = None,
        decisions: Any = None,
        subgroups: str | Sequence[str] | None = None,
    ) -> Monitoring:
        """Test a real trial's data against the plan, and say what follows.

        Args:
            cuts: The data at each look so far, as `{"IA1": "adtte_ia1.csv"}`. Each is an ADTTE, or
                has one row a patient, and is a table or a file's path.
            adsl: An ADSL to join to each ADTTE, or a dict with one for each look.
            arm: The column of arms; by default `arm`, or TRTP in an ADTTE.
            population: A flag such as "ITTFL". Only patients for whom it is Y are analysed.
            decisions: The record that `record` has kept. Its looks stand as they were decided,
                even if their data have since been cleaned, and they need no cut.
            subgroups: The columns for the report's forest plot; by default those that the plan
                uses as strata and in `where`.

        Returns:
            A `Monitoring`, which prints the advice.
        """
        return watch(self, cuts, adsl, arm, population, decisions, subgroups)

    def boundaries(self) -> pl.DataFrame:
        """The planned boundaries, at each alpha that a hypothesis may come to hold.

        Returns:
            One row for each hypothesis, alpha and look: `hypothesis`, `alpha`, `look`, `info`,
            `alpha_spent`, `critical_z`, `critical_p`, `critical_effect`, `futility_z` and
            `futility_effect`.
        """
        return WholeTable(protocol.boundaries(self._rules, self.ratio))

    def summary(self) -> pl.DataFrame:
        """The hypotheses in words: their endpoints, patients and alphas, and where those pass."""
        return WholeTable(protocol.hypotheses_table(self._rules))

    def plot(self) -> Chart:
        """Draw the hypotheses with their levels, and the arrows along which alpha passes.

        Returns:
            An Altair chart.
        """
        return protocol.graph(self._rules, self._rules.start, "Hypotheses and their alpha").chart

    def _display(self) -> tuple[str, pl.DataFrame]:
        return protocol.heading(self._rules), self.summary()

    def __repr__(self) -> str:
        table = protocol.boundaries_table(self._rules, self.ratio)
        words = "\n".join(protocol.sentences(self._rules))
        return f"{super().__repr__()}\n\n{text_table(table, table.height)}\n\n{words}"

    def _repr_html_(self) -> str:
        table = protocol.boundaries_table(self._rules, self.ratio)
        words = "".join(f"<p>{escape(each)}</p>" for each in protocol.sentences(self._rules))
        return f"<div>{super()._repr_html_()}{html_table(table, table.height)}{words}</div>"
