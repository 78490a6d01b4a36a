import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="Dose finding with backfill")

with app.setup:
    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit import dose
    from trialkit.notebook import controls, download, friendly_errors, seed_box, slider, table


@app.cell(hide_code=True)
def _():
    mo.md("""
    # Dose finding with backfill

    **What do we gain, and what do we risk, by treating patients at lower doses while a BOIN cohort
    is being followed up?**

    The trial seeks the maximum tolerated dose (MTD): the one whose rate of dose-limiting toxicity
    (DLT) is nearest the target. The defaults are those of Zhao, Yuan, Korn and Freidlin (Clin
    Cancer Res 2024). Times are in months.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    given = controls(
        target=slider("Target DLT rate", 0.1, 0.5, step=0.01, value=0.25),
        cohort_size=slider("Patients in a cohort", 1, 6, step=1, value=3),
        n_cohorts=slider("Cohorts, at most", 2, 20, step=1, value=10),
        n_cap=slider("No backfill once a dose has", 3, 24, step=1, value=12),
        n_stop=slider("Stop on staying at a dose that has", 3, 24, step=1, value=9),
        dlt_window=slider("DLT window", 0.5, 4, step=0.25, value=1),
        accrual_rate=slider("Patients a month", 0.5, 12, step=0.5, value=3),
        arrivals=mo.ui.dropdown(
            ["uniform", "poisson"], "uniform", label="Arrivals", full_width=True
        ),
        stay_on_one_of_three=mo.ui.checkbox(True, label="Stay after 1 DLT in 3"),
        needs_response=mo.ui.checkbox(True, label="Backfill needs a response"),
    )
    seed = seed_box()
    truths = mo.ui.data_editor(
        {
            "scenario": ["MTD low", "MTD in the middle", "MTD high"],
            "DLT probability by dose": [
                "0.12 0.25 0.42 0.49 0.55",
                "0.04 0.12 0.25 0.43 0.63",
                "0.02 0.05 0.08 0.11 0.25",
            ],
            "response probability by dose": [
                "0.20 0.30 0.40 0.50 0.60",
                "0.10 0.20 0.30 0.45 0.58",
                "0.05 0.10 0.15 0.20 0.30",
            ],
        }
    )
    mo.vstack([given, seed, mo.md("Scenarios: edit a cell or add a row."), truths], gap=1)
    return given, seed, truths


@app.cell(hide_code=True)
def _(truths):
    def _numbers(text):
        try:
            return [float(part) for part in str(text).replace(",", " ").split()]
        except ValueError:
            raise tk.DesignError(f"Write probabilities such as 0.1 0.25, not {text!r}.") from None

    with friendly_errors():
        _rows = [_row for _row in zip(*truths.value.values(), strict=True) if any(_row)]
        curves = {str(_name): (_numbers(_p), _numbers(_q)) for _name, _p, _q in _rows}
        if not curves or len(curves) < len(_rows):
            raise tk.DesignError("Give at least one scenario, and each its own name.")
        n_doses = max(len(_p) for _p, _ in curves.values())
    return curves, n_doses


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design
    """)
    return


@app.cell
def _(curves, given, n_doses):
    with friendly_errors() as _cautions:
        design = dose.BackfillBOIN(
            target=given.value["target"],
            doses=range(1, n_doses + 1),
            cohort_size=given.value["cohort_size"],
            n_cohorts=given.value["n_cohorts"],
            n_cap=given.value["n_cap"],
            n_stop=given.value["n_stop"],
            dlt_window=given.value["dlt_window"],
            stay_on_one_of_three=given.value["stay_on_one_of_three"],
            backfill_needs_response=given.value["needs_response"],
        )
        scenarios = {
            name: dose.Scenario(
                p_dlt,
                p_response,
                accrual_rate=given.value["accrual_rate"],
                arrivals=given.value["arrivals"],
                response_time="window",
            )
            for name, (p_dlt, p_response) in curves.items()
        }
    mo.show_code(mo.vstack(_cautions))
    return design, scenarios


