"""Running one trial so that any failure says where it arose and how to see it again."""

from __future__ import annotations

import traceback

from trialkit.errors import ContractError, SimulationError, TrialkitError
from trialkit.simulation.trial import Trial


def run_replayably(trial: Trial, *, thorough: bool) -> None:
    """A broken contract stays a `ContractError`; all else becomes a `SimulationError`."""
    try:
        trial._run(thorough)
    except Exception as cause:
        place = f"Replicate {trial.replicate}"
        if trial._acting:
            place += f", milestone {trial.milestone!r}"
        what = (
            str(cause) if isinstance(cause, TrialkitError) else f"{type(cause).__name__}: {cause}"
        )
        lines = [
            f"{place}: {what}",
            *getattr(cause, "__notes__", ()),
            f"Replay it with design.run(seed={trial.seed}, replicate={trial.replicate}).",
        ]
        kind = ContractError if isinstance(cause, ContractError) else SimulationError
        error = kind("\n".join(lines), cause.failures if isinstance(cause, TrialkitError) else None)
        error.replicate = trial.replicate
        # Repeating a contract's long report as its own cause would only bury it.
        if kind is ContractError:
            raise error.with_traceback(cause.__traceback__) from None
        raise error from cause


def raised_here(error: TrialkitError) -> bool:
    """Whether the trial failed in this process. Only then does the error hold its cause."""
    frames = (frame for frame, _ in traceback.walk_tb(error.__traceback__))
    return any(frame.f_code is run_replayably.__code__ for frame in frames)
