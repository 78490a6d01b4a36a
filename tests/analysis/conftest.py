import polars as pl
import pytest


@pytest.fixture(scope="session")
def three_arm(reference):
    return pl.read_csv(reference / "analysis" / "three_arm.csv")
