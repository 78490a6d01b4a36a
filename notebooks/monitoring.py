import marimo

__generated_with = "0.26.1"
app = marimo.App(width="full", app_title="Monitoring a trial")

with app.setup:
    import tempfile
    from pathlib import Path

    import polars as pl

    import trialkit as tk
    from trialkit import notebook as nb

    ORDINALS = ["first", "second", "third", "fourth", "fifth"]


@app.cell(hide_code=True)
def _():
    _spending = {"O'Brien–Fleming": "obrien_fleming", "Pocock": "pocock"}
    _stated = dict(
        endpoint=nb.text("Endpoint, or its PARAMCD", "OS"),
        control=nb.text("Control arm", "Placebo"),
        planned=nb.numbers("Events planned at each look", [200, 340], whole=True, above=1),
        alpha=nb.number("One-sided alpha", 0.025, above=0, at_most=0.5),
        spending=nb.choice("Alpha spending", _spending),
        futility=nb.number("Futile if z is below", None),
        strata=nb.text("Strata, with commas between"),
    )
    page = nb.Page(
        "Monitoring a trial",
        "The data for a look are in. What does the analysis plan say?",
        {
            "The plan": dict(
                source=nb.choice("Where it is", {"Stated here": "boxes", "In its file": "file"}),
                plan_file=nb.upload("Your plan").when(source="file"),
                **{name: each.when(source="boxes") for name, each in _stated.items()},
            ),
            "The data so far": dict(
                **{name: nb.upload(f"{name.capitalize()} look") for name in ORDINALS},
                adsl=nb.upload("ADSL, if needed"),
                decisions=nb.upload("Your decisions"),
                arm=nb.text("Arms, if not TRTP or arm"),
                population=nb.text("Population flag, such as ITTFL"),
                date_order=nb.choice(
                    "Dates in the files",
                    {"As they show": None, "Day first": "dmy", "Month first": "mdy"},
                ),
            ),
            "The next look": dict(
                predict=nb.choice("Predict its date", {"No": False, "Yes": True}),
                n_patients=nb.number(
                    "Patients in the end, if enrolling", None, whole=True, above=0
                ).when(predict=True),
            ),
        },
        about="""
        **The plan** is best opened from its file, so that nothing is typed twice. You can also
        state a plan of one time-to-event hypothesis here, and download its file for next time. In
        a futility bound, a positive z is benefit.

        **Each look's data** are an ADTTE, or have a row a patient with the arm, the time (such as
        `OS`) and its flag (`OS_event`, 1 for an event).

        **The record of decisions** keeps each look as it was decided. Download it after a look, and
        open it here at the next one. The recorded looks then need no data, and cleaning their data
        cannot change a decision.

        This page and its report show results by arm. The open report, among the downloads, holds
        nothing by arm. After a reload, open the files again.
        """,
    )
    page.sidebar()
    return (page,)


@app.cell(hide_code=True)
def _(page):
    page.show(answer)


@app.function
def make_plan(endpoint, control, planned, strata, **settings):
    looks = [*(f"Interim {number}" for number in range(1, len(planned))), "Final"]
    hypothesis = tk.Hypothesis(
        endpoint,
        endpoint,
        planned=dict(zip(looks, planned, strict=True)),
        strata=[name.strip() for name in strata.split(",") if name.strip()],
        **settings,
    )
    return tk.AnalysisPlan(control=control, hypotheses=[hypothesis], alpha=settings["alpha"])


@app.function
def invented(plan):
    """The first look of a simulated trial that follows a plan of one hypothesis."""
    (only,) = plan.hypotheses
    strata = [tk.Baseline(name, tk.bernoulli(0.5)) for name in only.strata]
    arms = [
        tk.Arm(name, tk.TimeToEvent(only.endpoint, tk.exponential(median=median)), *strata)
        for name, median in {plan.control: 12, f"Not {plan.control}": 16}.items()
    ]
    n = 2 * max(only.planned.values())
    trial = tk.Design(arms, n, tk.Accrual(n / 24), plan.milestones()).run(seed=1)
    first = next(iter(plan.looks))
    return {first: trial.locked_data(first)}


