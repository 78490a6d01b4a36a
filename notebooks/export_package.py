import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="A package for the regulator")

with app.setup:
    import shutil
    import tempfile
    from pathlib import Path

    import marimo as mo
    import polars as pl

    import trialkit as tk
    from trialkit import export
    from trialkit.notebook import controls, friendly_errors, message, seed_box, slider, table


@app.cell(hide_code=True)
def _():
    mo.md("""
    # A package for the regulator

    **What leaves the trial at a data lock, and how can its recipient trust it?**

    One simulated trial becomes ADaM-shaped datasets in four formats, with their definitions, a
    manifest of hashes and a report. Nothing is written until every table has met its
    contract.

    ## Assumptions
    """)
    return


@app.cell(hide_code=True)
def _():
    assumptions = controls(
        study=mo.ui.text("ABC-101", label="Study", full_width=True),
        treatment=mo.ui.text("treated", label="New treatment", full_width=True),
        patients=slider("Patients", 100, 1000, step=50, value=300),
        start=mo.ui.date(value="2027-01-04", label="Recruitment opens on", full_width=True),
        lock=mo.ui.dropdown(
            ["interim", "final"],
            "final",
            allow_select_none=False,
            label="Data lock",
            full_width=True,
        ),
    )
    seed = seed_box()
    mo.vstack([assumptions, seed], gap=1)
    return assumptions, seed


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The design

    Patients have two times to event, a response at month 2 and a baseline; some drop out. After the
    interim, control patients take the new treatment when they progress. Times are in months.
    """)
    return


@app.cell
def _():
    def make_design(n, new):
        def arm(name, hazards, response_rate):
            return tk.Arm(
                name,
                tk.illness_death(*hazards),
                tk.Readout("response", tk.bernoulli(response_rate), at=2),
                tk.Baseline("age", lambda rng, n: rng.integers(45, 80, n)),
            )

        def what(patients):
            progresses = pl.col("pfs") < pl.col("os")
            chosen = patients.filter(progresses, arm="control")
            return chosen.select("patient_id", new_treatment=pl.lit(new))

        def when(patients):
            opens = "earliest_crossover_time_from_enrollment"
            later = pl.max_horizontal("pfs", opens)
            return patients.select("patient_id", switch_time=later)

        def how(patients):
            os, switch = pl.col("os"), pl.col("switch_time")
            stretched = switch + 1.3 * (os - switch)
            longer = pl.when(os > switch).then(stretched).otherwise(os)
            return patients.select("patient_id", os=longer)

        def interim(trial):
            trial.crossover(what, how, when=when)

        def final(trial):
            data = trial.locked_data()
            test = tk.logrank(data, "os", control="control", alternative="less")
            trial.save(rejected=test["p"][0] < 0.025)

        return tk.Design(
            arms=[
                arm("control", (0.075, 0.024, 0.09), 0.2),
                arm(new, (0.045, 0.016, 0.06), 0.35),
            ],
            n_patients=n,
            accrual=tk.Accrual(25),
            dropout=tk.exponential(rate=0.005),
            death="os",
            milestones=[
                tk.Milestone("interim", tk.events("pfs", 4 * n // 10), interim),
                tk.Milestone("final", tk.events("os", 6 * n // 10), final),
            ],
        )

    mo.show_code()
    return (make_design,)


@app.cell(hide_code=True)
def _(assumptions, make_design, seed):
    chosen = assumptions.value
    with friendly_errors():
        design = make_design(chosen["patients"], chosen["treatment"])
        trial = design.run(seed=seed.value)
    return chosen, design, trial


@app.cell(hide_code=True)
def _(chosen, trial):
    mo.vstack(
        [
            mo.md("## One trial"),
            table(trial.summary()),
            trial.plot("survival", endpoint="os", milestone=chosen["lock"]),
        ]
    )
    return


@app.cell(hide_code=True)
def _():
    precise = mo.ui.run_button(label="Simulate 5,000 trials")
    mo.vstack(
        [
            mo.md("""
            ## Operating characteristics

            They go into the package's report. `se` is the Monte Carlo error of each mean.
            """),
            precise,
        ]
    )
    return (precise,)


@app.cell(hide_code=True)
def _(design, precise, trial):
    with friendly_errors() as _cautions:
        results = tk.simulate(design, 5_000 if precise.value else 100, seed=trial.seed)
    figures = tk.summarise(
        results.table.select(
            power="rejected",
            months_to_interim="milestone_time_<interim>",
            months_to_final="milestone_time_<final>",
        )
    ).select("quantity", "mean", "se", trials="n")
    mo.vstack([*_cautions, table(figures)])
    return figures, results


@app.cell(hide_code=True)
def _():
    mo.md("""
    ## The package

    `source` is the locked data itself, and `adsl_links` checks a dataset against ADSL: the same
    subjects and treatments, and nothing dated after the lock.
    """)
    return


@app.cell
def _(chosen, results, trial):
    scratch = tempfile.TemporaryDirectory()
    with friendly_errors() as _cautions:
        package = export.write(
            trial,
            Path(scratch.name) / "package",
            study=chosen["study"],
            milestone=chosen["lock"],
            start_date=chosen["start"],
            time_unit="month",
            results=results,
        )
    mo.show_code(mo.vstack([*_cautions, table(package.summary())]), position="above")
    return package, scratch


@app.cell(hide_code=True)
def _(package):
    datasets = {
        _entry["name"]: tk.read_table(package.folder / _entry["files"][0])
        for _entry in package.manifest["datasets"]
    }
    _heads = {_name: table(_rows, max_rows=6) for _name, _rows in datasets.items()}
    mo.ui.tabs({_name: _head.style(white_space="nowrap") for _name, _head in _heads.items()})
    return (datasets,)


@app.cell(hide_code=True)
def _(package):
    _rules = package.conformance()
    _unmet = _rules.filter(~pl.col("met")).select("rule", "description")
    mo.vstack(
        [
            mo.md(f"""
            ## ADaM conformance

            Of {_rules["rule"].n_unique()} numbered rules checked, these are not met. They ask for
            baselines that this design does not draw, and trialkit makes none up.
            """),
            table(_unmet),
        ]
    )
    return


@app.cell(hide_code=True)
def _(package, scratch):
    _copy = shutil.copytree(package, Path(scratch.name) / "edited", dirs_exist_ok=True)
    _file = _copy / "adtte.csv"
    _file.write_bytes(_file.read_bytes().replace(b",0,DEATH,", b",1,DEATH,", 1))
    try:
        _verdict = message(repr(export.verify(_copy)))
    except tk.DataError as _error:
        _verdict = message(tk.DataError(str(_error).replace(str(_copy), "the copy")))
    mo.vstack(
        [
            mo.md("""
            ## When a file is changed

            In a copy of the package, one event in `adtte.csv` has been turned into a censoring.
            This is what the recipient's `export.verify`, or `trialkit verify`, says of it.
            """),
            _verdict,
        ]
    )
    return


@app.cell(hide_code=True)
def _(datasets, figures, package, results, scratch):
    _archive = Path(shutil.make_archive(f"{scratch.name}/download", "zip", package.folder))
    _checks, _subjects = package.summary(), datasets["ADSL"]
    _deaths = datasets["ADTTE"].filter(PARAMCD="OS", CNSR=0).height
    _switchers = _subjects["TRT02A"].count() if "TRT02A" in _subjects else 0
    _button = mo.download(
        _archive.read_bytes(),
        "package.zip",
        mimetype="application/zip",
        label="Download the package",
    )
    _power = figures.row(0, named=True)
    mo.vstack(
        [
            mo.md(f"""
            ## What to conclude

            The package holds **{_subjects.height} patients** as seen on {_subjects["DCUTDT"][0]},
            with {_deaths} deaths and {_switchers} switches of treatment. Its tables passed
            **all {_checks["rules"].sum()} rules**, and each file read back as it was written. The
            report gives a power of {_power["mean"]:.0%} (Monte Carlo error
            {100 * _power["se"]:.1f} points, from {results.n:,} trials) and marks the data as
            simulated. This is not a full conformance check of a submission.
            """),
            mo.hstack([_button], justify="start"),
        ]
    )
    return


if __name__ == "__main__":
    app.run()
