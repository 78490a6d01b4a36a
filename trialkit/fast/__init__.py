"""Each short cut past Polars' public API, and the decorator of Numba kernels."""
