"""The paper's design, and ways to write a patient table briefly."""

import polars as pl

from trialkit import dose

PAPER = {
    "target": 0.25,
    "doses": [1, 2, 3, 4, 5],
    "cohort_size": 3,
    "n_cohorts": 10,
    "n_cap": 12,
    "n_stop": 9,
    "dlt_window": 1,
    "stay_on_one_of_three": True,
}
SCENARIO_3 = {
    "p_dlt": [0.04, 0.12, 0.25, 0.43, 0.63],
    "p_response": [0.1, 0.2, 0.3, 0.45, 0.58],
    "accrual_rate": 3,
    "arrivals": "uniform",
    "response_time": "window",
}


def design(**changes):
    return dose.BackfillBOIN(**(PAPER | changes))


def scenario(**changes):
    return dose.Scenario(**(SCENARIO_3 | changes))


def numbers(text):
    return [float(part) for part in text.split()]


def table(*rows):
    """Rows such as "C2 at 3.1 no", "B1 at 4 yes 0.3" (time to DLT) or "C1 at 0 no responds"."""
    records = []
    for number, row in enumerate(rows, start=1):
        place, _, arrival, outcome, *rest = row.split()
        responds = "responds" in rest
        records.append(
            {
                "patient": number,
                "dose": int(place[1:]),
                "group": place[0],
                "arrival": float(arrival),
                "dlt": outcome,
                "time_dlt": float(rest[0]) if len(rest) > responds else None,
                "response": responds,
            }
        )
    return pl.DataFrame(records, schema_overrides={"time_dlt": pl.Float64})
