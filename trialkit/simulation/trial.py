"""One run of a design, as its actions see it and as `design.run` returns it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.trial_arms import trial_arms
from trialkit.contracts import enforce
from trialkit.display import Chart, Result, WholeTable
from trialkit.errors import DesignError
from trialkit.replicates import note_degenerate, stream
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm
from trialkit.simulation.design.conditions import Past
from trialkit.simulation.design.endpoints import Endpoint
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.engine import adaptations
from trialkit.simulation.engine import offers as switching
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.engine.planning import first_plan
from trialkit.simulation.engine.saving import Memory, Outputs, as_table
from trialkit.simulation.engine.state import State
from trialkit.simulation.engine.timing import next_to_fire, note_disorder

if TYPE_CHECKING:
    from trialkit.simulation.design.protocol import Design

_ACTION_STREAM = 1


class Trial(Result):
    """Made by `Design.run` and `tk.simulate`, never by hand.

    An adaptation re-plans only the patients not yet enrolled, and one that fails changes nothing.
    """

    _state: State

    def __init__(self, design: Design, seed: int, replicate: int = 0) -> None:
        self.design = design
        self.seed = seed
        self.replicate = replicate
        self._locks: dict[str, Lock] = {}
        self._outputs = Outputs(design._recorded_names, design.defaults or {})
        self._memory = Memory(design.constants)
        self._milestone: str | None = None
        self._stop_reason: str | None = None
        self._acting = False

    def _run(self, thorough: bool) -> None:
        state = first_plan(self.design._protocol, self.seed, self.replicate, thorough)
        for regimen in self.design.regimens:
            state = switching.open_offer(state, regimen, 0.0)
        self._state = state
        pending, now, in_order = list(self.design.milestones), 0.0, True
        fired: dict[str, float] = {}
        past = Past(fired, self._memory.get)
        while pending and self._stop_reason is None:
            milestone, now = next_to_fire(pending, self._state, past, now)
            in_order = in_order and milestone is pending[0]
            pending.remove(milestone)
            name = self._milestone = milestone.name
            fired[name] = now
            lock = self._locks[name] = Lock(self._state, now)
            if thorough:
                enforce(lock.contract, lock.data, source=f"The data locked at {name!r}")
            recorded = (now, *map(sum, lock.counts))
            self._outputs.row.update(zip(self.design._recorded[name], recorded, strict=True))
            if milestone.action is not None:
                self._act(milestone.action)
        self._outputs.fill_defaults()
        if not in_order:
            note_disorder(self.design.milestones, fired)
        for arm in self.design._awaited_arms:  # behind an `|`, a misspelt arm would go unseen
            if self._stop_reason is None and arm not in self._state.protocol.arm_names:
                note_degenerate(f"a milestone counts arm {arm!r}, which never joined the trial")

    def _act(self, action: Callable[[Trial], object]) -> None:
        self._acting, token = True, trial_arms.set(self._state.protocol.arm_names)
        try:
            action(self)
        finally:
            trial_arms.reset(token)
        self._acting = False  # still set after a failure, which is then laid to this milestone

    @property
    def now(self) -> float:
        """The calendar time of the current milestone, or of the last one after the run."""
        return 0.0 if self._milestone is None else self._locks[self._milestone].time

    @property
    def milestone(self) -> str | None:
        """The name of that milestone."""
        return self._milestone

    @property
    def open_arms(self) -> tuple[str, ...]:
        """The arms that have not been removed."""
        return self._state.protocol.open_arms

    @property
    def stop_reason(self) -> str | None:
        """The reason given to `stop`, if it was called."""
        return self._stop_reason

    @cached_property
    def rng(self) -> np.random.Generator:
        """Random numbers for actions. Using them does not disturb the patients' own."""
        return stream(self.seed, self.replicate, _ACTION_STREAM)

    def locked_data(self, name: str | None = None) -> pl.LazyFrame:
        """All that was known at the milestone `name`, by default the current one."""
        return self._lock(name).lazy()

    def _lock(self, name: str | None = None) -> Lock:
        name = self._milestone if name is None else name
        if name in self._locks:
            return self._locks[name]
        listed = [milestone.name for milestone in self.design.milestones]
        if name is not None:
            arguments.choice("milestone", name, listed)
        raise DesignError(f"Milestone {name!r} has not fired; those that have: {[*self._locks]}.")

    def save(self, *, overwrite: bool = False, **scalars: Any) -> None:
        """Add numbers, flags or labels to this trial's row of results."""
        self._outputs.save(scalars, overwrite)

    def save_row(self, frame: Any, prefix: str = "", *, overwrite: bool = False) -> None:
        """Save each column of a one-row frame, under `prefix` followed by the column's name."""
        table = as_table("save_row", frame)
        if table.height != 1:
            raise DesignError(
                f"save_row needs one row, not {table.height}: filter the frame first."
            )
        row = table.row(0, named=True)
        self._outputs.save({prefix + name: value for name, value in row.items()}, overwrite)

    def output(self, *names: str) -> Any:
        """The value saved under one name, or else its default; for several or none, a dict."""
        if len(names) == 1:
            return self._outputs.read(names[0])
        return {name: self._outputs.read(name) for name in names or self._outputs.row}

    def put(self, name: str, obj: Any) -> None:
        """Keep any object for a later milestone, in place of any of that name."""
        self._memory.put(name, obj)

    def get(self, name: str) -> Any:
        """An object from `put` or `bind`, or one of the design's `constants`."""
        return self._memory.get(name)

    def bind(self, name: str, frame: Any) -> pl.DataFrame:
        """Append rows to the table kept under `name`, and return all of it."""
        return self._memory.bind(name, frame)

    def remove_arms(self, *names: str, keep_following: bool = False) -> None:
        """Close arms to new patients, and end their follow-up now unless `keep_following`."""
        self._adapt(adaptations.remove_arms, names, keep_following)

    def add_arms(
        self, *arms: Arm, ratio: float | Sequence[float] | Mapping[str, float] = 1
    ) -> None:
        """Open arms. `ratio` is one number, one per new arm, or a mapping over any open arms."""
        self._adapt(adaptations.add_arms, arms, ratio)

    def update_ratio(self, mapping: Mapping[str, float]) -> None:
        """Set the named arms' shares in the randomisation; others keep theirs. 0 pauses an arm."""
        self._adapt(adaptations.update_ratio, mapping)

    def set_duration(self, t: float) -> None:
        """Move the calendar time at which enrolment and all follow-up end."""
        self._adapt(adaptations.set_duration, t)

    def resize(self, n: int) -> None:
        """Change the total number of patients: up, or down to those enrolled."""
        self._adapt(adaptations.resize, n)

    def update_endpoint(self, arm: str, endpoint: Endpoint) -> None:
        """Draw an endpoint of the arm's future patients from another distribution."""
        self._adapt(adaptations.update_endpoint, arm, endpoint)

    def enrich(self, where: pl.Expr) -> None:
        """Enrol only patients whose baselines satisfy `where`. The accrual rate stays as it is."""
        self._adapt(adaptations.enrich, where)

    def update_accrual(self, accrual: Accrual) -> None:
        """Recruit on a new schedule, whose times count from now."""
        self._adapt(adaptations.update_accrual, accrual)

    def stop_followup(self, where: pl.Expr | None = None, additional: float = 0) -> None:
        """End follow-up, `additional` from now, of enrolled patients whose data satisfy `where`."""
        self._adapt(adaptations.stop_followup, where, additional)

    def crossover(
        self,
        what: Callable[..., Any],
        how: Callable[..., Any],
        when: Callable[..., Any] | None = None,
        delay: float = 0,
    ) -> None:
        """Open switching `delay` from now, also to later patients; see `Regimen`."""
        self._require_action("crossover")
        opening = self.now + arguments.number("delay", delay, at_least=0)
        self._state = switching.open_offer(self._state, Regimen(what, when, how), opening)

    def stop(self, reason: str) -> None:
        """End the trial once this action returns; no further milestone fires."""
        self._require_action("stop")
        self._stop_reason = arguments.label("reason", reason)

    def _adapt(self, adaptation: Callable[..., State], *options: Any) -> None:
        self._require_action(adaptation.__name__)
        self._state = adaptation(self._state, self.now, *options)

    def _require_action(self, call: str) -> None:
        if not self._acting:
            raise DesignError(
                f"{call}() works only inside a milestone's action, not before the first milestone "
                "or after the run. To switch patients from the start, use Design(regimens=)."
            )

    def summary(self) -> pl.DataFrame:
        """One row per milestone that fired: its time, and the patients and events by then."""
        names = ["milestone", "milestone_time", *self.design._endpoints, "n_patients"]
        rows = [(name, lock.time, *map(sum, lock.counts)) for name, lock in self._locks.items()]
        return WholeTable(rows, schema=names, orient="row")

    def plot(
        self, kind: str = "events", *, endpoint: str | None = None, milestone: str | None = None
    ) -> Chart:
        """`"events"` over time, Kaplan-Meier curves (`"survival"`), or a `"swimmer"` plot."""
        from trialkit.simulation.results.charts import trial_chart

        return trial_chart(self, kind, endpoint, milestone)

    def _display(self) -> tuple[str, pl.DataFrame]:
        stopped = "" if self._stop_reason is None else f", stopped: {self._stop_reason}"
        return f"Trial {self.replicate} of seed {self.seed}{stopped}", self.summary()