@app.cell(hide_code=True)
def _(design):
    _limits = design.boundaries(up_to=15)
    _wording = {
        "escalate_max": "Escalate if DLTs ≤",
        "deescalate_min": "De-escalate if DLTs ≥",
        "eliminate_min": "Eliminate if DLTs ≥",
    }
    _protocol = _limits.select(*_wording).transpose(column_names=_limits["n"].cast(pl.String))
    _protocol.insert_column(0, pl.Series("Evaluable patients", list(_wording.values())))
    mo.vstack(
        [
            mo.md(f"""
            ### Boundaries for the protocol

            Escalate when the observed DLT rate is at most **{design.lambda_e:.3f}**, and
            de-escalate when it is above **{design.lambda_d:.3f}**
            {"(but stay after 1 DLT in 3)" if design.stay_on_one_of_three else ""}. Eliminate a
            dose, with all above it, once it has three evaluable patients and P(DLT rate >
            {design.target:g}) exceeds {design.elimination_cutoff:g}. Pooled doses use the same
            table.
            """),
            table(_protocol),
            download(design.boundaries(), "boundaries.csv", "Download the full table"),
        ]
    )
    return


@app.cell(hide_code=True)
def _(curves):
    shown = mo.ui.dropdown(list(curves), list(curves)[len(curves) // 2], label="Scenario")
    mo.vstack([mo.md("## One trial"), shown])
    return (shown,)


@app.cell(hide_code=True)
def _(design, scenarios, seed, shown):
    with friendly_errors() as _cautions:
        trial = design.run(scenarios[shown.value], seed=seed.value)
    mo.vstack(
        [
            *_cautions,
            trial.plot(),
            table(trial.summary().with_columns(pl.col(pl.Float64).round(3))),
            mo.accordion({"Each decision": table(trial.decisions.select("time", "reason"))}),
        ]
    )
    return (trial,)


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 500,000 trials a scenario")
    mo.vstack(
        [
            mo.md("""
            ## Operating characteristics

            Each scenario runs with and without backfill, with the safeguards that a safety
            committee may ask for, and as a 3+3 design.
            """),
            precise,
        ]
    )
    return (precise,)


@app.cell(hide_code=True)
def _(design, precise, scenarios, trial):
    with friendly_errors() as _cautions:
        _trials = 500_000 if precise.value else 20_000
        both = design.compare(scenarios, _trials, seed=trial.seed, also=["safeguards", "3+3"])
    _figures = {
        "correct_pct": "Correct MTD",
        "overdose_selection_pct": "MTD too high",
        "no_mtd_pct": "No MTD",
        "n_total": "Patients",
        "n_above": "Patients above the MTD",
        "duration": "Months",
    }

    def _with_error(row, figure):
        unit = "%" if figure.endswith("_pct") else ""
        return f"{row[figure]:.2f}{unit} ± {row[figure + '_se']:.2f}{unit}"

    _shown = pl.DataFrame(
        {"mean ± Monte Carlo error": _text, "Design": _rows["design"][0]}
        | {_row["scenario"]: _with_error(_row, _figure) for _row in _rows.to_dicts()}
        for _figure, _text in _figures.items()
        for _rows in both.summary().partition_by("design")
    )
    _table = table(_shown).style(white_space="nowrap")
    mo.vstack([*_cautions, both.plot("selection"), both.plot("patients"), _table], gap=1)
    return (both,)


@app.cell(hide_code=True)
def _(both):
    _with, _without, _guarded, _classic = both.summary().partition_by("design")

    def _change(figure, of=_with, against=_without):
        changes = of[figure] - against[figure]
        low, high = f"{changes.min():+z.1f}", f"{changes.max():+z.1f}"
        return f"**{low}**" if low == high else f"**{low} to {high}**"

    _error = (_with["correct_pct_se"] ** 2 + _without["correct_pct_se"] ** 2).sqrt().max()
    mo.vstack(
        [
            mo.md(f"""
            ## What to conclude

            Across these scenarios, backfill changes the number of patients treated by
            {_change("n_total")}, of responses by {_change("n_responses")}, and of patients above
            the true MTD by {_change("n_above")}. The duration changes by {_change("duration")}
            months. The chance of selecting the right dose changes by {_change("correct_pct")}
            points (Monte Carlo error at most {_error:.1f}, from {both.n:,} trials each).

            Safeguards change that chance by a further {_change("correct_pct", _guarded, _with)}
            points, and the patients above the MTD by {_change("n_above", _guarded, _with)}. A 3+3
            design in place of backfill BOIN changes it by {_change("correct_pct", _classic, _with)}
            points.
            """),
            download(both.summary(), "dose_design.csv"),
        ]
    )
    return


if __name__ == "__main__":
    app.run()
