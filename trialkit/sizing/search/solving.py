"""`tk.solve`: its arguments, the rounding of its answer, and the confirmation."""

from __future__ import annotations

import inspect
import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Integral
from typing import Any

from trialkit import arguments
from trialkit.analysis.tables import schema_of, table_of
from trialkit.cautions import keeps_cautions, warn
from trialkit.contracts import enforce
from trialkit.contracts.sizing import SEARCH
from trialkit.errors import DesignError
from trialkit.replicates import resolve_seed
from trialkit.replicates.progress import one_bar
from trialkit.replicates.search.curve import Curve
from trialkit.replicates.search.runs import Run
from trialkit.replicates.search.steps import Search
from trialkit.simulation import Design
from trialkit.simulation.results.origins import Origin, with_origin
from trialkit.simulation.trial_design import blueprint_of
from trialkit.sizing.search.runs import Simulator
from trialkit.sizing.search.solution import Solution

_USUAL_WORK = 2.5  # the trials that a search runs, as a multiple of n


@keeps_cautions
def solve(
    make_design: Callable[..., Design],
    bounds: Mapping[str, Sequence[float]],
    *,
    target: Mapping[str, float],
    n: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
) -> Solution:
    """Find the value of one argument of a design at which an output's mean meets a target.

    It scans the range on common random numbers, fits a monotone curve near the target, and confirms
    the answer on fresh trials. A target out of reach, or an output that does not move one way,
    raises `DesignError`.

    Args:
        make_design: A function that takes the argument by name and returns a `Design`.
        bounds: The argument's name, and its least and greatest value: `{"deaths": (300, 560)}`. Two
            ints give a whole answer: for a flag, rounded so that a target of 0.5 or more (a power)
            is reached and a lower one (an error rate) is not passed; otherwise the nearest.
        target: An output's name, and the mean that it should have: `{"rejected": 0.8}`. Any numeric
            column of `results.table` serves, and so do "trial duration" and "trial size".
        n: The trials behind the answer, and again in the confirmation; about 2.5 n run in all. By
            default, for a target between 0 and 1, enough for a standard error of 0.005 or of a
            twentieth of the target, whichever is less (6,400 for 0.8); otherwise 2,000.
        seed: A whole number that fixes the search. By default one is drawn, and kept as `.seed`.
        workers: The number of processes; -1 for all cores.
        client: A Dask client, on whose workers the trials then run.
        progress: Whether to show a progress bar; by default, only in a terminal or notebook.

    Returns:
        The `Solution`, with `.value`, `.interval`, `.confirmed`, `.confirmed_se`, `.table`,
        `.summary()` and `.plot()`.

    Example:
        >>> import trialkit as tk
        >>> def design(rate):
        ...     arm = tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=12)))
        ...     final = tk.Milestone("final", tk.events("os", 60))
        ...     return tk.Design([arm], 100, tk.Accrual(rate), [final])
        >>> tk.solve(design, {"rate": (2, 20)}, target={"trial duration": 24}, n=400, seed=1).value
        7
    """
    argument, ends = _only_item("bounds", bounds, '{"deaths": (300, 560)}')
    output, wanted = _only_item("target", target, '{"rejected": 0.8}')
    goal = arguments.number(f"The target of {output!r}", wanted)
    low, high = _checked_ends(argument, ends)
    _check_maker(make_design, argument)
    n = _default_trials(goal) if n is None else arguments.whole("n", n, at_least=100, at_most=10**7)
    chunk_size = 500 if workers == 1 and client is None else None  # small ones only share out work
    options = {"workers": workers, "client": client, "chunk_size": chunk_size}
    whole = isinstance(low, int)
    simulator = Simulator(argument, whole, output, resolve_seed(seed), make_design, options)
    simulator.design(high)  # a bad bound shows before any time is spent
    with one_bar(round(_USUAL_WORK * n), progress):
        curve = Search(simulator, low, high, goal, n).curve()
        value = _rounded(curve, goal) if whole else curve.value_for(goal)
        value = simulator.nearest(min(max(value, low), high))
        check = simulator.run("confirm", value, n, simulator.fresh_draw())
    _check_confirmation(check, curve, goal, simulator, coarse=whole and high - low <= 5)
    rows = [(run.stage, run.value, run.mean, run.se, run.n, run.seed) for run in simulator.runs]
    design = simulator.design(value)
    solution = Solution(
        value,
        curve.interval_for(goal),
        check.mean,
        check.se,
        enforce(SEARCH, table_of(schema_of(SEARCH), rows), source="The search"),
        argument,
        (low, high),
        output,
        goal,
        simulator.seed,
        design.summary(),
        curve,
    )
    return with_origin(solution, Origin(simulator.seed, {(): blueprint_of(design)}))


def _default_trials(goal: float) -> int:
    if not 0 < goal < 1:
        return 2000
    error = min(0.005, min(goal, 1 - goal) / 20)
    return min(round(goal * (1 - goal) / error**2), 200_000)


def _rounded(curve: Curve, goal: float) -> int:
    exact = round(curve.value_for(goal), 9)
    if not curve.is_flag:
        return round(exact)
    return math.ceil(exact) if (curve.slope > 0) == (goal >= 0.5) else math.floor(exact)


def _check_confirmation(
    check: Run, curve: Curve, goal: float, simulator: Simulator, *, coarse: bool
) -> None:
    """Rounding to a whole value may leave the mean anywhere from the target to the curve."""
    chance = 2.5 * check.se + 1e-4 * abs(goal)  # with the curve's own, about 3.5 errors in all
    least, *_, most = sorted((goal, *(curve.mean_at(check.value, z) for z in (-2.5, 2.5))))
    found = (
        f"At {simulator.argument}={check.value:g}, fresh trials give {simulator.output!r} a mean "
        f"of {check.mean:.4g}, not {goal:g}."
    )
    if coarse and abs(check.mean - goal) > 2 * chance:
        warn(
            "target-missed",
            f"{found} Only whole values were tried: for any others, give bounds as floats.",
        )
    elif not least - chance <= check.mean <= most + chance:
        warn("target-missed", f"{found} The output may jump there: look at .plot().")


def _only_item(name: str, given: Any, example: str) -> tuple[str, Any]:
    if not isinstance(given, Mapping) or len(given) != 1:
        raise DesignError(f"{name} must hold exactly one name, as in {example}; not {given!r}.")
    ((key, value),) = given.items()
    return arguments.label(f"The name in {name}", key), value


def _checked_ends(argument: str, given: Any) -> tuple[float, float]:
    ends = arguments.listed(f"The bounds of {argument}", given)
    numbers = sorted(arguments.number(f"Each bound of {argument}", end) for end in ends)
    if len(numbers) != 2 or numbers[0] == numbers[1]:
        raise DesignError(f"{argument} needs two different bounds, (least, greatest); not {given}.")
    low, high = map(int, numbers) if all(isinstance(end, Integral) for end in ends) else numbers
    return low, high


def _check_maker(make_design: Any, argument: str) -> None:
    if not callable(make_design):
        raise DesignError(
            f"make_design must be a function of {argument} that returns a tk.Design, not "
            f"{type(make_design).__name__}."
        )
    try:
        inspect.signature(make_design).bind(**{argument: None})
    except TypeError as error:
        raise DesignError(
            f"make_design cannot be called with {argument}= alone: {error}."
        ) from None
