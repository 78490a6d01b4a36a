import polars as pl
import pytest


@pytest.fixture(scope="session")
def three_arm(reference):
    return pl.read_csv(reference / "analysis" / "three_arm.csv")


@pytest.fixture(scope="session")
def two_arm(three_arm):
    return three_arm.filter(pl.col("arm") != "high")