@app.function
def file_of(name, write):
    """A download, made only when it is asked for."""

    def content():
        with tempfile.TemporaryDirectory() as folder:
            write(Path(folder) / name)
            return (Path(folder) / name).read_bytes()

    return name, content


@app.function
def words(table, **headings):
    return table.select(pl.col(name).alias(heading) for name, heading in headings.items())


@app.function
def next_look(plan, look, cuts, adsl, n_patients):
    names = list(plan.looks)
    following = names[names.index(look) + 1]
    caller = next((h for h in plan.hypotheses if h.name == plan.looks[following]), None)
    if caller is None or caller.arm is not None:
        return ["Only a look that waits for one count, of all arms together, can be predicted."]
    found = tk.predict_events(
        cuts[look],
        caller.endpoint,
        events=caller.planned[following],
        where=caller.where,
        adsl=adsl,
        n_patients=n_patients,
    )
    return [found.table, found.plot()]


@app.function
def answer(source, adsl, decisions, arm, population, date_order, plan_file=None, **given):
    def read(path):
        return path and tk.read_table(path, name=Path(path).name, date_order=date_order)

    predict, n_patients = given.pop("predict"), given.pop("n_patients", None)
    paths = [given.pop(name) for name in ORDINALS]
    if source == "file" and plan_file is None:
        return nb.Answer("Choose your plan's file at the side.")
    plan = tk.AnalysisPlan.load(plan_file) if source == "file" else make_plan(**given)
    if any(paths[len(plan.looks) :]):
        raise tk.DataError(f"The plan has only these looks: {', '.join(plan.looks)}.")
    bounds = plan.boundaries()
    planned = [
        plan.summary(),
        words(
            bounds, hypothesis="Hypothesis", alpha="If it holds alpha", look="Look", info="Count"
        ).with_columns(bounds["critical_z"].alias("z at least"), bounds["critical_p"].alias("p")),
    ]
    saved = {"The plan (TOML)": file_of("plan.toml", plan.save)}
    if source == "file" and not any(paths):
        ask = "This is your plan. Choose each look's data at the side."
        return nb.Answer(ask, plan.plot(), details={"The plan": planned}, subject=plan)
    if any(paths):
        cuts = {look: read(path) for look, path in zip(plan.looks, paths, strict=False) if path}
        options = dict(adsl=read(adsl), arm=arm or None, population=population or None)
        seen = plan.monitor(cuts, decisions=decisions, **options)
    else:
        cuts, options = invented(plan), {}
        seen = plan.monitor(cuts)
    tests = words(
        seen.table,
        look="Look",
        hypothesis="Hypothesis",
        info="Count",
        estimate="estimate",
        lower="lower",
        upper="upper",
        p="p",
        critical_p="critical_p",
        rejected="Rejected",
    )
    details = {"Each test": [tests], "Figures that allow for the looks": [seen.summary()]}
    if seen.subgroups().height:
        details["Subgroups"] = [seen.plot("subgroups")]
    if predict and seen.action != "stop":
        details["The next look"] = next_look(plan, seen.look, cuts, options.get("adsl"), n_patients)

    def write_record(path):
        if decisions:
            path.write_bytes(Path(decisions).read_bytes())
        seen.record(path)

    def write_open_report(path):
        tk.export.report(seen, path, blinded=True)

    return nb.Answer(
        seen.advice[0]
        + ("" if any(paths) else " This trial is invented: open your own at the side."),
        seen.plot(),
        seen.advice[1:],
        details | {"The plan": planned},
        subject=seen,
        files={
            "Record of decisions (CSV)": file_of("decisions.csv", write_record),
            "Open report (Word)": file_of("open_report.docx", write_open_report),
            **saved,
        },
    )


if __name__ == "__main__":
    app.run()
