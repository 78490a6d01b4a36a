"""A score that is measured at several visits, with correlated values."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design.endpoints import Joint


@dataclass(frozen=True)
class NormalVisits:
    name: str
    visits: tuple[str, ...]
    mean: tuple[float, ...]
    sd: tuple[float, ...]
    correlation: tuple[tuple[float, ...], ...]

    __name__ = "NormalVisits"

    @cached_property
    def _root(self) -> np.ndarray:
        return np.linalg.cholesky(self.correlation) * np.array(self.sd)[:, None]

    def __call__(self, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        values = self._root @ rng.standard_normal((n, len(self.visits))).T
        return dict(zip(self.visits, values + np.array(self.mean)[:, None], strict=True))


def visits(
    at: Mapping[str, float],
    *,
    mean: float | Sequence[float] | Mapping[str, float],
    sd: float | Sequence[float] | Mapping[str, float],
    correlation: float | Sequence[Sequence[float]],
    name: str = "score",
) -> Joint:
    """A normal score at several visits, as an endpoint of an arm.

    Each visit is a readout, so a lock or a dropout leaves the later ones null.

    Args:
        at: Each visit's column, and its time from enrolment. A visit at time 0 is the baseline.
        mean: The mean at each visit, in the same order; or one for all.
        sd: The standard deviation at each visit; or one for all.
        correlation: That between any two visits of one patient; or their whole matrix.
        name: What is measured, which names the parameter in an exported package.

    Returns:
        A `Joint` endpoint.

    Example:
        >>> import trialkit as tk
        >>> tk.visits({"base": 0, "week4": 4, "week8": 8}, mean=[30, 26, 22], sd=8, correlation=0.6)
        Joint(week4, week8, base: NormalVisits)
    """
    if not isinstance(at, Mapping):
        complaint = "gives each visit's name and time, as {'baseline': 0, 'week4': 4, 'week8': 8}."
        raise arguments.refusal("bad-argument", "at", complaint)
    times = {k: arguments.number(f"The time of {k!r}", t, at_least=0) for k, t in at.items()}
    if len(set(times.values())) < max(len(times), 2):
        raise DesignError("visits() needs two or more visits, each at a time of its own.")
    names = tuple(times)
    generator = NormalVisits(
        arguments.label("name", name),
        names,
        _by_visit("mean", mean, names),
        _by_visit("sd", sd, names, above=0),
        _correlations(correlation, len(names)),
    )
    readouts = {visit: time for visit, time in times.items() if time}
    return Joint(generator, readouts=readouts, baselines=[k for k in names if k not in readouts])


def _by_visit(name: str, given: Any, names: Sequence[str], **limits: Any) -> tuple[float, ...]:
    if isinstance(given, Real):
        values = [given] * len(names)
    elif arguments.labels_of(given) is not None:
        values = arguments.by_label(name, given, names)
    else:
        values = arguments.in_order(name, given)
    if len(values) != len(names):
        complaint = f"needs a value for each of {', '.join(names)}, but has {len(values)}."
        raise arguments.refusal("bad-argument", name, complaint)
    return tuple(arguments.number(name, value, **limits) for value in values)


def _correlations(given: Any, size: int) -> tuple[tuple[float, ...], ...]:
    matrix: np.ndarray
    if isinstance(given, Real):
        matrix = np.full((size, size), arguments.number("correlation", given, above=-1, below=1))
        np.fill_diagonal(matrix, 1)
    else:
        try:
            matrix = np.array(given, dtype=float)
        except (TypeError, ValueError):
            matrix = np.empty(0)
    if matrix.shape != (size, size) or not np.allclose(matrix, matrix.T):
        complaint = f"is one number, or a symmetric matrix with a row for each of {size} visits."
    elif not np.allclose(matrix.diagonal(), 1):
        complaint = "has 1 on its diagonal. For a covariance, give its deviations as sd."
    elif np.linalg.eigvalsh(matrix)[0] < 1e-10:
        complaint = "cannot hold for all these visits at once: the matrix is not positive definite."
    else:
        return tuple(map(tuple, matrix.tolist()))
    raise arguments.refusal("bad-argument", "correlation", complaint)
