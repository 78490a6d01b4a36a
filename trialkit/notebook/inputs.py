"""Controls, and the grid that gathers them."""

from __future__ import annotations

from typing import Any

import marimo as mo

from trialkit.analysis.models.formulas import checked_typed_formula
from trialkit.fast.marimo_batch import Batch


def slider(label: str, low: float, high: float, *, step: float, value: float) -> mo.ui.slider:
    """A slider with a box for its value. It reruns the notebook only once it is let go.

    Args:
        label: The text beside it.
        low, high: The ends of its range.
        step: The distance between its values.
        value: Where it starts.

    Returns:
        A marimo slider.
    """
    return mo.ui.slider(
        low, high, step, value, label=label, include_input=True, debounce=True, full_width=True
    )


def seed_box(*, value: int = 1) -> mo.ui.number:
    """The box for the seed. Left empty, it gives a new seed at each run.

    Args:
        value: The seed that it starts with.

    Returns:
        A marimo number box.
    """
    return mo.ui.number(0, step=1, value=value, label="Seed", debounce=True)


def typed_formula(text: str) -> str | None:
    """Check a formula from a text box.

    A formula is code, so one with anything but columns and known transforms is refused.

    Args:
        text: What was typed.

    Returns:
        The formula, or None if `text` is blank.
    """
    return checked_typed_formula(text).strip() or None


def controls(**elements: Any) -> mo.ui.batch:
    """Controls in a grid.

    Args:
        **elements: marimo controls, each under the name by which its value is read.

    Returns:
        A marimo batch, whose `.value` maps each name to that control's value.
    """
    cells = "".join(f"<div>{{{name}}}</div>" for name in elements)
    columns = "repeat(auto-fill,minmax(19rem,1fr))"
    style = f"display:grid;grid-template-columns:{columns};gap:0.75rem 2.5rem;align-items:end"
    return Batch(mo.Html(f'<div style="{style}">{cells}</div>'), elements)
