"""A real log as a package, with the team's own ids and dates."""

import datetime as dt

import polars as pl
import pytest

from tests.dose.common import design, table
from trialkit import DataError, DesignError, export

LOG = """patient,dose,group,arrival,dlt,dlt_date,response,response_date,entered
01-001,1,C,2026-01-05,no,,yes,2026-02-20,2026-02-04
01-002,1,C,2026-01-12,no,,yes,,2026-02-10
02-001,1,C,2026-01-20,no,,no,,2026-02-17
02-002,2,C,2026-02-18,yes,2026-03-01,no,,2026-03-04
01-003,2,C,2026-02-24,unevaluable,,,,
01-004,2,C,2026-03-02,pending,,,,
"""


@pytest.mark.slow
def test_a_log_keeps_its_ids_dates_and_decisions(tmp_path):
    (tmp_path / "log.csv").write_text(LOG)
    decided = pl.DataFrame({"date": ["2026-03-05"], "action": "eliminate", "dose": 4})
    step = design(dlt_window=28).next_step(tmp_path / "log.csv", "2026-03-10", decisions=decided)
    folder = export.write(step, tmp_path / "out", study="S1").folder
    export.verify(folder)
    adsl, addlt, adtte, adeff, decisions = (
        pl.read_parquet(next(folder.rglob(f"{name}.parquet")))
        for name in ("adsl", "addlt", "adtte", "adeff", "decisions")
    )
    given = pl.read_csv(LOG.encode(), try_parse_dates=True)
    assert sorted(adsl.select("SUBJID", "TRTSDT").rows()) == sorted(
        given.select("patient", "arrival").rows()
    )
    assert set(adsl["DCUTDT"]) == {dt.date(2026, 3, 10)}

    def of(dataset, patient, *columns):
        return dataset.filter(USUBJID=f"S1-{patient}").select(columns).rows()

    assert of(addlt, "02-002", "AVALC", "ADT") == [("Y", dt.date(2026, 3, 1))]
    assert of(addlt, "01-003", "AVALC", "ADT") == [("NOT EVALUABLE", None)]
    assert of(addlt, "01-004", "AVALC", "ADT") == [("PENDING", None)]
    times = [of(adtte, each, "AVAL", "CNSR") for each in ("01-001", "02-002", "01-003", "01-004")]
    assert times == [[(28, 1)], [(11, 0)], [], [(8, 1)]]
    assert of(adeff, "01-001", "AVALC", "ADT") == [("Y", dt.date(2026, 2, 20))]
    assert of(adeff, "01-002", "AVALC", "ADT") == [("Y", None)]
    assert decisions.rows() == [(dt.date(2026, 3, 5), "eliminate", 4, None)]


def test_what_a_package_needs_is_asked_for(tmp_path):
    step = design().next_step(table("C1 at 0 yes"), 2)
    with pytest.raises(DesignError, match="time_unit"):
        export.write(step, tmp_path / "out", study="S1")
    with pytest.raises(DataError, match="date of each DLT"):
        export.write(step, tmp_path / "out", study="S1", time_unit="month")
