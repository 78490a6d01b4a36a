import marimo

__generated_with = "0.26.1"
app = marimo.App(width="medium", app_title="trialkit notebooks")

with app.setup:
    import marimo as mo


@app.cell(hide_code=True)
def _():
    mo.md("""
    # trialkit notebooks

    **What do you need to find out?**

    Each notebook answers one question for your own trial, and gives you a report and a script.
    Begin by [sizing a standard trial](?file=sample_size.py). To change a notebook's design, run
    `trialkit notebooks NAME --edit`.
    """)


@app.cell(hide_code=True)
def _():
    gallery = {
        "Plan a confirmatory trial": [
            (
                "How many events and patients, and how long?",
                "Size a standard trial",
                "sample_size",
            ),
            (
                "When will the analyses fall, and will we stop early?",
                "Milestones and actions",
                "milestones",
            ),
            ("How many deaths give power for both PFS and OS?", "Fixed design", "fixed_design"),
            (
                "How do several endpoints share alpha over several looks?",
                "Group sequential and graphical testing",
                "group_sequential",
            ),
        ],
        "Run a confirmatory trial": [
            (
                "Our interim data are in: what does the analysis plan say?",
                "Monitoring a trial",
                "monitoring",
            ),
        ],
        "Change the trial on the way": [
            (
                "Can we pick a dose and confirm it in one trial?",
                "Seamless dose selection",
                "seamless",
            ),
            (
                "Should allocation follow the results, or a new arm join?",
                "Adaptive randomisation and a platform arm",
                "adaptive_randomisation",
            ),
            (
                "Should we add patients, or narrow to a subgroup?",
                "Re-estimation and enrichment",
                "reestimation",
            ),
        ],
        "Let patients switch treatment": [
            (
                "What does crossover after an interim analysis cost?",
                "Crossover at a milestone",
                "crossover",
            ),
            (
                "What if controls may switch whenever they progress?",
                "Switching at progression",
                "regimen",
            ),
            (
                "Which adjustment for switching can we trust, and what does it say of our trial?",
                "Adjusting for switching",
                "switching_adjustment",
            ),
            (
                "Which sequence of treatments is best in a trial that randomises twice?",
                "Two-stage randomisation (SMART)",
                "smart_regimes",
            ),
        ],
        "Find a dose": [
            (
                "How often will the trial find the right dose, and does backfill help?",
                "Dose finding with backfill",
                "dose_design",
            ),
            (
                "Our trial is running: which dose does the next patient get?",
                "Running a dose-finding trial",
                "dose_conduct",
            ),
        ],
        "Randomise clusters": [
            (
                "Can an interim look save clusters or participants?",
                "Adaptive cluster trials",
                "cluster_designs",
            ),
            (
                "What if our cluster design is not a standard one?",
                "A custom cluster design",
                "cluster_custom",
            ),
        ],
        "Hand over the data": [
            (
                "How do we give a regulator checked, documented data?",
                "A package for the regulator",
                "export_package",
            ),
        ],
    }

    def _card(question, title, name):
        return f"""
        <a href="?file={name}.py" style="padding:0.75rem 1rem;border:1px solid var(--gray-6);
            border-radius:0.5rem;display:flex;flex-direction:column;gap:0.4rem">
          <span style="flex:1">{question}</span>
          <strong style="color:var(--blue-11)">{title} →</strong>
        </a>"""

    def _section(heading, entries):
        cards = "".join(_card(*entry) for entry in entries)
        grid = "display:grid;grid-template-columns:repeat(auto-fill,minmax(14rem,1fr));gap:0.75rem"
        return mo.vstack(
            [mo.md(f"### {heading}"), mo.Html(f'<div style="{grid}">{cards}</div>')], gap=0
        )

    mo.vstack([_section(*_each) for _each in gallery.items()], gap=1)


if __name__ == "__main__":
    app.run()
