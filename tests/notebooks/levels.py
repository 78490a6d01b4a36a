"""The type I error of each simulation notebook: `python -m tests.notebooks.levels N [NAME ...]`."""

import sys

import polars as pl

from tests.notebooks.gallery import FALSE_CLAIMS, opened, run


def null_figures(name, n):
    """The notebook's own figures, with `n` trials in each scenario that holds a true null."""
    _, first = opened(name)
    nulls = list(FALSE_CLAIMS[name])
    for scenario in set(first["scenarios"]) - set(nulls):
        del first["scenarios"][scenario]
    long_run = first["simulate"](first["assumptions"].value, n, seed=2024)
    others = first["trials"].filter(~pl.col("scenario").is_in(nulls))
    return run(name, trials=pl.concat([long_run, others], how="diagonal_relaxed"))[1]["figures"]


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
