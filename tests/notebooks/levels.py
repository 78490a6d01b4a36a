"""The type I error of each simulation notebook: `python -m tests.notebooks.levels N [NAME ...]`."""

import sys

import polars as pl

from tests.notebooks.gallery import FALSE_CLAIMS, answer_to
from trialkit.notebook import Figures


def null_figures(name, n):
    """The notebook's own figures, with `n` trials in each scenario that holds a true null."""
    shown = answer_to(name).subject
    nulls = {scenario: {"design": shown.designs[scenario]} for scenario in FALSE_CLAIMS[name]}
    return Figures.simulate(lambda design: design, {}, nulls, shown.quantities, n, seed=2024)


def main(n, *names):
    exceeded = []
    for name in names or FALSE_CLAIMS:
        figures = null_figures(name, int(n))
        for scenario, claim in FALSE_CLAIMS[name].items():
            error = figures[scenario, claim]
            print(f"\n{name}, {scenario}: false claims in {error}")
            for label, figure in figures.summary().select(pl.first(), scenario).rows():
                print(f"  {label}: {figure}", flush=True)
            if error.mean > 0.025 + 3 * error.se:
                exceeded.append(name)
    return f"Above 2.5% by three standard errors: {exceeded}" if exceeded else None


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
