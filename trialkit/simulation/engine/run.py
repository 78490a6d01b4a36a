"""One run, milestone by milestone. Any failure says where it arose and how to see it again."""

from __future__ import annotations

import traceback
from collections.abc import Callable, Sequence
from typing import Any

from trialkit import arguments
from trialkit.analysis.sequential.information import Look
from trialkit.analysis.trial_arms import trial_arms
from trialkit.cautions import in_python, marked, warn
from trialkit.contracts import enforce
from trialkit.errors import ContractError, DesignError, SimulationError, TrialkitError
from trialkit.simulation.design.protocol import Blueprint
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.engine.drawing import Substreams
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.engine.offers import open_offer
from trialkit.simulation.engine.planning import first_plan
from trialkit.simulation.engine.saving import Memory, Outputs
from trialkit.simulation.engine.state import State
from trialkit.simulation.engine.timing import Past, next_to_fire, warn_of_disorder

_UNHURRIED_LOCKS = 5  # later ones are held to the same rules, in one query


class Run:
    """All that changes as one trial goes on."""

    state: State

    def __init__(self, blueprint: Blueprint, seed: int, replicate: int) -> None:
        self.blueprint, self.seed, self.replicate = blueprint, seed, replicate
        self.locks: dict[str, Lock] = {}
        self.outputs = Outputs(blueprint.recorded_names, blueprint.defaults)
        self.memory = Memory(blueprint.constants)
        self.milestone: str | None = None
        self.stop_reason: str | None = None
        self.acting = False
        self.looks: tuple[Look, ...] = ()  # what the actions of tk.looks have found
        self.look_plan: object = None  # whose they are
        self.course: Any = None  # what an analysis plan has decided so far

    @property
    def now(self) -> float:
        return 0.0 if self.milestone is None else self.locks[self.milestone].time

    def play(self, trial: object, thorough: bool, streams: Substreams | None) -> None:
        blueprint = self.blueprint
        self.state = first_plan(blueprint.protocol, self.seed, self.replicate, thorough, streams)
        for regimen in blueprint.regimens:
            opening = regimen.delay if isinstance(regimen, Switch) else 0.0
            self.state = open_offer(self.state, regimen, opening)
        pending, now, in_order = dict(blueprint.conditions), 0.0, True
        fired: dict[str, float] = {}
        past = Past(fired, self.memory.get)
        while pending and self.stop_reason is None:
            name, now = next_to_fire(pending, self.state, past, now)
            in_order = in_order and name == next(iter(pending))
            del pending[name]
            self.milestone, fired[name] = name, now
            lock = self.locks[name] = Lock(self.state, now)
            if thorough:
                source, many = f"The data locked at {name!r}", len(fired) > _UNHURRIED_LOCKS
                enforce(lock.contract, lock.data, source=source, fused=many)
            recorded = (now, *map(sum, lock.counts))
            self.outputs.row.update(zip(blueprint.recorded[name], recorded, strict=True))
            if name in blueprint.actions:
                self._act(blueprint.actions[name], trial)
        self.outputs.fill_defaults()
        if not in_order:
            warn_of_disorder(blueprint.conditions, fired)
        for offer in self.state.offers if self.stop_reason is None else ():
            if isinstance(offer.regimen, Switch) and offer.regimen.delay > now:
                warn(
                    "wrong-unit",
                    "the delay of a tk.Switch outlasts the whole trial: check its unit",
                )
        for arm in blueprint.awaited_arms:  # behind an `|`, a misspelt arm would go unseen
            if self.stop_reason is None and arm not in self.state.protocol.arm_names:
                warn(
                    "unknown-label", f"a milestone counts arm {arm!r}, which never joined the trial"
                )

    def _act(self, steps: Sequence[Callable[[Any], object]], trial: object) -> None:
        self.acting, token = True, trial_arms.set(self.state.protocol.arm_names)
        try:
            for step in steps:
                step(trial)
        finally:
            trial_arms.reset(token)
        self.acting = False  # still set after a failure, which is then laid to this milestone

    def lock(self, name: str | None = None) -> Lock:
        name = self.milestone if name is None else name
        if name in self.locks:
            return self.locks[name]
        if name is not None:
            arguments.choice("milestone", name, [*self.blueprint.conditions])
        raise DesignError(f"Milestone {name!r} has not fired; those that have: {[*self.locks]}.")

    def adapt(self, adaptation: Callable[..., State], *options: Any) -> None:
        self.require_action(adaptation.__name__)
        self.state = adaptation(self.state, self.now, *options)

    def require_action(self, call: str) -> None:
        if not self.acting:
            raise DesignError(
                f"{call}() works only inside a milestone's action, not before the first milestone "
                "or after the run. To switch patients from the start, use Design(regimens=)."
            )


def run_replayably(run: Run, trial: object, *, thorough: bool, streams: Substreams | None) -> None:
    """A broken contract stays a `ContractError`; all else becomes a `SimulationError`."""
    try:
        run.play(trial, thorough, streams)
    except Exception as cause:
        place = f"Replicate {run.replicate}"
        if run.acting:
            place += f", milestone {run.milestone!r}"
        ours = cause if isinstance(cause, TrialkitError) else None
        what = marked(cause) if ours else f"{type(cause).__name__}: {cause}"
        notes = "".join(f"\n{note}" for note in getattr(cause, "__notes__", ()))
        replay = f"\nReplay it with design.run(seed={run.seed}, replicate={run.replicate})."
        kind = ContractError if isinstance(cause, ContractError) else SimulationError
        error = kind(
            in_python(f"{place}: ") + what + notes + in_python(replay),
            ours.failures if ours else None,
            code=ours.code if ours else None,
        )
        error.replicate = run.replicate
        # Repeating a contract's long report as its own cause would only bury it.
        if kind is ContractError:
            raise error.with_traceback(cause.__traceback__) from None
        raise error from cause


def raised_here(error: TrialkitError) -> bool:
    """Whether the trial failed in this process. Only then does the error hold its cause."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(frame.f_code is run_replayably.__code__ for frame in frames)
