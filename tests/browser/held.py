"""A notebook whose run lasts for as long as the file `hold` exists."""

import marimo

app = marimo.App()

with app.setup:
    import time
    from pathlib import Path

    import marimo as mo

    from trialkit.notebook import controls, slider


@app.cell
def _():
    heard = []
    grid = controls(
        a=slider("First", 0, 9, step=1, value=0),
        b=slider("Second", 0, 9, step=1, value=0),
        c=mo.ui.number(value=0, label="Third", debounce=True, on_change=heard.append),
    )
    third = grid["c"]
    mo.vstack(list(grid.values())) if mo.query_params()["shown"] == "apart" else grid
    return grid, heard, third


@app.cell
def _(grid):
    mo.output.append(mo.md("Running"))
    while Path("hold").exists():
        time.sleep(0.05)
    mo.output.replace(mo.md("Used {a}, {b} and {c}.".format(**grid.value)))


@app.cell
def _(heard, third):
    mo.md(f"By index {third.value}, with {len(heard)} heard.")
