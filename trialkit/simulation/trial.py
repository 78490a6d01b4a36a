"""One trial, as users and their actions hold it. The work is done in `engine/`."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import Any, Literal, cast, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts.measures import outcomes_in, times_in
from trialkit.display import Chart, Result, WholeTable
from trialkit.errors import DesignError
from trialkit.replicates import stream
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.actions import (
    check_rule,
)
from trialkit.simulation.design.arms import Arm
from trialkit.simulation.design.endpoints import Endpoint
from trialkit.simulation.design.outputs import as_table
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.engine import adaptations
from trialkit.simulation.engine.drawing import Substreams
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.engine.offers import open_offer, without_switching
from trialkit.simulation.engine.rehearsal import warn_of_switch
from trialkit.simulation.engine.run import Run, run_replayably

TrialPlot = Literal["events", "survival", "swimmer"]

_ACTION_STREAM = 1


class Trial(Result):
    """One run of a design, as its actions see it and as `Design.run` returns it.

    An adaptation works only inside an action. It changes nothing already observed, and one that
    fails changes nothing at all.

    Attributes:
        design: The `Design`, as it was before any adaptation.
        seed: The seed of the simulation.
        replicate: This trial's number, from 0.
    """

    def __init__(self, design: Any, seed: int, replicate: int = 0) -> None:
        self.design = design
        self.seed = seed
        self.replicate = replicate
        self._run = Run(design._blueprint, seed, replicate)  # noqa: SLF001

    @property
    def now(self) -> float:
        """The calendar time of the current milestone, or of the last one after the run."""
        return self._run.now

    @property
    def milestone(self) -> str | None:
        """The name of the current milestone, or of the last one after the run."""
        return self._run.milestone

    @property
    def open_arms(self) -> tuple[str, ...]:
        """The arms that have not been removed."""
        return self._run.state.protocol.open_arms

    @property
    def stop_reason(self) -> str | None:
        """The reason given to `stop`, if it was called."""
        return self._run.stop_reason

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers for actions. Using them does not disturb the patients' own."""
        return stream(self.seed, self.replicate, _ACTION_STREAM)

    def locked_data(self, name: str | None = None, *, switching: bool = True) -> pl.LazyFrame:
        """All that was known of the enrolled patients at a milestone.

        Args:
            name: A milestone that has fired; by default the current one.
            switching: False gives the same patients at the same time, had nobody switched: the
                truth that an adjustment for switching tries to recover.

        Returns:
            A `LazyFrame` with one row per patient: `patient_id`, `arm`, `enroll_time`,
            `dropout_time`, each endpoint with its `_event` flag or `_readout` time,
            `regimen_trajectory` and `n_switches`.
        """
        lock = self._lock(name)
        if switching is not True and not arguments.flag("switching", switching):
            lock = Lock(without_switching(lock.state), lock.time)
        return lock.lazy()

    def _lock(self, name: str | None = None) -> Lock:
        return self._run.lock(name)

    def save(self, *, overwrite: bool = False, **scalars: Any) -> None:
        """Add outputs to this trial's row of results.

        Args:
            overwrite: Replace an output that is already saved, which is otherwise an error.
            **scalars: Each output's name and value: one number, flag or label, or None.
        """
        self._run.outputs.save(scalars, overwrite)

    def save_row(self, frame: Any, prefix: str = "", *, overwrite: bool = False) -> None:
        """Save each column of a one-row frame as an output.

        Args:
            frame: A Polars or pandas frame, such as the result of `tk.logrank`.
            prefix: Text to put before each column's name.
            overwrite: Replace an output that is already saved, which is otherwise an error.
        """
        table = as_table("save_row", frame)
        if table.height != 1:
            raise DesignError(
                f"save_row needs one row, not {table.height}: filter the frame first."
            )
        row = table.row(0, named=True)
        self._run.outputs.save({prefix + name: value for name, value in row.items()}, overwrite)

    def output(self, *names: str) -> Any:
        """Read back what was saved, or else its default.

        Args:
            *names: The outputs to read; by default all that this trial's row holds so far.

        Returns:
            For one name, its value; for several or none, a dict.
        """
        if len(names) == 1:
            return self._run.outputs.read(names[0])
        return {name: self._run.outputs.read(name) for name in names or self._run.outputs.row}

    def put(self, name: str, obj: Any) -> None:
        """Keep an object for a later milestone of this trial. It does not go into the results.

        Args:
            name: The name for `get`. It replaces any object or constant of that name in this trial.
            obj: Any object.
        """
        self._run.memory.put(name, obj)

    def get(self, name: str) -> Any:
        """Fetch an object kept by `put` or `bind`, or one of the design's `constants`.

        Args:
            name: Its name.

        Returns:
            The object. Each trial has its own copy of a constant.
        """
        return self._run.memory.get(name)

    def bind(self, name: str, frame: Any) -> pl.DataFrame:
        """Append rows to a table that is kept for later milestones.

        Args:
            name: The table's name, for `get`. The first call starts it.
            frame: The rows, as a Polars or pandas frame. Columns are matched by name.

        Returns:
            All rows so far.
        """
        return self._run.memory.bind(name, frame)

    def remove_arms(self, *names: str, keep_following: bool = False) -> None:
        """Close arms to new patients. The other arms share the places that are left.

        Args:
            *names: The arms to close. At least one must stay open.
            keep_following: Go on following their patients. By default their follow-up ends now.
        """
        self._run.adapt(adaptations.remove_arms, names, keep_following)

    def add_arms(
        self, *arms: Arm, ratio: float | Sequence[float] | Mapping[str, float] = 1
    ) -> None:
        """Open arms to future patients. The total stays as it is; see `resize`.

        Args:
            *arms: Each a new `Arm`, with the same endpoints as the others.
            ratio: On the scale of the present ratio: one number for all new arms, one per new arm,
                or a mapping over any open and new arms.
        """
        self._run.adapt(adaptations.add_arms, arms, ratio)

    def update_ratio(self, mapping: Mapping[str, float]) -> None:
        """Change the allocation of future patients.

        Args:
            mapping: Arms and their new numbers in the ratio; other arms keep theirs. 0 pauses an
                arm.
        """
        self._run.adapt(adaptations.update_ratio, mapping)

    def set_duration(self, t: float) -> None:
        """Move the end of enrolment and of all follow-up.

        Args:
            t: The calendar time, counted from the trial's start and not from now.
        """
        self._run.adapt(adaptations.set_duration, t)

    def resize(self, n: int) -> None:
        """Change the number of patients.

        Args:
            n: The new total, which includes those enrolled and cannot be below them.
        """
        self._run.adapt(adaptations.resize, n)

    def update_endpoint(self, arm: str, endpoint: Endpoint) -> None:
        """Draw an endpoint of an arm's future patients from another distribution.

        Args:
            arm: The name of an open arm.
            endpoint: The replacement, with the same name, kind and time of reading. A `Joint` is
                replaced whole.
        """
        self._run.adapt(adaptations.update_endpoint, arm, endpoint)

    def enrich(self, where: pl.Expr) -> None:
        """Enrol only a subgroup from now on. The accrual rate stays as it is.

        Args:
            where: A Polars expression on what is known at enrolment. Earlier enrichments still
                hold.
        """
        self._run.adapt(adaptations.enrich, where)

    def update_accrual(self, accrual: Accrual) -> None:
        """Recruit the remaining patients on a new schedule.

        Args:
            accrual: An `Accrual`, whose times count from now.
        """
        self._run.adapt(adaptations.update_accrual, accrual)

    def stop_followup(self, where: pl.Expr | None = None, additional: float = 0) -> None:
        """End the follow-up of patients already enrolled.

        Args:
            where: A Polars expression on the data as locked now; by default all of them.
            additional: The time from now for which they are still followed.
        """
        self._run.adapt(adaptations.stop_followup, where, additional)

    def crossover(
        self,
        what: Callable[..., Any] | Switch,
        how: Callable[..., Any] | None = None,
        when: Callable[..., Any] | None = None,
        delay: float = 0,
    ) -> None:
        """Open treatment switching to the patients still followed, and to later ones.

        The three functions are those of a `Regimen`, but note their order.

        Args:
            what: Gets the eligible patients, and returns `patient_id` and `new_treatment` of those
                who switch. Or a `Switch`, which needs no `how` or `when`.
            how: Gets the switchers, and returns `patient_id` and the endpoints it changes.
            when: Gets the switchers, and returns `patient_id` and `switch_time` from enrolment, no
                earlier than the opening. By default they switch at once.
            delay: The time from now at which switching opens.
        """
        self._run.require_action("crossover")
        opening = self.now + arguments.number("delay", delay, at_least=0)
        state = self._run.state
        if not isinstance(what, Switch):
            self._run.state = open_offer(state, Regimen(what, when, cast(Any, how)), opening)
            return
        if how is not None or when is not None:
            raise DesignError("A tk.Switch is a whole rule. To change a part, pass its .what.")
        check_rule(what, state.protocol.outcomes, state.protocol.arm_names)
        if what not in self._run.blueprint.switches:  # or else it was judged with the design
            warn_of_switch(self._run.blueprint.protocol, what)
        self._run.state = open_offer(state, what, opening + what.delay)

    def stop(self, reason: str) -> None:
        """End the trial once this action returns; no further milestone fires.

        Args:
            reason: A label, such as "futility", for the `stop_reason` column of the results.
        """
        self._run.require_action("stop")
        self._run.stop_reason = arguments.label("reason", reason)

    def summary(self) -> pl.DataFrame:
        """One row per milestone that fired: its time, and the patients and events by then."""
        names = ["milestone", "milestone_time", *self._run.blueprint.endpoints, "n_patients"]
        rows = [(name, lock.time, *map(sum, lock.counts)) for name, lock in self._run.locks.items()]
        return WholeTable(rows, schema=names, orient="row")

    def plot(
        self,
        kind: TrialPlot = "events",
        *,
        endpoint: str | None = None,
        milestone: str | None = None,
        time_unit: str | None = None,
    ) -> Chart:
        """Draw the trial as it stood at a milestone.

        Args:
            kind: "events" for enrolment and events over time, "survival" for Kaplan-Meier curves,
                or "swimmer" for some patients' treatments and events.
            endpoint: The time to event of a survival or swimmer plot; by default the last declared.
            milestone: A milestone that has fired; by default the latest.
            time_unit: The unit of the design's times, such as "month", for a survival plot's axis.

        Returns:
            An Altair chart.
        """
        from trialkit.simulation.results import charts

        lock = self._lock(milestone)
        outcomes, arms = lock.state.protocol.outcomes, lock.state.protocol.arm_names
        if arguments.choice("kind of plot", kind, get_args(TrialPlot)) == "events":
            counted = [each.name for each in outcomes_in(outcomes)]
            return charts.events(
                pl.DataFrame(lock.state.observed_at), counted, self.summary(), lock.time
            )
        times = times_in(outcomes)
        if not times:
            raise DesignError(f"A {kind} plot needs a time-to-event endpoint.")
        name = times[-1] if endpoint is None else arguments.choice("time to event", endpoint, times)
        if kind == "survival":
            unit = None if time_unit is None else arguments.label("time_unit", time_unit)
            return charts.survival(lock.data, name, arms, unit)
        return charts.swimmer(lock.data, name, times, arms)

    def _display(self) -> tuple[str, pl.DataFrame]:
        stopped = "" if self._run.stop_reason is None else f", stopped: {self._run.stop_reason}"
        return f"Trial {self.replicate} of seed {self.seed}{stopped}", self.summary()


def run_of(trial: Trial) -> Run:
    return trial._run  # noqa: SLF001


def play(trial: Trial, *, thorough: bool, streams: Substreams | None = None) -> None:
    """Run a new trial to its end. With `thorough`, each table goes through pandera itself."""
    run_replayably(run_of(trial), trial, thorough=thorough, streams=streams)
