"""A graph of hypotheses, and how a rejection rewires it (Bretz et al. 2009)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from trialkit.arguments import by_label, choice, label, labels_of, probability
from trialkit.errors import DesignError

Edges = dict[str, dict[str, float]]


class GraphState(NamedTuple):
    """The hypotheses not yet rejected. `edges` holds only the shares above zero."""

    alpha: dict[str, float]
    edges: Edges

    def without(self, rejected: str) -> GraphState:
        onward = self.edges[rejected]
        left = [name for name in self.alpha if name != rejected]
        alpha = {
            name: self.alpha[name] + self.alpha[rejected] * onward.get(name, 0) for name in left
        }
        edges: Edges = {}
        for source in left:
            via = self.edges[source].get(rejected, 0.0)
            shares = {
                target: self.edges[source].get(target, 0.0) + via * onward.get(target, 0.0)
                for target in left
                if target != source
            }
            # With tiny edges the subtraction is mostly rounding, which must not create alpha.
            escaping = max(1 - via * onward.get(source, 0.0), math.fsum(shares.values()))
            edges[source] = {target: share / escaping for target, share in shares.items() if share}
        return GraphState(alpha, edges)


def as_mapping(name: str, values: Any) -> Any:
    """A labelled Series as a dict; anything else as it is."""
    labels = None if isinstance(values, Mapping) else labels_of(values)
    return dict(zip(labels, by_label(name, values, labels), strict=True)) if labels else values


def _matrix_rows(matrix: Any, names: list[str]) -> list[list[Any]]:
    """Rows give and columns receive. If only one of the two has labels, the other follows it."""
    if not hasattr(type(matrix), "columns"):
        rows = by_label("transitions", matrix, names)
        return [by_label("A row of transitions", row, names) for row in rows]
    rows = matrix.to_numpy().tolist()
    sources, targets = (
        list(labels) if any(label in names for label in labels) else None
        for labels in (getattr(matrix, "index", ()), matrix.columns)
    )
    for labels in (getattr(matrix, "index", ()), matrix.columns):
        for each in labels:
            if isinstance(each, str) and not each.startswith("column_"):  # Polars' default names
                choice("hypothesis in transitions", each, names)
    sources, targets = sources or targets or names, targets or sources or names
    if matrix.shape != (len(names), len(names)) or not {*sources} == {*targets} == {*names}:
        raise DesignError(f"transitions as a table needs a row and a column for each of {names}.")
    return [[rows[sources.index(a)][targets.index(b)] for b in names] for a in names]


def checked_graph(alpha: Any, transitions: Any) -> GraphState:
    alpha = as_mapping("alpha", alpha)
    if labels_of(transitions) and all(labels_of(row) is not None for _, row in transitions.items()):
        transitions = as_mapping("transitions", transitions)
    if not isinstance(alpha, Mapping) or not alpha:
        raise DesignError("alpha must map each hypothesis to its level, like {'pfs': 0.025}.")
    levels = {
        label("A hypothesis", name): probability(f"alpha of {name!r}", level)
        for name, level in alpha.items()
    }
    total = math.fsum(levels.values())
    if not 0 < total <= 0.5:
        raise DesignError(
            f"alpha holds one-sided levels, not weights, which must add up to more than 0 and at "
            f"most 0.5, not {total:g}."
        )
    names = list(levels)
    if not isinstance(transitions, Mapping):
        matrix = _matrix_rows(transitions, names)
        if [len(row) for row in matrix] != [len(names)] * len(names):
            raise DesignError(f"transitions as a matrix must be {len(names)} by {len(names)}.")
        rows = (dict(zip(names, row, strict=True)) for row in matrix)
        transitions = dict(zip(names, rows, strict=True))
    edges: Edges = {name: {} for name in names}
    for source, given in transitions.items():
        choice("hypothesis in transitions", source, names)
        shares = as_mapping("transitions", given)
        if not isinstance(shares, Mapping):
            raise DesignError(
                f"transitions[{source!r}] must map hypotheses to shares of its alpha."
            )
        for target, share in shares.items():
            choice("hypothesis in transitions", target, names)
            if probability(f"The transition from {source!r} to {target!r}", share):
                edges[source][target] = float(share)
        if source in edges[source]:
            raise DesignError(f"Hypothesis {source!r} cannot pass alpha to itself.")
        if (passed := math.fsum(edges[source].values())) > 1 + 1e-12:
            raise DesignError(f"The transitions from {source!r} add up to {passed:g}, above 1.")
    return GraphState(levels, edges)
