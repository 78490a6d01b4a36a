"""A real trial, reduced to its cluster-periods."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import polars as pl

from trialkit.cluster.models.layouts import Layout


@dataclass(frozen=True, eq=False)
class Cells:
    """Clusters by periods, 0 where nobody is seen. `squares` are the people's, about the mean."""

    size: np.ndarray
    treated: np.ndarray
    mean: np.ndarray
    squares: np.ndarray | None

    @classmethod
    def of(cls, table: pl.DataFrame) -> Cells:
        """From a table that meets `CLUSTER_PERIODS`."""
        row = table["cluster"].rank("dense").to_numpy() - 1
        column = table["period"].to_numpy() - 1

        def spread(values: pl.Series) -> np.ndarray:
            array = np.zeros((row.max() + 1, column.max() + 1))
            array[row, column] = values.to_numpy()
            return array

        squares = (table["sd"] ** 2 * (table["n"] - 1)).fill_null(0)
        return cls(
            spread(table["n"]),
            spread(table["treated"]),
            spread(table["mean"]),
            spread(squares) if table["sd"].count() else None,
        )

    @property
    def layout(self) -> Layout:
        return Layout(np.ones(len(self.size)), self.treated, self.size)
