"""A graph of hypotheses, and how a rejection rewires it (Bretz et al. 2009)."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

from trialkit.arguments import choice, label, listed, probability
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


def checked_graph(alpha: Any, transitions: Any) -> GraphState:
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
        matrix = [listed("transitions", row) for row in listed("transitions", transitions)]
        if [len(row) for row in matrix] != [len(names)] * len(names):
            raise DesignError(f"transitions as a matrix must be {len(names)} by {len(names)}.")
        rows = (dict(zip(names, row, strict=True)) for row in matrix)
        transitions = dict(zip(names, rows, strict=True))
    edges: Edges = {name: {} for name in names}
    for source, shares in transitions.items():
        choice("hypothesis in transitions", source, names)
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
