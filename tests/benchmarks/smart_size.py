"""Sizing a SMART, by formula and by simulation."""

from functools import partial

from tests.benchmarks.timing import median_time, seconds
from tests.smart.sizes import SURVIVAL
from trialkit import smart


def main():
    formula = median_time(partial(smart.size, effect=0.3, response_rate=0.4), 101)
    search = seconds(partial(smart.size_by_simulation, **SURVIVAL, seed=1))
    print(f"A SMART's size: {1e3 * formula:.2g} ms by formula; {search:.2g} s by simulation")


if __name__ == "__main__":
    main()
