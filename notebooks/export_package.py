import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="A package for the regulator")

with app.setup:
    import math
    import shutil
    import tempfile
    from pathlib import Path

    import polars as pl

    import trialkit as tk
    from trialkit import export
    from trialkit import notebook as nb


@app.cell(hide_code=True)
def _():
    _rate = dict(at_least=0, at_most=1)
    page = nb.Page(
        "A package for the regulator",
        "What leaves the trial at a data lock, and how can its recipient trust it?",
        {
            "Package": dict(
                study=nb.text("Study", "ABC-101"),
                treatment=nb.text("New treatment", "treated"),
                start_date=nb.text("Recruitment opens on", "2027-01-04"),
                lock=nb.choice("Data lock", {"Final": "final", "Interim": "interim"}),
            ),
            "Trial": dict(
                patients=nb.number("Patients", 300, whole=True, at_least=2, at_most=100_000),
                accrual=nb.number("Patients a month", 25, above=0),
                progressions=nb.number("PFS events at the interim", 120, whole=True, above=0),
                deaths=nb.number("Deaths at the final analysis", 180, whole=True, above=0),
                alpha=nb.number("One-sided alpha", 0.025, above=0, below=0.5),
                lost=nb.number("Share who drop out in a year", 0.05, at_least=0, below=1),
                pfs=nb.numbers("Median PFS, months: control, new", [7, 11], above=0),
                os=nb.numbers("Median OS, months: control, new", [15, 23], above=0),
                response=nb.numbers("Response rate: control, new", [0.2, 0.35], **_rate),
                readout=nb.number("Response is read at month", 2, at_least=0),
                correlation=nb.number("Correlation of PFS and OS", 0.65, above=0, below=1),
                ages=nb.numbers("Age: youngest, oldest", [45, 79], whole=True, at_least=0),
                switching=nb.number("Share who switch on progression", 1, **_rate),
                stretch=nb.number("Its factor on survival left", 1.3, above=0),
            ),
        },
        trials=1000,
        time_unit="month",
        about="""
        One simulated trial becomes ADaM-shaped datasets in four formats, with their definitions, a
        manifest of hashes and a report. Nothing is written until every table has met its contract,
        and each file is read back. This is not a full conformance check of a submission.

        PFS and OS follow an illness-death model. After the interim, control patients may take the
        new treatment when they progress. The final analysis, which also waits for the interim, is
        a log-rank test of OS. The other simulated trials give the operating characteristics in the
        package's report.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def make_arms(treatment, pfs, os, correlation, response, readout, ages):
    if any(len(pair) != 2 for pair in (pfs, os, response, ages)):
        raise tk.DesignError("Give two numbers each for PFS, OS, response rate and age.")
    if pfs[0] >= os[0] or pfs[1] >= os[1]:
        raise tk.DesignError("In each arm, the median OS must be above the median PFS.")
    if treatment.lower() in ("", "control") or not treatment.isascii():
        raise tk.DesignError("“New treatment” needs its own name, in ASCII for the SAS files.")

    def age(rng, n):
        """Whole years, evenly spread from the youngest to the oldest."""
        return rng.integers(min(ages), max(ages) + 1, n)

    return [
        tk.Arm(
            name,
            tk.illness_death_from_medians(pfs[k], os[k], correlation),
            tk.Readout("response", tk.bernoulli(response[k]), at=readout),
            tk.Baseline("age", age),
        )
        for k, name in enumerate(["control", treatment])
    ]


@app.function
def make_design(patients, accrual, lost, progressions, deaths, alpha, switching, stretch, **arms):
    switch = tk.Switch("control", arms["treatment"] or "new", "pfs", switching, {"os": stretch})
    final = tk.events("os", deaths) & tk.after("interim")
    test = dict(control="control", alternative="less")
    return tk.Design(
        arms=make_arms(**arms),
        n_patients=patients,
        accrual=tk.Accrual(accrual),
        dropout=tk.exponential(rate=-math.log(1 - lost) / 12) if lost else None,
        death="os",
        milestones=[
            tk.Milestone("interim", tk.events("pfs", progressions), switch),
            *tk.looks("os", final, **test, alpha=alpha, max_info=patients),
        ],
    )


@app.function
def after_a_change(package):
    """What `verify` says once a row is gone."""
    file = package.folder / "adtte.csv"
    pl.read_csv(file, infer_schema=False).slice(1).write_csv(file)
    try:
        return repr(export.verify(package))
    except tk.DataError as error:
        return str(error).replace(str(package.folder), "the copy")


@app.function
def answer(n, seed, study, start_date, lock, **assumed):
    design = make_design(**assumed)
    trial, results = design.run(seed=seed), tk.simulate(design, n, seed=seed)
    with tempfile.TemporaryDirectory() as scratch:
        package = export.write(
            trial,
            Path(scratch, "package"),
            study=study,
            milestone=lock,
            start_date=start_date,
            time_unit="month",
            results=results,
        )
        archive = Path(shutil.make_archive(package.folder, "zip", package.folder)).read_bytes()
        datasets = {
            each["name"]: tk.read_table(package.folder / each["files"][0])
            for each in package.manifest["datasets"]
        }
        refusal = after_a_change(package)
    subjects, checks, rules = datasets["ADSL"], package.summary(), package.conformance()
    deaths = datasets["ADTTE"].filter(PARAMCD="OS", CNSR=0).height
    switches = subjects["TRT02A"].count() if "TRT02A" in subjects else 0
    unmet = rules.filter(~pl.col("met")).select("rule", "description")
    claims = nb.Figures(results.table.with_columns(scenario=1), {"Claims": "rejected"})[1, "Claims"]
    return nb.Answer(
        f"The package holds **{subjects.height:,} simulated patients** as seen on "
        f"{subjects['DCUTDT'][0]}, of whom **{deaths:,}** had died and **{switches:,}** had "
        f"switched. Its tables passed all **{checks['rules'].sum()} rules** of their contracts.",
        checks.with_columns(pl.col("contract").str.replace("_", " ")).drop("version"),
        [
            f"Its {len(package.manifest['files']) + 1} files hold {', '.join(datasets)} in four "
            "formats, their definitions, a manifest of hashes and a report.",
            "The source is the locked data itself. The links check a dataset against ADSL: the "
            "same subjects and treatments, and nothing dated after the lock.",
            f"Of {rules['rule'].n_unique()} numbered ADaM rules checked, "
            f"{rules['rule'].n_unique() - unmet['rule'].n_unique()} are met.",
            f"The design shows a benefit in OS in **{claims}** of simulated trials.",
        ],
        {
            "The first rows of each dataset": [
                part for name, rows in datasets.items() for part in (name, rows.head(4))
            ],
            "ADaM rules that are not met": [
                "trialkit makes up no baseline that the design does not draw.",
                unmet,
            ],
            "When a file is changed": [
                "In a copy of the package, a row was taken out of adtte.csv. The recipient runs "
                "trialkit verify, and is told:",
                refusal,
            ],
        },
        subject=results,
        files={"Package (zip)": ("package.zip", lambda: archive)},
    )


if __name__ == "__main__":
    app.run()
