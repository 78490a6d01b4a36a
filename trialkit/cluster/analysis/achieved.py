"""A plan's candidates after the stage 1 that was really run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.cluster.analysis.cells import Cells
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Grid, Params, expand
from trialkit.cluster.models.layouts import Layout, whole_parameter
from trialkit.cluster.models.unequal_sizes import relative_sizes
from trialkit.cluster.planning.candidates import Candidates
from trialkit.errors import DesignError


def after_sizes(candidates: Candidates, sizes: Params) -> Candidates:
    """With other values of the stage-1 parameters. A built-in `m1` may be a mean, or each size."""
    if not sizes:
        return candidates
    model, fixed, first = candidates.recipe.model, candidates.fixed, candidates.grid.stage1[0]
    if not isinstance(model, Template):
        first = first | expand("The achieved stage 1", [sizes])[0]
    else:
        first = first | {k: whole_parameter(k, v) for k, v in sizes.items() if k != "m1"}
        if "m1" in sizes:
            each = _cluster_sizes(sizes["m1"], model.layout(**first))
            first["m1"] = float(each.mean())
            if len(each) > 1:
                fixed = fixed | {"cv": float(each.std() / each.mean())}
    return candidates.recipe.candidates(Grid((first,), candidates.grid.stage2), fixed)


def _cluster_sizes(given: Any, layout: Layout) -> np.ndarray:
    values = given.values() if isinstance(given, dict) else given
    sizes = [arguments.number("m1", size, above=0) for size in arguments.listed("m1", values)]
    clusters = int(layout.clusters.sum())
    if len(sizes) not in (1, clusters, clusters * layout.size.shape[1]):
        raise DesignError(
            f"m1 has {len(sizes)} sizes, but stage 1 has {clusters} clusters. Give their mean, or "
            "one for each, and the number of clusters too if it changed. For arms with unequal "
            "numbers of clusters, give the data to plan.analyse."
        )
    return np.array(sizes)


def after_cells(
    candidates: Candidates, template: Template, cells: Cells, estimates: Params, df: int
) -> Candidates:
    """With each cluster-period of stage 1 as it was observed."""
    clusters, first = len(cells.size), candidates.grid.stage1[0]
    # The parameters now only count people and costs; the layout comes from the cells.
    counted = {"k": clusters} if "k" in first else {"k1": clusters / 2}
    grid = Grid((first | counted | {"m1": float(cells.size.mean())},), candidates.grid.stage2)
    name, cv = candidates.recipe.name, candidates.fixed.get("cv", 0.0)
    layout = _Continuation(name, template.layout, first, cells, cv)
    model = replace(template, layout=layout, spent=clusters - 2 - df)
    fixed = candidates.fixed | estimates | {"cv": 0.0}  # the layout holds the unequal sizes
    return replace(candidates.recipe, model=model).candidates(grid, fixed)


@dataclass(frozen=True, eq=False)
class _Continuation:
    """Lays out the observed clusters, one a group, through a stage 2."""

    design: str
    planned: Callable[..., Layout]
    stage1: Params
    cells: Cells
    cv: float

    def __call__(self, **row: Any) -> Layout:
        size, periods = self.cells.size, self.cells.size.shape[1]
        ones, stage2 = np.ones(len(size)), {k: v for k, v in row.items() if k not in self.stage1}
        if not stage2:
            return self.cells.layout
        planned = self.planned(**self.stage1, **stage2)
        later, new = planned.size[0, periods:], planned.size[:, 0] == 0
        # A plan for unequal clusters expects the large ones to stay large.
        relative = size.sum(axis=1) / size.sum(axis=1).mean() if self.cv else ones
        treated = np.hstack([self.cells.treated, self._later_treatments(len(later), stage2)])
        sizes, shares = relative_sizes(self.cv)
        return Layout(
            np.append(ones, np.kron(planned.clusters[new], shares)),
            np.vstack([treated, planned.treated[new].repeat(len(sizes), axis=0)]),
            np.vstack(
                [
                    np.hstack([size, np.outer(relative, later)]),
                    np.kron(planned.size[new], sizes[:, None]),
                ]
            ),
        )

    def _later_treatments(self, periods: int, stage2: Params) -> np.ndarray:
        treated = self.cells.treated
        if self.design == "crossover":
            third = np.where(self.cells.size[:, 1] > 0, 1 - treated[:, 1], treated[:, 0])
            return np.outer(third, np.ones(periods))
        started = treated.any(axis=1)
        queue = np.where(started, 0, np.cumsum(~started))
        return queue[:, None] <= stage2.get("r2", 0) * np.arange(1, periods + 1)
