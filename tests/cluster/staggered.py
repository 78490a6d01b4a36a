"""Staggered enrolment: K clusters, r1 a period for t1 periods, then r2 a period for t2."""

import numpy as np
import polars as pl

from trialkit import cluster


def builder(design_params, fixed_params):
    p = fixed_params | design_params
    first = min(p["K"], p["t1"] * p["r1"])
    total = min(p["K"], first + p["t2"] * p["r2"])
    if total not in p["cache"]:
        units = np.arange(total)
        X = np.column_stack([np.ones(total), units % 2])
        V = cluster.covariance(units, 0, p["m"], icc=p["icc"])
        p["cache"][total] = cluster.efficient_score_decomposition(
            X, V, units[:first], units[first:], 1
        )
    counts = {"clusters_s1": first, "clusters_s2": total - first, "K": p["K"]}
    return p["cache"][total] | counts | {"b1": p["delta"], "df_s1": first - 2, "df_s2": total - 2}


RESOURCES = {
    "n_s1": pl.col("clusters_s1") * pl.col("m"),
    "n_s2": pl.col("clusters_s2") * pl.col("m"),
    "clusters_s1": pl.col("clusters_s1"),
    "clusters_s2": pl.col("clusters_s2"),
    "periods_s1": pl.col("t1"),
    "periods_s2": pl.col("t2"),
}


def staggered(delta=0.35, **changes):
    arguments = {
        "model_builder": builder,
        "stage1_grid": {"K": 30, "t1": 4, "r1": 4, "m": 25},
        "stage2_grid": {"t2": range(7), "r2": [2, 4, 6, 8]},
        "fixed_params": {"icc": 0.05, "delta": delta},
        "resources": RESOURCES,
        "rho": 50,
        "name": "staggered",
    }
    return cluster.custom(**arguments | changes)
